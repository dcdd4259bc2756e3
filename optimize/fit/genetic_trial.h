// Plays the individuals of the genetic algorithm, one in each vector lane, and keeps what the
// fitness needs of each response.
#pragma once

#include "core/cpu.h"
#include "core/maths/biquad.h"

enum {
    GENETIC_LINES = 4,
    GENETIC_TAPS = 8,
    GENETIC_MAX_BANDS = 8,
    GENETIC_BAND_SECTIONS = 2,
    GENETIC_MAX_LANES = 16,
    GENETIC_RING = 8192, // frames; a power of two above the longest delay at the highest rate
};

typedef struct {
    double matrix[GENETIC_LINES][GENETIC_LINES];
    double lowpass_hz[GENETIC_LINES];
} Genome;

typedef struct {
    int rate_hz;
    int delay_frames[GENETIC_LINES]; // shortest first
    double input[GENETIC_LINES], output[GENETIC_LINES];
    int tap_frames[GENETIC_TAPS];
    double tap_gain[GENETIC_TAPS];

    // Time zero is the network's first sound. After each hop the trace takes the hop's energy
    // in each band or, with no bands, the root of the paper's mean-square envelope. Without the
    // root, a strong direct sound is all that counts, and the fittest network has no feedback.
    int hops, hop_frames;
    double attack, release; // the detector's coefficients
    int bands;
    Biquad band[GENETIC_MAX_BANDS][GENETIC_BAND_SECTIONS];
} GeneticRig;

static inline int genetic_trace_width(const GeneticRig *rig) { return rig->bands ? rig->bands : 1; }

// Floats of scratch space, from mem_alloc.
static inline size_t genetic_scratch_floats(const GeneticRig *rig) {
    return ((GENETIC_LINES + 1) * (size_t)GENETIC_RING + (size_t)rig->hop_frames) *
           GENETIC_MAX_LANES;
}

// Takes one genome a lane, and writes traces[lane][hop][width].
SIMD_DECLARE(void, genetic_play,
             (const GeneticRig *rig, const Genome *const *genomes, float *scratch, float *traces));

// The trace of hops * hop_frames given samples, in every lane.
SIMD_DECLARE(void, genetic_listen,
             (const GeneticRig *rig, const float *samples, float *scratch, float *traces));
