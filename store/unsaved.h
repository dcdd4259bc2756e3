// unsaved.txt keeps the mutes, the lock, the gain and the latch while show.json cannot be written.
// Its space is taken ahead and it is overwritten in place, so a full disk still holds it. One line:
//
//   aula-unsaved 1 MUTED LOCKED EVACUATED LATCHED STRIKES GAIN DUCK MICROPHONES LOUDSPEAKERS
//
// Levels are in hundredths of a decibel, and the last two have a 0 or a 1 for each channel's mute.
// While show.json is current, the line ends after the version.
#pragma once

#include "store/show_file.h"

// Creates or empties the file. These two do their best, since there is nothing to fall back on.
void unsaved_clear(const char *state_dir);
void unsaved_write(const Venue *venue, const Show *show, const StoredDuck *duck);

bool unsaved_present(const char *state_dir);
// Lays the line over what show.json gave. One that cannot be read mutes.
void unsaved_apply(const Venue *venue, Show *show, StoredDuck *duck);
