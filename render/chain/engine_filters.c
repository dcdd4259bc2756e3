#include "render/chain/engine_filters.h"

#include "render/chain/strip.h"

// Shares are whole vectors of outputs, since a part of one costs as much.
enum { SHARE_STEP = 8 };
enum { ENOUGH_INPUTS = 32 };

Status engine_config_check(const EngineConfig *config, Error *err) {
    if (config->microphones < 1 || config->microphones > MAX_MICROPHONES ||
        config->loudspeakers < 1 || config->loudspeakers > MAX_LOUDSPEAKERS)
        return FAIL(err, STATUS_LIMIT,
                    "%d microphones and %d loudspeakers; the engine takes 1 to %d and 1 to %d",
                    config->microphones, config->loudspeakers, MAX_MICROPHONES, MAX_LOUDSPEAKERS);
    if (config->rate_hz < MIN_RATE_HZ || config->rate_hz > MAX_RATE_HZ)
        return FAIL(err, STATUS_LIMIT, "a rate of %d Hz; the engine takes %d to %d",
                    config->rate_hz, MIN_RATE_HZ, MAX_RATE_HZ);
    if (config->period_frames < 1 || config->period_frames > MAX_PERIOD_FRAMES)
        return FAIL(err, STATUS_LIMIT, "a period of %d frames; the engine takes 1 to %d",
                    config->period_frames, MAX_PERIOD_FRAMES);
    if (isnan(config->ceiling_db))
        return FAIL(err, STATUS_INVALID, "the limiter's ceiling is not a number");
    return STATUS_OK;
}

void engine_config_route(EngineConfig *config, const Routing *routing) {
    config->routed = routing != NULL;
    config->wait_frames = 0;
    if (!routing)
        return;
    StripForm form;
    strip_form_routing(&form, routing, config->rate_hz, 0);
    config->wait_frames = form.delay_frames[0];
    for (int l = 1; l < min_int(config->loudspeakers, MAX_LOUDSPEAKERS); l++)
        config->wait_frames = min_size(config->wait_frames, form.delay_frames[l]);
}

int engine_filter_inputs(const EngineConfig *config) {
    const int wanted = config->routed ? min_int(config->loudspeakers, ENOUGH_INPUTS) : 1;
    return (wanted + config->microphones - 1) / config->microphones * config->microphones;
}

// Further copies of the filters, in which each loudspeaker has a sign of its own. The signs
// are the rows of Hadamard's matrix, which are as unlike as can be.
static Status widen(const Matrix *filters, int inputs, Matrix **out, Error *err) {
    TRY(matrix_new(inputs, filters->loudspeakers, filters->frames, filters->rate_hz, out, err));
    for (int input = 0; input < inputs; input++)
        for (int l = 0; l < filters->loudspeakers; l++) {
            const int copy = input / filters->microphones;
            const float *from = matrix_path(filters, input % filters->microphones, l);
            const float sign = __builtin_parity((unsigned)(copy & l)) ? -1.0F : 1.0F;
            for (size_t n = 0; n < filters->frames; n++)
                matrix_path(*out, input, l)[n] = sign * from[n];
        }
    return STATUS_OK;
}

static int share_steps(const EngineConfig *config) {
    return (config->loudspeakers + SHARE_STEP - 1) / SHARE_STEP;
}

int engine_share_count(const EngineConfig *config) {
    return max_int(1, min_int(min_int(config->threads, MAX_POOL_THREADS), share_steps(config)));
}

int engine_share_start(const EngineConfig *config, int share) {
    const int shares = engine_share_count(config);
    const int step = (share * share_steps(config) + shares - 1) / shares;
    return min_int(step * SHARE_STEP, config->loudspeakers);
}

bool engine_filters_fit(const EngineFilters *filters, const EngineConfig *config) {
    const EngineConfig *made = &filters->config;
    return made->microphones == config->microphones && made->routed == config->routed &&
           made->wait_frames == config->wait_frames && made->loudspeakers == config->loudspeakers &&
           made->rate_hz == config->rate_hz && made->period_frames == config->period_frames &&
           engine_share_count(made) == engine_share_count(config);
}

static Status check_matrix(const EngineConfig *config, const Matrix *matrix, Error *err) {
    if (matrix->microphones != config->microphones || matrix->loudspeakers != config->loudspeakers)
        return FAIL(err, STATUS_INVALID,
                    "the filters are for %d microphones and %d loudspeakers, not %d and %d",
                    matrix->microphones, matrix->loudspeakers, config->microphones,
                    config->loudspeakers);
    if (matrix->rate_hz != config->rate_hz)
        return FAIL(err, STATUS_INVALID, "the filters are for %d Hz, not %d Hz; resample them",
                    matrix->rate_hz, config->rate_hz);
    if (matrix->frames > MAX_FILTER_TAPS)
        return FAIL(err, STATUS_LIMIT, "the filters have %zu taps; shorten them to %d",
                    matrix->frames, MAX_FILTER_TAPS);
    return STATUS_OK;
}

Status engine_filters_new(const EngineConfig *config, const Matrix *filters, EngineFilters **out,
                          Error *err) {
    TRY(engine_config_check(config, err));
    TRY(check_matrix(config, filters, err));
    AUTO(EngineFilters) made = NEW(EngineFilters, 1);
    if (!made)
        return FAIL_MEMORY(err);
    AUTO(Matrix) wide = NULL;
    if (engine_filter_inputs(config) > filters->microphones) {
        TRY(widen(filters, engine_filter_inputs(config), &wide, err));
        filters = wide;
    }
    made->config = *config;
    made->taps = filters->frames + config->wait_frames;
    for (int share = 0; share < engine_share_count(config); share++) {
        const int first = engine_share_start(config, share);
        Matrix part = *filters;
        part.loudspeakers = engine_share_start(config, share + 1) - first;
        part.samples = matrix_path(filters, 0, first);
        TRY(convolver_new_waiting(&part, CONVOLVE_FILTERS, config->period_frames,
                                  config->wait_frames, &made->shares[share], err));
    }
    *out = STEAL(made);
    return STATUS_OK;
}

void engine_filters_free(EngineFilters *filters) {
    if (!filters)
        return;
    for (int share = 0; share < MAX_POOL_THREADS; share++)
        convolver_free(filters->shares[share]);
    mem_free(filters);
}
