// Trains an FIR matrix on the eigenvalues of the loop.
#pragma once

#include <stdint.h>

#include "optimize/gbi.h"

typedef enum {
    LOSS_HEADROOM,
    LOSS_EVEN,
    LOSS_MSE_MAGN,
    LOSS_MASE_MAGN,
    LOSS_MSE_EVMAX,
    LOSS_MASE_EVMAX,
    LOSS_MSE_ALLEVS,
    LOSS_MASE_ALLEVS,
    LOSS_COUNT,
} Loss;

typedef enum { BOUND_EIGEN, BOUND_SINGULAR } Bound;

// In the order of Loss, Trust and Bound; each ends with a null.
extern const char *const loss_names[], *const robust_names[], *const bound_names[];

// The paper's losses aim at 1 from 0 Hz to half the rate: they know no band, target or weights.
static inline bool loss_is_from_paper(Loss loss) { return loss >= LOSS_MSE_MAGN; }

enum {
    MIN_TRAIN_TAPS = 16,
    MAX_TRAIN_TAPS = 32768,
    MAX_TRAIN_WEIGHTS = 1 << 25, // paths times taps, the taps rounded up to a power of two
    MAX_TRAIN_ROOMS = 16,
};
#define MIN_TOLERANCE_DB 1.0
#define MIN_TRAIN_EFFORT 0.01
#define MAX_TRAIN_EFFORT 100.0
#define MAX_TRAIN_LEVEL_DB 60.0 // of the target and the weights, either way

typedef struct {
    int taps;
    Loss loss;
    Trust robust;
    Bound bound;
    uint64_t seed;
    double low_hz, high_hz;         // the band
    double target_db[OCTAVE_BANDS]; // the wanted level per octave, relative
    double tolerance_db;          // how far a band may rise above the quietest octave, target aside
    const bool *bands_unheard;    // [GAIN_BANDS]: these get no gain; may be null
    const bool *routes;           // [loudspeaker][microphone]; null allows every path
    const double *loudspeaker_db; // the wanted level per loudspeaker, relative; may be null
    const Matrix *start;          // filters to start from; may be null
    const ChainSettings *settings; // the rest of the chain, held fixed; may be null
    double effort;                 // multiplies the number of steps; 1 by default
    double budget_s;               // 0 for no limit
} TrainOptions;

TrainOptions train_defaults(void);

// Any thread but the audio thread; uses all cores, and the result does not depend on their number.
// Of `settings`, the trims, mutes, delays and the reverberator count. A muted or dead transducer
// gets silent filters, and each loudspeaker gets sound only in the band that it was heard to play.
//
// `rooms` are measurements of one venue, the system's microphones only. The result is scaled so
// that the limit it was trained for lies near a gain of 0 dB.
NODISCARD Status train_filters(const Matrix *const *rooms, int room_count,
                               const TrainOptions *options, Progress *progress, Matrix **out,
                               Error *err);

// Quick. Untrained, band-limited filters that respect the band and the routes, scaled likewise:
// what plays between the first measurement and the first training.
NODISCARD Status train_plain_filters(const Matrix *room, const TrainOptions *options, Matrix **out,
                                     Error *err);

// Quick. Band-limits filters in place if they have too much energy out of band to go on air.
NODISCARD Status train_band_limit(Matrix *filters, const TrainOptions *options, bool *changed,
                                  Error *err);

// Quick. The share of the filters' energy below 30 Hz and above 18 kHz.
NODISCARD Status train_out_of_band(const Matrix *filters, double *share, Error *err);
