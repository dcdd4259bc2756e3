// Takes what should sound to the engine, through the guard, and runs the checks that this needs.
#pragma once

#include "daemon/control/active_setup.h"
#include "daemon/control/builder.h"
#include "daemon/jack/client.h"

// What the transition was last told to expect was made from these.
typedef struct {
    bool valid;
    unsigned bank_revision;
    ChannelSettings microphones[MAX_MICROPHONES], loudspeakers[MAX_LOUDSPEAKERS];
} Expected;

typedef struct {
    Console *console;
    const ActiveSetup *active;
    JackClient *jack;
    BuildSite site;

    Transition transition;
    Builder builder;
    Task check_task;
    Check check;
    ChainSettings settings; // as wanted, completed
    Expected expected;
    unsigned setup_changes, measurements; // of the active setup, as last seen
    unsigned patch_changes, patch_faults; // likewise
    EngineCounters counters;              // likewise
    bool repatching; // silent until the mute of a mispatched channel has taken hold
    bool stopped;
} Playback;

// The parts must outlive it.
void playback_init(Playback *playback, Console *console, const ActiveSetup *active,
                   JackClient *jack, Watch *watch, Alarms *alarms);
void playback_follow_venue(Playback *playback); // after a reload

// Each tick calls these in turn. `sound` plays with the show's channels, and `hold` is why there
// must be silence, or null.
void playback_prepare(Playback *playback, const Preset *sound, double now_s);
void playback_step(Playback *playback, double elapsed_s, const char *hold, bool job_runs);

bool playback_settled(const Playback *playback);   // all that was asked for has been done
bool playback_switching(const Playback *playback); // to another engine or other filters
bool playback_silent(const Playback *playback);
bool playback_working(const Playback *playback);   // a task runs
double playback_duck_db(const Playback *playback); // what the listener takes off the gain
double playback_gain_db(const Playback *playback); // as applied, after that

// Fades out, and begins no more work. Once it is silent and not working, it can be restarted with a
// new engine, or closed.
void playback_stop(Playback *playback);
void playback_restart(Playback *playback);
void playback_close(Playback *playback);
