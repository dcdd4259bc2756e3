// The daemon as a JACK client, seen from the control thread: the audio path, the link that drives
// it, and alarms for whatever keeps it from running in real time.
#pragma once

#include "daemon/jack/link.h"
#include "daemon/jack/load.h"

typedef struct {
    AudioPath audio;
    Link *link;
    LinkStatus status;
    Patch patch;
    double patched_s; // when that last changed
    bool patch_steady;
    Load load;
    double window_s;
    uint64_t periods;
    double advanced_s; // when the audio thread last ran, or JACK was last away
    double still_s;    // the time since then
    const char *fault; // why nothing can play although the server is there, or null
} JackClient;

// It may be opened again after it was closed.
NODISCARD Status client_open(JackClient *client, const Venue *venue, double now_s, Error *err);
bool client_close(JackClient *client); // as link_close

bool client_same_ports(const Venue *a, const Venue *b);
// For a venue with the same ports. Its ceiling may differ only while no take plays.
void client_follow_venue(JackClient *client, const Venue *venue);

void client_tick(JackClient *client, Alarms *alarms, double now_s);
bool client_stalled(const JackClient *client); // the server is there, and gives no periods
