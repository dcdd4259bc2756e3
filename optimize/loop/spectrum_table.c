#include "optimize/loop/spectrum_table.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "core/maths/fft.h"
#include "core/parallel.h"
#include "core/units.h"

enum { ENERGY_BLOCK = 16, BIN_FLOATS = 2 * PATH_GROUP };

static size_t path_count(const Matrix *matrix) {
    return (size_t)matrix->microphones * (size_t)matrix->loudspeakers;
}

static size_t group_count(const SpectrumTable *table) {
    return (path_count(&table->source) + PATH_GROUP - 1) / PATH_GROUP;
}

typedef struct {
    double energy, time, time_squared; // moments of the energy, in frames
    size_t frames;
} Extent;

typedef struct {
    const Matrix *source;
    Extent *extents;
} ExtentJob;

static float block_energy(const float *x, size_t frames) {
    float sums[4] = {0};
    if (frames == ENERGY_BLOCK) {
        for (int i = 0; i < ENERGY_BLOCK; i += 4)
            for (int j = 0; j < 4; j++)
                sums[j] += x[i + j] * x[i + j];
    } else {
        for (size_t i = 0; i < frames; i++)
            sums[0] += x[i] * x[i];
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static void measure_extent(void *context, size_t path, int worker) {
    (void)worker;
    const ExtentJob *job = context;
    const size_t frames = job->source->frames;
    const float *x = job->source->samples + path * frames;
    Extent extent = {.frames = frames};
    for (size_t start = 0; start < frames; start += ENERGY_BLOCK) {
        const double energy = block_energy(x + start, min_size(ENERGY_BLOCK, frames - start));
        extent.energy += energy;
        extent.time += energy * (double)start;
        extent.time_squared += energy * (double)start * (double)start;
    }
    // So little is cut that it would not matter even if it all lay in one narrow mode.
    for (double cut = 0.0; extent.frames > 1; extent.frames--) {
        cut += (double)x[extent.frames - 1] * x[extent.frames - 1];
        if (cut > 1e-11 * extent.energy)
            break;
    }
    job->extents[path] = extent;
}

// Few different sizes, since each one's plan is kept until the process ends.
static size_t table_size(size_t frames) {
    static const size_t sixteenths[] = {9, 10, 12, 15, 16};
    const size_t least = max_size(frames + frames / 2, 64), power = next_power_of_two(least);
    size_t i = 0;
    while (power / 16 * sixteenths[i] < least)
        i++;
    return power / 16 * sixteenths[i];
}

Status spectrum_table_new(const Matrix *source, SpectrumTable **out, Error *err) {
    AUTO_FREE Extent *extents = NEW(Extent, path_count(source));
    AUTO_FREE SpectrumTable *table = NEW(SpectrumTable, 1);
    if (!extents || !table)
        return FAIL_MEMORY(err);
    parallel_for(path_count(source), measure_extent, &(ExtentJob){source, extents});
    Extent all = {.energy = 1e-300};
    for (size_t path = 0; path < path_count(source); path++) {
        all.energy += extents[path].energy;
        all.time += extents[path].time;
        all.time_squared += extents[path].time_squared;
        all.frames = max_size(all.frames, extents[path].frames);
    }
    if (!isfinite(all.energy))
        return FAIL(err, STATUS_INVALID, "a response holds samples that are far out of range");
    const double mean = all.time / all.energy;
    table->source = *source;
    table->frames = all.frames;
    table->spread_s =
        sqrt(fmax(all.time_squared / all.energy - mean * mean, 0.0)) / source->rate_hz;
    table->size = table_size(all.frames);
    *out = STEAL(table);
    return STATUS_OK;
}

void spectrum_table_free(SpectrumTable *table) {
    if (table)
        mem_free(table->values);
    mem_free(table);
}

size_t spectrum_table_bytes(const SpectrumTable *table) {
    return group_count(table) * (table->size / 2) * BIN_FLOATS * sizeof(float);
}

size_t spectrum_table_entries(const SpectrumTable *table) {
    return group_count(table) * PATH_GROUP;
}

// The kernel is most exact around time 0, so the responses are centred there.
static size_t lead_frames(const SpectrumTable *table) { return table->frames / 2; }

double spectrum_table_lead_s(const SpectrumTable *table) {
    return (double)lead_frames(table) / table->source.rate_hz;
}

// The inverse of the kernel's Fourier transform, which interpolation would impose on a response.
static void fill_emphasis(const SpectrumTable *table, float *emphasis) {
    const size_t lead = lead_frames(table);
    for (size_t offset = 0; offset <= lead; offset++) {
        const double angle = M_PI * KERNEL_WIDTH * (double)offset / (double)table->size;
        const double root = sqrt(KERNEL_BETA * KERNEL_BETA - angle * angle), rise = exp(root);
        emphasis[lead - offset] = (float)(2.0 * root / (KERNEL_WIDTH * (rise - 1.0 / rise)));
        if (lead + offset < table->frames)
            emphasis[lead + offset] = emphasis[lead - offset];
    }
}

typedef struct {
    SpectrumTable *table;
    Progress *progress;
    fftwf_plan plan;
    const float *emphasis;
    float *scratch; // for each worker, a signal and a group's spectra
    size_t stride;  // between those
} LoadJob;

static void multiply_into(float *restrict to, const float *restrict a, const float *restrict b,
                          size_t count) {
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (size_t j = 0; j < 8; j++)
            to[i + j] = a[i + j] * b[i + j];
    for (; i < count; i++)
        to[i] = a[i] * b[i];
}

static void transform_path(const LoadJob *job, size_t entry, float *signal, float *spectrum) {
    const SpectrumTable *table = job->table;
    if (entry >= path_count(&table->source)) {
        memset(spectrum, 0, job->stride * sizeof(float));
        return;
    }
    const size_t columns = (size_t)table->source.loudspeakers, lead = lead_frames(table);
    const float *path = matrix_path(&table->source, (int)(entry / columns), (int)(entry % columns));
    multiply_into(signal, path + lead, job->emphasis + lead, table->frames - lead);
    multiply_into(signal + table->size - lead, path, job->emphasis, lead);
    fftwf_execute_dft_r2c(job->plan, signal, (fftwf_complex *)spectrum);
}

static void load_group(void *context, size_t group, int worker) {
    const LoadJob *job = context;
    if (progress_cancelled(job->progress))
        return;
    const SpectrumTable *table = job->table;
    float *signal = job->scratch + (size_t)worker * (PATH_GROUP + 1) * job->stride;
    float *spectra = signal + job->stride;
    for (size_t i = 0; i < PATH_GROUP; i++)
        transform_path(job, group * PATH_GROUP + i, signal, spectra + i * job->stride);

    // Below 0 Hz and above half the rate, a real signal's spectrum is its own mirror image.
    const long size = (long)table->size;
    long bin = (table->first_bin % size + size) % size;
    float *to = table->values + group * table->bins * BIN_FLOATS;
    for (size_t i = 0; i < table->bins; i++, to += BIN_FLOATS) {
        const bool mirrored = bin > size / 2;
        const float *from = spectra + 2 * (mirrored ? size - bin : bin);
        const float sign = mirrored ? -1.0F : 1.0F;
        for (size_t path = 0; path < PATH_GROUP; path++) {
            to[2 * path] = from[path * job->stride];
            to[2 * path + 1] = sign * from[path * job->stride + 1];
        }
        bin = bin + 1 < size ? bin + 1 : 0;
    }
}

// mem_alloc would touch every page on one core, which for a large table takes longer than all its
// transforms. Here the workers touch them as they write.
static float *new_values(size_t count) {
    const size_t page_bytes = (size_t)2 << 20, pages = count * sizeof(float) / page_bytes + 1;
    if (pages < 16)
        return NEW(float, count);
    float *values = aligned_alloc(page_bytes, pages * page_bytes);
    if (values)
        madvise(values, pages * page_bytes, MADV_HUGEPAGE);
    return values;
}

Status spectrum_table_load(SpectrumTable *table, double low_hz, double high_hz, Progress *progress,
                           Error *err) {
    const double bins_per_hz = (double)table->size / table->source.rate_hz;
    table->first_bin = (long)floor(low_hz * bins_per_hz) - KERNEL_WIDTH;
    table->bins = (size_t)((long)ceil(high_hz * bins_per_hz) + KERNEL_WIDTH - table->first_bin);
    if (table->bins > table->capacity) {
        mem_free(table->values);
        // Later ranges are a little wider.
        const size_t capacity = table->bins + table->bins / 32;
        table->values = new_values(group_count(table) * capacity * BIN_FLOATS);
        table->capacity = table->values ? capacity : 0;
    }
    const size_t stride = (table->size + 2 + 15) / 16 * 16;
    const size_t workers = (size_t)parallel_workers();
    AUTO_FREE float *scratch = NEW(float, workers *(PATH_GROUP + 1) * stride);
    AUTO_FREE float *emphasis = NEW(float, table->frames);
    LoadJob job = {table, progress, fft_plan(FFT_REAL, table->size), emphasis, scratch, stride};
    if (!table->values || !scratch || !emphasis || !job.plan)
        return FAIL_MEMORY(err);
    fill_emphasis(table, emphasis);
    parallel_for(group_count(table), load_group, &job);
    return progress_cancelled(progress) ? FAIL(err, STATUS_CANCELLED, "cancelled") : STATUS_OK;
}

void spectrum_table_read(const SpectrumTable *table, const LaneOps *ops, const double *hz,
                         double stretch, float *out) {
    const double bins_per_hz = stretch * (double)table->size / table->source.rate_hz;
    const long first = (long)floor(hz[0] * bins_per_hz) - (KERNEL_WIDTH / 2 - 1);
    float position[MAX_LANES] = {0};
    for (int lane = 0; lane < ops->lanes; lane++)
        position[lane] = (float)(hz[lane] * bins_per_hz - (double)first);
    const int taps = min_int((int)position[ops->lanes - 1] + KERNEL_WIDTH / 2 + 1, MAX_KERNEL_TAPS);
    ops->interpolate(table->values + (first - table->first_bin) * BIN_FLOATS,
                     table->bins * BIN_FLOATS, group_count(table), taps, position, out);
}
