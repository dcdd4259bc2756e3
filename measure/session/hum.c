// Each harmonic is turned down to 0 Hz and averaged over every period of the mains, which cancels
// the other harmonics. Hum then gives a smooth track. A sweep or a decay makes the track rough for
// a while, so a line is fitted to the smooth parts nearby and bridges the rest.
#include "measure/session/hum.h"

#include <complex.h>

#include "core/parallel.h"
#include "core/units.h"

#define LOWEST_HZ 48.0
#define HIGHEST_HZ 62.0
#define STANDS_OUT 30.0 // a line's power over what chance would give; 1 in 10^7 does so
#define INAUDIBLE 1e-11
#define UNSTEADY 1e-4 // the share of its power by which hum itself strays from a line
#define NEARBY_S 0.5
#define MOST_WANDER_HZ 0.1 // from one take to the next

enum { ROUGH_LAG = 2, ROUGH_REACH = 3, KNOT_PERIODS = 4, FIT_REACH = 150, FOLLOW_PERIODS = 40 };

typedef struct {
    double complex *values; // the amplitude in each period
    double *weights;
    size_t count;
    double period; // in frames
} Track;

static void follow(const float *signal, int harmonic, Track *track) {
    const double complex step = cexp(-2.0 * M_PI * I * harmonic / track->period);
    double complex turn = 1.0, carried = 0.0;
    size_t n = 0;
    for (size_t p = 0; p < track->count; p++) {
        const double end = (double)(p + 1) * track->period;
        double complex sum = carried;
        for (; n < (size_t)end; n++, turn *= step)
            sum += signal[n] * turn;
        const double complex shared = signal[n++] * turn; // by this period and the next
        turn *= step;
        carried = (1.0 - (end - floor(end))) * shared;
        track->values[p] = 2.0 * (sum + shared - carried) / track->period;
    }
}

static double power_of(double complex x) { return creal(x) * creal(x) + cimag(x) * cimag(x); }

static Track track_for(const Audio *recording, double hz, double complex *values, double *weights) {
    const double period = recording->rate_hz / hz;
    return (Track){values, weights, (size_t)((double)(recording->frames - 1) / period), period};
}

static size_t most_periods(const Audio *recording) {
    return (size_t)(HIGHEST_HZ * (double)recording->frames / recording->rate_hz) + 1;
}

static int harmonics_under(const Audio *recording, double hz) {
    return min_int(HUM_HARMONICS, (int)(0.4 * recording->rate_hz / hz));
}

// The power of a steady line, or 0. `turning` gains its phase advance over ROUGH_LAG periods.
static double steady_power(const Track *track, double complex *turning) {
    double complex advance = 0.0, mean = 0.0;
    double roughness = 0.0;
    for (size_t p = ROUGH_LAG; p < track->count; p++) {
        advance += track->values[p] * conj(track->values[p - ROUGH_LAG]);
        roughness += power_of(track->values[p] - track->values[p - ROUGH_LAG]) / 2.0;
        mean += track->values[p];
    }
    const double count = (double)(track->count - ROUGH_LAG), power = power_of(mean / count);
    if (power * count < STANDS_OUT * roughness / count || power < INAUDIBLE)
        return 0.0;
    *turning = advance;
    return 0.5 * power;
}

// Returns the power of all lines, and moves the frequency to where the strongest one puts it.
static double find_lines(const Audio *silence, double complex *values, Hum *hum) {
    Track track = track_for(silence, hum->hz, values, NULL);
    double total = 0.0, strongest = 0.0, off_hz = 0.0;
    for (int m = 0; m < silence->channels; m++) {
        hum->harmonics[m] = 0;
        hum->power[m] = 0.0;
        for (int k = 1; k <= harmonics_under(silence, hum->hz); k++) {
            double complex turning = 0.0;
            follow(audio_channel(silence, m), k, &track);
            const double power = steady_power(&track, &turning);
            hum->harmonics[m] |= (uint32_t)(power > 0.0) << (k - 1);
            hum->power[m] += power;
            total += power;
            if (power > strongest)
                off_hz = carg(turning) * hum->hz / (2.0 * M_PI * ROUGH_LAG * k);
            strongest = fmax(strongest, power);
        }
    }
    hum->hz = clamp(hum->hz + off_hz, LOWEST_HZ, HIGHEST_HZ);
    return total;
}

Status hum_find(const Audio *silence, Hum *out, Error *err) {
    AUTO_FREE double complex *values = NEW(double complex, most_periods(silence));
    if (!values)
        return FAIL_MEMORY(err);
    Hum mains[] = {{.hz = out->hz > 0.0 ? out->hz : 50.0}, {.hz = 60.0}};
    const double fifty = find_lines(silence, values, &mains[0]);
    const double sixty = out->hz > 0.0 ? 0.0 : find_lines(silence, values, &mains[1]);
    *out = mains[sixty > fifty];
    if (fifty + sixty == 0.0 || find_lines(silence, values, out) == 0.0)
        *out = (Hum){0};
    return STATUS_OK;
}

