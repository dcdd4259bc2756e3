// A matrix of FIR filters by partitioned convolution, with no latency beyond the period.
#pragma once

#include <stdbool.h>

#include "core/matrix.h"
#include "render/convolution/plan.h"

typedef enum {
    CONVOLVE_FILTERS, // microphones in, loudspeakers out
    CONVOLVE_ROOM,    // loudspeakers in, microphones out
} ConvolveDirection;

typedef struct Convolver Convolver;

// Not for the audio thread. Copies what it needs from the matrix.
NODISCARD Status convolver_new(const Matrix *matrix, ConvolveDirection direction, int period_frames,
                               Convolver **out, Error *err);
// The same with its output delayed, which allows longer blocks and so takes less work.
NODISCARD Status convolver_new_waiting(const Matrix *matrix, ConvolveDirection direction,
                                       int period_frames, size_t wait_frames, Convolver **out,
                                       Error *err);
// Likewise, with the same noise in every path, for timing. The shape is for cpu_vector_path.
NODISCARD Status convolver_new_trial(const ConvolutionShape *shape, Convolver **out, Error *err);
void convolver_free(Convolver *convolver);
DEFINE_AUTO(Convolver, convolver_free)

// The audio thread. One period; the outputs are overwritten, and the inputs must be finite.
// Sets flush-to-zero for the calling thread.
void convolver_process(Convolver *convolver, const float *const *inputs, float *const *outputs);

// The audio thread. Forgets the input so far, a bounded part with each call. Call it until it
// returns true, and do not process in between.
bool convolver_clear_some(Convolver *convolver);
