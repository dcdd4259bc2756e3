// The options of `aula room` that spoil the room.
#pragma once

#include "cli/command.h"
#include "measure/simulation/faults.h"

// Channels are counted as the room's ports are: the microphones, then the audience.
NODISCARD Status fault_options_read(const Args *args, int microphones, int loudspeakers,
                                    Faults *faults, Error *err);
