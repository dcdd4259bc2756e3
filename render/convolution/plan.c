#include "render/convolution/plan.h"

#include "core/units.h"
#include "render/convolution/transform.h"

enum {
    MAX_BLOCK_FRAMES = 16384,
    MAX_SIZE = 65536,
    MAX_TURNS = 16,
    MAX_STARTS = 256,
};

// A modest desktop processor. Errors here cost speed, never accuracy.
#define L1_BYTES 32e3
#define L2_BYTES 400e3
#define L3_BYTES 12e6
#define TASK_CYCLES 40.0

#define PACKED_FROM_TAPS 2500000
#define PACKED_FROM_CYCLES 6000.0 // for each frame: a tenth of a core at 48 kHz

ConvolutionShape convolution_shape(int inputs, int outputs, size_t taps, size_t live_taps,
                                   int period_frames, size_t wait_frames, VectorPath path) {
    ConvolutionShape shape = {.inputs = inputs,
                              .outputs = outputs,
                              .taps = taps,
                              .period = (size_t)period_frames,
                              .lanes = cpu_path_lanes(path),
                              .wait_frames = wait_frames};
    const double live_share = (double)live_taps / ((double)inputs * outputs * (double)taps);
    shape.packed = live_taps >= PACKED_FROM_TAPS && live_share * convolution_demand(&shape).cost >
                                                        PACKED_FROM_CYCLES * period_frames;
    return shape;
}

static double filter_bytes(const ConvolutionShape *shape, size_t taps) {
    return 4.0 * shape->inputs * channel_groups(shape->outputs, shape->lanes) * shape->lanes *
           (double)taps;
}

static size_t ceil_div(size_t a, size_t b) { return (a + b - 1) / b; }

double piece_pass_cost(size_t bins, int lanes) {
    const double point_bytes = 8.0 * lanes, bytes = point_bytes * (double)bins;
    return fmax(3.5, bytes <= L1_BYTES ? 0.0 : point_bytes / (bytes <= L2_BYTES ? 16.0 : 10.0));
}

// The pass that crosses to or from a ring counts twice.
static double transform_cost(size_t bins, int lanes) {
    double cost = (double)bins * piece_pass_cost(bins, lanes);
    for (size_t piece = bins; piece > 1; piece /= (size_t)transform_radix(piece))
        cost += (double)bins * piece_pass_cost(piece, lanes) + TASK_CYCLES;
    return cost;
}

static void estimate_costs(const ConvolutionShape *shape, LevelPlan *level) {
    const double point_bytes = 8.0 * shape->lanes;
    // Earlier levels are read more often, so they are the ones that stay in the caches.
    const double kept = level->packed ? 0.75 : 1.0;
    const double held_bytes =
        kept * filter_bytes(shape, level->first_tap * 3 / 2 + level->partitions * level->size);
    const double bytes_per_cycle = held_bytes <= L2_BYTES   ? 26.0
                                   : held_bytes <= L3_BYTES ? 16.0
                                                            : 7.0;
    level->product_cost = fmax(3.0, kept * point_bytes / bytes_per_cycle);
}

static double level_cost(const ConvolutionShape *shape, const LevelPlan *level) {
    const double bins = (double)level->size / 2.0;
    const double transform = transform_cost(level->size / 2, shape->lanes);
    const double products = bins * level->product_cost * shape->inputs * (double)level->partitions;
    const size_t groups =
        ceil_div((size_t)channel_groups(shape->outputs, shape->lanes), (size_t)level->turns);
    return (channel_groups(shape->inputs, shape->lanes) * transform +
            (double)groups * (products + transform)) /
           (double)level->job_periods;
}

