#include "optimize/loop/model.h"

#include "core/random.h"
#include "optimize/room_change.h"
#include "render/reverb/reverb.h"

// Spectra may take this much, or half of what the room's responses take if that is more.
#define SPECTRA_BYTES ((size_t)512 << 20)

static const double DRIFT_REACH = 1.004; // above air_speed_ratio(DRIFT_DEGREES)

double gbi_curve_hz(int point) { return 20.0 * exp2(point / 24.0); }

int curve_point(double hz) {
    return (int)clamp(24.0 * log2(fmax(hz, 1.0) / 20.0) + 0.5, 0.0, GBI_CURVE_POINTS - 1);
}

bool gain_band_edges(int band, int rate_hz, double *low_hz, double *high_hz) {
    const double reach = exp2(1.0 / 48.0) * DRIFT_REACH;
    const int first = band * GAIN_BAND_POINTS, last = first + GAIN_BAND_POINTS - 1;
    *low_hz = band == 0 ? 0.0 : gbi_curve_hz(first) / reach;
    *high_hz = fmin(band == GAIN_BANDS - 1 ? INFINITY : gbi_curve_hz(last) * reach, rate_hz / 2.0);
    return *low_hz < *high_hz;
}

static Status check_loop(const Loop *loop, Error *err) {
    const Matrix *room = loop->room, *filters = loop->filters;
    if (room->microphones != filters->microphones || room->loudspeakers != filters->loudspeakers)
        return FAIL(err, STATUS_INVALID,
                    "the filters join %d microphones to %d loudspeakers, but the room has %d and "
                    "%d; choose the system's microphones, or train filters for this room",
                    filters->microphones, filters->loudspeakers, room->microphones,
                    room->loudspeakers);
    if (room->rate_hz != filters->rate_hz)
        return FAIL(err, STATUS_INVALID,
                    "the filters are for %d Hz, but the room was measured at %d Hz; train filters "
                    "for this room",
                    filters->rate_hz, room->rate_hz);
    return STATUS_OK;
}

static Status add_channels(LoopModel *model, Stage stage, const Audio *audio, Error *err) {
    const Matrix row = {1, audio->channels, audio->frames, audio->rate_hz, audio->samples};
    return spectrum_table_new(&row, &model->tables[stage], err);
}

static Status add_chain(LoopModel *model, const ChainSettings *settings, size_t mixer_samples,
                        Error *err) {
    const ReverbSettings *reverb = &settings->reverb;
    model->mixes = reverb->placement == REVERB_BEFORE;
    bool with_mixer = false;
    if (model->mixes) {
        const double paths = model->microphones * model->microphones;
        with_mixer = reverb->modulation == 0.0 &&
                     paths * reverb_tail_s(reverb) * model->rate_hz <= (double)mixer_samples;
        double low_hz, high_hz;
        for (int band = 0; band < GAIN_BANDS; band++)
            model->mixer_db[band] =
                gain_band_edges(band, model->rate_hz, &low_hz, &high_hz)
                    ? (float)gain_to_db(reverb_peak_gain(reverb, model->rate_hz, low_hz, high_hz))
                    : model->mixer_db[max_int(band - 1, 0)];
    }
    TRY(chain_response_new(settings, model->microphones, model->loudspeakers, model->rate_hz,
                           with_mixer, &model->chain, err));
    TRY(add_channels(model, STAGE_INPUT, model->chain->input, err));
    TRY(add_channels(model, STAGE_OUTPUT, model->chain->output, err));
    if (model->chain->mixer)
        TRY(spectrum_table_new(model->chain->mixer, &model->tables[STAGE_MIXER], err));
    return STATUS_OK;
}

Status loop_model_new(const Loop *loop, Trust trust, size_t mixer_samples, LoopModel **out,
                      Error *err) {
    TRY(check_loop(loop, err));
    AUTO(LoopModel) model = NEW(LoopModel, 1);
    if (!model)
        return FAIL_MEMORY(err);
    model->microphones = loop->room->microphones;
    model->loudspeakers = loop->room->loudspeakers;
    model->rate_hz = loop->room->rate_hz;
    model->ops = SIMD_SELECT(lane_ops, cpu_vector_path())();
    TRY(spectrum_table_new(loop->room, &model->tables[STAGE_ROOM], err));
    TRY(spectrum_table_new(loop->filters, &model->tables[STAGE_FILTERS], err));
    if (trust == TRUST_CHANGE) {
        TRY(room_first_part(loop->room, DIRECT_S, &model->direct, err));
        TRY(spectrum_table_new(model->direct, &model->tables[STAGE_DIRECT], err));
    }
    if (loop->settings)
        TRY(add_chain(model, loop->settings, mixer_samples, err));

    size_t bytes = 0;
    for (int stage = 0; stage < STAGES; stage++)
        bytes += model->tables[stage] ? spectrum_table_bytes(model->tables[stage]) : 0;
    const size_t allowed = max_size(SPECTRA_BYTES, matrix_samples(loop->room) * sizeof(float) / 2);
    model->parts = (int)((bytes + allowed - 1) / allowed);
    *out = STEAL(model);
    return STATUS_OK;
}

