// The connection to JACK. Any of JACK's calls may block, and some can hang once the server is gone,
// so a thread of its own makes them all: it connects, reconnects and restores the ports.
#pragma once

#include "config/venue.h"
#include "daemon/jack/audio.h"
#include "store/patch.h"

typedef struct Link Link;

typedef struct {
    bool up;
    unsigned session; // counts the connections to a server
    int rate_hz, period_frames;
    int priority; // of the audio thread; 0 if it is not real-time
    uint64_t xruns;
    bool inputs[MAX_MICROPHONES + MAX_LINES]; // connected; both in the order of AudioPath
    bool outputs[MAX_LOUDSPEAKERS + MAX_PERFORMERS];
    unsigned patch_revision; // counts the changes of what link_patch gives
    double stuck_s;          // how long the link's thread has been inside JACK
    Error why;               // it is not up
} LinkStatus;

// Copies the ports' names from the venue, and counts sessions, xruns and revisions on from
// `before`. `audio` must outlive the link.
NODISCARD Status link_open(const Venue *venue, AudioPath *audio, const LinkStatus *before,
                           Link **out, Error *err);

// Waits a few seconds at most. False if JACK hangs: the link and the audio path must then be left
// alone, and only a new process can use JACK again.
bool link_close(Link *link);

// Any thread but the audio thread.
void link_status(Link *link, LinkStatus *out);
void link_patch(Link *link, Patch *out); // as last seen; empty before that
