#include "optimize/loop/probe.h"

#include <string.h>

#include "core/parallel.h"
#include "core/random.h"
#include "optimize/room_change.h"

static bool add_matrix(const LoopModel *model, size_t entries, float **out) {
    *out = NEW(float, lane_floats(model->ops, entries));
    return *out != NULL;
}

static bool probe_init(Probe *probe, const LoopModel *model) {
    probe->model = model;
    for (int i = 0; i < DRAW_PHASES; i++)
        probe->phases[i] = (float complex)(LIVELIER_GAIN * cexp(2.0 * M_PI * I * i / DRAW_PHASES));
    for (int stage = 0; stage < STAGES; stage++)
        if (model->tables[stage] && !add_matrix(model, spectrum_table_entries(model->tables[stage]),
                                                &probe->readings[stage]))
            return false;
    const size_t rows = (size_t)model->microphones, columns = (size_t)model->loudspeakers;
    const size_t room_entries = spectrum_table_entries(model->tables[STAGE_ROOM]);
    return add_matrix(model, rows * columns, &probe->pickup_store) &&
           add_matrix(model, rows * columns, &probe->drive_store) &&
           add_matrix(model, columns, &probe->turns) &&
           add_matrix(model, room_entries, &probe->direct) &&
           add_matrix(model, room_entries, &probe->tail) &&
           add_matrix(model, rows * rows, &probe->loop) &&
           add_matrix(model, rows * rows, &probe->spare[0]) &&
           add_matrix(model, rows * rows, &probe->spare[1]) &&
           add_matrix(model, 4 * rows * rows, &probe->work);
}

Status probes_new(const LoopModel *model, Probes **out, Error *err) {
    const int count = parallel_workers();
    AUTO(Probes) probes = mem_alloc(1, sizeof(Probes) + (size_t)count * sizeof(Probe));
    if (!probes)
        return FAIL_MEMORY(err);
    probes->count = count;
    for (int i = 0; i < count; i++)
        if (!probe_init(&probes->each[i], model))
            return FAIL_MEMORY(err);
    *out = STEAL(probes);
    return STATUS_OK;
}

void probes_free(Probes *probes) {
    for (int i = 0; probes && i < probes->count; i++) {
        Probe *probe = &probes->each[i];
        float *matrices[] = {probe->pickup_store, probe->drive_store, probe->turns,
                             probe->direct,       probe->tail,        probe->loop,
                             probe->spare[0],     probe->spare[1],    probe->work};
        for (size_t j = 0; j < COUNT_OF(matrices); j++)
            mem_free(matrices[j]);
        for (int stage = 0; stage < STAGES; stage++)
            mem_free(probe->readings[stage]);
    }
    mem_free(probes);
}

static const float *read_stage(Probe *probe, Stage stage, double warmer_degrees) {
    const LoopModel *model = probe->model;
    spectrum_table_read(model->tables[stage], model->ops, probe->hz,
                        air_speed_ratio(warmer_degrees), probe->readings[stage]);
    return probe->readings[stage];
}

void probe_move(Probe *probe, double first_hz, double step_hz) {
    for (int lane = 0; lane < probe->model->ops->lanes; lane++)
        probe->hz[lane] = first_hz + lane * step_hz;
    probe->has_room = probe->has_loop = false;
    probe->tail_side = 0;
}

static const float *measured_room(Probe *probe) {
    if (!probe->has_room)
        read_stage(probe, STAGE_ROOM, 0.0);
    probe->has_room = true;
    return probe->readings[STAGE_ROOM];
}

// From the end of its reach, so that the grid as a whole meets every peak of the tail.
static void read_tail(Probe *probe, int side) {
    const LoopModel *model = probe->model;
    const SpectrumTable *direct = model->tables[STAGE_DIRECT], *whole = model->tables[STAGE_ROOM];
    double hz[MAX_LANES] = {0};
    for (int lane = 0; lane < model->ops->lanes; lane++)
        hz[lane] = probe->hz[lane] + side * tail_reach_hz(probe->hz[lane]);
    // A table's lead turns the whole loop and moves no |eigenvalue|, but to take one part from
    // another they need the same lead.
    const double lead_s = spectrum_table_lead_s(whole) - spectrum_table_lead_s(direct);
    double complex turn = -cexp(2.0 * M_PI * I * hz[0] * lead_s);
    for (int lane = 0; lane < model->ops->lanes; lane++) {
        if (lane > 0)
            turn *= cexpf(I * (float)(2.0 * M_PI * (hz[lane] - hz[lane - 1]) * lead_s));
        lane_set(model->ops, probe->turns, 0, lane, (float complex)turn);
    }
    spectrum_table_read(direct, model->ops, hz, 1.0, probe->readings[STAGE_DIRECT]);
    spectrum_table_read(whole, model->ops, hz, 1.0, probe->tail);
    model->ops->add_columns(probe->tail, probe->readings[STAGE_DIRECT], probe->turns,
                            model->microphones * model->loudspeakers, 1, probe->tail);
    probe->tail_side = side;
}

