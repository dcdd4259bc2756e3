#include "optimize/audience.h"

#include <stdlib.h>

#include "optimize/audience/spread.h"
#include "optimize/audience/taps.h"

#define MOST_BOOST 4.0 // of a band's power over that of the middle, to make the loop flat

enum { SMOOTHING = 2 }; // narrow bands to either side

// Falls by 24 dB an octave outside the band, and is zero where the measurement heard too little.
static double band_share(const AudienceRequest *request, double hz) {
    const TrainOptions *options = request->options;
    if (request->bands_unheard && request->bands_unheard[gain_band_of(hz)])
        return 0.0;
    return 1.0 / (1.0 + pow(options->low_hz / hz, 8.0) + pow(hz / options->high_hz, 16.0));
}

static double between_octaves(const double *values, size_t stride, double hz) {
    const double at = clamp(OCTAVE_1KHZ + log2(hz / 1000.0), 0.0, OCTAVE_BANDS - 1.0);
    const size_t below = (size_t)min_int((int)at, OCTAVE_BANDS - 2);
    return values[below * stride] +
           (at - (double)below) * (values[(below + 1) * stride] - values[below * stride]);
}

// The loop's mean energy gain in each narrow band, for these curves.
static void find_gains(const AudienceRequest *request, const Spectra *room, const Weights *weights,
                       const Curves *curves, double gains[NARROW_BANDS]) {
    for (int narrow = 0; narrow < NARROW_BANDS; narrow++)
        gains[narrow] = 0.0;
    for (int l = 0; l < room->loudspeakers; l++)
        for (int m = 0; m < request->seating.microphones; m++) {
            const double weight = weights->microphones[m] * trimmed_power(request, m, l) /
                                  request->seating.microphones;
            for (int narrow = 0; narrow < NARROW_BANDS; narrow++)
                gains[narrow] += weight * curves->power[l][narrow] *
                                 spectra_power(room, narrow)[l * room->microphones + m];
        }
}

// The loudspeakers' weights, times one curve that makes the loop's gain the same in every band.
static void find_curves(const AudienceRequest *request, const Spectra *room, const Weights *weights,
                        Curves *curves) {
    double gains[NARROW_BANDS], log_middle = 0.0;
    for (int l = 0; l < room->loudspeakers; l++)
        for (int narrow = 0; narrow < NARROW_BANDS; narrow++)
            curves->power[l][narrow] = (float)between_octaves(
                &weights->loudspeakers[0][l], MAX_LOUDSPEAKERS, narrow_band_hz(narrow));
    find_gains(request, room, weights, curves, gains);
    const int first = (int)narrow_band_at(250.0), end = (int)narrow_band_at(2500.0);
    for (int narrow = first; narrow < end; narrow++)
        log_middle += log(gains[narrow] + 1e-60) / (end - first);
    for (int narrow = 0; narrow < NARROW_BANDS; narrow++) {
        const double hz = narrow_band_hz(narrow);
        double gain = 0.0, sum = 0.0;
        for (int near = max_int(narrow - SMOOTHING, 0);
             near <= min_int(narrow + SMOOTHING, NARROW_BANDS - 1); near++) {
            const double weight = gains[near] > 0.0 ? SMOOTHING + 1 - abs(near - narrow) : 0.0;
            gain += weight * gains[near];
            sum += weight;
        }
        const double wanted = band_share(request, hz) *
                              pow(10.0, between_octaves(request->options->target_db, 1, hz) / 10.0);
        const double factor =
            sum > 0.0 ? wanted / fmax(gain / sum, exp(log_middle) / MOST_BOOST) : 0.0;
        for (int l = 0; l < room->loudspeakers; l++)
            curves->power[l][narrow] *= (float)factor;
    }
}

Status train_for_audience(const AudienceRequest *request, Progress *progress, Matrix **filters_out,
                          Routing **routing_out, Error *err) {
    const Matrix *paths = request->seating.room;
    AUTO(Spectra) room = NULL;
    AUTO(Matrix) filters = NULL;
    AUTO_FREE Weights *weights = NEW(Weights, 1);
    AUTO_FREE Precedence *precedence = NEW(Precedence, 1);
    AUTO_FREE Curves *curves = NEW(Curves, 1);
    AUTO_FREE Routing *routing = NEW(Routing, 1);
    if (!weights || !precedence || !curves || !routing)
        return FAIL_MEMORY(err);
    TRY(progress_step(progress, "training for the audience", 0.0, err));
    TRY(spectra_new(paths, progress, &room, err));
    TRY(weights_train(request, room, progress, weights, err));
    find_curves(request, room, weights, curves);
    TRY(matrix_new(request->seating.microphones, paths->loudspeakers,
                   (size_t)request->options->taps, paths->rate_hz, &filters, err));
    TRY(spread_filters(curves, request->options, filters, err));

    precedence_find(request, weights->on_stage, precedence);
    for (int l = 0; l < paths->loudspeakers; l++)
        routing->delay_ms[l] = routing_least_delay_ms(filters->microphones, filters->loudspeakers);
    for (int m = 0; m < request->seating.microphones; m++) {
        routing->microphone_gain[m] = sqrt(weights->microphones[m]);
        for (int l = 0; l < paths->loudspeakers && weights->on_stage[m]; l++)
            routing->delay_ms[l] = fmax(routing->delay_ms[l], precedence->delay_ms[l][m]);
    }
    double band[OCTAVE_BANDS];
    for (int octave = 0; octave < OCTAVE_BANDS; octave++) {
        const double hz = octave_hz(octave);
        band[octave] = fmin(band_share(request, hz),
                            fmin(band_share(request, hz / 1.2), band_share(request, hz * 1.2)));
    }
    taps_design(request, room, weights, precedence, band, routing);
    *filters_out = STEAL(filters);
    *routing_out = STEAL(routing);
    return STATUS_OK;
}
