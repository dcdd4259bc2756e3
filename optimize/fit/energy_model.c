#include "optimize/fit/energy_model.h"

#include <cblas.h>
#include <string.h>

#include "core/maths/biquad.h"

// The outer third octaves reach to 0 Hz and to half the rate, as the curves of a design do.
static double band_share(Band band, int third, int rate_hz) {
    enum { POINTS = 8, SECTIONS = 3 };
    const double nyquist_hz = 0.5 * rate_hz;
    const double low_hz = third == 0 ? 0.0 : fmin(third_hz(third - 0.5), nyquist_hz);
    const double high_hz =
        third == THIRD_BANDS - 1 ? nyquist_hz : fmin(third_hz(third + 0.5), nyquist_hz);
    Biquad sections[SECTIONS];
    biquad_bandpass(band.low_hz, band.high_hz, rate_hz, SECTIONS, sections);
    double sum = 0.0;
    for (int point = 0; point < POINTS; point++) {
        const double hz = low_hz + (high_hz - low_hz) * (point + 0.5) / POINTS;
        sum += pow(cabs(biquad_response(sections, SECTIONS, hz, rate_hz)), 2.0);
    }
    return sum / POINTS * (high_hz - low_hz) / nyquist_hz;
}

Status energy_model_init(EnergyModel *model, const FitTarget *target, const FdnDesign *design,
                         Error *err) {
    const ProfileGrid *grid = &target->grid;
    const int rate_hz = target->rate_hz;
    model->grid = grid;
    model->trip_s = fdn_network_mean_frames(&design->network[0]) / rate_hz;
    model->start_s = ((double)target->handover - (double)target->onset) / rate_hz;

    // A last sample keeps the envelope going while the band filters ring.
    const size_t frames = (size_t)rate_hz / 2;
    AUTO_FREE float *early = NEW(float, frames);
    if (!early)
        return FAIL_MEMORY(err);
    memcpy(early, design->direct + target->onset,
           (target->early_frames - target->onset) * sizeof *early);
    early[frames - 1] = 1e-30F;

    for (int band = 0; band < grid->bands; band++) {
        for (int third = 0; third < THIRD_BANDS; third++)
            model->share[band][third] = band_share(grid->band[band], third, rate_hz);
        AUTO(Envelope) envelope = NULL;
        TRY(envelope_new(early, frames, rate_hz, grid->band[band], &envelope, err));
        for (int i = 0; i < PROFILE_TIMES; i++)
            model->early[band][i] =
                envelope_sum(envelope, envelope_step_at(grid->time_s[i]), envelope->steps);
    }
    return STATUS_OK;
}

// The input's energy spreads evenly over all the frames that the network holds.
double energy_model_power(const FdnNetwork *network, int rate_hz) {
    double held_frames = 0.0;
    double input = 0.0;
    double output = 0.0;
    for (int line = 0; line < network->lines; line++) {
        held_frames += network->delay_frames[line] + fdn_network_extra_frames(network, line);
        input += network->input[line] * network->input[line];
        output += network->output[line] * network->output[line];
    }
    return input * output * rate_hz / held_frames;
}

void energy_model_curves(const EnergyModel *model, const SlopeCurves *slopes, const double *powers,
                         int count, double curves_db[PROFILE_MAX_BANDS][PROFILE_TIMES]) {
    const ProfileGrid *grid = model->grid;
    double remaining[THIRD_BANDS][PROFILE_TIMES] = {{0}};
    for (int slope = 0; slope < count; slope++) {
        for (int third = 0; third < THIRD_BANDS; third++) {
            const double rate = decay_reciprocal(exp(slopes[slope].log_t60[third]));
            // Each echo has lost a whole trip's worth when it leaves, half a trip early on average.
            const double energy =
                powers[slope] / rate *
                exp(M_LN10 * slopes[slope].tone_bels[third] - 0.5 * rate * model->trip_s);
            for (int i = 0; i < PROFILE_TIMES; i++) {
                const double nepers = rate * (grid->time_s[i] - model->start_s);
                remaining[third][i] += energy * exp(-clamp(nepers, 0.0, 100.0));
            }
        }
    }
    memcpy(curves_db, model->early, sizeof model->early);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, grid->bands, PROFILE_TIMES, THIRD_BANDS,
                1.0, model->share[0], THIRD_BANDS, remaining[0], PROFILE_TIMES, 1.0, curves_db[0],
                PROFILE_TIMES);
    for (int band = 0; band < grid->bands; band++)
        for (int i = 0; i < PROFILE_TIMES; i++)
            curves_db[band][i] = 10.0 / M_LN10 * log(curves_db[band][i]);
}
