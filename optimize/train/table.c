#include "optimize/train/table.h"

#include <string.h>

#include "core/maths/fft.h"
#include "core/parallel.h"
#include "core/units.h"

// A task writes one cache line of each row.
enum { GROUP = 8, PADDING = 16 };

typedef struct {
    Table *table;
    const TableColumn *columns;
    int count;
    size_t size, rows;
    fftwf_plan plan;
    float *scratch;
    Progress *progress;
} Job;

static size_t slot_floats(size_t size) { return size + PADDING; }

static void fold(const TableColumn *column, size_t size, float *time) {
    const float gain = (float)column->gain;
    memset(time, 0, size * sizeof *time);
    for (size_t first = 0; first < column->frames; first += size) {
        const size_t frames = min_size(size, column->frames - first);
        for (size_t i = 0; i < frames; i++)
            time[i] += gain * column->samples[first + i];
    }
}

static void fill_group(void *context, size_t group, int worker) {
    const Job *job = context;
    if (progress_cancelled(job->progress))
        return;
    const size_t slot = slot_floats(job->size);
    float *time = job->scratch + (size_t)worker * (GROUP + 1) * slot;
    float *spectra = time + slot;
    const int first = (int)group * GROUP;
    const int count = min_int(GROUP, job->count - first);
    for (int i = 0; i < count; i++) {
        fold(&job->columns[first + i], job->size, time);
        fftwf_execute_dft_r2c(job->plan, time, (fftwf_complex *)(spectra + i * slot));
    }
    for (size_t row = 0; row < job->rows; row++) {
        float *to = job->table->values + row * job->table->row_floats + 2 * first;
        for (int i = 0; i < count; i++)
            memcpy(to + 2 * i, spectra + i * slot + 2 * row, 2 * sizeof *to);
    }
}

Status table_fill(Table *table, const TableColumn *columns, int count, size_t size, size_t rows,
                  Progress *progress, Error *err) {
    table->row_floats = 2 * (size_t)(count + count % 2);
    table->values = NEW(float, table->row_floats *rows);
    AUTO_FREE float *scratch = NEW(float, parallel_workers() * (GROUP + 1) * slot_floats(size));
    Job job = {table, columns, count, size, rows, fft_plan(FFT_REAL, size), scratch, progress};
    if (!table->values || !scratch || !job.plan)
        return FAIL_MEMORY(err);
    parallel_for((size_t)(count + GROUP - 1) / GROUP, fill_group, &job);
    return progress_cancelled(progress) ? FAIL(err, STATUS_CANCELLED, "cancelled") : STATUS_OK;
}

void table_release(Table *table) {
    mem_free(table->values);
    table->values = NULL;
}