// One period's mean lets through some of what lies between the harmonics.
static void smooth(Track *track) {
    double complex before = track->values[0];
    for (size_t p = 0; p < track->count; p++) {
        const double complex own = track->values[p];
        track->values[p] =
            0.25 * (before + 2.0 * own + track->values[min_size(p + 1, track->count - 1)]);
        before = own;
    }
}

static void weigh(Track *track) {
    smooth(track);
    smooth(track);
    const size_t last = track->count - 1, reach = ROUGH_REACH + ROUGH_LAG;
    for (size_t p = 0; p <= last; p++) {
        const size_t first = min_size(p - min_size(p, reach), last - 2 * reach);
        double roughness = UNSTEADY * power_of(track->values[p]) + 1e-3 * INAUDIBLE;
        for (const double complex *at = track->values + first + ROUGH_LAG;
             at <= track->values + first + 2 * reach - ROUGH_LAG; at++)
            roughness += power_of(at[-ROUGH_LAG] - 2.0 * at[0] + at[ROUGH_LAG]);
        track->weights[p] = 1.0 / roughness;
    }
}

// The value and the slope per period, at one period, of the line through the track around it.
static double complex fit_at(const Track *track, size_t centre, double nearby,
                             double complex *slope) {
    double w = 0.0, wx = 0.0, wxx = 0.0;
    double complex wy = 0.0, wxy = 0.0;
    for (size_t p = centre - min_size(centre, FIT_REACH);
         p < min_size(centre + FIT_REACH, track->count); p++) {
        const double x = (double)p - (double)centre, far = x * x / (nearby * nearby);
        const double weight = track->weights[p] / (1.0 + far * far * far);
        w += weight;
        wx += weight * x;
        wxx += weight * x * x;
        wy += weight * track->values[p];
        wxy += weight * x * track->values[p];
    }
    // A short smooth part must not tilt the line across a long rough one.
    *slope = (w * wxy - wx * wy) / (w * wxx - wx * wx + w * w * ROUGH_REACH * ROUGH_REACH);
    return (wy - *slope * wx) / w;
}

static void subtract(const Track *track, int harmonic, double hz, float *signal, size_t frames) {
    const double complex step = cexp(2.0 * M_PI * I * harmonic / track->period);
    double complex turn = 1.0, slope, from = fit_at(track, 0, NEARBY_S * hz, &slope);
    size_t n = 0;
    for (size_t knot = 0; n < frames; knot += KNOT_PERIODS) {
        const double complex to = fit_at(track, knot + KNOT_PERIODS, NEARBY_S * hz, &slope);
        const double start = ((double)knot + 0.5) * track->period,
                     length = KNOT_PERIODS * track->period;
        const double complex change = (to - from) / length;
        for (; n < min_size((size_t)(start + length), frames); n++, turn *= step)
            signal[n] -= (float)creal((from + ((double)n - start) * change) * turn);
        from = to;
    }
}

typedef struct {
    const Hum *hum;
    Audio *recording;
    size_t most;
    double complex *values; // [worker][most]
    double *weights;
} Job;

static void clean_channel(void *context, size_t m, int worker) {
    const Job *job = context;
    const size_t at = (size_t)worker * job->most;
    Track track = track_for(job->recording, job->hum->hz, job->values + at, job->weights + at);
    float *signal = audio_channel(job->recording, (int)m);
    for (int k = 1; k <= HUM_HARMONICS; k++)
        if (job->hum->harmonics[m] >> (k - 1) & 1U) {
            follow(signal, k, &track);
            weigh(&track);
            subtract(&track, k, job->hum->hz, signal, job->recording->frames);
        }
}

// By the lowest line of the microphone that hums most.
static void follow_mains(Hum *hum, const Audio *recording, Track *track) {
    int loudest = 0;
    for (int m = 0; m < recording->channels; m++)
        loudest = hum->power[m] > hum->power[loudest] ? m : loudest;
    const int harmonic = __builtin_ctz(hum->harmonics[loudest]) + 1;
    follow(audio_channel(recording, loudest), harmonic, track);
    weigh(track);
    double complex slope;
    const double complex value = fit_at(track, track->count / 2, FIT_REACH, &slope);
    if (power_of(value) > INAUDIBLE)
        hum->hz += clamp(cimag(slope / value) * hum->hz / (2.0 * M_PI * harmonic), -MOST_WANDER_HZ,
                         MOST_WANDER_HZ);
}

Status hum_remove(Hum *hum, Audio *recording, Error *err) {
    if (hum->hz == 0.0 ||
        track_for(recording, hum->hz, NULL, NULL).count <= 2 * (ROUGH_REACH + ROUGH_LAG) + 1)
        return STATUS_OK;
    const size_t most = most_periods(recording), workers = (size_t)parallel_workers();
    AUTO_FREE double complex *values = NEW(double complex, workers *most);
    AUTO_FREE double *weights = NEW(double, workers *most);
    if (!values || !weights)
        return FAIL_MEMORY(err);
    Track track = track_for(recording, hum->hz, values, weights);
    if (track.count >= FOLLOW_PERIODS)
        follow_mains(hum, recording, &track);
    hum->hz = clamp(hum->hz, LOWEST_HZ, HIGHEST_HZ);
    parallel_for((size_t)recording->channels, clean_channel,
                 &(Job){hum, recording, most, values, weights});
    return STATUS_OK;
}
