#include "tests/support/path_error.h"

#include <stdlib.h>
#include <string.h>

#include "core/maths/fft.h"
#include "core/units.h"

static double band_energy(float *time, fftwf_complex *spectrum, size_t size, double low,
                          double high) {
    fftwf_execute_dft_r2c(fft_plan(FFT_REAL, size), time, spectrum);
    double sum = 0.0;
    for (size_t k = (size_t)ceil(low * (double)size); (double)k <= high * (double)size; k++)
        sum += (double)crealf(spectrum[k] * conjf(spectrum[k]));
    return sum;
}

PathError path_error(const Matrix *measured, const Matrix *truth, size_t delay_frames,
                     double low_hz, double high_hz) {
    const size_t size = fft_good_size(max_size(measured->frames, truth->frames + delay_frames));
    AUTO_FREE float *time = NEW(float, size);
    AUTO_FREE fftwf_complex *spectrum = NEW(fftwf_complex, size / 2 + 1);
    if (!time || !spectrum)
        abort();
    const double low = low_hz / truth->rate_hz, high = fmin(high_hz / truth->rate_hz, 0.5);
    double signal = 0.0, error = 0.0, worst = 0.0;
    for (int l = 0; l < truth->loudspeakers; l++)
        for (int m = 0; m < truth->microphones; m++) {
            memset(time, 0, size * sizeof *time);
            memcpy(time + delay_frames, matrix_path(truth, m, l), truth->frames * sizeof *time);
            const double whole = band_energy(time, spectrum, size, low, high);
            if (whole == 0.0)
                continue;
            for (size_t n = 0; n < measured->frames; n++)
                time[n] -= matrix_path(measured, m, l)[n];
            const double wrong = band_energy(time, spectrum, size, low, high);
            signal += whole;
            error += wrong;
            worst = fmax(worst, wrong / whole);
        }
    return (PathError){power_to_db(error / signal), power_to_db(worst)};
}
