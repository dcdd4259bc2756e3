// What is known of each channel: its meter, the faults that its own samples show (digital silence
// and clipping), and what comparisons with the measured room have found. For the audio thread.
#pragma once

#include "render/listener/history.h"
#include "render/listener/listener.h"

typedef struct {
    float peak;     // falls back slowly
    float silent_s; // without a signal, while other microphones had one
    float clips;    // recent ticks at full scale, leaking away
    bool clipping;
    Health finding;  // the latest
    Health agreed;   // by two findings in a row
    float offset_db; // of the agreed one
} ChannelWatch;

// Zeroed at first. Each call takes the levels of one tick.
void health_meter(ChannelWatch *watches, const History *history, double tick_s);
void health_watch_microphones(ChannelWatch *watches, const History *history, const bool *muted,
                              double tick_s);

// A fault is believed when it is found twice in a row, and good health at once.
void health_find(ChannelWatch *watch, Health finding, float offset_db);
// True if the channel is at fault, or may be.
bool health_in_doubt(const ChannelWatch *watch);

// A muted channel is never at fault.
ChannelReport health_report(const ChannelWatch *watch, bool muted);
