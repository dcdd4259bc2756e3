#include "render/listener/health/direct_sound.h"

#include "core/units.h"

enum { PATHS_PER_CHANNEL = 4 };

size_t path_onset(const float *path, size_t frames) {
    float peak = 0.0F;
    for (size_t i = 0; i < frames; i++)
        peak = fabsf(path[i]) > peak ? fabsf(path[i]) : peak;
    size_t onset = 0;
    while (onset + 1 < frames && fabsf(path[onset]) < 0.3F * peak)
        onset++;
    return onset;
}

float direct_window(size_t frame, size_t length) {
    return frame < length ? fminf(3.0F * (float)(length - frame) / (float)length, 1.0F) : 0.0F;
}

static void rate_row(const Matrix *room, int microphone, size_t reach, DirectSound *row) {
    const size_t lead = (size_t)(DIRECT_LEAD_S * room->rate_hz);
    const size_t length = (size_t)(DIRECT_S * room->rate_hz);
    double total = 0.0;
    for (int l = 0; l < room->loudspeakers; l++) {
        const float *path = matrix_path(room, microphone, l);
        row[l] = (DirectSound){.start = max_size(path_onset(path, reach), lead) - lead};
        for (size_t i = row[l].start; i < min_size(row[l].start + length, room->frames); i++)
            row[l].strength += (double)path[i] * path[i];
        total += row[l].strength;
    }
    for (int l = 0; l < room->loudspeakers; l++)
        row[l].strength = total > 0.0 && isfinite(total) ? row[l].strength / total : 0.0;
}

static void choose_strongest(DirectSound *first, int count, int stride) {
    double last = INFINITY;
    for (int round = 0; round < PATHS_PER_CHANNEL; round++) {
        double best = 0.0;
        DirectSound *winner = NULL;
        for (int i = 0; i < count; i++) {
            DirectSound *candidate = &first[i * stride];
            const bool open = candidate->strength < last || !candidate->chosen;
            if (open && candidate->strength > best) {
                best = candidate->strength;
                winner = candidate;
            }
        }
        if (!winner)
            return;
        winner->chosen = true;
        last = best;
    }
}

int choose_paths(const Matrix *room, int microphones, size_t reach, DirectSound *all) {
    const int loudspeakers = room->loudspeakers;
    for (int m = 0; m < microphones; m++) {
        rate_row(room, m, min_size(reach, room->frames), all + m * loudspeakers);
        choose_strongest(all + m * loudspeakers, loudspeakers, 1);
    }
    for (int l = 0; l < loudspeakers; l++)
        choose_strongest(all + l, microphones, loudspeakers);
    int count = 0;
    for (int i = 0; i < microphones * loudspeakers; i++)
        count += all[i].chosen;
    return count;
}
