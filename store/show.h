// What the operator asks for, and the chain settings that follow from it.
#pragma once

#include "config/venue.h"

typedef struct {
    Preset sound; // the preset last recalled, with any changes since; gain_db is the master
    bool muted;
    bool evacuated; // the evacuation mute, which only its own release ends
    bool locked;    // the show lock: no measuring or retraining
    ChannelSettings microphones[MAX_MICROPHONES];
    ChannelSettings loudspeakers[MAX_LOUDSPEAKERS];
} Show;

// Off, with the channels as the venue file sets them.
void show_init(Show *show, const Venue *venue);

// Folds the zones of `sound` into the show's loudspeakers. To play or check the result, complete it
// with setup_complete_settings.
void show_settings(const Show *show, const Preset *sound, const Venue *venue, ChainSettings *out);

// The chain as the venue file alone sets it.
void venue_settings(const Venue *venue, ChainSettings *out);

// An edit to the preset that is playing is heard, unless the operator has changed the sound since.
// The venue's base has no gain of its own. Both take a null preset.
bool show_plays_preset(const Preset *sound, const Preset *preset);
void show_follow_preset(Preset *sound, const Preset *preset);

// Where the venue file's value for a channel went from `before` to `now`, the edit wins over what
// the operator had set.
void show_follow_venue(ChannelSettings *channel, const ChannelSettings *before,
                       const ChannelSettings *now);
