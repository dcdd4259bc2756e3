#include "core/maths/biquad.h"

#include <math.h>

// The bilinear transform of (n[2] s^2 + n[1] s + n[0]) / (d[2] s^2 + d[1] s + d[0]), with s = j at
// the frequency `hz`.
static Biquad bilinear(const double n[3], const double d[3], double hz, double rate_hz) {
    const double k = tan(M_PI * fmin(hz / rate_hz, 0.499));
    const double kk = k * k;
    const double scale = 1.0 / (d[2] + d[1] * k + d[0] * kk);
    return (Biquad){(n[2] + n[1] * k + n[0] * kk) * scale, 2.0 * (n[0] * kk - n[2]) * scale,
                    (n[2] - n[1] * k + n[0] * kk) * scale, 2.0 * (d[0] * kk - d[2]) * scale,
                    (d[2] - d[1] * k + d[0] * kk) * scale};
}

Biquad biquad_lowpass(double hz, double q, double rate_hz) {
    return bilinear((double[]){1, 0, 0}, (double[]){1, 1 / q, 1}, hz, rate_hz);
}

Biquad biquad_highpass(double hz, double q, double rate_hz) {
    return bilinear((double[]){0, 0, 1}, (double[]){1, 1 / q, 1}, hz, rate_hz);
}

Biquad biquad_peak(double hz, double q, double gain_db, double rate_hz) {
    const double a = pow(10.0, gain_db / 40.0);
    return bilinear((double[]){1, a / q, 1}, (double[]){1, 1 / (a * q), 1}, hz, rate_hz);
}

Biquad biquad_low_shelf(double hz, double q, double gain_db, double rate_hz) {
    const double a = pow(10.0, gain_db / 40.0);
    const double middle = sqrt(a) / q;
    return bilinear((double[]){a * a, a * middle, a}, (double[]){1, middle, a}, hz, rate_hz);
}

Biquad biquad_high_shelf(double hz, double q, double gain_db, double rate_hz) {
    const double a = pow(10.0, gain_db / 40.0);
    const double middle = sqrt(a) / q;
    return bilinear((double[]){a, a * middle, a * a}, (double[]){a, middle, 1}, hz, rate_hz);
}

// Each pole p of the low-pass prototype gives the roots of s^2 - p w s + 1, for a relative
// bandwidth w; each root and its conjugate make one section.
void biquad_bandpass(double low_hz, double high_hz, double rate_hz, int order, Biquad *sections) {
    const double low = tan(M_PI * low_hz / rate_hz);
    const double high = tan(M_PI * fmin(high_hz / rate_hz, 0.499));
    const double centre = sqrt(low * high);
    const double width = (high - low) / centre;
    const double centre_hz = atan(centre) * rate_hz / M_PI;
    const double zeros[3] = {0, width, 0};
    int count = 0;
    for (int i = 0; i < order / 2; i++) {
        const double complex half = 0.5 * width * cexp(I * M_PI * (0.5 + (i + 0.5) / order));
        for (int sign = -1; sign <= 1; sign += 2) {
            const double complex root = half + sign * csqrt(half * half - 1.0);
            const double poles[3] = {creal(root * conj(root)), -2.0 * creal(root), 1};
            sections[count++] = bilinear(zeros, poles, centre_hz, rate_hz);
        }
    }
    if (order % 2)
        sections[count] = bilinear(zeros, (double[]){1, width, 1}, centre_hz, rate_hz);
}

double complex biquad_response(const Biquad *sections, int count, double hz, double rate_hz) {
    const double complex z = cexp(-2.0 * I * M_PI * hz / rate_hz);
    double complex response = 1.0;
    for (const Biquad *f = sections; f < sections + count; f++)
        response *= (f->b0 + z * (f->b1 + z * f->b2)) / (1.0 + z * (f->a1 + z * f->a2));
    return response;
}

void biquad_filter(const Biquad *sections, int count, float *signal, size_t frames) {
    // Several sections per pass keep double precision between them, and overlap in the pipeline.
    enum { GROUP = 8 };
    for (int first = 0; first < count; first += GROUP) {
        BiquadState states[GROUP] = {{0}};
        const int used = count - first < GROUP ? count - first : GROUP;
        for (size_t i = 0; i < frames; i++) {
            double x = signal[i];
            // The offset keeps a decayed state clear of denormals, and is far below any float.
            for (int s = 0; s < used; s++)
                x = biquad_step(&sections[first + s], &states[s], x + 1e-100);
            signal[i] = (float)x;
        }
    }
}
