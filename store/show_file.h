// show.json: preset, gain, mutes and trims as last asked for.
#pragma once

#include "store/preset_bank.h"
#include "store/show.h"

// What the listening guard had settled on.
typedef struct {
    double return_db; // 0 or less
    int strikes;
    bool latched;
} StoredDuck;

// On failure, or without a file, the show is as show_init leaves it. If it was playing a preset
// unchanged, it takes that preset's values in `bank`. The bank and the duck may be null. A sound
// whose design cannot be read is no failure: the show is muted, and state_preset_usable says why.
NODISCARD Status state_read_show(const Venue *venue, const PresetBank *bank, Show *out,
                                 StoredDuck *duck, Error *err);
NODISCARD Status state_write_show(const Venue *venue, const PresetBank *bank, const Show *show,
                                  const StoredDuck *duck, Error *err);
