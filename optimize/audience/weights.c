// With a reverberator that mixes, the loop's matrix of powers has one eigenvalue: the sum over all
// paths of microphone weight x room x loudspeaker weight. In each octave the loss is
//
//   log(that eigenvalue) + the crest - mean log(pickup of a performer) - mean log(level at a seat)
//
// A few places were measured and all must be served, so two more terms, the mean logarithms of the
// stage microphones' and of the loudspeakers' shares, keep the weights from following those few.
#include "optimize/audience/weights.h"

enum { STEPS = 300, FIRST_CORE = OCTAVE_1KHZ - 2, CORE_OCTAVES = 5 };

#define STEP_SIZE 0.15
#define CREST_WEIGHT 0.5 // in nepers of power, for a single microphone
#define EVEN_MICROPHONES 4.0
#define EVEN_LOUDSPEAKERS 1.0
#define OWN_BAND_SHARE 0.03 // of a loudspeaker's strongest octave
#define STAGE_SHARE 0.5     // of the best microphone's pickup
#define MOST_OVER_MEAN 4.0  // electrical power of a loudspeaker, for all that it may be weak

typedef struct {
    int microphones, loudspeakers, sources, seats;
    float loop[OCTAVE_BANDS][MAX_LOUDSPEAKERS][MAX_MICROPHONES];
    double pickup[MAX_PERFORMERS][MAX_MICROPHONES];
    double delivery[OCTAVE_BANDS][MAX_LISTENERS][MAX_LOUDSPEAKERS];
    double sensitivity[MAX_MICROPHONES], strength[OCTAVE_BANDS][MAX_LOUDSPEAKERS];
    double wanted[MAX_LOUDSPEAKERS];
    float coherence[MAX_MICROPHONES * MAX_MICROPHONES];
    int heard; // the room's microphones, for the rows of `coherence`
} Paths;

double trimmed_power(const AudienceRequest *request, int microphone, int loudspeaker) {
    const ChainSettings *settings = request->options->settings;
    if (!settings)
        return 1.0;
    const double in_db = microphone >= 0 ? settings->microphones[microphone].trim_db : 0.0;
    const double out_db = loudspeaker >= 0 ? settings->loudspeakers[loudspeaker].trim_db : 0.0;
    return pow(level_to_gain(in_db) * level_to_gain(out_db), 2.0);
}

static double octave_power(const Spectra *spectra, int microphone, int loudspeaker, int octave) {
    return spectra_mean_power(spectra, microphone, loudspeaker, octave_hz(octave) / M_SQRT2,
                              octave_hz(octave) * M_SQRT2);
}

static bool is_core(int octave) {
    return octave >= FIRST_CORE && octave < FIRST_CORE + CORE_OCTAVES;
}

static void gather_room(const AudienceRequest *request, const Spectra *room, Paths *paths) {
    for (int octave = 0; octave < OCTAVE_BANDS; octave++)
        for (int l = 0; l < paths->loudspeakers; l++) {
            for (int m = 0; m < paths->microphones; m++) {
                const double power =
                    octave_power(room, m, l, octave) * trimmed_power(request, m, l);
                paths->loop[octave][l][m] = (float)power;
                paths->sensitivity[m] += is_core(octave) ? power : 0.0;
            }
            for (int s = 0; s < paths->seats; s++)
                paths->delivery[octave][s][l] =
                    trimmed_power(request, -1, l) *
                    octave_power(room, request->seating.ears[s], l, octave);
        }
    for (int l = 0; l < paths->loudspeakers; l++) {
        const double *levels_db = request->options->loudspeaker_db;
        double strongest = 0.0;
        paths->wanted[l] = levels_db ? pow(10.0, levels_db[l] / 10.0) : 1.0;
        for (int octave = 0; octave < OCTAVE_BANDS; octave++) {
            for (int m = 0; m < paths->microphones; m++)
                if (paths->sensitivity[m] > 0.0)
                    paths->strength[octave][l] += paths->loop[octave][l][m] / paths->sensitivity[m];
            strongest = fmax(strongest, paths->strength[octave][l]);
        }
        for (int octave = 0; octave < OCTAVE_BANDS; octave++)
            if (paths->strength[octave][l] < OWN_BAND_SHARE * strongest)
                paths->strength[octave][l] = 0.0;
    }
}

