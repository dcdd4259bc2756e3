// From a round of path readings to the loudspeakers that have changed. For the audio thread.
#pragma once

#include "render/listener/health/channel.h"
#include "render/listener/health/paths.h"

// Needs three loudspeakers in play, since most are taken to be right. It leaves out the microphones
// that are at fault, and passes its findings to `loudspeakers`.
void health_judge_loudspeakers(const PathReading *readings, int count,
                               const ChannelWatch *microphones, ChannelWatch *loudspeakers);
