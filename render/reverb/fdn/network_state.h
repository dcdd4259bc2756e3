// Shared by network.c, which runs on the audio thread, and network_setup.c, which allocates.
#pragma once

#include "core/maths/biquad.h"
#include "render/reverb/fdn/filter_bank.h"
#include "render/reverb/fdn/network.h"
#include "render/reverb/fdn/ring.h"
#include "render/reverb/fdn/sway.h"

typedef struct {
    DelayRing delay;
    DelayRing scatter[FDN_MAX_STAGES + 1];
    DelayRing allpass[FDN_MAX_LINE_ALLPASSES];
    double trip_s;
    BiquadState lowpass;
    BiquadState filters[FDN_MAX_FILTERS];
} Line;

typedef struct {
    DelayRing onset;
    Sway sway;
    BiquadState tone[FDN_MAX_FILTERS];
    float input[FDN_MAX_LINES];
    float output[FDN_MAX_LINES];
    float first_matrix[FDN_MAX_LINES * FDN_MAX_LINES]; // with this channel's signs
} Voice;

struct LineNetwork {
    const FdnNetwork *design;
    int design_rate_hz;
    int rate_hz;
    int channels;
    int tile; // channels whose lines fill whole vectors, and stay in the cache together
    size_t block_frames;
    double excess_db;  // of the loop's own gain over 1
    double sway_angle; // at full depth
    RowKernels kernels;

    float matrix[FDN_MAX_STAGES][FDN_MAX_LINES * FDN_MAX_LINES];
    Biquad lowpass[FDN_MAX_LINES];
    Biquad line_filters[FDN_MAX_FILTERS];
    Biquad tone_filters[FDN_MAX_FILTERS];

    Voice *voices;
    Line *lines; // [channel][line]
    FilterBank *attenuation;
    FilterBank *tone;
    Row *feed;  // per channel
    Row *rows;  // per line of a tile
    Row *spare; // per line
};
