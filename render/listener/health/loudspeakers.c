#include "render/listener/health/loudspeakers.h"

#include "core/maths/median.h"

enum { LEAST_LOUDSPEAKERS = 3 };

#define MODEL_DOUBT 0.12F // of each path, besides its measured error
#define LOUD_GAIN 1.8F
#define QUIET_GAIN 0.5F
#define CERTAINTY 4.5F
#define NORMAL_RANGE 0.3F
#define NORMAL_DOUBT 0.2F

static void judge(ChannelWatch *watch, float gain, float doubt) {
    // Reversed polarity changes no level.
    const float size = fabsf(gain);
    const bool certain = fabsf(gain - 1.0F) > CERTAINTY * doubt;
    if (certain && gain > LOUD_GAIN)
        health_find(watch, HEALTH_LOUD, (float)gain_to_db(size));
    else if (certain && size < QUIET_GAIN)
        health_find(watch, HEALTH_QUIET, (float)gain_to_db(fmaxf(gain, doubt)));
    else if (fabsf(gain - 1.0F) < NORMAL_RANGE && doubt < NORMAL_DOUBT)
        health_find(watch, HEALTH_OK, 0.0F);
}

void health_judge_loudspeakers(const PathReading *readings, int count,
                               const ChannelWatch *microphones, ChannelWatch *loudspeakers) {
    float surplus[MAX_LOUDSPEAKERS] = {0}, weights[MAX_LOUDSPEAKERS] = {0};
    for (const PathReading *reading = readings; reading < readings + count; reading++) {
        if (!isfinite(reading->doubt) || health_in_doubt(&microphones[reading->microphone]))
            continue;
        const float weight = 1.0F / (reading->doubt * reading->doubt + MODEL_DOUBT * MODEL_DOUBT);
        surplus[reading->loudspeaker] += weight * (reading->gain - reading->usual);
        weights[reading->loudspeaker] += weight;
    }
    float heard[MAX_LOUDSPEAKERS];
    int heard_count = 0;
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        if (weights[l] > 0.0F)
            heard[heard_count++] = surplus[l] / weights[l];
    if (heard_count < LEAST_LOUDSPEAKERS)
        return;
    // Trained filters cancel against the reflections too, which lowers all readings alike.
    const float common = median_in_place(heard, heard_count);
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        if (weights[l] > 0.0F)
            judge(&loudspeakers[l], 1.0F + surplus[l] / weights[l] - common,
                  1.0F / sqrtf(weights[l]));
}