void loop_model_free(LoopModel *model) {
    if (!model)
        return;
    for (int stage = 0; stage < STAGES; stage++)
        spectrum_table_free(model->tables[stage]);
    if (model->chain)
        chain_response_free(model->chain);
    matrix_free(model->direct);
    mem_free(model);
}

Status loop_model_load(LoopModel *model, int part, Progress *progress, Error *err) {
    // A grid's step is at most 1 Hz, and its blocks do not end where the parts do.
    const double width_hz = model->rate_hz / 2.0 / model->parts;
    const double spare_hz = GRID_BLOCK + 8.0 + (model->direct ? TAIL_REACH_HZ : 0.0);
    const double low_hz = part * width_hz / DRIFT_REACH - spare_hz;
    const double high_hz = (part + 1) * width_hz * DRIFT_REACH + spare_hz;
    for (int stage = 0; stage < STAGES; stage++)
        if (model->tables[stage])
            TRY(spectrum_table_load(model->tables[stage], low_hz, high_hz, progress, err));
    return STATUS_OK;
}

// Of the stages from `first` to `last` in series.
static double spread_s(const LoopModel *model, Stage first, Stage last) {
    double variance = 0.0;
    for (Stage stage = first; stage <= last; stage++)
        if (model->tables[stage] && stage != STAGE_DIRECT)
            variance += model->tables[stage]->spread_s * model->tables[stage]->spread_s;
    return sqrt(variance);
}

// A peak falls by about (2 pi df spread)^2 in power at df from its top, and that of a lone mode by
// four times as much. With a step of 1 / (16 spread), the nearest point is 0.2 to 0.7 dB down. The
// responses' length sets a step too, for a slow mode with too little energy to show in the spread.
Grid loop_model_grid(const LoopModel *model, int part, bool with_mixer) {
    const Stage last = with_mixer ? STAGE_MIXER : STAGE_OUTPUT;
    double span_s = fmax(1.0, 16.0 * spread_s(model, STAGE_ROOM, last));
    for (Stage stage = 0; stage <= last; stage++)
        if (model->tables[stage])
            span_s = fmax(span_s, (double)model->tables[stage]->frames / model->rate_hz);
    // In coarse steps, so that a small change of the settings draws the same changed rooms.
    span_s = exp2(ceil(3.0 * log2(span_s)) / 3.0);
    const size_t blocks = (size_t)ceil(span_s * model->rate_hz / 2.0 / GRID_BLOCK);
    const size_t first = blocks * (size_t)part / (size_t)model->parts;
    const size_t end = blocks * (size_t)(part + 1) / (size_t)model->parts;
    return (Grid){model->rate_hz / 2.0 / (double)(blocks * GRID_BLOCK), first, end - first};
}

static bool is_small(const LoopModel *model) {
    return model->microphones * model->microphones * model->loudspeakers <= 2048;
}

int loop_model_drift_steps(const LoopModel *model, double hz) {
    const double shift_hz = hz * (air_speed_ratio(DRIFT_DEGREES) - 1.0);
    const double steps = 9.0 * shift_hz * spread_s(model, STAGE_FILTERS, STAGE_OUTPUT);
    return (int)clamp(ceil(steps), 1.0, is_small(model) ? MAX_DRIFT_STEPS : 3);
}

// The largest eigenvalue of a large matrix varies little from one draw to the next.
int loop_model_draws(const LoopModel *model) { return is_small(model) ? MAX_DRAWS : 2; }

double draw_warmer_degrees(size_t point, int draw) {
    Random random = {point / MAX_LANES * MAX_DRAWS + (size_t)draw};
    return random_uniform(&random, -DRIFT_DEGREES, DRIFT_DEGREES);
}
