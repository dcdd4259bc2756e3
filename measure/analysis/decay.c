#include "measure/analysis/decay.h"

#include "core/units.h"
#include "measure/analysis/fade.h"
#include "measure/analysis/line_fit.h"

#define NEPERS_PER_DB (M_LN10 / 10.0)
// Below this, single-precision samples hold rounding and nothing else.
#define DEEPEST_FLOOR 1e-12

enum { LUNDEBY_ROUNDS = 5, MIN_STEPS = 16 };

// Energy per step = exp(level - rate * step).
typedef struct {
    double level, rate;
} Slope;

// The envelope in windows of `width` steps.
typedef struct {
    const Envelope *envelope;
    size_t width;
} Smoothed;

static size_t window_count(Smoothed s) { return s.envelope->steps / s.width; }

static double window_mean(Smoothed s, size_t window) {
    return envelope_sum(s.envelope, window * s.width, (window + 1) * s.width) / (double)s.width;
}

static size_t loudest_window(Smoothed s) {
    size_t loudest = 0;
    double most = 0.0;
    for (size_t window = 0; window < window_count(s); window++) {
        const double mean = window_mean(s, window);
        if (mean > most) {
            most = mean;
            loudest = window;
        }
    }
    return loudest;
}

// The window from which the envelope stays below `threshold`, on balance. Neither a gap after the
// direct sound nor a cough in the noise moves it, as they would a first or a last crossing.
static size_t falls_below(Smoothed s, size_t first, double threshold) {
    double balance = 0.0;
    double best = 0.0;
    size_t end = first;
    for (size_t window = first; window < window_count(s); window++) {
        balance += clamp(power_to_db(window_mean(s, window) / threshold), -3.0, 6.0);
        if (balance > best) {
            best = balance;
            end = window + 1;
        }
    }
    return end;
}

// The line through the windows between two levels. False unless it falls.
static bool fit_slope(Smoothed s, double top, double bottom, double noise, Slope *out) {
    const size_t loudest = loudest_window(s);
    const size_t end =
        min_size(max_size(falls_below(s, loudest, bottom), loudest + 2), window_count(s));
    size_t first = falls_below(s, loudest, top);
    if (first + 4 > end)
        first = end > loudest + 4 ? end - 4 : loudest;
    LineFit fit = {0};
    for (size_t window = first; window < end; window++)
        line_fit_add(&fit, ((double)window + 0.5) * (double)s.width,
                     log(fmax(window_mean(s, window) - noise, 0.1 * bottom)));
    if (!(line_fit_slope(&fit) < 0.0))
        return false;
    *out = (Slope){line_fit_intercept(&fit), -line_fit_slope(&fit)};
    return true;
}

static double slope_reaches(Slope slope, double energy) {
    return (slope.level - log(energy)) / slope.rate;
}

static double slope_remaining(Slope slope, size_t step) {
    return exp(slope.level - slope.rate * (double)step) / slope.rate;
}

static double mean_from(const Envelope *envelope, size_t first) {
    return envelope_sum(envelope, first, envelope->steps) / (double)(envelope->steps - first);
}

// Lundeby's 10 to 50 ms: the lower the band, the longer.
static size_t first_width(const Envelope *envelope) {
    const double hz = envelope->band.hz > 0.0 ? envelope->band.hz : 1000.0;
    const size_t width = envelope_step_at(fmin(0.010 + 2.5 / hz, 0.050));
    return max_size(1, min_size(width, envelope->steps / 8));
}

typedef struct {
    Slope late;
    double floor;  // the mean of the last part of the envelope
    double steady; // the share of it that the decay does not explain
    double peak;
} Floor;

static bool find_floor(const Envelope *envelope, Floor *f) {
    const size_t steps = envelope->steps;
    const size_t last_tenth = steps - max_size(1, steps / 10);
    Smoothed s = {envelope, first_width(envelope)};
    f->peak = window_mean(s, loudest_window(s));
    f->floor = fmax(mean_from(envelope, last_tenth), DEEPEST_FLOOR * f->peak);
    if (f->peak < 10.0 * f->floor || !fit_slope(s, f->peak, 10.0 * f->floor, 0.0, &f->late))
        return false;
    for (int round = 0; round < LUNDEBY_ROUNDS; round++) {
        const double steps_per_db = NEPERS_PER_DB / f->late.rate;
        s.width = (size_t)clamp(2.0 * steps_per_db, 2.0, (double)steps / 8.0);
        const size_t quiet = (size_t)clamp(slope_reaches(f->late, 0.1 * f->floor),
                                           (double)steps / 10.0, (double)last_tenth);
        f->floor = fmax(mean_from(envelope, quiet), DEEPEST_FLOOR * f->peak);
        const double decaying = slope_remaining(f->late, quiet) - slope_remaining(f->late, steps);
        f->steady = fmax(f->floor - decaying / (double)(steps - quiet), 0.0);
        if (!fit_slope(s, 300.0 * f->floor, 3.0 * f->floor, f->steady, &f->late))
            break;
    }
    return true;
}

