#include "render/convolution/level.h"

#include <stdint.h>
#include <string.h>

#include "core/capacity.h"
#include "core/memory.h"
#include "core/units.h"

// Five cache lines between arrays that are read side by side keep them out of each other's sets.
enum { PAD_FLOATS = 80, PAGE_FLOATS = 1024, MAX_LANES = 16 };

typedef struct {
    const float *paths[TILE * MAX_LANES];
    int outputs;
    size_t taps;
} Partition;

// A term's number is partition * inputs + input.
static Partition find_partition(const Level *level, const FilterSource *source,
                                const Bundle *bundle, size_t term) {
    const ConvolutionShape *shape = &level->shape;
    const size_t input = term % (size_t)shape->inputs;
    const size_t start =
        level->plan.first_tap + term / (size_t)shape->inputs * level->plan.partition_taps;
    const int first = bundle->first_group * shape->lanes;
    Partition found = {.outputs = min_int(bundle->groups * shape->lanes, shape->outputs - first),
                       .taps = min_size(level->plan.partition_taps, level->plan.end_tap - start)};
    for (int i = 0; i < found.outputs; i++)
        found.paths[i] = source->samples + input * source->input_step +
                         (size_t)(first + i) * source->output_step + start;
    return found;
}

static bool partition_sounds(const Partition *partition) {
    for (int i = 0; i < partition->outputs; i++)
        for (size_t tap = 0; tap < partition->taps; tap++)
            if (partition->paths[i][tap] != 0.0F)
                return true;
    return false;
}

static size_t most_terms(const Level *level) {
    return level->plan.partitions * (size_t)level->shape.inputs;
}

// `live` is [group][term].
static void find_live_terms(const Level *level, const FilterSource *source, bool *live,
                            bool *used_input_groups) {
    const ConvolutionShape *shape = &level->shape;
    for (int group = 0; group < channel_groups(shape->outputs, shape->lanes); group++)
        for (size_t term = 0; term < most_terms(level); term++, live++) {
            const Partition found =
                find_partition(level, source, &(Bundle){.first_group = group, .groups = 1}, term);
            *live = partition_sounds(&found);
            used_input_groups[(int)(term % (size_t)shape->inputs) / shape->lanes] |= *live;
        }
}

static size_t term_place(const Level *level, size_t term) {
    const size_t inputs = (size_t)level->shape.inputs, lanes = (size_t)level->shape.lanes;
    const size_t jobs_apart =
        level->plan.partition_taps / (level->plan.job_periods * level->shape.period);
    return term / inputs * jobs_apart * level->job_floats +
           term % inputs / lanes * level->spectrum_floats + term % inputs % lanes;
}

static void list_runs(Level *level, Bundle *bundle, const bool *live) {
    Run *runs = level->runs + bundle->first_run;
    size_t next_place = SIZE_MAX;
    for (size_t term = 0; term < most_terms(level); term++) {
        if (!live[term])
            continue;
        const size_t place = term_place(level, term);
        if (place != next_place)
            runs[bundle->runs++].place = place;
        runs[bundle->runs - 1].terms++;
        bundle->terms++;
        next_place = place + 1;
    }
}

// Returns the tiles of all terms.
static size_t list_bundles(Level *level, const bool *live) {
    const size_t row = most_terms(level);
    Bundle next = {0};
    for (int turn = 0; turn < level->plan.turns; turn++)
        for (const int end = turn_first_group(&level->plan, &level->shape, turn + 1);
             next.first_group < end; next.first_group += next.groups) {
            const bool *terms = live + (size_t)next.first_group * row;
            next.groups = TILE;
            while (next.first_group + next.groups > end ||
                   memcmp(terms, terms + row, (size_t)(next.groups - 1) * row) != 0)
                next.groups /= 2;
            Bundle bundle = next;
            list_runs(level, &bundle, terms);
            if (bundle.terms > 0)
                level->bundles[level->bundle_count++] = bundle;
            next.first_run += bundle.runs;
            next.first_tile += bundle.terms * bundle_tiles(level, &bundle);
        }
    return next.first_tile;
}

static void store_terms(Level *level, const FilterSource *source, const bool *live, VectorPath path,
                        float *scratch) {
    for (int i = 0; i < level->bundle_count; i++) {
        const Bundle *bundle = &level->bundles[i];
        size_t stored = 0;
        for (size_t term = 0; term < most_terms(level); term++) {
            if (!live[(size_t)bundle->first_group * most_terms(level) + term])
                continue;
            const Partition found = find_partition(level, source, bundle, term);
            SIMD_SELECT(level_store_term, path)
            (level, bundle, stored++, found.paths, found.taps, scratch);
        }
    }
}

Status level_init(Level *level, const ConvolutionShape *shape, const LevelPlan *plan,
                  const FilterSource *source, VectorPath path, Error *err) {
    const size_t lanes = (size_t)shape->lanes;
    const size_t groups = (size_t)channel_groups(shape->outputs, shape->lanes);
    *level = (Level){.plan = *plan, .shape = *shape};
    level->spectrum_floats = plan->size * lanes + PAD_FLOATS;
    level->job_floats =
        level->spectrum_floats * (size_t)channel_groups(shape->inputs, shape->lanes);
    level->history_floats = level->job_floats * level_history_jobs(plan, shape->period);
    TRY(transform_init(&level->transform, plan->size, err));
    level->bundles = NEW(Bundle, groups);
    level->runs = NEW(Run, groups * most_terms(level));
    level->present_runs = NEW(Run, most_terms(level));
    level->history = mem_alloc_streamed(level_state_floats(level), sizeof(float));
    AUTO_FREE float *scratch = NEW(float, plan->size *lanes);
    AUTO_FREE bool *live = NEW(bool, groups *most_terms(level));
    if (!level->bundles || !level->runs || !level->present_runs || !level->history || !scratch ||
        !live)
        return FAIL_MEMORY(err);
    level->sum = level->history + level->history_floats;

    bool used_input_groups[MAX_LOUDSPEAKERS] = {false};
    find_live_terms(level, source, live, used_input_groups);
    const size_t stream = list_bundles(level, live) * 2 * lanes;
    level->stream_floats = (stream / PAGE_FLOATS + 1) * PAGE_FLOATS + PAGE_FLOATS / 4;
    level->filters =
        mem_alloc_streamed(level->stream_floats * (size_t)level_streams(level), sizeof(float));
    if (!level->filters)
        return FAIL_MEMORY(err);
    store_terms(level, source, live, path, scratch);
    return level_schedule(level, used_input_groups, err);
}

void level_release(Level *level) {
    transform_release(&level->transform);
    mem_free(level->bundles);
    mem_free(level->runs);
    mem_free(level->present_runs);
    mem_free(level->filters);
    mem_free(level->tasks);
    mem_free(level->period_tasks);
    mem_free(level->history);
}
