#include "optimize/tune/hearing.h"

#include <stdatomic.h>
#include <string.h>

#include "core/maths/biquad.h"
#include "core/maths/fft.h"
#include "core/parallel.h"
#include "measure/analysis/envelope.h"
#include "optimize/tune/figures.h"

static const double RAYLEIGH_DEVIATION = 0.5227; // sqrt(4 / pi - 1)

// The late decay, in shares of the reverberation time after the onset: from -12 dB to -42 dB.
static const double LATE_START = 0.2, LATE_LENGTH = 0.5;

// The magnitude's deviation over its mean, in one third octave.
static double band_deviation(const fftwf_complex *spectrum, size_t first, size_t end) {
    double sum = 0.0, squares = 0.0;
    for (size_t bin = first; bin < end; bin++) {
        const double magnitude = cabsf(spectrum[bin]);
        sum += magnitude;
        squares += magnitude * magnitude;
    }
    return sqrt(fmax(squares * (double)(end - first) / (sum * sum) - 1.0, 0.0));
}

Status colouration_of(const float *response, size_t frames, int rate_hz, double t60_s, double *out,
                      Error *err) {
    *out = NAN;
    if (!(t60_s > 0.0 && t60_s * (LATE_START + LATE_LENGTH) * rate_hz < (double)frames))
        return STATUS_OK;
    const size_t start = response_onset(response, frames) + (size_t)(LATE_START * t60_s * rate_hz);
    const size_t length = (size_t)(LATE_LENGTH * t60_s * rate_hz);
    if (start + length > frames)
        return STATUS_OK;
    const size_t size = next_power_of_two(max_size(2 * length, 4096));
    AUTO_FREE float *late = NEW(float, size);
    AUTO_FREE fftwf_complex *spectrum = NEW(fftwf_complex, size / 2 + 1);
    fftwf_plan plan = fft_plan(FFT_REAL, size);
    if (!late || !spectrum || !plan)
        return FAIL_MEMORY(err);
    // With the mean decay undone, a frequency that decays more slowly stands out.
    for (size_t i = 0; i < length; i++) {
        const double share = ((double)i + 0.5) / (double)length;
        late[i] = (float)(response[start + i] * db_to_gain(60.0 * LATE_LENGTH * share) *
                          sin(M_PI * share));
    }
    fftwf_execute_dft_r2c(plan, late, spectrum);

    double sum = 0.0, weights = 0.0;
    for (int third = 0; third < 12; third++) {
        const double low = 250.0 * exp2(third / 3.0) * (double)size / rate_hz;
        const size_t first = (size_t)low, end = min_size((size_t)(low * cbrt(2.0)), size / 2);
        const double deviation = band_deviation(spectrum, first, end);
        // Wide bands hold more independent values.
        sum += sqrt(low) * deviation * deviation;
        weights += sqrt(low);
    }
    *out = sqrt(sum / weights) / RAYLEIGH_DEVIATION;
    return STATUS_OK;
}

enum { MAX_RESPONSES = MAX_PERFORMERS * MAX_LISTENERS, FIRST_STI_BAND = OCTAVE_1KHZ - 3 };

// All by source, then by listener or monitor.
typedef struct {
    const Seating *seating;
    const Audio *responses;
    RoomParameters bands[MAX_RESPONSES][OCTAVE_BANDS];
    double colourations[MAX_RESPONSES], supports_db[MAX_RESPONSES], stis[MAX_RESPONSES];
    bool at_back[MAX_RESPONSES];
    double snr_db[STI_BANDS];
    atomic_bool out_of_memory;
} HearingJob;

static const float *listened(const HearingJob *job, size_t index) {
    const int listeners = job->seating->listener_count;
    return audio_channel(job->responses, (int)index / listeners * seating_ears(job->seating) +
                                             (int)index % listeners);
}

static void hear_listener(void *context, size_t index, int worker) {
    (void)worker;
    HearingJob *job = context;
    const Audio *audio = job->responses;
    const float *response = listened(job, index);
    RoomParameters *bands = job->bands[index];
    Status status = parameters_in_octaves(response, audio->frames, audio->rate_hz, bands, NULL);
    const double t60_s = 0.5 * (parameters_reverberation_s(&bands[OCTAVE_1KHZ - 1]) +
                                parameters_reverberation_s(&bands[OCTAVE_1KHZ]));
    if (status == STATUS_OK)
        status = colouration_of(response, audio->frames, audio->rate_hz, t60_s,
                                &job->colourations[index], NULL);
    if (status != STATUS_OK)
        atomic_store(&job->out_of_memory, true);
}

static void hear_speech(void *context, size_t index, int worker) {
    (void)worker;
    HearingJob *job = context;
    job->stis[index] = NAN;
    if (job->at_back[index] &&
        sti_of_response(listened(job, index), job->responses->frames, job->responses->rate_hz,
                        job->snr_db, &job->stis[index], NULL) != STATUS_OK)
        atomic_store(&job->out_of_memory, true);
}

