#include "render/reverb/fdn/cascade_decay.h"

#include "core/memory.h"

enum { BINS = 512, FIRST_LEADING_BAND = 5, LAST_LEADING_BAND = 26 };

// The T30 over the sum of the delays, when the sections together pass e^-2 of the energy at once.
// With less delay the direct term grows; with more, the response swells before it decays.
static const double T30_PER_DELAY = 12.8;

double cascade_section_s(const CascadeShape *shape, int section) {
    return shape->shortest_s * pow(shape->growth, section);
}

double cascade_longest_s(const double t60_s[THIRD_BANDS]) {
    double longest_s = 0.0;
    for (int band = FIRST_LEADING_BAND; band <= LAST_LEADING_BAND; band++)
        longest_s = fmax(longest_s, t60_s[band]);
    return longest_s;
}

static int sections_for(const CascadeShape *shape, double t60_s) {
    double total_s = shape->shortest_s;
    int count = 1;
    for (; count < shape->sections; count++) {
        const double more_s = total_s + cascade_section_s(shape, count);
        if (sqrt(total_s * more_s) * T30_PER_DELAY > t60_s)
            break;
        total_s = more_s;
    }
    return count;
}

// In energy, a section is  out = r^2 in + (1 - r^2) held,  with held = delay((1 - r^2) in + r^2
// held).
static void pass_section(double delay_bins, double direct, double envelope[BINS]) {
    const int whole = (int)delay_bins;
    const double part = delay_bins - whole;
    double entering[BINS];
    for (int n = 0; n < BINS; n++) {
        const double fed = (1.0 - direct) * envelope[n];
        double held = n > whole ? part * entering[n - whole - 1] : 0.0;
        if (whole == 0)
            held = (held + (1.0 - part) * fed) / (1.0 - (1.0 - part) * direct);
        else if (n >= whole)
            held += (1.0 - part) * entering[n - whole];
        entering[n] = fed + direct * held;
        envelope[n] = direct * envelope[n] + (1.0 - direct) * held;
    }
}

static void find_envelope(const CascadeShape *shape, const CascadeDecay *decay, double bin_s,
                          double envelope[BINS]) {
    for (int n = 0; n < BINS; n++)
        envelope[n] = n == 0;
    for (int section = 0; section < decay->sections; section++) {
        const double delay_s = cascade_section_s(shape, section);
        pass_section(delay_s / bin_s, db_to_gain(-2.0 * decay->leak_db_per_s * delay_s), envelope);
    }
}

// The slope of the backward integral over the 30 dB that start 5 dB down, or after the direct term.
static double fall_db_per_s(const double envelope[BINS], double bin_s, double absorption_db_per_s) {
    double left[BINS + 1] = {0};
    const double kept = db_to_gain(-2.0 * absorption_db_per_s * bin_s);
    double weight = 1.0;
    for (int n = 0; n < BINS; n++, weight *= kept)
        left[n] = envelope[n] * weight;
    for (int n = BINS - 1; n >= 0; n--)
        left[n] += left[n + 1];
    int first = 1;
    while (first < BINS - 3 && left[first] > left[0] * db_to_gain(-10.0))
        first++;
    const double floor = left[first] * 1e-3;
    int count = 2;
    while (first + count < BINS && left[first + count] > floor)
        count++;
    double moment = 0.0;
    for (int n = 0; n < count; n++)
        moment += (n - (count - 1) / 2.0) * power_to_db(left[first + n]);
    return -12.0 * moment / (count * (count * count - 1.0)) / bin_s;
}

static void find_absorption(const double envelope[BINS], double bin_s, double slowest_db_per_s,
                            const double t60_s[THIRD_BANDS], CascadeDecay *out) {
    static const double steps[] = {0.0, 0.2, 0.5, 1.0, 2.0, 4.0, 8.0};
    double faster[COUNT_OF(steps)]; // the fall with that absorption, less the fall with none
    const double unabsorbed = fall_db_per_s(envelope, bin_s, 0.0);
    faster[0] = 0.0;
    for (size_t i = 1; i < COUNT_OF(steps); i++)
        faster[i] = fmax(fall_db_per_s(envelope, bin_s, steps[i] * slowest_db_per_s) - unabsorbed,
                         faster[i - 1] + 0.5 * (steps[i] - steps[i - 1]) * slowest_db_per_s);
    for (int band = 0; band < THIRD_BANDS; band++) {
        const double wanted = fmax(60.0 / t60_s[band] - slowest_db_per_s, 0.0);
        size_t i = 1;
        while (i + 1 < COUNT_OF(steps) && faster[i] < wanted)
            i++;
        const double share = (wanted - faster[i - 1]) / (faster[i] - faster[i - 1]);
        out->absorption_db_per_s[band] =
            slowest_db_per_s * (steps[i - 1] + share * (steps[i] - steps[i - 1]));
    }
}

void cascade_decay(const CascadeShape *shape, const double t60_s[THIRD_BANDS], CascadeDecay *out) {
    const double longest_s = cascade_longest_s(t60_s);
    const double wanted_db_per_s = 60.0 / longest_s;
    const double bin_s = longest_s / BINS;
    double envelope[BINS];
    out->sections = sections_for(shape, longest_s);
    double speed = 1.5; // of the modes over the whole
    for (int round = 0; round < 8; round++) {
        out->leak_db_per_s = speed * wanted_db_per_s;
        find_envelope(shape, out, bin_s, envelope);
        const double slow = wanted_db_per_s / fall_db_per_s(envelope, bin_s, 0.0);
        speed = clamp(speed * slow * sqrt(slow), 1.0, 3.0);
    }
    find_absorption(envelope, bin_s, wanted_db_per_s, t60_s, out);
}
