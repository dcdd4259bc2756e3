// The parts of the genetic method's reverberator that do not evolve.
#pragma once

#include "optimize/fit/genetic_trial.h"
#include "render/reverb/design/fdn_design.h"

// The lines and the diffusion network. The caller sets up the trace.
GeneticRig genetic_rig(int rate_hz);

// Makes the design's first network and its taps play what genetic_play does, but for the silence
// of the shortest delay ahead of it.
void genetic_rig_build(const GeneticRig *rig, const Genome *genome, FdnDesign *design);