static void integrate(const Envelope *envelope, const Floor *f, DecayCurve *curve) {
    const double crossing = slope_reaches(f->late, fmax(f->steady, DEEPEST_FLOOR * f->peak));
    curve->steps = (size_t)clamp(crossing, 1.0, (double)envelope->steps);
    curve->late_rate = f->late.rate;
    const double lost = slope_remaining(f->late, curve->steps);
    curve->noise = fmax(f->steady, lost * f->late.rate);
    curve->remaining[curve->steps] = lost;
    double sum = lost;
    for (size_t step = curve->steps; step-- > 0;) {
        sum += envelope->energy[step] - f->steady;
        curve->remaining[step] = fmax(sum, lost);
    }
}

Status decay_curve_new(const Envelope *envelope, DecayCurve **out, Error *err) {
    AUTO(DecayCurve) curve = NEW(DecayCurve, 1);
    if (!curve)
        return FAIL_MEMORY(err);
    curve->remaining = NEW(double, envelope->steps + 1);
    if (!curve->remaining)
        return FAIL_MEMORY(err);
    Floor f = {0};
    Envelope steady = *envelope;
    steady.steps = curve->steady_steps = fade_start(envelope);
    if (steady.steps >= MIN_STEPS && find_floor(&steady, &f))
        integrate(&steady, &f, curve);
    else
        curve->noise = f.floor;
    curve->peak = f.peak;
    *out = STEAL(curve);
    return STATUS_OK;
}

void decay_curve_free(DecayCurve *curve) {
    if (curve)
        mem_free(curve->remaining);
    mem_free(curve);
}

double decay_remaining(const DecayCurve *curve, size_t step) {
    if (step <= curve->steps)
        return curve->remaining[step];
    return curve->remaining[curve->steps] * exp(-curve->late_rate * (double)(step - curve->steps));
}

double decay_depth_db(const DecayCurve *curve) {
    return curve->steps ? power_to_db(curve->remaining[0] / curve->remaining[curve->steps]) : 0.0;
}

double decay_time_s(const DecayCurve *curve, double from_db, double to_db) {
    if (curve->steps == 0)
        return NAN;
    const double top = curve->remaining[0] * exp(from_db * NEPERS_PER_DB);
    const double bottom = curve->remaining[0] * exp(to_db * NEPERS_PER_DB);
    const size_t horizon = 8 * curve->steps;
    LineFit fit = {0};
    for (size_t step = 0; step < horizon; step++) {
        const double remaining = decay_remaining(curve, step);
        if (remaining < bottom)
            break;
        if (remaining <= top)
            line_fit_add(&fit, (double)step / ENVELOPE_RATE_HZ, log(remaining / top));
    }
    const double slope = line_fit_slope(&fit);
    return slope < 0.0 ? decay_reciprocal(-slope) : NAN;
}

EnergySplit decay_split(const Envelope *envelope, const DecayCurve *curve, Split split) {
    if (curve->steps == 0)
        return (EnergySplit){NAN, NAN};
    const size_t step = envelope_step_at(split_s(split));
    const double late = decay_remaining(curve, step);
    const double early = curve->remaining[0] - late;
    // Past the crossing point the filter holds only noise.
    if (step >= curve->steps)
        return (EnergySplit){early, late};
    return (EnergySplit){early + envelope->early_gain[split],
                         fmax(late + envelope->late_gain[split], curve->remaining[curve->steps])};
}

// The first moment of the energy is the area under its backward integral.
double decay_centre_time_s(const DecayCurve *curve) {
    if (curve->steps == 0)
        return NAN;
    double area = curve->remaining[curve->steps] / curve->late_rate;
    for (size_t step = 0; step < curve->steps; step++)
        area += 0.5 * (curve->remaining[step] + curve->remaining[step + 1]);
    return area / curve->remaining[0] / ENVELOPE_RATE_HZ;
}

// The backward integral of noise of bandwidth B that decays at the rate r has the relative
// variance r / 2B. The whole spectrum counts as 1 kHz, since few bands carry a late decay.
double decay_chance_db(Band band, double t60_s) {
    const double width_hz = band.high_hz > 0.0 ? band.high_hz - band.low_hz : 1000.0;
    return sqrt(decay_reciprocal(t60_s) / (2.0 * width_hz)) / NEPERS_PER_DB;
}
