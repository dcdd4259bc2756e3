// With right eigenvectors X and gradients g by the eigenvalues, the gradient by A is the adjoint of
// X diag(conj g) X^-1 = Q S Q^H. S is triangular and commutes with T, so Parlett's recurrence gives
// it without forming X, which does not exist for a defective matrix.
#include "optimize/train/eigen.h"
#include "optimize/train/kernels/lanes.h"

// Eigenvalues closer than this, relative to their size, count as one.
static const float NEAREST = 1e-3F;

static void fill_commuting(int n, const CVec *t, const CVec *by_value, CVec *s) {
    // Rounding scatters the zero eigenvalues of a singular matrix over a small disc.
    Vec largest = vec_splat(0.0F);
    for (int i = 0; i < n; i++)
        largest = vec_max(largest, c_power(t[i * n + i]));
    const Vec softening = largest * (NEAREST * NEAREST);

    for (int j = 0; j < n; j++) {
        s[j * n + j] = c_conj(by_value[j]);
        for (int i = j - 1; i >= 0; i--) {
            CVec plus = c_mul(t[i * n + j], c_sub(s[j * n + j], s[i * n + i]));
            CVec minus = c_zero();
            for (int k = i + 1; k < j; k++) {
                plus = c_mac(plus, t[i * n + k], s[k * n + j]);
                minus = c_mac(minus, s[i * n + k], t[k * n + j]);
            }
            const CVec gap = c_sub(t[j * n + j], t[i * n + i]);
            const CVec inverse = c_scale(c_conj(gap), vec_inverse(c_power(gap) + softening));
            s[i * n + j] = c_mul(c_sub(plus, minus), inverse);
        }
    }
}

void SIMD_NAME(eigen_gradient)(int n, const CVec *t, const CVec *q, const CVec *by_value, CVec *out,
                               CVec *work) {
    CVec *s = out;
    fill_commuting(n, t, by_value, s);
    // work = conj(Q S), so that the result is Q work^T.
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            CVec sum = c_zero();
            for (int k = 0; k <= j; k++)
                sum = c_mac(sum, q[i * n + k], s[k * n + j]);
            work[i * n + j] = c_conj(sum);
        }
    multiply((View){q, n, 1}, false, (View){work, n, 1}, n, n, n, out);
}
