#include "measure/analysis/room_decay.h"

#include "measure/align.h"
#include "measure/analysis/parameters.h"

enum { SAMPLED = 12 };

Status room_decay_s(const Matrix *room, int microphones, double t60_s[OCTAVE_BANDS], Error *err) {
    double times[OCTAVE_BANDS][SAMPLED];
    size_t counts[OCTAVE_BANDS] = {0};
    const int paths = microphones * room->loudspeakers, sampled = min_int(paths, SAMPLED);
    for (int i = 0; i < sampled; i++) {
        RoomParameters octaves[OCTAVE_BANDS];
        const float *path = matrix_path(room, i % microphones, i * room->loudspeakers / sampled);
        TRY(parameters_in_octaves(path, room->frames, room->rate_hz, octaves, err));
        for (int band = 0; band < OCTAVE_BANDS; band++)
            if (!isnan(parameters_reverberation_s(&octaves[band])))
                times[band][counts[band]++] = parameters_reverberation_s(&octaves[band]);
    }
    for (int band = 0; band < OCTAVE_BANDS; band++)
        t60_s[band] = median_of(times[band], counts[band]);
    return STATUS_OK;
}
