#include "measure/analysis/fade.h"

#include "core/units.h"
#include "measure/analysis/line_fit.h"

#define MIN_WINDOW_S 0.010
// In a shorter window, a narrow band's chance dips pass for shoulders.
#define MIN_BANDWIDTH_TIME 3.0
#define MIN_BULGE_DB 2.0 // beyond chance
#define STEEPER 2.5
#define FLATTER 0.5
// A reverberation may take this long to build up, and less the further it lies under the peak.
#define BUILD_UP_S 0.8
#define BUILD_UP_S_PER_DB 0.024

enum { WINDOWS = 48, MIN_WINDOWS = 12, MAX_ROUNDS = 8 };

typedef struct {
    size_t width; // in steps
    int count, loudest;
    double raw_db[WINDOWS];
    double level_db[WINDOWS]; // the median of three, which keeps a step and drops a cough
} Levels;

static void measure_levels(const Envelope *envelope, size_t steps, double least_s, Levels *l) {
    l->width =
        max_size(steps / WINDOWS, 1 + (size_t)(fmax(least_s, MIN_WINDOW_S) * ENVELOPE_RATE_HZ));
    l->count = (int)min_size(steps / l->width, WINDOWS);
    l->loudest = 0;
    const size_t spare = steps - (size_t)l->count * l->width;
    for (int w = 0; w < l->count; w++) {
        const size_t end = spare + (size_t)(w + 1) * l->width;
        l->raw_db[w] = power_to_db(envelope_sum(envelope, w ? end - l->width : 0, end));
        if (l->raw_db[w] > l->raw_db[l->loudest])
            l->loudest = w;
    }
    for (int w = 0; w < l->count; w++) {
        const double before = l->raw_db[max_int(w - 1, 0)];
        const double after = l->raw_db[min_int(w + 1, l->count - 1)];
        l->level_db[w] = clamp(l->raw_db[w], fmin(before, after), fmax(before, after));
    }
}

static double fall_between(const Levels *l, int first, int last) {
    LineFit fit = {0};
    for (int w = first; w <= last; w++)
        line_fit_add(&fit, w, l->level_db[w]);
    return -line_fit_slope(&fit);
}

static double chance_db_of(const Levels *l, double bandwidth_hz) {
    return 10.0 / M_LN10 / sqrt(0.5 + bandwidth_hz * (double)l->width / ENVELOPE_RATE_HZ);
}

// The window that stands highest above a chord from an earlier to a later one, where the level
// falls much faster after it than before. 0 if none does so by more than chance.
static int find_shoulder(const Levels *l, double bandwidth_hz) {
    const double window_s = (double)l->width / ENVELOPE_RATE_HZ;
    const double *y = l->level_db;
    double most_db = MIN_BULGE_DB + 3.5 * chance_db_of(l, bandwidth_hz);
    int shoulder = 0;
    for (int w = 3; w + 1 < l->count; w++) {
        const double depth_db = l->raw_db[l->loudest] - y[w];
        if (w * window_s < BUILD_UP_S - BUILD_UP_S_PER_DB * depth_db)
            continue;
        const double before = fmax(fall_between(l, min_int(2 * w / 3, w - 3), w), 0.0);
        for (int later = w + 1; later < l->count; later++) {
            if (y[w] - y[later] < STEEPER * before * (later - w))
                continue;
            for (int earlier = 0; earlier < w; earlier++) {
                const double share = (double)(w - earlier) / (later - earlier);
                const double chord_db = y[earlier] + share * (y[later] - y[earlier]);
                // A gap ahead of a later sound is no plateau.
                const double bulge_db = fmin(y[w], y[earlier]) - chord_db;
                if (bulge_db > most_db) {
                    most_db = bulge_db;
                    shoulder = w;
                }
            }
        }
    }
    return shoulder;
}

// A shoulder is already some way down. This is the last window at which the level still falls as
// slowly as it ever does.
static int flat_until(const Levels *l, double bandwidth_hz) {
    const int span = l->count / 6;
    double least = INFINITY;
    for (int w = l->count / 2; w < l->count; w++)
        least = fmin(least, fall_between(l, w - span, w));
    const double allowed = fmax(least, 0.0) + (0.3 + chance_db_of(l, bandwidth_hz)) / span;
    int last = l->count - 1;
    while (fall_between(l, last - span, last) > allowed)
        last--;
    return last;
}

// A fade that starts gently is taken off in several rounds.
static size_t before_shoulders(const Envelope *envelope, double bandwidth_hz) {
    size_t steps = envelope->steps;
    for (int round = 0; round < MAX_ROUNDS; round++) {
        Levels levels;
        measure_levels(envelope, steps, MIN_BANDWIDTH_TIME / bandwidth_hz, &levels);
        if (levels.count < MIN_WINDOWS)
            break;
        const int shoulder = find_shoulder(&levels, bandwidth_hz);
        if (shoulder == 0 && round > 0)
            steps -= (size_t)(levels.count - 1 - flat_until(&levels, bandwidth_hz)) * levels.width;
        if (shoulder == 0)
            break;
        steps -= (size_t)(levels.count - shoulder) * levels.width;
    }
    return steps;
}

// The first step from `first` on by which the decay has lost most of its slope; else `steps`.
static size_t flattened_by(const Envelope *envelope, size_t first, size_t steps) {
    Levels l;
    measure_levels(envelope, steps, 0.0, &l);
    for (int w = max_int((int)(first / l.width) - 1, l.loudest + 6); w + 1 < l.count; w++)
        if (fall_between(&l, 2 * w / 3, w) * (w - l.loudest) <
            FLATTER * (l.raw_db[l.loudest] - l.level_db[w]))
            return steps - (size_t)(l.count - 1 - w) * l.width;
    return steps;
}

// A low band is too restless to show a gentle fade, and may meet its noise only within it. The
// treble has met its noise long before, and shows the fade clearly.
size_t fade_start(const Envelope *envelope) {
    const Band band = envelope->band;
    // The noise of the whole spectrum is mostly rumble.
    const size_t steps =
        before_shoulders(envelope, band.high_hz > 0.0 ? band.high_hz - band.low_hz : 200.0);
    if (!envelope->treble)
        return steps;
    const Envelope treble = {.steps = envelope->steps, .energy = envelope->treble};
    const size_t faded = before_shoulders(&treble, 2000.0);
    return faded < steps ? flattened_by(envelope, faded, steps) : steps;
}
