#include "optimize/audience/taps.h"

#include "core/random.h"

#define MOST_BOOST_DB 6.0
#define FULL_SPREAD_AT_MS 40.0 // the loudspeakers' mean distance from the stage

// The loudspeakers are ranked from the stage (0) to the back of the hall (1).
static const struct {
    double nearest, furthest;
    int microphones;            // at most, for each loudspeaker
    double later_ms, spread_ms; // than precedence asks
} KINDS[EARLY_KINDS] = {[EARLY_REFLECTIONS] = {0.0, 1.0, 4, 0.0, 20.0},
                        [EARLY_SUPPORT] = {0.0, 0.25, 4, 5.0, 30.0},
                        [EARLY_LIFT] = {0.62, 1.0, 16, 0.0, 0.0}};

_Static_assert(MAX_LOUDSPEAKERS *(4 + 4 + 16) <= MAX_EARLY_TAPS, "the taps must fit");

// A loudspeaker that cannot carry speech gets no taps.
static double middle_weight(const Weights *weights, int loudspeaker) {
    double product = 1.0;
    for (int octave = OCTAVE_1KHZ - 1; octave <= OCTAVE_1KHZ + 1; octave++)
        product *= weights->loudspeakers[octave][loudspeaker];
    return cbrt(product);
}

static bool serves(const Weights *weights, const Precedence *precedence, int loudspeakers, int kind,
                   int loudspeaker) {
    int nearer = 0, usable = 0;
    for (int l = 0; l < loudspeakers; l++)
        if (middle_weight(weights, l) > 0.0) {
            usable++;
            nearer += precedence->distance_ms[l] < precedence->distance_ms[loudspeaker];
        }
    const double rank = nearer / fmax(usable - 1.0, 1.0);
    return middle_weight(weights, loudspeaker) > 0.0 &&
           (usable == 1 || (rank >= KINDS[kind].nearest && rank <= KINDS[kind].furthest));
}

// A small room's own reflections come sooner, and so do these.
static double spread_ms(const Precedence *precedence, int loudspeakers, int kind) {
    double mean_ms = 0.0;
    for (int l = 0; l < loudspeakers; l++)
        mean_ms += precedence->distance_ms[l] / loudspeakers;
    return KINDS[kind].spread_ms * fmin(mean_ms / FULL_SPREAD_AT_MS, 1.0);
}

// The stage microphones are dealt out in turn, so that all are used alike.
static void add_kind(const AudienceRequest *request, const Weights *weights,
                     const Precedence *precedence, int kind, Random *random, Routing *routing) {
    const int microphones = request->seating.microphones,
              loudspeakers = request->seating.room->loudspeakers;
    const bool *routes = request->options->routes;
    const double latest_ms = spread_ms(precedence, loudspeakers, kind);
    int m = 0;
    for (int l = 0; l < loudspeakers; l++) {
        if (!serves(weights, precedence, loudspeakers, kind, l))
            continue;
        for (int tried = 0, taken = 0; tried < microphones && taken < KINDS[kind].microphones;
             tried++) {
            m = (m + 1) % microphones;
            if (!weights->on_stage[m] || (routes && !routes[l * microphones + m]))
                continue;
            const double gain = sqrt(weights->microphones[m] * middle_weight(weights, l));
            const double delay_ms = fmax(precedence->delay_ms[l][m] - request->period_ms, 0.0) +
                                    KINDS[kind].later_ms + random_uniform(random, 0.0, latest_ms);
            routing->taps[routing->tap_count++] = (EarlyTap){
                kind, m, l, (float)(random_below(random, 2) ? gain : -gain), (float)delay_ms};
            taken++;
        }
    }
}

// About the mean energy gain of one kind's loop: what its microphones hear of its loudspeakers.
static double loop_gain(const AudienceRequest *request, const Spectra *room, const Routing *routing,
                        int kind, double low_hz, double high_hz) {
    double inputs[MAX_MICROPHONES] = {0}, outputs[MAX_LOUDSPEAKERS] = {0}, sum = 0.0, gain = 0.0;
    for (const EarlyTap *tap = routing->taps; tap < routing->taps + routing->tap_count; tap++) {
        const double power = tap->kind == kind ? tap->gain * tap->gain : 0.0;
        inputs[tap->microphone] += power;
        outputs[tap->loudspeaker] += power;
        sum += power;
    }
    for (int l = 0; l < room->loudspeakers && sum > 0.0; l++)
        for (int m = 0; m < request->seating.microphones; m++)
            gain += inputs[m] * outputs[l] / sum * trimmed_power(request, m, l) *
                    spectra_mean_power(room, m, l, low_hz, high_hz);
    return gain;
}

void taps_design(const AudienceRequest *request, const Spectra *room, const Weights *weights,
                 const Precedence *precedence, const double band[OCTAVE_BANDS], Routing *routing) {
    Random random = {request->options->seed};
    routing->period_ms = request->period_ms;
    for (int kind = 0; kind < EARLY_KINDS; kind++) {
        const int first = routing->tap_count;
        add_kind(request, weights, precedence, kind, &random, routing);
        const double gain = loop_gain(request, room, routing, kind, 354.0, 2828.0);
        for (int i = first; i < routing->tap_count; i++)
            routing->taps[i].gain *= gain > 0.0 ? (float)(1.0 / sqrt(gain)) : 0.0F;
    }
    for (int octave = 0; octave < OCTAVE_BANDS; octave++) {
        const double hz = octave_hz(octave);
        const double gain =
            loop_gain(request, room, routing, EARLY_REFLECTIONS, hz / M_SQRT2, hz * M_SQRT2);
        // Small loudspeakers carry these, and reflections need no deep bass.
        const double most_db = hz < 100.0 || hz > 10000.0 ? -12.0 : MOST_BOOST_DB;
        routing->early_eq_db[octave] =
            fmax(fmin(-power_to_db(gain), most_db) + power_to_db(band[octave]), -MAX_EQ_DB);
    }
}
