#include "measure/compare/slope.h"

#include "core/maths/biquad.h"
#include "measure/align.h"
#include "measure/analysis/envelope.h"

#define DIRECT_S 0.03
#define CROWDED_S 0.06 // at the end, where the next sweep's harmonics lie
#define DEEPEST_DB 24.0
#define ABOVE_NOISE_DB 12.0
#define SHORTEST_S 0.04
#define LONGEST_T60S 4.0

enum { SAMPLED = 128 };

// The level from 350 to 1400 Hz in the second half of a stretch, over that in the first.
static double fall_db(const Matrix *room, int m, int l, long onset, long frames) {
    const Biquad band[] = {biquad_highpass(350.0, M_SQRT1_2, room->rate_hz),
                           biquad_lowpass(1400.0, M_SQRT1_2, room->rate_hz)};
    BiquadState states[2] = {0};
    const long first = onset + (long)(DIRECT_S * room->rate_hz);
    double energy[2] = {0};
    for (long n = onset > 0 ? onset : 0; n < first + frames && n < (long)room->frames; n++) {
        const double x = biquad_step(&band[1], &states[1],
                                     biquad_step(&band[0], &states[0], matrix_path(room, m, l)[n]));
        if (n >= first)
            energy[2 * (n - first) >= frames] += x * x;
    }
    return energy[0] * energy[1] > 0.0 ? power_to_db(energy[1] / energy[0]) : NAN;
}

static long onset_of(const Matrix *room, int m, int l) {
    return (long)response_onset(matrix_path(room, m, l),
                                min_size(room->frames, (size_t)room->rate_hz));
}

double slope_decay_s(const Matrix *before, const Matrix *after, int microphones,
                     long latency_frames, const Hurry *hurry, double t60_s) {
    const int paths = microphones * before->loudspeakers;
    long latest = 0;
    for (int p = 0; p < paths; p++) {
        const long onset = onset_of(before, p % microphones, p / microphones);
        latest = onset > latest ? onset : latest;
    }
    const double left_s =
        (double)((long)after->frames - latency_frames - latest) / before->rate_hz - DIRECT_S -
        CROWDED_S;
    const double span_s =
        fmin(left_s, t60_s * fmin(DEEPEST_DB, hurry->snr_db - ABOVE_NOISE_DB) / 60.0);
    if (isnan(t60_s) || span_s < SHORTEST_S)
        return NAN;
    const long frames = (long)(span_s * before->rate_hz);
    double slower_db[SAMPLED];
    size_t count = 0;
    for (int i = 0; i < min_int(paths, SAMPLED); i++) {
        const int m = i % microphones, l = i * before->loudspeakers / min_int(paths, SAMPLED);
        const long onset = onset_of(before, m, l);
        slower_db[count] = fall_db(after, m, l, onset + latency_frames, frames) -
                           fall_db(before, m, l, onset, frames);
        count += !isnan(slower_db[count]);
    }
    if (count == 0)
        return NAN;
    const double slower_db_per_s = median_of(slower_db, count) / (0.5 * span_s);
    return 60.0 / fmax(60.0 / t60_s - slower_db_per_s, 60.0 / (LONGEST_T60S * t60_s));
}
