#include "optimize/tune/model.h"

#include <cblas.h>
#include <string.h>

#include "render/chain/strip.h"

enum { ROUTE_FILTERS = EARLY_KINDS, ROUTES };

struct BandModel {
    const Acoustics *acoustics;
    int band, steps;
    int span;       // of a path, with the chain's delays
    float *memory;  // for all of these
    float *pickup;  // [source][route][step]
    float *returns; // [route out][route in, then ear][span], backwards in time
    float *played;  // [route][span of silence, then step]
    float *heard;   // [step]
    Figures off;
};

static int destinations(const BandModel *model) {
    return ROUTES + seating_ears(model->acoustics->seating);
}

static float *pickup_of(const BandModel *model, int source, int route) {
    return model->pickup + (size_t)(source * ROUTES + route) * (size_t)model->steps;
}

static float *return_of(const BandModel *model, int route, int destination) {
    return model->returns +
           (size_t)(route * destinations(model) + destination) * (size_t)model->span;
}

static float *played_of(const BandModel *model, int route) {
    return model->played + (size_t)route * (size_t)(model->span + model->steps) + model->span;
}

// Shares a delay between its two nearest steps.
static void add_delayed(float *out, int out_steps, const float *in, int steps, double weight,
                        double delay_s) {
    const int whole = (int)(delay_s / STEP_S);
    const double part = delay_s / STEP_S - whole;
    for (int i = 0; i < 2 && weight > 0.0 && whole + i < out_steps; i++)
        cblas_saxpy(min_int(steps, out_steps - whole - i), (float)(weight * (i ? part : 1 - part)),
                    in, 1, out + whole + i, 1);
}

// The routes' weights, as powers.
typedef struct {
    const ChainSettings *settings;
    double in[ROUTES][MAX_MICROPHONES];
    double filtered[MAX_LOUDSPEAKERS], filtered_s[MAX_LOUDSPEAKERS];
    double out[MAX_LOUDSPEAKERS], early;
} Weights;

static double centre_s(const Matrix *filters, int loudspeaker) {
    double sum = 1e-60, moment = 0.0;
    for (int m = 0; m < filters->microphones; m++) {
        const float *taps = matrix_path(filters, m, loudspeaker);
        for (size_t n = 0; n < filters->frames; n++) {
            sum += (double)taps[n] * taps[n];
            moment += (double)n * taps[n] * taps[n];
        }
    }
    return moment / sum / filters->rate_hz;
}

static void weigh_filters(const Acoustics *acoustics, int band, Weights *weights) {
    const Matrix *filters = acoustics->filters;
    const Routing *routing = weights->settings->routing;
    const double hz = octave_hz(band);
    for (int l = 0; l < filters->loudspeakers; l++) {
        weights->filtered_s[l] = centre_s(filters, l) + (routing ? 1e-3 * routing->delay_ms[l] : 0);
        for (int m = 0; m < filters->microphones; m++) {
            const double power =
                spectra_mean_power(acoustics->filter_spectra, m, l, hz / M_SQRT2, hz * M_SQRT2);
            weights->filtered[l] += power;
            weights->in[ROUTE_FILTERS][m] +=
                weights->settings->reverb.placement == REVERB_BEFORE ? 1.0 : power;
        }
    }
}

static void find_weights(const Acoustics *acoustics, int band, Weights *weights) {
    const ChainSettings *settings = weights->settings;
    const Routing *routing = settings->routing;
    const int microphones = acoustics->seating->microphones, rate_hz = acoustics->filters->rate_hz;
    StripForm before, after;
    strip_form_microphones(&before, settings, rate_hz);
    strip_form_loudspeakers(&after, settings, rate_hz);
    for (int l = 0; l < acoustics->filters->loudspeakers; l++)
        weights->out[l] = (double)after.gain[l] * after.gain[l];
    weigh_filters(acoustics, band, weights);
    for (int i = 0; routing && i < routing->tap_count; i++)
        weights->in[routing->taps[i].kind][routing->taps[i].microphone] +=
            pow(routing->taps[i].gain, 2.0);
    weights->early = routing ? pow(10.0, routing->early_eq_db[band] / 10.0) : 0.0;
    for (int route = 0; route < ROUTES; route++) {
        const double sum = cblas_dasum(microphones, weights->in[route], 1) + 1e-60;
        for (int m = 0; m < microphones; m++) {
            const bool weighed = routing && route == ROUTE_FILTERS;
            weights->in[route][m] *=
                pow(before.gain[m] * (weighed ? routing->microphone_gain[m] : 1.0), 2.0) / sum;
        }
    }
}

static void add_route_input(const BandModel *model, const Weights *weights, int route,
                            const Envelopes *paths, int column, float *out, int out_steps) {
    for (int m = 0; m < model->acoustics->seating->microphones; m++)
        add_delayed(out, out_steps, envelopes_path(paths, model->band, m, column), paths->steps,
                    weights->in[route][m], 1e-3 * weights->settings->microphones[m].delay_ms);
}

