// What the preset bank shares with the files that hold it and the show.
#pragma once

#include "store/preset_bank.h"

// Lays the venue's presets beside those that the bank has marked as stored. `sound` may be null.
void preset_bank_lay_out(PresetBank *bank, const Venue *venue, Preset *sound);

// The venue file's preset of this number; null if it has none.
const Preset *preset_bank_original(const PresetBank *bank, const Venue *venue, int number);

// Brings a roster of zones up to the venue file; `from` is for preset_move_zones.
void zones_follow(Roster *zones, const Venue *venue, int from[MAX_ZONES]);
void preset_move_zones(Preset *preset, const int from[MAX_ZONES]);