static Status gather_stage(const AudienceRequest *request, const Spectra *room, Progress *progress,
                           Paths *paths, Error *err) {
    AUTO(Spectra) stage = NULL;
    if (request->seating.stage)
        TRY(spectra_new(request->seating.stage, progress, &stage, err));
    for (int p = 0; p < paths->sources; p++)
        for (int m = 0; m < paths->microphones; m++)
            for (int octave = FIRST_CORE; is_core(octave); octave++)
                paths->pickup[p][m] +=
                    trimmed_power(request, m, -1) *
                    octave_power(stage ? stage : room, m, request->seating.sources[p], octave);
    return STATUS_OK;
}

// One loudspeaker that stands in says too little of the stage to leave any microphone out.
static void find_stage_microphones(const AudienceRequest *request, const Paths *paths, bool *out) {
    const Layout *layout = &request->seating.layout;
    double quality[MAX_MICROPHONES] = {0}, best = 0.0;
    bool named = false;
    for (int m = 0; m < paths->microphones; m++) {
        if (!(paths->sensitivity[m] > 0.0))
            continue;
        named |= layout->on_stage[m];
        for (int p = 0; p < paths->sources; p++)
            quality[m] += paths->pickup[p][m] / paths->sensitivity[m];
        best = fmax(best, quality[m]);
    }
    for (int m = 0; m < paths->microphones; m++)
        out[m] = paths->sensitivity[m] > 0.0 &&
                 (named ? layout->on_stage[m]
                        : !request->seating.stage || quality[m] >= STAGE_SHARE * best);
}

// Adds `weight` times the gradient of log(sum of a x b) over log a, which is each term's share.
static void add_shares(double *gradient, double weight, const double *a, const double *b,
                       int count) {
    double sum = 0.0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    for (int i = 0; i < count && sum > 0.0; i++)
        gradient[i] += weight * a[i] * b[i] / sum;
}

// Each moves by the ratio of what draws it up to what holds it down, which suits weights that
// differ by orders of magnitude.
static void step(double *weights, const double *up, const double *down, int count) {
    for (int i = 0; i < count; i++)
        if (down[i] > 0.0)
            weights[i] *= pow(fmax(up[i], 1e-3 * down[i]) / down[i], STEP_SIZE);
}

static void step_loudspeakers(const Paths *paths, int octave, Weights *weights) {
    const int count = paths->loudspeakers;
    double *own = weights->loudspeakers[octave];
    double fed_back[MAX_LOUDSPEAKERS] = {0}, active[MAX_LOUDSPEAKERS];
    double up[MAX_LOUDSPEAKERS] = {0}, down[MAX_LOUDSPEAKERS] = {0};
    for (int l = 0; l < count; l++) {
        active[l] = own[l] > 0.0;
        for (int m = 0; m < paths->microphones; m++)
            fed_back[l] += weights->microphones[m] * paths->loop[octave][l][m];
    }
    add_shares(down, 1.0, own, fed_back, count);
    for (int s = 0; s < paths->seats; s++)
        add_shares(up, 1.0 / paths->seats, own, paths->delivery[octave][s], count);
    add_shares(up, EVEN_LOUDSPEAKERS, active, paths->wanted, count);
    add_shares(down, EVEN_LOUDSPEAKERS, own, paths->strength[octave], count);
    step(own, up, down, count);
}