// The phases depend on the frequency and the draw alone, so every vector path and count of threads
// sees the same rooms.
static const float *changed_room(Probe *probe, int draw) {
    const LoopModel *model = probe->model;
    if (probe->tail_side == 0)
        spectrum_table_read(model->tables[STAGE_DIRECT], model->ops, probe->hz, 1.0, probe->direct);
    const int side = 2 * draw <= loop_model_draws(model) ? -1 : 1;
    if (side != probe->tail_side)
        read_tail(probe, side);
    for (int lane = 0; lane < model->ops->lanes; lane++) {
        Random random = {(uint64_t)llround(probe->hz[lane] * 997.3) << 8 | (uint64_t)draw};
        uint64_t bits = 0;
        for (int l = 0; l < model->loudspeakers; l++) {
            bits = l % 10 ? bits / DRAW_PHASES : random_bits(&random);
            lane_set(model->ops, probe->turns, (size_t)l, lane, probe->phases[bits % DRAW_PHASES]);
        }
    }
    model->ops->add_columns(probe->direct, probe->tail, probe->turns, model->microphones,
                            model->loudspeakers, probe->pickup_store);
    return probe->pickup_store;
}

void probe_vary(Probe *probe, Variant variant) {
    if (probe->has_loop && variant.warmer_degrees == probe->variant.warmer_degrees &&
        variant.draw == probe->variant.draw)
        return;
    const LoopModel *model = probe->model;
    const LaneOps *ops = model->ops;
    const int rows = model->microphones, columns = model->loudspeakers;
    const double warmer = variant.warmer_degrees;
    probe->pickup = variant.draw ? changed_room(probe, variant.draw) : measured_room(probe);
    probe->drive = read_stage(probe, STAGE_FILTERS, warmer);
    if (model->chain) {
        ops->scale_rows(probe->pickup, read_stage(probe, STAGE_INPUT, warmer), rows, columns,
                        probe->pickup_store);
        ops->scale_columns(probe->drive, read_stage(probe, STAGE_OUTPUT, warmer), rows, columns,
                           probe->drive_store);
        probe->pickup = probe->pickup_store;
        probe->drive = probe->drive_store;
    }
    ops->product(probe->pickup, probe->drive, (Shape){rows, rows, columns}, probe->loop);
    probe->variant = variant;
    probe->has_loop = true;
    probe->has_mixer = false;
}

static const float *failed_loop(Probe *probe, int failed) {
    const LaneOps *ops = probe->model->ops;
    const int size = probe->model->microphones;
    if (failed >= size) {
        ops->remove_term(probe->loop, probe->pickup, probe->drive,
                         (Shape){size, size, probe->model->loudspeakers}, failed - size,
                         probe->spare[0]);
    } else {
        const size_t row_floats = lane_floats(ops, (size_t)size);
        memcpy(probe->spare[0], probe->loop, (size_t)size * row_floats * sizeof(float));
        memset(probe->spare[0] + (size_t)failed * row_floats, 0, row_floats * sizeof(float));
    }
    return probe->spare[0];
}

const float *probe_loop(Probe *probe, Variant variant, bool bounded) {
    const LoopModel *model = probe->model;
    probe_vary(probe, variant);
    const float *loop =
        variant.failed == NO_FAILURE ? probe->loop : failed_loop(probe, variant.failed);
    if (bounded || !model->tables[STAGE_MIXER])
        return loop;
    if (!probe->has_mixer)
        read_stage(probe, STAGE_MIXER, variant.warmer_degrees);
    probe->has_mixer = true;
    const int size = model->microphones;
    model->ops->product(loop, probe->readings[STAGE_MIXER], (Shape){size, size, size},
                        probe->spare[1]);
    return probe->spare[1];
}

void probe_norm_db(Probe *probe, const float *matrix, int columns, const float *floor_db,
                   int squarings, float *out_db) {
    const LaneOps *ops = probe->model->ops;
    const int size = probe->model->microphones;
    float squared_floor_db[MAX_LANES];
    for (int lane = 0; lane < ops->lanes; lane++)
        squared_floor_db[lane] = 2.0F * floor_db[lane];
    ops->product_conjugate(matrix, matrix, (Shape){size, size, columns}, probe->spare[1]);
    // The product has done the work of one squaring, and is normal, which is worth another.
    ops->radius_db(probe->spare[1], size, squared_floor_db, squarings - 2, probe->work, out_db);
    for (int lane = 0; lane < ops->lanes; lane++)
        out_db[lane] *= 0.5F;
}

void probe_level_db(Probe *probe, Variant variant, bool bounded, const float *floor_db,
                    int squarings, float *out_db) {
    const LoopModel *model = probe->model;
    const int lanes = model->ops->lanes;
    const float *loop = probe_loop(probe, variant, bounded);
    if (!bounded) {
        model->ops->radius_db(loop, model->microphones, floor_db, squarings, probe->work, out_db);
        return;
    }
    const int first_band = curve_point(probe->hz[0]) / GAIN_BAND_POINTS;
    const bool one_band = first_band == curve_point(probe->hz[lanes - 1]) / GAIN_BAND_POINTS;
    float mixer_db[MAX_LANES], norm_floor_db[MAX_LANES] = {0};
    for (int lane = 0; lane < lanes; lane++) {
        const int band = one_band ? first_band : curve_point(probe->hz[lane]) / GAIN_BAND_POINTS;
        mixer_db[lane] = model->mixer_db[band];
        norm_floor_db[lane] = floor_db[lane] - mixer_db[lane];
    }
    probe_norm_db(probe, loop, model->microphones, norm_floor_db, squarings, out_db);
    for (int lane = 0; lane < lanes; lane++)
        out_db[lane] += mixer_db[lane];
}
