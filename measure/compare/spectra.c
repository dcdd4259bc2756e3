#include "measure/compare/spectra.h"

#include <stdbool.h>
#include <string.h>

#include "core/maths/fft.h"
#include "core/parallel.h"

#define TAPER_S 0.02
#define FLOOR 1e-3
#define TOP_SHARE 0.45 // of the sample rate; a sweep ends just above

enum { OCTAVE_CELLS = 24 };

typedef struct {
    const Matrix *before, *after;
    long first, latency; // the stretch begins at `first` in the later room
    double speed;
    bool hurried;
    SpectraPair *spectra;
    size_t size;
    fftwf_plan forward;
    float *scratch; // [worker][3 * size]
} Job;

static void analyze(const Job *job, const Matrix *room, size_t path, long first, int worker,
                    float *cells) {
    const float *samples = matrix_path(room, (int)path % job->spectra->microphones,
                                       (int)path / job->spectra->microphones);
    float *time = job->scratch + (size_t)worker * 3 * job->size;
    fftwf_complex *bins = (fftwf_complex *)(time + job->size);
    const long frames = (long)job->spectra->frames, taper = (long)(TAPER_S * room->rate_hz);
    memset(time, 0, job->size * sizeof *time);
    for (long n = first < 0 ? -first : 0; n < frames && first + n < (long)room->frames; n++)
        time[n] = samples[first + n];
    for (long n = 0; job->hurried && n < taper; n++)
        time[frames - 1 - n] *= (float)n / (float)taper;
    fftwf_execute_dft_r2c(job->forward, time, bins);
    // Warmer air moves every peak of the room up.
    const double per_hz =
        (double)job->size / room->rate_hz / (room == job->before ? job->speed : 1.0);
    for (int cell = 0; cell < job->spectra->cells; cell++) {
        const double width = cell_width_hz(cell) * per_hz;
        const double low = cell_hz(cell) * per_hz - 0.5 * width + 0.5, high = low + width;
        double sum = 0.0;
        for (size_t k = (size_t)low; k <= (size_t)high; k++)
            sum += (fmin((double)k + 1.0, high) - fmax((double)k, low)) *
                   (crealf(bins[k]) * crealf(bins[k]) + cimagf(bins[k]) * cimagf(bins[k]));
        cells[cell] = (float)(sum / width);
    }
}

static void read_path(void *context, size_t path, int worker) {
    const Job *job = context;
    const SpectraPair *spectra = job->spectra;
    PathSpectra *own = &spectra->paths[path];
    const long first = job->first - job->latency;
    analyze(job, job->before, path, first, worker, own->before);
    analyze(job, job->after, path, job->first, worker, own->after);
    if (job->hurried && path >= (size_t)spectra->microphones)
        analyze(job, job->before, path - (size_t)spectra->microphones,
                first + (long)spectra->frames, worker, own->leak);
    for (int low = 0; low < spectra->cells; low += OCTAVE_CELLS) {
        double sum = 0.0;
        for (int cell = low; cell < low + OCTAVE_CELLS; cell++)
            sum += own->before[cell];
        own->floor = fmaxf(own->floor, (float)(FLOOR * sum / OCTAVE_CELLS));
    }
}

Status spectra_pair_new(const Matrix *before, const Matrix *after, int microphones,
                        long latency_frames, double speed, const Hurry *hurry, SpectraPair **out,
                        Error *err) {
    const size_t paths = (size_t)microphones * (size_t)before->loudspeakers;
    AUTO(SpectraPair) spectra = NEW(SpectraPair, 1);
    if (!spectra)
        return FAIL_MEMORY(err);
    *spectra = (SpectraPair){.microphones = microphones,
                             .loudspeakers = before->loudspeakers,
                             .frames = hurry ? after->frames - hurry->first
                                             : max_size(before->frames, after->frames),
                             .paths = NEW(PathSpectra, paths)};
    while (spectra->cells < CELLS && cell_hz(spectra->cells) < TOP_SHARE * before->rate_hz)
        spectra->cells++;
    Job job = {.before = before,
               .after = after,
               .first = hurry ? (long)hurry->first : 0,
               .latency = hurry ? latency_frames : 0,
               .speed = speed,
               .hurried = hurry != NULL,
               .spectra = spectra,
               .size = next_power_of_two(max_size(spectra->frames, (size_t)before->rate_hz))};
    job.forward = fft_plan(FFT_REAL, job.size);
    AUTO_FREE float *scratch = NEW(float, (size_t)parallel_workers() * 3 * job.size);
    if (!spectra->paths || !job.forward || !scratch)
        return FAIL_MEMORY(err);
    job.scratch = scratch;
    parallel_for(paths, read_path, &job);
    *out = STEAL(spectra);
    return STATUS_OK;
}

void spectra_pair_free(SpectraPair *spectra) {
    if (spectra)
        mem_free(spectra->paths);
    mem_free(spectra);
}
