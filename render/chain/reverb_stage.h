// One side of the filters: a plain wire beside a few reverberators. Each is faded at its input, so
// a tail carries on through a change, and rings out after it. The side ahead of the filters also
// varies the loop, by turning pairs of channels against each other.
#pragma once

#include "render/reverb/reverb.h"

typedef struct ReverbStage ReverbStage;

// The control thread's side: it owns the reverberators. `placement` is the side that this is.
// Channels past the `inputs` are only written, by the reverberators.
NODISCARD Status reverb_stage_new(ReverbPlacement placement, int inputs, int channels, int rate_hz,
                                  int period_frames, ReverbStage **out, Error *err);
void reverb_stage_free(ReverbStage *stage);
DEFINE_AUTO(ReverbStage, reverb_stage_free)

// Both only while no change is under way. The first makes the reverberators that are missing, and
// changes nothing that sounds. The second cannot fail.
NODISCARD Status reverb_stage_provide(ReverbStage *stage, const ChainSettings *settings,
                                      Error *err);
void reverb_stage_prepare(ReverbStage *stage, const ChainSettings *settings, double fade_s);

// The audio thread. Fades to what was prepared.
void reverb_stage_change(ReverbStage *stage, size_t fade_frames);
void reverb_stage_process(ReverbStage *stage, float *const *channels); // in place
void reverb_stage_clear(ReverbStage *stage);
// Whether pairs of channels are being turned. That goes on for a second after the variation is
// ended.
bool reverb_stage_varies(const ReverbStage *stage);
