// FFTW plans, made once per size and kept until the process ends.
//
// Asking for a plan locks and may allocate. Running one with fftwf_execute_dft_r2c and its kin does
// neither, from any thread, on separate input and output arrays from mem_alloc. Transforms are not
// normalised, and the inverse real ones destroy their input.
#pragma once

#include <complex.h>
#include <fftw3.h>

#include "core/error.h"

typedef enum { FFT_REAL, FFT_REAL_INVERSE, FFT_COMPLEX, FFT_COMPLEX_INVERSE } FftKind;

// Null when memory is short.
fftwf_plan fft_plan(FftKind kind, size_t size);
fftw_plan fft_plan_double(FftKind kind, size_t size);

// The least even size from `size` up that has no prime factor above 5.
size_t fft_good_size(size_t size);

// Linear convolution in double precision; `out` takes a_frames + b_frames - 1 samples.
NODISCARD Status fft_convolve(const float *a, size_t a_frames, const float *b, size_t b_frames,
                              float *out, Error *err);
