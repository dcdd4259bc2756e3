// Cuts each of a level's jobs into shares of equal cost, one for each of its periods.
//
// A job goes depth first: once a pass has split the spectrum, each piece is transformed, multiplied
// and transformed back before the next is touched, so that it stays in the caches meanwhile.
#include "core/memory.h"
#include "core/units.h"
#include "render/convolution/level.h"

typedef struct {
    Level *level;
    const bool *used_input_groups;
    int turn;
    double share; // the cost of one period; 0 while the job's cost and steps are being added up
    double spent;
    size_t first_period, period; // of the job in the cycle, and within the job
    size_t task_count;
} Timetable;

// Neighbouring bins that the passes before `pass` have split off.
typedef struct {
    size_t first, bins;
    int pass;
} Piece;

static void next_period(Timetable *table) {
    table->period++;
    table->level->period_tasks[table->first_period + table->period] = table->task_count;
}

// A unit is `unit_bins` of the piece.
static void add_step(Timetable *table, Task task, Piece piece, size_t unit_bins, double bin_cost) {
    const size_t end = (piece.first + piece.bins) / unit_bins;
    const double unit_cost = bin_cost * (double)unit_bins;
    if (table->share == 0.0) {
        table->spent += (double)piece.bins * bin_cost;
        table->task_count++;
        return;
    }
    for (task.begin = (unsigned)(piece.first / unit_bins); task.begin < end;
         task.begin = task.end) {
        const bool last = table->period + 1 == table->level->plan.job_periods;
        const double room = (double)(table->period + 1) * table->share - table->spent;
        const size_t left = end - task.begin;
        const size_t taken =
            last ? left : (size_t)clamp(round(room / unit_cost), 0.0, (double)left);
        task.end = task.begin + (unsigned)taken;
        if (taken > 0)
            table->level->tasks[table->task_count++] = task;
        table->spent += (double)taken * unit_cost;
        if (taken < left)
            next_period(table);
    }
}

static void add_pass(Timetable *table, Task task, Piece piece) {
    const TransformPass *pass = &table->level->transform.passes[task.pass];
    const size_t radix = (size_t)pass->radix;
    const double cost = piece_pass_cost(pass->stride * radix, table->level->shape.lanes);
    if (task.pass == 0)
        task.kind = task.kind == TASK_FORWARD ? TASK_LOAD : TASK_STORE;
    add_step(table, task, piece, radix, task.pass == 0 ? 2.0 * cost : cost);
}

// A leaf's products, and the inverse of the piece's passes, if it is the bundle's turn.
static void add_bundle(Timetable *table, int index, Piece piece, int end_pass) {
    const Level *level = table->level;
    const Bundle *bundle = &level->bundles[index];
    const int first = turn_first_group(&level->plan, &level->shape, table->turn);
    if (bundle->first_group < first ||
        bundle->first_group >= turn_first_group(&level->plan, &level->shape, table->turn + 1))
        return;
    const int lanes = level->shape.lanes;
    const int sum = piece_is_leaf(level->transform.bins, lanes) ? 0 : bundle->first_group - first;
    if (piece_is_leaf(piece.bins, lanes))
        add_step(table, (Task){.kind = TASK_MULTIPLY, .group = index, .sum = sum}, piece,
                 (size_t)(TILE / bundle->groups),
                 (double)bundle->terms * bundle->groups * level->plan.product_cost);
    for (int i = 0; i < bundle->groups; i++) {
        Task task = {.kind = TASK_INVERSE, .group = bundle->first_group + i, .sum = sum + i};
        for (task.pass = end_pass - 1; task.pass >= piece.pass; task.pass--)
            add_pass(table, task, piece);
    }
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than the transform has passes
static void add_piece(Timetable *table, Piece piece) {
    const Level *level = table->level;
    const ConvolutionShape *shape = &level->shape;
    const bool leaf = piece_is_leaf(piece.bins, shape->lanes);
    const int end_pass = leaf ? level->transform.pass_count : piece.pass + 1;
    for (int group = 0; group < channel_groups(shape->inputs, shape->lanes); group++)
        for (int pass = piece.pass; table->used_input_groups[group] && pass < end_pass; pass++)
            add_pass(table, (Task){.kind = TASK_FORWARD, .group = group, .pass = pass}, piece);

    const size_t part = level->transform.passes[piece.pass].stride;
    for (size_t first = piece.first; !leaf && first < piece.first + piece.bins; first += part)
        add_piece(table, (Piece){first, part, end_pass});

    for (int i = 0; i < level->bundle_count; i++)
        add_bundle(table, i, piece, end_pass);
}

static Timetable add_job(Timetable table) {
    add_piece(&table, (Piece){.bins = table.level->transform.bins});
    return table;
}

Status level_schedule(Level *level, const bool *used_input_groups, Error *err) {
    const size_t job_periods = level->plan.job_periods;
    const size_t cycle = job_periods * (size_t)level->plan.turns;
    Timetable empty = {.level = level, .used_input_groups = used_input_groups};
    // Each step is one task, and the end of a period may cut one in two.
    size_t most_tasks = cycle;
    for (empty.turn = 0; empty.turn < level->plan.turns; empty.turn++)
        most_tasks += add_job(empty).task_count;
    level->tasks = NEW(Task, most_tasks);
    level->period_tasks = NEW(size_t, cycle + 1);
    if (!level->tasks || !level->period_tasks)
        return FAIL_MEMORY(err);

    size_t task_count = 0;
    for (empty.turn = 0; empty.turn < level->plan.turns; empty.turn++) {
        Timetable table = empty;
        table.share = add_job(empty).spent / (double)job_periods;
        table.first_period = (size_t)empty.turn * job_periods;
        table.task_count = task_count;
        table = add_job(table);
        while (table.period < job_periods)
            next_period(&table);
        task_count = table.task_count;
    }
    return STATUS_OK;
}
