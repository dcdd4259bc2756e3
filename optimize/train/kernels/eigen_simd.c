// Householder reduction and the shifted QR algorithm, with all lanes in lock-step. The subdiagonal
// is kept real, so a rotation has a real sine and costs one square root.
#include "optimize/train/eigen.h"
#include "optimize/train/kernels/lanes.h"

enum { MAX_SWEEPS = 40, ODD_SHIFT_EVERY = 10, LOOK_AHEAD = 3 };

// rows <- rows (I - tau v v^H), where v starts with a 1 at column `first`. Two rows at a time keep
// the processor busy while each sum waits for itself; an odd last row is computed twice.
SIMD_INLINE void reflect_columns(int n, CVec *rows, int first, const CVec *v, CVec tau) {
    for (int i = 0; i < n; i += 2) {
        CVec *upper = rows + i * n;
        CVec *lower = i + 1 < n ? upper + n : upper;
        CVec a = c_zero(), b = a;
        for (int j = first; j < n; j++) {
            a = c_mac(a, upper[j], v[j]);
            b = c_mac(b, lower[j], v[j]);
        }
        a = c_mul(a, tau);
        b = c_mul(b, tau);
        for (int j = first; j < n; j++) {
            const CVec above = c_msub(upper[j], a, c_conj(v[j]));
            lower[j] = c_msub(lower[j], b, c_conj(v[j]));
            upper[j] = above;
        }
    }
}

// a <- (I - tau v v^H)^H a, in the columns from `first` on.
SIMD_INLINE void reflect_rows(int n, CVec *a, int first, const CVec *v, CVec tau, CVec *sums) {
    for (int j = first; j < n; j++)
        sums[j] = a[first * n + j];
    for (int i = first + 1; i < n; i++) {
        const CVec factor = v[i];
        for (int j = first; j < n; j++)
            sums[j] = c_mac_conj(sums[j], factor, a[i * n + j]);
    }
    for (int i = first; i < n; i++) {
        const CVec factor = c_mul(v[i], c_conj(tau));
        for (int j = first; j < n; j++)
            a[i * n + j] = c_msub(a[i * n + j], factor, sums[j]);
    }
}

SIMD_INLINE void reduce_to_hessenberg(int n, CVec *a, CVec *q, CVec *v) {
    for (int k = 0; k + 1 < n; k++) {
        const CVec head = a[(k + 1) * n + k];
        Vec energy = c_power(head);
        for (int i = k + 2; i < n; i++)
            energy += c_power(a[i * n + k]);
        const Vec norm = vec_sqrt(energy);
        const Vec beta = vec_select(head.re < 0.0F, norm, -norm);
        const CVec pivot = {head.re - beta, head.im};
        const VecMask needed = energy > NEGLIGIBLE;
        const CVec tau = c_select(needed, c_scale(pivot, -1.0F / beta), c_zero());
        const CVec inverse = c_scale(c_conj(pivot), vec_inverse(c_power(pivot)));
        for (int i = k + 2; i < n; i++) {
            v[i] = c_mul(a[i * n + k], inverse);
            a[i * n + k] = c_zero();
        }
        a[(k + 1) * n + k] = c_real(beta);
        v[k + 1] = c_real(vec_splat(1.0F));
        reflect_rows(n, a, k + 1, v, tau, v + n);
        reflect_columns(n, a, k + 1, v, tau);
        if (q)
            reflect_columns(n, q, k + 1, v, tau);
    }
}

// Either square root.
SIMD_INLINE CVec c_sqrt(CVec z) {
    const Vec large = vec_sqrt(0.5F * (vec_sqrt(c_power(z)) + vec_abs(z.re)));
    const Vec small = 0.5F * z.im * vec_inverse(large);
    return c_select(z.re >= 0.0F, (CVec){large, small}, (CVec){small, large});
}

// The 2 x 2 block on the diagonal that ends in row k.
typedef struct {
    CVec first, last, product; // its diagonal, and the product of the other two entries
} Corner;

SIMD_INLINE Corner corner_at(int n, const CVec *a, int k) {
    return (Corner){a[(k - 1) * n + k - 1], a[k * n + k],
                    c_scale(a[(k - 1) * n + k], a[k * n + k - 1].re)};
}

// The block's eigenvalue that is nearer to its last entry: Wilkinson's shift.
SIMD_INLINE CVec nearer_value(Corner corner) {
    const CVec half = c_scale(c_sub(corner.first, corner.last), vec_splat(0.5F));
    const CVec root = c_sqrt(c_mac(corner.product, half, half));
    const VecMask along = half.re * root.re + half.im * root.im >= 0.0F;
    return c_add(corner.last, c_select(along, c_sub(half, root), c_add(half, root)));
}

SIMD_INLINE VecMask deflate(int n, CVec *a, int k, float tolerance) {
    Vec *below = &a[k * n + k - 1].re;
    const VecMask small = vec_abs(*below) < tolerance;
    *below = (Vec)((VecMask)*below & ~small);
    return small;
}