// `arrivals` holds what each loudspeaker gives at the destination.
static void add_returns(BandModel *model, const Weights *weights, int destination,
                        const float *arrivals) {
    const ChainSettings *settings = weights->settings;
    const int span = model->span;
    for (int l = 0; l < model->acoustics->room->loudspeakers; l++)
        add_delayed(return_of(model, ROUTE_FILTERS, destination), span, arrivals + l * span, span,
                    weights->filtered[l] * weights->out[l],
                    weights->filtered_s[l] + 1e-3 * settings->loudspeakers[l].delay_ms);
    for (int i = 0; settings->routing && i < settings->routing->tap_count; i++) {
        const EarlyTap *tap = &settings->routing->taps[i];
        const int l = tap->loudspeaker;
        add_delayed(return_of(model, tap->kind, destination), span, arrivals + l * span, span,
                    weights->early * tap->gain * tap->gain * weights->out[l],
                    1e-3 * (tap->delay_ms + settings->loudspeakers[l].delay_ms));
    }
    for (int route = 0; route < ROUTES; route++) {
        float *steps = return_of(model, route, destination);
        if (destination < ROUTES) { // the loop takes at least one step
            steps[1] += steps[0];
            steps[0] = 0.0F;
        }
        for (int i = 0; i < span / 2; i++) {
            const float first = steps[i];
            steps[i] = steps[span - 1 - i];
            steps[span - 1 - i] = first;
        }
    }
}

static void connect(BandModel *model, const Weights *weights, float *arrivals) {
    const Seating *seating = model->acoustics->seating;
    const Envelopes *room = model->acoustics->room;
    for (int source = 0; source < seating->source_count; source++)
        for (int route = 0; route < ROUTES; route++)
            add_route_input(model, weights, route, model->acoustics->sources,
                            seating->sources[source], pickup_of(model, source, route),
                            model->steps);
    for (int to = 0; to < destinations(model); to++) {
        memset(arrivals, 0, (size_t)room->loudspeakers * (size_t)model->span * sizeof(float));
        for (int l = 0; l < room->loudspeakers; l++)
            if (to < ROUTES)
                add_route_input(model, weights, to, room, l, arrivals + l * model->span,
                                model->span);
            else
                memcpy(arrivals + l * model->span,
                       envelopes_path(room, model->band, seating->ears[to - ROUTES], l),
                       (size_t)room->steps * sizeof(float));
        add_returns(model, weights, to, arrivals);
    }
}

static const float *own_envelope(const BandModel *model, int source, int ear, double *onset_s) {
    const Seating *seating = model->acoustics->seating;
    const Envelopes *sources = model->acoustics->sources;
    *onset_s = envelopes_onset_s(sources, seating->ears[ear], seating->sources[source]);
    return envelopes_path(sources, model->band, seating->ears[ear], seating->sources[source]);
}

// Adds what one ear hears of one source to the means.
static void add_ear(const BandModel *model, int ear, Figures figures, Figures *mean) {
    const Seating *seating = model->acoustics->seating;
    const bool listens = ear < seating->listener_count;
    const int count =
        seating->source_count * (listens ? seating->listener_count : seating->monitor_count);
    for (int figure = 0; figure < FIGURES; figure++)
        if (listens == (figure != FIGURE_SUPPORT))
            mean->db[figure] += figures.db[figure] / count;
}

static Figures as_added(const BandModel *model, Figures figures) {
    figures.db[FIGURE_LEVEL] -= model->off.db[FIGURE_LEVEL];
    figures.db[FIGURE_SUPPORT] -= model->off.db[FIGURE_SUPPORT];
    return figures;
}

static Figures hall_alone(BandModel *model, double from_s, double to_s) {
    const Acoustics *acoustics = model->acoustics;
    const int steps = acoustics->sources->steps;
    Hardening hardening = {0.0, envelopes_latency_s(acoustics->room), from_s, to_s};
    Figures mean = {0};
    for (int source = 0; source < acoustics->seating->source_count; source++)
        for (int ear = 0; ear < seating_ears(acoustics->seating); ear++) {
            const float *own = own_envelope(model, source, ear, &hardening.onset_s);
            if (to_s > from_s)
                envelope_hardened(own, steps, hardening, model->heard, model->steps);
            add_ear(model, ear,
                    to_s > from_s ? figures_of(model->heard, model->steps, hardening.onset_s)
                                  : figures_of(own, steps, hardening.onset_s),
                    &mean);
        }
    return mean;
}

Status band_model_new(const Acoustics *acoustics, const ChainSettings *settings, int band,
                      double seconds, BandModel **out, Error *err) {
    enum { DELAY_STEPS = 50 };
    AUTO(BandModel) model = NEW(BandModel, 1);
    AUTO_FREE Weights *weights = NEW(Weights, 1);
    if (!model || !weights)
        return FAIL_MEMORY(err);
    const int span = acoustics->room->steps + DELAY_STEPS;
    const int steps = max_int((int)(seconds / STEP_S), acoustics->sources->steps);
    *model = (BandModel){.acoustics = acoustics, .band = band, .steps = steps, .span = span};
    const int pickups = acoustics->seating->source_count * ROUTES * steps;
    const int returns = ROUTES * destinations(model) * span, played = ROUTES * (span + steps);
    model->memory = NEW(float, pickups + returns + played + steps);
    AUTO_FREE float *arrivals = NEW(float, (acoustics->room->loudspeakers * span));
    if (!model->memory || !arrivals)
        return FAIL_MEMORY(err);
    model->pickup = model->memory;
    model->returns = model->pickup + pickups;
    model->played = model->returns + returns;
    model->heard = model->played + played;
    weights->settings = settings;
    find_weights(acoustics, band, weights);
    connect(model, weights, arrivals);
    model->off = hall_alone(model, 0.0, 0.0);
    *out = STEAL(model);
    return STATUS_OK;
}

