// What the controller is made of. Each part is written only through its own header, and knows only
// parts above it in this list. This header is for the files that put them together.
#pragma once

#include "daemon/control/active_setup.h"
#include "daemon/control/console.h"
#include "daemon/control/forecast.h"
#include "daemon/control/hold.h"
#include "daemon/control/playback.h"
#include "daemon/control/saver.h"
#include "daemon/control/suspects.h"
#include "daemon/guard/watch.h"
#include "daemon/jack/client.h"
#include "daemon/jobs/runner.h"

struct Controller {
    Alarms alarms;
    Console *console;   // what the operator asks for
    JackClient jack;    // the audio thread, and whether it runs
    ActiveSetup active; // the measurement and filters in use
    Saver saver;        // the operator's word and that setup, on disk
    Watch watch;        // what the listener hears
    SuspectReporter suspects;
    Playback playback; // the engine, behind the guard
    Hold hold;         // why there must be silence
    Runner runner;     // the job
    Forecast forecast; // the decays of presets that are not tuned

    // lifecycle.c
    double now_s;
    bool stopping, wedged;
    Reload *reload; // one that waits for silence
    double reload_s;

    View view; // status.c
};

// Whether no check, change or fade is under way.
bool controller_settled(const Controller *controller);
// The job's audition, or else the show's.
const Preset *controller_sound(const Controller *controller);
