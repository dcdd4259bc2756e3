// One thread's workspace for the loop F = H V at one block of a bank's points, one in each lane.
#pragma once

#include "optimize/train/bank.h"
#include "optimize/train/draw.h"
#include "optimize/train/eigen.h"

enum { MAX_LANES = 16 };

typedef struct {
    const Plant *plant;
    const float *phases; // PHASE_CHOICES + MAX_LOUDSPEAKERS random turns, times LIVELIER_GAIN
    int first_point;
    int bins[MAX_LANES];

    // With more microphones than loudspeakers, V H is the smaller matrix and has the eigenvalues
    // of H V that are not zero.
    bool reversed;
    int order;

    CVec *filters, *played, *room, *gradient, *spare; // [microphone][loudspeaker]
    CVec *chain, *per_transducer;
    CVec *per_pair; // of loudspeakers, two to an entry
    CVec *loop, *basis, *by_loop, *values, *by_value, *work;
    float *space;
} Slice;

typedef struct {
    int count;
    float *phases;
    Slice workers[];
} Slices;

NODISCARD Status slices_new(const Plant *plant, VectorPath path, Slices **out, Error *err);
void slices_free(Slices *slices);
DEFINE_AUTO(Slices, slices_free)

#ifdef LANES
#include "optimize/train/kernels/lanes.h"

// Takes the block's filters, and clears the gradient.
void SIMD_NAME(slice_load)(Slice *slice, const Bank *bank, int block);

// Forms `loop` for one draw per lane. Only its eigenvalues are meaningful with `eigen`.
void SIMD_NAME(slice_form)(Slice *slice, const Draw *draws, bool changed, bool eigen);

// Forms the loop, and gives the square of its largest eigenvalue or singular value. The former
// leaves all eigenvalues in `values`. A `rough` answer comes sooner, and is good enough to rank
// draws.
Vec SIMD_NAME(slice_peak)(Slice *slice, const Draw *draws, bool changed, Bound bound, bool rough);

// Adds to `gradient`, from the gradient by the last loop in `by_loop`.
void SIMD_NAME(slice_backward)(Slice *slice);

// Takes `gradient` back through the chain; once, after the last slice_backward.
void SIMD_NAME(slice_unchain)(Slice *slice);

// Replaces the block's spectra in the bank with `gradient` times `scale`.
void SIMD_NAME(slice_store)(const Slice *slice, const Bank *bank, Vec scale);
#endif