// A lane that has finished row `last` works on the rows above it while it waits for the others.
SIMD_INLINE CVec choose_shift(int n, CVec *a, int last, VecMask finished, float tolerance) {
    Corner corner = corner_at(n, a, last);
    for (int k = last - 1; k > 0 && k > last - LOOK_AHEAD; k--) {
        const Corner above = corner_at(n, a, k);
        corner.first = c_select(finished, above.first, corner.first);
        corner.last = c_select(finished, above.last, corner.last);
        corner.product = c_select(finished, above.product, corner.product);
        finished &= deflate(n, a, k, tolerance);
    }
    return nearer_value(corner);
}

// (x, y) <- (c x + s y, conj(c) y - s x)
SIMD_INLINE void rotate(CVec *x, CVec *y, CVec c, Vec s) {
    const CVec first = *x;
    const CVec second = *y;
    *x = c_mac(c_scale(second, s), c, first);
    *y = c_mac_conj(c_scale(first, -s), c, second);
}

// The rotation that takes (top, below) to (length, 0).
SIMD_INLINE Vec find_rotation(CVec top, Vec below, CVec *c, Vec *s) {
    const Vec energy = c_power(top) + below * below;
    const Vec length = vec_sqrt(energy);
    const VecMask needed = energy > NEGLIGIBLE;
    const Vec inverse = (Vec)((VecMask)(1.0F / length) & needed);
    *c = (CVec){vec_select(needed, top.re * inverse, vec_splat(1.0F)), top.im * inverse};
    *s = below * inverse;
    return length;
}

// Takes one row through a sweep's rotations of columns, in the order of its memory.
SIMD_INLINE void rotate_along(CVec *row, int first, int last, const CVec *cosines,
                              const CVec *sines, CVec phase) {
    CVec carried = row[first];
    for (int k = first; k < last; k++) {
        CVec next = row[k + 1];
        rotate(&carried, &next, cosines[k], sines[k].re);
        row[k] = carried;
        carried = next;
    }
    row[last] = c_mul(carried, phase);
}

// A - shift = Q R, then A <- R Q + shift, on the rows and columns up to `last`.
SIMD_INLINE void sweep(int n, CVec *a, CVec *q, int last, CVec shift, CVec *work) {
    CVec *cosines = work;
    CVec *sines = work + n;
    const int width = q ? n : last + 1;
    for (int k = 0; k <= last; k++)
        a[k * n + k] = c_sub(a[k * n + k], shift);

    for (int k = 0; k < last; k++) {
        CVec *row = a + k * n;
        CVec c;
        Vec s;
        row[k] = c_real(find_rotation(row[k], row[n + k].re, &c, &s));
        row[n + k] = c_zero();
        cosines[k] = c;
        sines[k].re = s;
        for (int j = k + 1; j < width; j++)
            rotate(&row[j], &row[n + j], c_conj(c), s);
    }
    CVec phase;
    Vec unused;
    a[last * n + last] =
        c_real(find_rotation(a[last * n + last], vec_splat(0.0F), &phase, &unused));
    for (int j = last + 1; j < width; j++)
        a[last * n + j] = c_mul(a[last * n + j], c_conj(phase));

    for (int i = 0; i <= last; i++) {
        rotate_along(a + i * n, i > 0 ? i - 1 : 0, last, cosines, sines, phase);
        a[i * n + i] = c_add(a[i * n + i], shift);
    }
    for (int i = 0; q && i < n; i++)
        rotate_along(q + i * n, 0, last, cosines, sines, phase);
}

SIMD_INLINE void triangularise(int n, CVec *a, CVec *q, float tolerance, CVec *work) {
    for (int last = n - 1; last > (q ? 0 : 1); last--)
        for (int sweeps = 1; sweeps <= MAX_SWEEPS; sweeps++) {
            const VecMask finished = deflate(n, a, last, tolerance);
            if (!mask_any(~finished))
                break;
            CVec shift = choose_shift(n, a, last, finished, tolerance);
            // Symmetry can hold the iteration still, as in a cyclic permutation.
            if (sweeps % ODD_SHIFT_EVERY == 0)
                shift = c_add(shift, c_scale((CVec){vec_splat(0.6F), vec_splat(0.45F)},
                                             a[last * n + last - 1].re));
            sweep(n, a, q, last, shift, work);
        }
    if (!q && n > 1) {
        const Corner corner = corner_at(n, a, 1);
        a[n + 1] = nearer_value(corner);
        a[0] = c_sub(c_add(corner.first, corner.last), a[n + 1]);
    }
}

SIMD_INLINE void solve(int n, CVec *a, CVec *q, float tolerance, CVec *values, CVec *work) {
    const Vec norm = vec_sqrt(vec_energy(a, n * n));
    const Vec inverse = vec_inverse(norm);
    for (int i = 0; i < n * n; i++)
        a[i] = c_scale(a[i], inverse);
    for (int i = 0; q && i < n; i++)
        for (int j = 0; j < n; j++)
            q[i * n + j] = c_real(vec_splat(i == j));

    reduce_to_hessenberg(n, a, q, work);
    triangularise(n, a, q, tolerance, work);

    for (int i = 0; i < n; i++) {
        values[i] = c_scale(a[i * n + i], norm);
        for (int j = i; q && j < n; j++)
            a[i * n + j] = c_scale(a[i * n + j], norm);
    }
}

void SIMD_NAME(eigen_solve)(int n, CVec *a, CVec *q, float tolerance, CVec *values, CVec *work) {
    if (q)
        solve(n, a, q, tolerance, values, work);
    else
        solve(n, a, NULL, tolerance, values, work);
}
