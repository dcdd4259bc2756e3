#include "optimize/train/slice.h"

#include "core/parallel.h"

// Hands out the parts of `space` and counts their floats; with no space it only counts.
static size_t lay_out(Slice *slice, int lanes) {
    const size_t paths = (size_t)plant_paths(slice->plant);
    const size_t transducers = (size_t)plant_transducers(slice->plant);
    const size_t n = (size_t)slice->plant->microphones.count;
    const size_t pairs = (transducers - n) * (transducers - n);
    const struct {
        CVec **part;
        size_t entries;
    } parts[] = {
        {&slice->filters, paths},  {&slice->played, paths},
        {&slice->room, paths},     {&slice->gradient, paths},
        {&slice->spare, paths},    {&slice->chain, transducers},
        {&slice->loop, n * n},     {&slice->per_transducer, transducers},
        {&slice->basis, n * n},    {&slice->by_loop, n * n},
        {&slice->values, n},       {&slice->by_value, n},
        {&slice->work, 2 * n * n}, {&slice->per_pair, (pairs + 1) / 2},
    };
    size_t floats = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        *parts[i].part = slice->space ? (CVec *)(slice->space + floats) : NULL;
        floats += (parts[i].entries + 1) * 2 * (size_t)lanes; // gather may write one more
    }
    return floats;
}

Status slices_new(const Plant *plant, VectorPath path, Slices **out, Error *err) {
    const int count = parallel_workers();
    AUTO(Slices) slices = mem_alloc(1, sizeof(Slices) + (size_t)count * sizeof(Slice));
    const int phase_count = PHASE_CHOICES + MAX_LOUDSPEAKERS;
    if (!slices || !(slices->phases = NEW(float, 2 * phase_count)))
        return FAIL_MEMORY(err);
    Random random = {1};
    for (int i = 0; i < phase_count; i++) {
        const double angle = random_uniform(&random, 0.0, 2.0 * M_PI);
        slices->phases[2 * i] = (float)(LIVELIER_GAIN * cos(angle));
        slices->phases[2 * i + 1] = (float)(LIVELIER_GAIN * sin(angle));
    }
    slices->count = count;
    for (Slice *slice = slices->workers; slice < slices->workers + count; slice++) {
        *slice = (Slice){.plant = plant, .phases = slices->phases};
        if (!(slice->space = NEW(float, lay_out(slice, cpu_path_lanes(path)))))
            return FAIL_MEMORY(err);
        lay_out(slice, cpu_path_lanes(path));
        if (!plant->chain.values)
            slice->played = slice->filters;
    }
    *out = STEAL(slices);
    return STATUS_OK;
}

void slices_free(Slices *slices) {
    if (!slices)
        return;
    for (int i = 0; i < slices->count; i++)
        mem_free(slices->workers[i].space);
    mem_free(slices->phases);
    mem_free(slices);
}
