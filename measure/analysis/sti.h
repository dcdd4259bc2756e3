// The speech transmission index of IEC 60268-16 by the indirect method, with the weights for a male
// voice. Masking and the threshold of hearing are left out: they need the absolute level. Any
// thread but the audio thread.
#pragma once

#include "core/error.h"
#include <stddef.h>

enum { STI_BANDS = 7 }; // the octaves from 125 Hz to 8 kHz

// `energy[band]` holds that octave's squared response, summed in `bins` bins of `bin_s` (10 ms or
// less). `noise` is null, or holds for each octave the background noise in the units of the
// envelope's sum: where the two are equal, speech and noise are equally loud. Never allocates.
double sti_of_envelopes(const double *const energy[STI_BANDS], size_t bins, double bin_s,
                        const double noise[STI_BANDS]);

// The recording's own noise is taken out; `snr_db` is null, or puts in the ratio of speech to noise
// in each octave. NAN below a rate of 16 kHz, and where an octave has too little range.
NODISCARD Status sti_of_response(const float *response, size_t frames, int rate_hz,
                                 const double snr_db[STI_BANDS], double *out, Error *err);
