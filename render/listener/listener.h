// Listens to the live signals for the loop's margin, for a howl and for unhealthy channels, and
// says how far to lower the gain. It adds no test signal. Its only clock is the frames that it is
// given.
#pragma once

#include <stdint.h>

#include "core/matrix.h"
#include "render/loop_limits.h"
#include "render/settings.h"

typedef enum {
    HEALTH_OK,
    HEALTH_DEAD,
    HEALTH_CLIPPING,
    HEALTH_LOUD,  // far above its usual level
    HEALTH_QUIET, // far below it
} Health;

typedef struct {
    Health health;
    float offset_db; // how far the channel seems to be from its usual sensitivity
    float peak_db;   // for meters, in dBFS, with a fall-back
} ChannelReport;

typedef enum {
    HOWL_GROWTH,   // a sound grew further than music does, or into the limiter
    HOWL_LOUDER,   // the room reads too loud for the gain
    HOWL_NEW_PATH, // a sound grew at a microphone that hears a loudspeaker as it did not before
    HOWL_LINE,     // a line input rang
} HowlCause;

typedef struct {
    uint64_t trips; // since the start
    // Of the last trip.
    double howl_hz;
    HowlCause howl_cause;
    int howl_microphone, howl_loudspeaker; // for HOWL_NEW_PATH

    double duck_db;   // 0 or less: what it takes off the gain now
    double eased_db;  // the part of that which is for a louder room, and not for a trip
    bool latched;     // repeated trips; the duck stays until listener_reset
    double return_db; // the duck that it is coming back to, easing aside
    int strikes;      // trips that count towards the latch
    double margin_db; // read from the signals; NAN where they do not allow it
    double rise_db;   // how far the room has lowered the limit, as last read
    double rise_hz;   // where the limit now lies
    ChannelReport microphones[MAX_MICROPHONES];
    ChannelReport loudspeakers[MAX_LOUDSPEAKERS];
} ListenerReport;

typedef struct Listener Listener;

// Not for the audio thread. `room` holds the measured paths to the system's microphones, or is null
// before the first measurement; the listener copies what it needs.
NODISCARD Status listener_new(int microphones, int loudspeakers, int rate_hz, const Matrix *room,
                              Listener **out, Error *err);
void listener_free(Listener *listener);
DEFINE_AUTO(Listener, listener_free)

// The audio thread, after engine_process, with the same signals and the engine's master gain.
// Returns the gain for engine_duck.
float listener_process(Listener *listener, const float *const *microphones,
                       const float *const *loudspeakers, size_t frames, double master_gain);

// The audio thread. A sweep grows as a howl does and is like its own past, so while one plays only
// the last defence stands: a level that climbs to the limiter, or stays there.
void listener_pass_sweep(Listener *listener, bool sweeping);

// Just before listener_process, if the engine has line inputs.
void listener_hear_lines(Listener *listener, const float *const *lines, int count, size_t frames);

// The control thread.
void listener_report(Listener *listener, ListenerReport *out);
void listener_reset(Listener *listener);
// Tells it what is playing, after each change, so that it knows what to expect.
void listener_expect(Listener *listener, const ChainSettings *settings);
// The limiter's ceiling in dBFS, or INFINITY; -1 until it is told.
void listener_set_ceiling(Listener *listener, double ceiling_db);
// What the model says of the loop that is playing. Null, as at first, while that is not known.
void listener_set_limits(Listener *listener, const LoopLimits *limits);
// Before its first period: carries on with the trips, duck, easing and latch of a listener that it
// replaces.
void listener_resume(Listener *listener, const ListenerReport *earlier);

const char *health_name(Health health);
