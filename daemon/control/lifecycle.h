// The controller as the main loop sees it.
#pragma once

#include "daemon/control/controller.h"

// Locks the state folder and starts to load it and to look for JACK. Takes the venue, whatever the
// outcome.
NODISCARD Status controller_open(Venue *venue, Controller **out, Error *err);

// At least every 10 ms, and after each batch of commands.
void controller_tick(Controller *controller, double now_s);

// Takes the venue, whatever the outcome. A change that needs a new engine waits for silence: tick
// until controller_reloading ends. Commands are obeyed all the while, and none is undone.
NODISCARD Status controller_reload(Controller *controller, Venue *venue, Error *err);
bool controller_reloading(const Controller *controller);
void controller_refuse_reload(Controller *controller, const Error *why);

// Audio runs, or JACK is away and the daemon is looking for it.
bool controller_alive(const Controller *controller);
// JACK's library or a job has hung, and only a new process can go on.
bool controller_wedged(const Controller *controller);

// Fades out and cancels all work. Go on ticking until it has stopped.
void controller_stop(Controller *controller);
bool controller_stopped(const Controller *controller);

// False if a thread still hangs; the process must then end without clean-up.
bool controller_close(Controller *controller);