// The core bands together, over the second after the direct sound.
static void hear_monitor(void *context, size_t index, int worker) {
    (void)worker;
    HearingJob *job = context;
    const Seating *seating = job->seating;
    const Audio *audio = job->responses;
    const float *response =
        audio_channel(audio, (int)index / seating->monitor_count * seating_ears(seating) +
                                 seating->listener_count + (int)index % seating->monitor_count);
    const size_t start = min_size(audio->frames, response_onset(response, audio->frames) +
                                                     (size_t)(SUPPORT_AFTER_S * audio->rate_hz));
    const size_t frames = min_size(audio->frames - start, (size_t)audio->rate_hz);
    AUTO_FREE float *late = NEW(float, frames + 1);
    if (!late) {
        atomic_store(&job->out_of_memory, true);
        return;
    }
    Biquad band;
    biquad_bandpass(177.0, 2828.0, audio->rate_hz, 1, &band);
    memcpy(late, response + start, frames * sizeof(float));
    biquad_filter(&band, 1, late, frames);
    double energy = 0.0;
    for (size_t i = 0; i < frames; i++)
        energy += (double)late[i] * late[i];
    job->supports_db[index] = power_to_db(energy);
}

static double finite_mean(const double *values, size_t count) {
    double sum = 0.0, found = 0.0;
    for (size_t i = 0; i < count; i++)
        if (isfinite(values[i])) {
            sum += values[i];
            found++;
        }
    return found > 0.0 ? sum / found : NAN;
}

static void find_back_rows(HearingJob *job) {
    const Seating *seating = job->seating;
    const Matrix *paths = seating_source_paths(seating);
    const int count = seating->listener_count;
    for (int source = 0; source < seating->source_count; source++) {
        size_t onsets[MAX_LISTENERS];
        for (int i = 0; i < count; i++)
            onsets[i] = response_onset(
                matrix_path(paths, seating->ears[i], seating->sources[source]), paths->frames);
        for (int i = 0; i < count; i++) {
            int further = 0;
            for (int other = 0; other < count; other++)
                further += onsets[other] > onsets[i];
            job->at_back[source * count + i] = 2 * further < count;
        }
    }
}

static void hear_back_rows(HearingJob *job, size_t count, const Hearing *off, Hearing *out) {
    double values[MAX_RESPONSES], c50s_db[2 * MAX_RESPONSES];
    find_back_rows(job);
    for (int band = 0; band < STI_BANDS; band++) {
        for (size_t i = 0; i < count; i++)
            values[i] = job->at_back[i] ? job->bands[i][FIRST_STI_BAND + band].level_db : NAN;
        out->back_db[band] = finite_mean(values, count);
        const double added_db = off ? out->back_db[band] - off->back_db[band] : 0.0;
        job->snr_db[band] = SPEECH_OVER_NOISE_DB + (isfinite(added_db) ? added_db : 0.0);
    }
    for (size_t i = 0; i < 2 * count; i++)
        c50s_db[i] = job->at_back[i / 2] ? job->bands[i / 2][OCTAVE_1KHZ - i % 2].c50_db : NAN;
    out->c50_db = finite_mean(c50s_db, 2 * count);
    parallel_for(count, hear_speech, job);
    out->sti = finite_mean(job->stis, count);
}

Status hearing_of(const Seating *seating, const Audio *responses, const Hearing *off, Hearing *out,
                  Error *err) {
    const size_t count = (size_t)seating->source_count * (size_t)seating->listener_count;
    const size_t monitors = (size_t)seating->source_count * (size_t)seating->monitor_count;
    AUTO_FREE HearingJob *job = NEW(HearingJob, 1);
    if (!job)
        return FAIL_MEMORY(err);
    job->seating = seating;
    job->responses = responses;
    parallel_for(count, hear_listener, job);
    parallel_for(monitors, hear_monitor, job);
    hear_back_rows(job, count, off, out);
    if (atomic_load(&job->out_of_memory))
        return FAIL_MEMORY(err);
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        out->bands[band] = parameters_mean(&job->bands[0][0] + band, count, OCTAVE_BANDS);
        for (size_t i = 0; i < count; i++)
            out->bands[band].range_db =
                fmin(out->bands[band].range_db, job->bands[i][band].range_db);
    }
    out->colouration = finite_mean(job->colourations, count);
    out->support_db = finite_mean(job->supports_db, monitors);
    return STATUS_OK;
}

RoomParameters hearing_middle(const Hearing *hearing) {
    return parameters_mean(&hearing->bands[OCTAVE_1KHZ - 1], 2, 1);
}

double hearing_decay_s(const Hearing *hearing, int band) {
    return parameters_reverberation_s(&hearing->bands[band]);
}

double hearing_band_added_db(const Hearing *on, const Hearing *off, int band) {
    return on->bands[band].level_db - off->bands[band].level_db;
}

double hearing_added_db(const Hearing *on, const Hearing *off) {
    double added_db[OCTAVE_BANDS];
    size_t count = 0;
    for (int band = FIRST_CORE_BAND; band <= LAST_CORE_BAND; band++)
        added_db[count++] = hearing_band_added_db(on, off, band);
    return finite_mean(added_db, count);
}
