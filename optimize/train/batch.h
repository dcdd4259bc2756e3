// The loss and its gradient at all points of a bank. The result does not depend on the threads.
//
// At each point the venue losses are, with r the eigenvalues or the largest singular value in the
// worst draw of each trial,
//
//   sum over trials and r of (r / ceiling)^p / p
//     + per_level * level / 2 * ((level / most)^4 / 5 - reward)  +  further quadratic terms
//
// Whoever sets the plans (steering.h) makes these add up to the logarithm of peak over level.
#pragma once

#include "optimize/train/bands.h"
#include "optimize/train/slice.h"

enum { MAX_TRIALS = 2 };

// A set of states of the room, in which each point looks for its worst.
typedef struct {
    Trust trust;
    int draws;
    int mutes;       // further draws as measured, with one transducer silent
    int remembered;  // earlier worst draws: the point's own, then neighbours'; last trial only
    float sharpness; // p
} Trial;

static inline int trial_candidates(const Trial *trial) {
    return trial->draws + trial->mutes + trial->remembered;
}

typedef struct {
    float log_ceiling[MAX_TRIALS];
    float per_level;      // over the band's mean level; 0 outside the wanted band
    float reward;         // with loop_reward, 1 for `headroom`
    float per_most_level; // 1 / most
    float loop_reward;    // on the sum of the squared eigenvalues or singular values
    float decay;          // on the filters' power, times how far each loudspeaker is outside
    float most_power;     // a point's gradient is clipped to this
    float step;           // multiplies the gradient
} BandPlan;

// What a batch found at one point.
typedef struct {
    float loss;
    float level, filter_power, loop_power;
    float gradient_power; // clipped, before the step
    float log_peak[MAX_TRIALS];
    float weight[MAX_TRIALS]; // the sum of (r / ceiling)^p, capped
    Draw worst;               // in the last trial
} Finding;

typedef struct {
    const Plant *plant;
    const Bank *bank;
    const Bands *bands;
    Loss loss;
    Bound bound;
    double at_microphones; // the share of `headroom`'s reward that is for the level there
    int trial_count;
    Trial trials[MAX_TRIALS];
    float most_weight;

    BandPlan *plans;
    float balance[MAX_MICROPHONES + MAX_LOUDSPEAKERS]; // a further cost on each one's level

    Finding *findings; // [point]
    float *use;        // [block][transducer]: the filters' power where it is not outside
    int blocks;

    bool learning;
    uint64_t seed;
    Draw *worst; // [bin]: that of its last visit; its bin is 0 if there was none
    Slices *slices;
} Batch;

// The caller sets the trials, most_weight and the plans.
NODISCARD Status batch_new(const Plant *plant, const Bank *bank, const Bands *bands,
                           const TrainOptions *options, Batch **out, Error *err);
void batch_free(Batch *batch);
DEFINE_AUTO(Batch, batch_free)

// Fills the findings. With `learning`, the gradient replaces the bank's spectra; without, only
// peaks and levels are found. The paper's losses look for peaks only when they are not learning.
void batch_run(Batch *batch, uint64_t seed, bool learning);

SIMD_DECLARE(void, batch_block, (const Batch *batch, Slice *slice, int block));

#ifdef LANES
// The worst draw of a trial in each lane, and the square of its peak.
Vec SIMD_NAME(search_worst)(const Batch *batch, Slice *slice, const Trial *trial, Random *randoms,
                            Draw *worst);

// One draw of a trial in each lane, with no transducer muted.
void SIMD_NAME(search_any)(const Batch *batch, const Slice *slice, Trust trust, Random *randoms,
                           Draw *draws);

// These add to the slice's gradient, and return the loss.
Vec SIMD_NAME(loss_of_paper)(Slice *slice, Loss loss, const Draw *draws, bool changed);
Vec SIMD_NAME(loss_of_peaks)(const Batch *batch, Slice *slice, const Trial *trial,
                             const Draw *draws, Vec log_ceiling, Vec *weight, Vec *peak_power);
Vec SIMD_NAME(loss_of_loop_power)(Slice *slice, Bound bound, const Draw *draws, bool changed,
                                  Vec reward, Vec *power);
#endif