// Tries ever more partitions, until they are as short as a block.
static double cover(const ConvolutionShape *shape, size_t end_tap, LevelPlan *best) {
    const size_t span = end_tap - best->first_tap, job = best->job_periods * shape->period;
    const size_t block = level_block_frames(best, shape->period);
    LevelPlan level = *best;
    level.end_tap = end_tap;
    double least = INFINITY;
    for (size_t count = 1;; count += count / 8 + 1) {
        level.partition_taps = count == 1 ? span : ceil_div(ceil_div(span, count), job) * job;
        level.partitions = count == 1 ? 1 : ceil_div(span, level.partition_taps);
        level.size = transform_size(block + max_size(block, level.partition_taps - 1));
        estimate_costs(shape, &level);
        const double cost = level.size <= MAX_SIZE ? level_cost(shape, &level) : INFINITY;
        if (cost < least) {
            least = cost;
            *best = level;
        }
        if (level.partition_taps <= block)
            return least;
    }
}

// A way for a level to start, and the cheapest way found from there to the last tap.
typedef struct {
    LevelPlan level;
    double cost;
    int next; // -1 for none
    int depth;
} Start;

// In the order of their first taps.
static int list_starts(const ConvolutionShape *shape, Start *starts) {
    const int most_turns = min_int(MAX_TURNS, channel_groups(shape->outputs, shape->lanes));
    int count = 0;
    for (int turns = 1; turns <= most_turns; turns += turns < 4 ? 1 : turns < 8 ? 2 : 4)
        for (size_t job = 1; count < MAX_STARTS; job += job < 4 ? 1 : job) {
            const size_t block = job * (size_t)turns;
            const size_t latency = (block + job - 2) * shape->period;
            const size_t first_tap = latency - min_size(latency, shape->wait_frames);
            if (block > 1 && (first_tap >= shape->taps || block * shape->period > MAX_BLOCK_FRAMES))
                break;
            int place = count++;
            for (; place > 0 && starts[place - 1].level.first_tap > first_tap; place--)
                starts[place] = starts[place - 1];
            starts[place] =
                (Start){.level = {.first_tap = first_tap,
                                  .spare_frames = shape->wait_frames + first_tap - latency,
                                  .job_periods = job,
                                  .turns = turns,
                                  .packed = shape->packed}};
        }
    return count;
}

ConvolutionPlan convolution_plan(const ConvolutionShape *shape) {
    Start starts[MAX_STARTS];
    const int count = list_starts(shape, starts);
    for (int i = count - 1; i >= 0; i--) {
        Start *start = &starts[i];
        start->cost = cover(shape, shape->taps, &start->level);
        start->next = -1;
        start->depth = 1;
        for (int next = i + 1; next < count; next++) {
            const Start *later = &starts[next];
            LevelPlan level = start->level;
            if (later->level.first_tap == level.first_tap || later->depth == MAX_LEVELS ||
                later->cost >= start->cost)
                continue;
            const double cost = cover(shape, later->level.first_tap, &level) + later->cost;
            if (cost < start->cost)
                *start = (Start){level, cost, next, later->depth + 1};
        }
    }
    int first = 0;
    for (int i = 1; i < count && starts[i].level.first_tap == 0; i++)
        first = starts[i].cost < starts[first].cost ? i : first;
    ConvolutionPlan plan = {0};
    for (int i = first; i >= 0 && i < count; i = starts[i].next)
        plan.levels[plan.level_count++] = starts[i].level;
    return plan;
}

size_t level_filter_bytes(const ConvolutionShape *shape, const LevelPlan *level) {
    return (size_t)filter_bytes(shape, level->partitions * level->size) / 4 *
           (level->packed ? 3 : 4);
}

ConvolutionDemand convolution_demand(const ConvolutionShape *shape) {
    const ConvolutionPlan plan = convolution_plan(shape);
    const size_t input_lanes = (size_t)channel_groups(shape->inputs, shape->lanes) * shape->lanes;
    ConvolutionDemand demand = {0};
    for (int i = 0; i < plan.level_count; i++) {
        const LevelPlan *level = &plan.levels[i];
        demand.filter_bytes += level_filter_bytes(shape, level);
        demand.history_bytes += (level_history_jobs(level, shape->period) * input_lanes +
                                 level_sums(level, shape) * (size_t)shape->lanes) *
                                level->size * sizeof(float);
        demand.cost += level_cost(shape, level);
    }
    return demand;
}
