#include "measure/session/blocks.h"

#include <string.h>

#include "core/parallel.h"

// A worker's scratch, in hops: a block, its spectrum, and what is carried to the next block.
enum { TIME_AT = 0, SPECTRUM_AT = 2, CARRY_AT = 5, SCRATCH_HOPS = 6 };

Status blocks_new(int rate_hz, Blocks **out, Error *err) {
    AUTO(Blocks) blocks = NEW(Blocks, 1);
    if (!blocks)
        return FAIL_MEMORY(err);
    const size_t size = next_power_of_two((size_t)rate_hz / 32);
    blocks->hop = size / 2;
    blocks->forward = fft_plan(FFT_REAL, size);
    blocks->backward = fft_plan(FFT_REAL_INVERSE, size);
    blocks->window = NEW(float, size);
    blocks->scratch = NEW(float, (size_t)parallel_workers() * SCRATCH_HOPS * blocks->hop);
    if (!blocks->forward || !blocks->backward || !blocks->window || !blocks->scratch)
        return FAIL_MEMORY(err);
    for (size_t n = 0; n < size; n++)
        blocks->window[n] = (float)sin(M_PI * ((double)n + 0.5) / (double)size);
    for (int band = 1; band < BLOCK_BANDS; band++) {
        const double bin = ceil(octave_hz(band) * M_SQRT1_2 * (double)size / rate_hz);
        blocks->edge[band] = min_size((size_t)bin, blocks->hop + 1);
    }
    blocks->edge[BLOCK_BANDS] = blocks->hop + 1;
    *out = STEAL(blocks);
    return STATUS_OK;
}

void blocks_free(Blocks *blocks) {
    if (!blocks)
        return;
    mem_free(blocks->window);
    mem_free(blocks->scratch);
    mem_free(blocks);
}

static float *scratch_of(const Blocks *blocks, int worker, size_t part) {
    return blocks->scratch + ((size_t)worker * SCRATCH_HOPS + part) * blocks->hop;
}

static fftwf_complex *transform(const Blocks *blocks, int worker, const float *signal,
                                size_t frames, size_t block) {
    const size_t hop = blocks->hop;
    float *time = scratch_of(blocks, worker, TIME_AT);
    fftwf_complex *spectrum = (fftwf_complex *)scratch_of(blocks, worker, SPECTRUM_AT);
    const size_t end = min_size(2 * hop, frames + hop - min_size(block * hop, frames + hop));
    memset(time, 0, 2 * hop * sizeof *time);
    for (size_t n = block == 0 ? hop : 0; n < end; n++)
        time[n] = signal[block * hop + n - hop] * blocks->window[n];
    fftwf_execute_dft_r2c(blocks->forward, time, spectrum);
    return spectrum;
}

const float *blocks_bin_energies(const Blocks *blocks, int worker, const float *signal,
                                 size_t frames, size_t block) {
    const fftwf_complex *spectrum = transform(blocks, worker, signal, frames, block);
    float *energies = scratch_of(blocks, worker, TIME_AT);
    const float scale = 1.0F / (float)blocks->hop;
    for (size_t k = 0; k <= blocks->hop; k++)
        energies[k] = scale * (crealf(spectrum[k]) * crealf(spectrum[k]) +
                               cimagf(spectrum[k]) * cimagf(spectrum[k]));
    energies[0] *= 0.5F;
    energies[blocks->hop] *= 0.5F;
    return energies;
}

void blocks_analyze(const Blocks *blocks, int worker, const float *signal, size_t frames,
                    Energies *out) {
    for (size_t block = 0; block < blocks_count(blocks, frames); block++) {
        const float *energies = blocks_bin_energies(blocks, worker, signal, frames, block);
        for (int band = 0; band < BLOCK_BANDS; band++) {
            double sum = 0.0;
            for (size_t k = blocks->edge[band]; k < blocks->edge[band + 1]; k++)
                sum += energies[k];
            out[block].band[band] = sum;
        }
    }
}

typedef struct {
    const Blocks *blocks;
    const Matrix *room;
    Energies *out;
} PathJob;

static void sum_path(void *context, size_t path, int worker) {
    const PathJob *job = context;
    const size_t frames = job->room->frames;
    job->out[path] = (Energies){0};
    for (size_t block = 0; block < blocks_count(job->blocks, frames); block++) {
        const float *energies = blocks_bin_energies(
            job->blocks, worker, job->room->samples + path * frames, frames, block);
        for (int band = 0; band < BLOCK_BANDS; band++)
            for (size_t k = job->blocks->edge[band]; k < job->blocks->edge[band + 1]; k++)
                job->out[path].band[band] += energies[k];
    }
}

Status blocks_of_paths(const Matrix *room, Energies *out, Error *err) {
    AUTO(Blocks) blocks = NULL;
    TRY(blocks_new(room->rate_hz, &blocks, err));
    parallel_for((size_t)room->microphones * (size_t)room->loudspeakers, sum_path,
                 &(PathJob){blocks, room, out});
    return STATUS_OK;
}

void blocks_cut(const Blocks *blocks, int worker, float *signal, size_t frames,
                const size_t end[BLOCK_BANDS]) {
    const size_t hop = blocks->hop;
    size_t last = 0;
    for (int band = 0; band < BLOCK_BANDS; band++)
        last = max_size(last, blocks_bins(blocks, band) > 0 ? end[band] : 0);
    last = min_size(last, blocks_count(blocks, frames) - 1);
    float *time = scratch_of(blocks, worker, TIME_AT);
    float *carry = scratch_of(blocks, worker, CARRY_AT);
    const float scale = 0.5F / (float)hop;
    // Block b is the last to read the hop before its centre, so that hop can be replaced.
    for (size_t block = 0; block <= last; block++) {
        fftwf_complex *spectrum = transform(blocks, worker, signal, frames, block);
        for (int band = 0; band < BLOCK_BANDS; band++)
            if (block >= end[band])
                memset(spectrum + blocks->edge[band], 0,
                       blocks_bins(blocks, band) * sizeof *spectrum);
        fftwf_execute_dft_c2r(blocks->backward, spectrum, time);
        for (size_t n = 0; n < hop; n++) {
            if (block > 0 && (block - 1) * hop + n < frames)
                signal[(block - 1) * hop + n] = carry[n] + scale * time[n] * blocks->window[n];
            carry[n] = scale * time[hop + n] * blocks->window[hop + n];
        }
    }
    for (size_t n = last * hop; n < frames; n++)
        signal[n] = 0.0F;
}
