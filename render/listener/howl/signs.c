#include "render/listener/howl/signs.h"

#include "core/units.h"

// From the quietest note to the loudest is about 50 dB, and its upper partials swell further.
#define RUNAWAY_DB 60.0
#define AS_MEASURED_RUNAWAY_DB 85.0 // while the gauge finds nothing wrong
#define SAME_ROOM_DB 3.0
// Ever less is enough as the line nears clipping or the limiter.
#define LOUD_RUNAWAY_DB 30.0
#define LOUD_HEADROOM_DB 6.0
#define RUNAWAY_PER_HEADROOM 4.0

// How far a new path must exceed the measured ones. Loudspeakers that play alike can add up to
// look like one stronger path, but not while the measured paths have gone.
#define NEW_PATH_DB 9.0
#define REPLACING_PATH_DB 3.0
#define GONE_GAIN 0.6F
#define NEW_PATH_SHARE 0.005
// A path this strong would fill its microphone. Otherwise the loudspeakers have only just begun.
#define HUGE_PATH_DB 18.0
#define HUGE_PATH_SHARE 0.1

#define SURELY_GONE_GAIN 0.4F
#define OTHER_ROOM_HEADROOM_DB 10.0 // less than the guide leaves for the loudest performance

static bool paths_gone(const GaugeReading *reading) {
    return reading->recent.error > 0.0F && reading->recent.gain + reading->recent.error < GONE_GAIN;
}

double howl_runaway_db(const GaugeReading *reading, double rise_db, double headroom_db) {
    const bool as_measured = reading && rise_db < SAME_ROOM_DB && !paths_gone(reading);
    const double spare_db = fmax(headroom_db - LOUD_HEADROOM_DB, 0.0);
    return fmin(LOUD_RUNAWAY_DB + RUNAWAY_PER_HEADROOM * spare_db,
                as_measured ? AS_MEASURED_RUNAWAY_DB : RUNAWAY_DB);
}

// Amplifiers that are switched off read the same, so quieter sound must show more than that.
bool howl_is_loud_in_another_room(const GaugeReading *reading, double headroom_db) {
    return reading && headroom_db < OTHER_ROOM_HEADROOM_DB && reading->recent.error > 0.0F &&
           reading->recent.gain + 3.0F * reading->recent.error < SURELY_GONE_GAIN;
}

static double new_path_db(const GaugeReading *reading, int microphone) {
    if (paths_gone(reading))
        return REPLACING_PATH_DB;
    // A raised gain that the gauge has read makes the old paths stronger, and is no new one.
    const float own =
        fmaxf(reading->microphone_least[microphone], reading->microphone_steady[microphone].gain);
    return NEW_PATH_DB + gain_to_db(fmaxf(fmaxf(reading->least, own), 1.0F));
}

bool howl_path_is_new(const NewPath *path, const GaugeReading *reading) {
    return path->share >= (path->over_db > HUGE_PATH_DB ? HUGE_PATH_SHARE : NEW_PATH_SHARE) &&
           path->over_db >= new_path_db(reading, path->microphone);
}
