#include "render/listener/weighting.h"

#include "core/units.h"

#define LEVELLING_DB 12.0 // the most that a microphone is weighted up or down
#define LOUDNESS_S 0.1

void weighting_init(Weighting *weighting, int microphones, const Matrix *room) {
    double level_db[MAX_MICROPHONES] = {0};
    double mean = 0.0;
    *weighting = (Weighting){.count = microphones};
    for (int m = 0; room && m < microphones; m++) {
        double energy = 0.0;
        for (int l = 0; l < room->loudspeakers; l += 1 + room->loudspeakers / 16)
            energy += matrix_path_energy(room, m, l);
        level_db[m] = power_to_db(energy);
        mean += energy / microphones;
    }
    for (int m = 0; m < microphones; m++) {
        const double off_db = mean > 0.0 ? level_db[m] - power_to_db(mean) : 0.0;
        weighting->levelling[m] = (float)db_to_gain(-clamp(off_db, -LEVELLING_DB, LEVELLING_DB));
    }
}

void weighting_mute(Weighting *weighting, const bool *muted) {
    for (int m = 0; m < weighting->count; m++)
        weighting->weights[m] = muted[m] ? 0.0F : weighting->levelling[m];
}

HistoryLevel weighting_hear(Weighting *weighting, const History *microphones, double tick_s) {
    const float kept = 1.0F - (float)(tick_s / LOUDNESS_S);
    HistoryLevel all = {0};
    for (int m = 0; m < weighting->count; m++) {
        const HistoryLevel level = microphones->levels[m];
        const float own = weighting->weights[m] * weighting->weights[m] * level.energy;
        weighting->loudness[m] = kept * weighting->loudness[m] + own;
        all.energy += own;
        all.peak = weighting->weights[m] > 0.0F ? fmaxf(all.peak, level.peak) : all.peak;
    }
    return all;
}

int weighting_next_microphone(Weighting *weighting) {
    const unsigned turn = weighting->turn++;
    int chosen = (int)(turn / 2 % (unsigned)weighting->count);
    const bool loudest = turn % 2 == 0 || weighting->weights[chosen] == 0.0F;
    for (int m = 0; loudest && m < weighting->count; m++)
        chosen = weighting->loudness[m] > weighting->loudness[chosen] ? m : chosen;
    return chosen;
}