static void step_microphones(const Paths *paths, Weights *weights) {
    const int count = paths->microphones;
    double *own = weights->microphones;
    double shares[MAX_MICROPHONES] = {0}, on_stage[MAX_MICROPHONES], alike[MAX_MICROPHONES] = {0};
    double up[MAX_MICROPHONES] = {0}, down[MAX_MICROPHONES] = {0},
           stage_sensitivity[MAX_MICROPHONES];
    for (int octave = FIRST_CORE; is_core(octave); octave++) {
        double fed_back[MAX_MICROPHONES] = {0};
        for (int l = 0; l < paths->loudspeakers; l++)
            for (int m = 0; m < count; m++)
                fed_back[m] += weights->loudspeakers[octave][l] * paths->loop[octave][l][m];
        add_shares(shares, 1.0 / CORE_OCTAVES, own, fed_back, count);
    }
    double crowding = 1e-9; // the inverse of the effective number of microphones
    for (int m = 0; m < count; m++) {
        for (int other = 0; other < count; other++)
            alike[m] += paths->coherence[m * paths->heard + other] * shares[other];
        crowding += shares[m] * alike[m];
    }
    for (int m = 0; m < count; m++) { // the crest goes as the root of that
        up[m] = CREST_WEIGHT * shares[m] * sqrt(crowding);
        down[m] = shares[m] * (1.0 + CREST_WEIGHT * alike[m] / sqrt(crowding));
        on_stage[m] = weights->on_stage[m];
        stage_sensitivity[m] = on_stage[m] * paths->sensitivity[m];
    }
    for (int p = 0; p < paths->sources; p++)
        add_shares(up, 1.0 / paths->sources, own, paths->pickup[p], count);
    add_shares(up, EVEN_MICROPHONES, on_stage, on_stage, count);
    add_shares(down, EVEN_MICROPHONES, own, stage_sensitivity, count);
    step(own, up, down, count);
}

// The microphones to a mean weight of 1, and the loudspeakers to a geometric mean of 1.
static void normalise(const Paths *paths, Weights *weights) {
    double sum = 0.0;
    for (int m = 0; m < paths->microphones; m++)
        sum += weights->microphones[m];
    for (int m = 0; m < paths->microphones; m++)
        weights->microphones[m] *= paths->microphones / sum;
    for (int octave = 0; octave < OCTAVE_BANDS; octave++) {
        double *own = weights->loudspeakers[octave], log_sum = 0.0;
        int active = 0;
        for (int l = 0; l < paths->loudspeakers; l++)
            if (own[l] > 0.0) {
                log_sum += log(own[l] / paths->wanted[l]);
                active++;
            }
        for (int l = 0; l < paths->loudspeakers && active; l++)
            own[l] = fmin(own[l] / exp(log_sum / active), MOST_OVER_MEAN * paths->wanted[l]);
    }
}

Status weights_train(const AudienceRequest *request, const Spectra *room, Progress *progress,
                     Weights *out, Error *err) {
    AUTO_FREE Paths *paths = NEW(Paths, 1);
    if (!paths)
        return FAIL_MEMORY(err);
    paths->microphones = request->seating.microphones;
    paths->loudspeakers = room->loudspeakers;
    paths->sources = request->seating.source_count;
    paths->seats = request->seating.listener_count;
    paths->heard = room->microphones;
    gather_room(request, room, paths);
    TRY(gather_stage(request, room, progress, paths, err));
    TRY(spectra_coherence(room, gain_band_of(500.0), paths->coherence, err));
    *out = (Weights){0};
    find_stage_microphones(request, paths, out->on_stage);
    bool any = false;
    for (int m = 0; m < paths->microphones; m++) {
        any |= out->on_stage[m];
        out->microphones[m] = paths->sensitivity[m] > 0.0 ? 1.0 / paths->sensitivity[m] : 0.0;
    }
    if (!any)
        return FAIL(err, STATUS_FAILED,
                    "no microphone heard the loudspeakers; check the wiring, and measure again");
    for (int octave = 0; octave < OCTAVE_BANDS; octave++)
        for (int l = 0; l < paths->loudspeakers; l++)
            if (paths->strength[octave][l] > 0.0)
                out->loudspeakers[octave][l] = paths->wanted[l] / paths->strength[octave][l];
    for (int i = 0; i < STEPS; i++) {
        if (i % 50 == 0)
            TRY(progress_step(progress, "training for the audience", (double)i / STEPS, err));
        for (int octave = 0; octave < OCTAVE_BANDS; octave++)
            step_loudspeakers(paths, octave, out);
        step_microphones(paths, out);
        normalise(paths, out);
    }
    return STATUS_OK;
}
