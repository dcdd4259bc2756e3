// The terms of the losses that depend on the loop, each with its gradient.
#include "optimize/train/batch.h"

enum { GRADIENT_SQUARINGS = 3 };
static const float TRAINING_TOLERANCE = 1e-5F;

// Eigenvalues whose power is below this share of the largest are rounding errors of zero.
static const float ZERO_SHARE = 1e-8F;

static Vec find_schur_form(Slice *slice, const Draw *draws, bool changed) {
    SIMD_NAME(slice_form)(slice, draws, changed, true);
    SIMD_NAME(eigen_solve)
    (slice->order, slice->loop, slice->basis, TRAINING_TOLERANCE, slice->values, slice->work);
    Vec largest = vec_splat(0.0F);
    for (int i = 0; i < slice->order; i++)
        largest = vec_max(largest, c_power(slice->values[i]));
    return largest;
}

static void backward_from_values(Slice *slice) {
    SIMD_NAME(eigen_gradient)
    (slice->order, slice->loop, slice->basis, slice->by_value, slice->by_loop, slice->work);
    SIMD_NAME(slice_backward)(slice);
}

// (|z| - 1)^2, or for the asymmetric error the fourth power where |z| is above 1.
SIMD_INLINE Vec miss_of_one(CVec z, bool asymmetric, Vec share, CVec *gradient) {
    const Vec magnitude = vec_sqrt(c_power(z));
    const Vec miss = magnitude - 1.0F;
    const VecMask steep = asymmetric ? miss > 0.0F : (VecMask){0};
    const Vec slope = vec_select(steep, 4.0F * miss * miss * miss, 2.0F * miss);
    *gradient = c_scale(z, share * slope * vec_inverse(magnitude));
    return share * miss * miss * vec_select(steep, miss * miss, vec_splat(1.0F));
}

Vec SIMD_NAME(loss_of_paper)(Slice *slice, Loss loss, const Draw *draws, bool changed) {
    const bool asymmetric =
        loss == LOSS_MASE_MAGN || loss == LOSS_MASE_EVMAX || loss == LOSS_MASE_ALLEVS;
    const Vec none = vec_splat(0.0F);
    Vec total = none;
    if (loss == LOSS_MSE_MAGN || loss == LOSS_MASE_MAGN) {
        SIMD_NAME(slice_form)(slice, draws, changed, false);
        const int entries = slice->order * slice->order;
        for (int i = 0; i < entries; i++)
            total += miss_of_one(slice->loop[i], asymmetric, vec_splat(1.0F / (float)entries),
                                 &slice->by_loop[i]);
        SIMD_NAME(slice_backward)(slice);
        return total;
    }

    const bool all = loss == LOSS_MSE_ALLEVS || loss == LOSS_MASE_ALLEVS;
    const Vec largest = find_schur_form(slice, draws, changed);
    // Equal largest values share the loss.
    const Vec least = largest * (all ? ZERO_SHARE : 1.0F - 1e-6F);
    Vec counted = none;
    for (int i = 0; i < slice->order; i++)
        counted += vec_select(c_power(slice->values[i]) > least, vec_splat(1.0F), none);
    for (int i = 0; i < slice->order; i++) {
        const Vec share = vec_select(c_power(slice->values[i]) > least, vec_inverse(counted), none);
        total += miss_of_one(slice->values[i], asymmetric, share, &slice->by_value[i]);
    }
    backward_from_values(slice);
    return total;
}

// (r / ceiling)^p from the square of r.
SIMD_INLINE Vec weigh(Vec power, Vec log_ceiling, float sharpness) {
    return vec_exp(sharpness * (0.5F * vec_log(power) - log_ceiling));
}

Vec SIMD_NAME(loss_of_peaks)(const Batch *batch, Slice *slice, const Trial *trial,
                             const Draw *draws, Vec log_ceiling, Vec *weight, Vec *peak_power) {
    const bool changed = trial->trust == TRUST_CHANGE;
    const Vec most = vec_splat(batch->most_weight);

    if (batch->bound == BOUND_SINGULAR) {
        SIMD_NAME(slice_form)(slice, draws, changed, false);
        float power[LANES];
        SIMD_NAME(singular_peak)
        (slice->order, slice->loop, GRADIENT_SQUARINGS, power, slice->by_loop, slice->work);
        *peak_power = vec_load(power);
        *weight = vec_min(weigh(*peak_power, log_ceiling, trial->sharpness), most);
        for (int i = 0; i < slice->order * slice->order; i++)
            slice->by_loop[i] = c_scale(slice->by_loop[i], *weight);
        SIMD_NAME(slice_backward)(slice);
        return *weight / trial->sharpness;
    }

    *peak_power = find_schur_form(slice, draws, changed);
    *weight = vec_splat(0.0F);
    for (int i = 0; i < slice->order; i++) {
        const Vec power = c_power(slice->values[i]);
        const Vec own = vec_min(weigh(power, log_ceiling, trial->sharpness), most);
        slice->by_value[i] = c_scale(slice->values[i], own * vec_inverse(power));
        *weight += own;
    }
    backward_from_values(slice);
    return *weight / trial->sharpness;
}

Vec SIMD_NAME(loss_of_loop_power)(Slice *slice, Bound bound, const Draw *draws, bool changed,
                                  Vec reward, Vec *power) {
    if (bound == BOUND_SINGULAR) {
        SIMD_NAME(slice_form)(slice, draws, changed, false);
        *power = vec_energy(slice->loop, slice->order * slice->order);
        for (int i = 0; i < slice->order * slice->order; i++)
            slice->by_loop[i] = c_scale(slice->loop[i], -reward);
        SIMD_NAME(slice_backward)(slice);
    } else {
        find_schur_form(slice, draws, changed);
        *power = vec_energy(slice->values, slice->order);
        for (int i = 0; i < slice->order; i++)
            slice->by_value[i] = c_scale(slice->values[i], -reward);
        backward_from_values(slice);
    }
    return -0.5F * reward * *power;
}
