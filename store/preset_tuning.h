// Between a preset and the tuner.
#pragma once

#include "optimize/tune.h"
#include "store/setup.h"

// The setup must outlive the result. `rise` may be null.
NODISCARD Status setup_tune_hall(const Setup *setup, const Venue *venue, const RoomRise *rise,
                                 TuneHall *out, Error *err);

// Whether it has a target that these filters can be tuned to.
bool preset_is_tunable(const Preset *preset, const Setup *setup);

// Takes what the tuner sets.
void preset_take_sound(Preset *preset, const ChainSettings *settings, double gain_db);

// Slow. `settings` are the preset's, completed. The preset takes the new sound and its figures.
NODISCARD Status preset_tune(Preset *preset, Tuner *tuner, const ChainSettings *settings,
                             Tuning *out, Error *err);
