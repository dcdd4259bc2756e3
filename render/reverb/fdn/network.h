// Plays one network of a design on each of many channels.
//
// The first channel plays it as it is. The others each get their own delays, within a few per
// cent, and their own signs, which decorrelates them and leaves the modal excitation as it was.
#pragma once

#include "render/reverb/design/fdn_design.h"
#include "render/reverb/fdn/rows.h"

typedef struct LineNetwork LineNetwork;

// The design must be checked, and outlive the result.
NODISCARD Status line_network_new(const FdnDesign *design, int index, int channels, int rate_hz,
                                  LineNetwork **out, Error *err);
void line_network_free(LineNetwork *network);
DEFINE_AUTO(LineNetwork, line_network_free)

size_t line_network_block_frames(const LineNetwork *network); // the most that one call may process

// For the thread that holds the slot.
void line_network_tune(LineNetwork *network, int slot, const double stretch[THIRD_BANDS]);

// Audio thread. Adds to `out`; both have one row per channel.
void line_network_process(LineNetwork *network, Blend blend, double sway, const Row *in, Row *out,
                          size_t frames);
void line_network_clear(LineNetwork *network, Blend blend);

typedef struct {
    int line_sections, tone_sections;
} NetworkSections;

// The filters that the network's own curves need at its own rate.
NetworkSections line_network_sections(const FdnNetwork *network, int rate_hz);
