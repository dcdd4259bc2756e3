// Repeated squaring of G = A^H A. Its powers tend to the projector on the leading singular vector,
// and their traces give the Schatten norms. There is no branch, and equal values do no harm.
#include "optimize/train/eigen.h"
#include "optimize/train/kernels/lanes.h"

// out = scale * A^H A, where A's columns are the rows of `columns`. Only one half is computed.
SIMD_INLINE void gram(int n, View columns, Vec scale, CVec *out) {
    for (int i = 0; i < n; i += 2)
        for (int j = i; j < n; j += 2) {
            const int rows[2] = {i, i + (i + 1 < n)};
            const int others[2] = {j, j + (j + 1 < n)};
            CVec tile[4];
            multiply(
                (View){columns.at + i * columns.row, (rows[1] - i) * columns.row, columns.column},
                true,
                (View){columns.at + j * columns.row, (others[1] - j) * columns.row, columns.column},
                2, 2, n, tile);
#pragma GCC unroll 4
            for (int k = 0; k < 4; k++) {
                const CVec entry = c_scale(tile[k], scale);
                out[others[k % 2] * n + rows[k / 2]] = c_conj(entry);
                out[rows[k / 2] * n + others[k % 2]] = entry;
            }
        }
}

void SIMD_NAME(singular_peak)(int n, const CVec *a, int squarings, float *power, CVec *gradient,
                              CVec *work) {
    // Each power is scaled to a trace of 1; the trace of the next is the energy of this one.
    CVec *present = work;
    CVec *next = work + n * n;
    Vec traces[MAX_SQUARINGS + 1];
    const Vec energy = vec_energy(a, n * n);
    gram(n, (View){a, 1, n}, vec_inverse(energy), present);
    for (int k = 0;; k++) {
        traces[k] = vec_energy(present, n * n);
        if (k == squarings && !gradient)
            break;
        gram(n, (View){present, 1, n}, vec_inverse(traces[k]), next);
        CVec *const spare = present;
        present = next;
        next = spare;
        if (k == squarings)
            break;
    }
    Vec share = vec_splat(1.0F);
    for (int k = squarings; k >= 0; k--)
        share = vec_sqrt(share * traces[k]);
    vec_store(power, share * energy);
    if (!gradient)
        return;

    // A P / trace(G P), whose part along A is exactly that of a logarithm's gradient.
    multiply((View){a, n, 1}, false, (View){present, 1, n}, n, n, n, gradient);
    Vec along = vec_splat(0.0F);
    for (int i = 0; i < n * n; i++)
        along += a[i].re * gradient[i].re + a[i].im * gradient[i].im;
    const Vec inverse = vec_inverse(along);
    for (int i = 0; i < n * n; i++)
        gradient[i] = c_scale(gradient[i], inverse);
}
