#include "measure/align.h"

#include "core/maths/median.h"
#include "core/units.h"

double signal_dot(const float *a, const float *b, size_t frames) {
    double sums[4] = {0}; // separate, so that the additions overlap
    size_t n = 0;
    for (; n + 4 <= frames; n += 4)
        for (size_t k = 0; k < 4; k++)
            sums[k] += (double)a[n + k] * b[n + k];
    for (; n < frames; n++)
        sums[0] += (double)a[n] * b[n];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

double parabola_peak(double before, double at, double after) {
    const double bend = before - 2.0 * at + after;
    return bend == 0.0 ? 0.0 : clamp(0.5 * (before - after) / bend, -0.5, 0.5);
}

static double similarity_at(const float *pattern, size_t frames, const float *signal) {
    const double energies =
        signal_dot(pattern, pattern, frames) * signal_dot(signal, signal, frames);
    return energies > 0.0 ? signal_dot(pattern, signal, frames) / sqrt(energies) : 0.0;
}

Alignment align_pattern(const float *pattern, size_t frames, const float *signal, size_t offsets) {
    size_t best = 0;
    double peak = 0.0;
    for (size_t offset = 0; offset < offsets; offset++) {
        const double match = fabs(signal_dot(pattern, signal + offset, frames));
        if (match > peak) {
            peak = match;
            best = offset;
        }
    }
    Alignment found = {(double)best, similarity_at(pattern, frames, signal + best)};
    if (best > 0 && best + 1 < offsets)
        found.offset +=
            parabola_peak(similarity_at(pattern, frames, signal + best - 1), found.similarity,
                          similarity_at(pattern, frames, signal + best + 1));
    return found;
}

double median_of(double *values, size_t count) {
    if (count == 0)
        return NAN;
    sort_doubles(values, count);
    return 0.5 * (values[(count - 1) / 2] + values[count / 2]);
}
