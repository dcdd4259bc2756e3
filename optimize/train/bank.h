// The filters in training, and their spectra at a batch of frequencies.
//
// One complex FFT of `points` values, of taps turned by a frequency offset, gives as many distinct
// frequencies: two in each cell of the plant's grid, one `offset` bins above its lower edge and
// one as far below its upper edge. The second half holds the latter, in reverse and conjugated.
#pragma once

#include "core/cpu.h"
#include "core/maths/fft.h"
#include "optimize/train/plant.h"

typedef struct {
    int paths; // [microphone][loudspeaker], as in the plant
    int taps;
    int points;
    int cell_bins;
    int offset;
    size_t row_floats;
    float *weights, *velocity; // [path][points]; zero from `taps` on
    float *spectra;            // [path][row_floats]; a batch replaces them with its gradient
    float *turn, *next_turn;   // [points] complex; zero from `taps` on
    float *scratch;
    fftwf_plan forward, inverse;
    VectorPath path;
} Bank;

// A step down the gradient: velocity <- momentum velocity + (1 - momentum) gradient.
typedef struct {
    float rate, momentum;
} Descent;

int bank_points(int taps); // a power of two

// All taps are zero. The plant's size must be a multiple of `points`.
NODISCARD Status bank_new(const Plant *plant, int taps, int points, Bank **out, Error *err);
void bank_free(Bank *bank);
DEFINE_AUTO(Bank, bank_free)

// Takes a step with the gradient in `spectra`, unless `descent` is null, then finds the spectra
// at a new offset below cell_bins. The gradient by the taps is the mean over the points.
void bank_advance(Bank *bank, const Descent *descent, int offset);

void bank_scale(Bank *bank, double gain);
// By gains [loudspeaker][cell], as nearly as the taps allow.
void bank_shape(Bank *bank, const float *gains, int loudspeakers);

// Between the plant's levelled, live channels and a real matrix. Spare taps are cut or left zero.
void bank_import(Bank *bank, const Plant *plant, const Matrix *filters);
void bank_export(const Bank *bank, const Plant *plant, Matrix *filters);

static inline float *bank_taps(const Bank *bank, int path) {
    return bank->weights + (size_t)path * (size_t)bank->points;
}

static inline float *bank_spectrum(const Bank *bank, int path) {
    return bank->spectra + (size_t)path * bank->row_floats;
}

static inline bool bank_mirrored(const Bank *bank, int point) { return point >= bank->points / 2; }

static inline int bank_cell(const Bank *bank, int point) {
    return bank_mirrored(bank, point) ? bank->points - 1 - point : point;
}

static inline int bank_bin(const Bank *bank, int point) {
    const int within = bank_mirrored(bank, point) ? bank->cell_bins - bank->offset : bank->offset;
    return bank_cell(bank, point) * bank->cell_bins + within;
}

// One path's part of bank_advance. `scratch` holds `points` complex numbers.
SIMD_DECLARE(void, bank_advance_path,
             (const Bank *bank, int path, const Descent *descent, float *scratch));
