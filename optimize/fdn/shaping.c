#include "optimize/fdn/shaping.h"

#include "measure/analysis/parameters.h"
#include "render/reverb/fdn/network_decay.h"
#include "render/reverb/fdn_render.h"

enum { ROUNDS = 24 };

static const double GOOD_ENOUGH = 0.02;
static const double LEFT_ALONE = 0.04; // a flat decay needs no filters, which is worth some error
static const double MAX_CORRECTION = 1.0; // in the logarithm of T60

static void set_decay(const FdnNetwork *from, const double t60_s[THIRD_BANDS], FdnDesign *design) {
    double stretch[THIRD_BANDS];
    for (int band = 0; band < THIRD_BANDS; band++)
        stretch[band] = t60_s[band] / from->t60_s[band];
    NetworkDecay decay;
    network_decay(from, design->rate_hz, stretch, &decay);
    for (int band = 0; band < THIRD_BANDS; band++) {
        design->network[0].t60_s[band] = decay.t60_s[band];
        design->network[0].tone_db[band] = decay.tone_db[band];
    }
}

Status shape_decay(FdnDesign *design, const double t60_s[THIRD_BANDS], Error *err) {
    set_decay(&design->network[0], t60_s, design);
    return fdn_design_calibrate(design, err);
}

static void curve_for(const OctaveDecay *decay, const double correction[OCTAVE_BANDS],
                      double t60_s[THIRD_BANDS]) {
    double octaves[OCTAVE_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const int asked = min_int(max_int(band, decay->first), decay->first + decay->count - 1);
        octaves[band] = log(decay->t60_s[asked]) + correction[asked];
    }
    third_curve_from_octaves(octaves, t60_s);
    for (int band = 0; band < THIRD_BANDS; band++)
        t60_s[band] = exp(t60_s[band]);
}

static bool is_flat(const OctaveDecay *decay) {
    for (int band = decay->first; band < decay->first + decay->count; band++)
        if (decay->t60_s[band] != decay->t60_s[decay->first])
            return false;
    return true;
}

static Status measure(const FdnDesign *design, double t30_s[OCTAVE_BANDS], Error *err) {
    const double seconds = fmin(1.2 * fdn_design_tail_s(design) + 0.2, MAX_RESPONSE_S);
    AUTO(Audio) response = NULL;
    TRY(fdn_render(design, design->rate_hz, (size_t)(seconds * design->rate_hz), &response, err));
    RoomParameters found[OCTAVE_BANDS];
    TRY(parameters_in_octaves(response->samples, response->frames, response->rate_hz, found, err));
    for (int band = 0; band < OCTAVE_BANDS; band++)
        t30_s[band] = found[band].t30_s;
    return STATUS_OK;
}

Status shape_measured_decay(FdnDesign *design, OctaveDecay *decay, Progress *progress, Error *err) {
    AUTO_FREE FdnNetwork *flat = mem_copy(&design->network[0], sizeof *flat);
    if (!flat)
        return FAIL_MEMORY(err);
    double correction[OCTAVE_BANDS] = {0};
    double best_curve[THIRD_BANDS];
    curve_for(decay, correction, best_curve);
    double best = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        TRY(progress_step(progress, "Correcting the decay", (double)round / ROUNDS, err));
        double curve[THIRD_BANDS];
        double t30_s[OCTAVE_BANDS];
        curve_for(decay, correction, curve);
        set_decay(flat, curve, design);
        TRY(measure(design, t30_s, err));
        double worst = 0.0;
        double cost = 0.0;
        for (int band = decay->first; band < decay->first + decay->count; band++) {
            const double error = isnan(t30_s[band]) ? 0.0 : log(t30_s[band] / decay->t60_s[band]);
            worst = fmax(worst, fabs(error));
            cost += pow(error, 4.0);
            correction[band] =
                clamp(correction[band] - 0.9 * error, -MAX_CORRECTION, MAX_CORRECTION);
        }
        if (cost < best) {
            best = cost;
            for (int band = 0; band < THIRD_BANDS; band++)
                best_curve[band] = curve[band];
            for (int band = 0; band < OCTAVE_BANDS; band++)
                decay->measured_s[band] = t30_s[band];
        }
        if (worst < (round == 0 && is_flat(decay) ? LEFT_ALONE : GOOD_ENOUGH))
            break;
    }
    set_decay(flat, best_curve, design);
    return fdn_design_calibrate(design, err);
}

Status shape_tone(FdnDesign *design, const double gain_db[THIRD_BANDS], Error *err) {
    for (int band = 0; band < THIRD_BANDS; band++)
        design->network[0].tone_db[band] += gain_db[band];
    return fdn_design_calibrate(design, err);
}
