#include "optimize/tune/figures.h"

#define NEPERS_IN_T60 (6.0 * M_LN10)
#define DIRECT_S 0.005
#define SCATTERING_SHARE 0.6 // of the direct sound's flight, in which the later sound turns diffuse
// A measured decay is followed this far down, and then carried on at the level that it last had.
#define FOLLOWED_SHARE 3e-3
#define LAST_SHARE 3e-2

static double energy_after(const float *energy, int steps, double seconds) {
    const double edge = seconds / STEP_S + 0.5;
    double sum = 0.0;
    for (int step = (int)edge; step < steps; step++)
        sum += energy[step] * fmin(step + 1.0 - edge, 1.0);
    return sum;
}

typedef struct {
    double count, x, y, xx, xy;
} Line;

static void line_add(Line *line, double x, double y) {
    *line = (Line){line->count + 1, line->x + x, line->y + y, line->xx + x * x, line->xy + x * y};
}

static double line_decay_db(const Line *line) {
    const double fall_db =
        (line->x * line->y - line->count * line->xy) / (line->count * line->xx - line->x * line->x);
    return seconds_db(fall_db > 0.0 ? 60.0 * STEP_S / fall_db : STEP_S);
}

Figures figures_of(const float *energy, int steps, double onset_s) {
    const double total = energy_after(energy, steps, 0.0);
    const double late = energy_after(energy, steps, onset_s + 0.08);
    const int first = (int)lround(onset_s / STEP_S);
    Line early = {0}, whole = {0};
    double left = total;
    for (int step = 0; step < steps && total > 0.0; step++) {
        left -= energy[step];
        const double level_db = power_to_db(left / total);
        if (level_db < -35.0)
            break;
        if (step >= first && level_db >= -10.0)
            line_add(&early, step, level_db);
        if (step >= first && level_db <= -5.0)
            line_add(&whole, step, level_db);
    }
    return (Figures){{line_decay_db(&whole), line_decay_db(&early),
                      power_to_db(total - late) - power_to_db(late), power_to_db(total),
                      power_to_db(energy_after(energy, steps, onset_s + SUPPORT_AFTER_S))}};
}

// The time for which sound that arrives now has been losing energy at the walls. The first
// reflections flew mostly through free air, as the direct sound did.
static double time_among_walls_s(Hardening hardening, double time_s) {
    const double flight_s = fmax(hardening.onset_s - hardening.latency_s, STEP_S);
    const double free_share = exp((hardening.onset_s - time_s) / (SCATTERING_SHARE * flight_s));
    return time_s - hardening.latency_s - free_share * flight_s;
}

void envelope_hardened(const float *energy, int steps, Hardening hardening, float *out,
                       int out_steps) {
    const double rate = NEPERS_IN_T60 / hardening.to_s;
    const double spared = NEPERS_IN_T60 / hardening.from_s - rate;
    const double total = energy_after(energy, steps, 0.0);
    double left = total, found = 0.0, expected = 0.0;
    for (int step = 0; step < out_steps; step++) {
        const double time_s = step * STEP_S, decayed = exp(-rate * time_s);
        if (step >= steps || left < FOLLOWED_SHARE * total) {
            out[step] = expected > 0.0 ? (float)(found / expected * decayed) : 0.0F;
            continue;
        }
        const bool direct = time_s < hardening.onset_s + DIRECT_S;
        const double spared_s = direct ? 0.0 : time_among_walls_s(hardening, time_s);
        out[step] = energy[step] * (float)exp(spared * spared_s);
        left -= energy[step];
        if (!direct && left < LAST_SHARE * total) {
            found += out[step];
            expected += decayed;
        }
    }
}
