// Reads the energy of the room's paths whatever their phases, so it sees a livelier room although
// the reflections are no longer those that were measured.
//
// The cross-spectrum of a microphone with a loudspeaker estimates their path, plus noise. The inner
// product of two such estimates from different times is the path's energy, and the noise averages
// out. The same is done with the microphone's predicted signal, and the ratio is the reading. This
// holds only in a loop that varies in time: in a still one, the performer's own reverberation is
// correlated with the loudspeakers for good.
#pragma once

#include "core/cpu.h"
#include "core/error.h"
#include "render/listener/gauge/fit.h"

// Pieces overlap, so every second one is enough.
enum { ENERGY_PATHS = 64, ENERGY_PIECE_STEP = 2, ENERGY_PIECES = GAUGE_PIECES / ENERGY_PIECE_STEP };

typedef struct PathEnergy PathEnergy;

// Not for the audio thread. It follows a sample of at most ENERGY_PATHS paths.
NODISCARD Status path_energy_new(int paths, PathEnergy **out, Error *err);
void path_energy_free(PathEnergy *energy);

// `heard` and `predicted` are weighted alike, and `played` is what met that piece of the path.
void path_energy_note(PathEnergy *energy, int path, int piece, const GaugeBins *heard,
                      const GaugeBins *predicted, const GaugeBins *played);
// Once in each hop.
void path_energy_advance(PathEnergy *energy);
void path_energy_forget(PathEnergy *energy);

// A ratio of energies.
Estimate path_energy_read(const PathEnergy *energy);
