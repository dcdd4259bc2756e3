// The colourless network that plays after the filters when a preset names no design.
#pragma once

#include "render/reverb/design/fdn_design.h"

// Any thread. Calibrated, and never freed.
const FdnDesign *fdn_built_in(void);

// The design that plays on each loudspeaker; null unless the placement is REVERB_AFTER.
const FdnDesign *fdn_design_played(const ReverbSettings *settings);
