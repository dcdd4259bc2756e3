#include "bench/safety/onset.h"

#include <lapacke.h>

#include "optimize/energy/loop_energy.h"
#include "optimize/gbi_report.h"
#include "optimize/loop/probe.h"

// Each step of the model's grid is cut into this many, so that eigenvalues can be followed.
enum { SUBSTEPS = 4, LARGEST = 16 };

// A peak may hide this far above its neighbours on the grid.
#define HIDDEN_DB 0.7

static bool eigenvalues(const LoopModel *model, const float *loop, int lane, double hz,
                        double complex *values) {
    // The model reads each stage early, which changes no magnitude.
    double lead_s = 0.0;
    for (int stage = 0; stage < STAGES; stage++)
        if (stage != STAGE_DIRECT && model->tables[stage])
            lead_s += spectrum_table_lead_s(model->tables[stage]);
    const double complex delay = cexp(-2.0 * M_PI * I * hz * lead_s);
    const int size = model->microphones;
    double complex matrix[LARGEST * LARGEST];
    for (int i = 0; i < size * size; i++)
        matrix[i] = delay * lane_get(model->ops, loop, (size_t)i, lane);
    return LAPACKE_zgeev(LAPACK_COL_MAJOR, 'N', 'N', size, matrix, size, values, NULL, 1, NULL,
                         1) == 0;
}

// The highest point at which an eigenvalue passes the positive real axis between two frequencies.
static double crossing(const double complex *before, const double complex *after, int size) {
    double highest = 0.0;
    for (int i = 0; i < size; i++) {
        double complex next = after[0];
        for (int j = 1; j < size; j++)
            next = cabs(after[j] - before[i]) < cabs(next - before[i]) ? after[j] : next;
        const double from = carg(before[i]), to = carg(next);
        if (from * to <= 0.0 && from != to && fabs(from - to) < M_PI / 2.0)
            highest = fmax(highest,
                           cabs(before[i]) + (cabs(next) - cabs(before[i])) * from / (from - to));
    }
    return highest;
}

static double crossing_near(Probe *probe, double hz, double step_hz) {
    const LoopModel *model = probe->model;
    double complex values[2][LARGEST];
    double highest = 0.0;
    const float *loop = NULL;
    for (int i = 0; i <= SUBSTEPS; i++) {
        if (i % model->ops->lanes == 0) {
            probe_move(probe, fmax(hz + step_hz * ((double)i / SUBSTEPS - 0.5), 0.0),
                       step_hz / SUBSTEPS);
            loop = probe_loop(probe, AS_MEASURED, false);
        }
        if (!eigenvalues(model, loop, i % model->ops->lanes, probe->hz[i % model->ops->lanes],
                         values[i % 2]))
            break;
        if (i > 0)
            highest =
                fmax(highest, crossing(values[(i + 1) % 2], values[i % 2], model->microphones));
    }
    return highest;
}

// Looks at every `stride`th vector of frequencies.
static void scan(Probe *probe, Grid grid, size_t stride, double *highest) {
    const int lanes = probe->model->ops->lanes;
    const size_t end = (grid.first_block + grid.blocks) * GRID_BLOCK;
    for (size_t point = grid.first_block * GRID_BLOCK; point < end;
         point += stride * (size_t)lanes) {
        float floor_db[MAX_LANES], level_db[MAX_LANES];
        for (int lane = 0; lane < lanes; lane++)
            floor_db[lane] = (float)fmax(gain_to_db(*highest) - HIDDEN_DB, OFF_DB);
        probe_move(probe, (double)point * grid.step_hz, grid.step_hz);
        probe_level_db(probe, AS_MEASURED, false, floor_db, COARSE, level_db);
        for (int lane = 0; lane < lanes; lane++)
            if (level_db[lane] > floor_db[lane])
                *highest =
                    fmax(*highest,
                         crossing_near(probe, (double)(point + lane) * grid.step_hz, grid.step_hz));
    }
}

Status howl_onset_db(const Scene *scene, const Matrix *room, double *gain_db, Error *err) {
    if (scene->settings.variation_hz > 0.0) {
        AUTO(LoopEnergy) energy = NULL;
        EnergyLimit limit;
        TRY(loop_energy_new(room, scene->filters, !scene->routing, NULL, &energy, err));
        loop_energy_limit(energy, &scene->settings, NULL, &limit);
        *gain_db = limit.mean_db;
        return STATUS_OK;
    }
    if (room->microphones > LARGEST)
        return FAIL(err, STATUS_LIMIT, "a stage may have %d microphones at most", LARGEST);
    AUTO(LoopModel) model = NULL;
    AUTO(Probes) probes = NULL;
    const Loop loop = {room, scene->filters, &scene->settings};
    TRY(loop_model_new(&loop, TRUST_MEASURED, GBI_MIXER_SAMPLES, &model, err));
    TRY(probes_new(model, &probes, err));
    double highest = 0.0;
    for (int part = 0; part < model->parts; part++) {
        TRY(loop_model_load(model, part, NULL, err));
        // A rough pass first raises the floor, which spares most calls of LAPACK.
        scan(&probes->each[0], loop_model_grid(model, part, true), 61, &highest);
        scan(&probes->each[0], loop_model_grid(model, part, true), 1, &highest);
    }
    *gain_db = -gain_to_db(highest);
    return STATUS_OK;
}