void band_model_free(BandModel *model) {
    if (model)
        mem_free(model->memory);
    mem_free(model);
}

Figures band_model_off(const BandModel *model) { return as_added(model, model->off); }

Figures band_model_natural(BandModel *model, double from_s, double to_s) {
    return as_added(model, hall_alone(model, from_s, to_s));
}

typedef struct {
    double straight[ROUTES], wet;
} Levels;

static Levels levels_of(const ChainSettings *settings, double drive_db) {
    const double drive = pow(10.0, drive_db / 10.0);
    const bool none = settings->reverb.placement == REVERB_NONE;
    Levels levels = {.wet = none ? 0.0 : drive * pow(level_to_gain(settings->reverb.level_db), 2)};
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        levels.straight[kind] = drive * pow(level_to_gain(settings->early_db[kind]), 2.0);
    levels.straight[ROUTE_FILTERS] =
        none ? drive : drive * pow(level_to_gain(settings->reverb.early_db), 2.0);
    return levels;
}

static double route_level(const Levels *levels, int route) {
    return levels->straight[route] + (route == ROUTE_FILTERS ? levels->wet : 0.0);
}

static float arriving(const BandModel *model, const Levels *levels, int destination, int step) {
    float sum = 0.0F;
    const int count = min_int(step + 1, model->span);
    for (int route = 0; route < ROUTES; route++)
        if (route_level(levels, route) > 0.0)
            sum += cblas_sdot(count, return_of(model, route, destination) + model->span - count, 1,
                              played_of(model, route) + step + 1 - count, 1);
    return sum;
}

// The reverberator is an exponential with an energy of 1. Its input waits in `heard`.
static void run_loop(BandModel *model, const Levels *levels, int source, double reverb_s,
                     int predelay) {
    const double kept = pow(1e-6, STEP_S / reverb_s);
    double ringing = 0.0;
    memset(model->played, 0, (size_t)(ROUTES * (model->span + model->steps)) * sizeof(float));
    for (int step = 0; step < model->steps; step++)
        for (int route = 0; route < ROUTES; route++) {
            if (route_level(levels, route) == 0.0)
                continue;
            const float in =
                pickup_of(model, source, route)[step] + arriving(model, levels, route, step);
            double out = levels->straight[route] * in;
            if (route == ROUTE_FILTERS) {
                model->heard[step] = in;
                ringing = kept * ringing +
                          (step >= predelay ? (1.0 - kept) * model->heard[step - predelay] : 0.0);
                out += levels->wet * ringing;
            }
            played_of(model, route)[step] = (float)out;
        }
}

Figures band_model_play(BandModel *model, const ChainSettings *settings, BandControls controls,
                        bool with_support) {
    const Seating *seating = model->acoustics->seating;
    const Levels levels = levels_of(settings, controls.drive_db);
    const int predelay = 1 + (int)lround(1e-3 * settings->reverb.predelay_ms / STEP_S);
    Figures mean = {.db[FIGURE_SUPPORT] = with_support ? 0.0 : NAN};
    for (int source = 0; source < seating->source_count; source++) {
        run_loop(model, &levels, source, controls.reverb_s, predelay);
        for (int ear = 0; ear < (with_support ? seating_ears(seating) : seating->listener_count);
             ear++) {
            double onset_s = 0.0;
            const float *own = own_envelope(model, source, ear, &onset_s);
            for (int step = 0; step < model->steps; step++)
                model->heard[step] = arriving(model, &levels, ROUTES + ear, step) +
                                     (step < model->acoustics->sources->steps ? own[step] : 0.0F);
            add_ear(model, ear, figures_of(model->heard, model->steps, onset_s), &mean);
        }
    }
    return as_added(model, mean);
}

double band_model_loop_gain(const BandModel *model, const ChainSettings *settings) {
    const Levels levels = levels_of(settings, 0.0);
    double largest = 0.0;
    for (int to = 0; to < ROUTES; to++) {
        double sum = 0.0;
        for (int from = 0; from < ROUTES && route_level(&levels, to) > 0.0; from++)
            sum += route_level(&levels, from) *
                   cblas_sasum(model->span, return_of(model, from, to), 1);
        largest = fmax(largest, sum);
    }
    return largest;
}

void band_model_scale_feedback(BandModel *model, double factor) {
    for (int from = 0; from < ROUTES; from++)
        cblas_sscal(ROUTES * model->span, (float)factor, return_of(model, from, 0), 1);
}
