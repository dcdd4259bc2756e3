// A loudspeaker's shape is its level in each third octave below that of its loudest octave. The
// room and the microphones tilt all shapes alike, so each is judged against the best in that third.
#include "optimize/train/passbands.h"

static const float BEHIND_BEST_DB = -12.0F;
static const float USELESS_DB = -24.0F;      // even if no other loudspeaker does better
enum { FIRST_BAND = 3, ROWS_AVERAGED = 64 }; // from 40 Hz; below it there is mostly rumble

static size_t first_bin(const Plant *plant, int band) {
    return (size_t)ceil(third_low_hz(band) * (double)plant->size / plant->rate_hz);
}

static void find_powers(const Plant *plant, int band, float *powers) {
    const size_t first = first_bin(plant, band);
    const size_t bins = max_size(first_bin(plant, band + 1) - first, 1);
    const size_t stride = bins / ROWS_AVERAGED + 1;
    const double share = 1.0 / ceil((double)bins / (double)stride);
    for (int room = 0; room < plant->room_count; room++)
        for (size_t bin = first; bin < first + bins; bin += stride)
            for (int path = 0; path < plant_paths(plant); path++)
                powers[path % plant->loudspeakers.count] +=
                    (float)(share * table_power(&plant->whole[room], bin, path));
}

void passbands_find(const Plant *plant, Passband *out) {
    const int count = plant->loudspeakers.count;
    float shapes[GAIN_BANDS][MAX_LOUDSPEAKERS] = {0};
    int end = FIRST_BAND;
    for (; end < GAIN_BANDS && first_bin(plant, end + 1) < plant->bins; end++)
        find_powers(plant, end, shapes[end]);

    float least[GAIN_BANDS];
    for (int band = FIRST_BAND; band < end; band++)
        least[band] = USELESS_DB;
    for (int l = 0; l < count; l++) {
        float loudest = 1e-30F;
        for (int band = FIRST_BAND; band < end; band++)
            loudest =
                fmaxf(loudest, (shapes[band - 2][l] + shapes[band - 1][l] + shapes[band][l]) / 3);
        for (int band = FIRST_BAND; band < end; band++) {
            shapes[band][l] = (float)power_to_db(shapes[band][l] / loudest);
            least[band] = fmaxf(least[band], fminf(shapes[band][l], 0.0F) + BEHIND_BEST_DB);
        }
    }
    // A dip between the edges is the room's, and does not count.
    for (int l = 0; l < count; l++) {
        int low = FIRST_BAND, high = end;
        while (low + 1 < end && shapes[low][l] < least[low])
            low++;
        while (high - 1 > low && shapes[high - 1][l] < least[high - 1])
            high--;
        out[l] = (Passband){low > FIRST_BAND ? third_low_hz(low) : 0.0,
                            high < end ? third_low_hz(high) : INFINITY};
    }
}
