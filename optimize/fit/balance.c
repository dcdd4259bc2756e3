#include "optimize/fit/balance.h"

#include <cblas.h>
#include <string.h>

#include "core/maths/biquad.h"
#include "core/maths/least_squares.h"
#include "optimize/fit/comparison.h"
#include "render/reverb/fdn_render.h"

// What weighs alike.
#define ENERGY_ERROR_DB 0.15
#define GAIN_CHANGE 0.1 // of gains whose norm is 1; larger changes would undo the training
#define TONE_CHANGE_DB 2.0

enum { MAX_GAINS = FIT_MAX_SLOPES * 8, MAX_SIGNALS = MAX_GAINS + 1, EARLY = 0, LATE = 1 };

// The unknowns are the gains, then a change of tone in bels for each octave. The signals are the
// lines' responses, then the FIR.
typedef struct {
    int gains, octaves;
    double trained[MAX_GAINS];
    float products[OCTAVE_BANDS][2][MAX_SIGNALS][MAX_SIGNALS];
    double wanted_db[OCTAVE_BANDS][2];
    double weight[OCTAVE_BANDS];
} Balance;

static void evaluate(void *context, const double *x, double *residuals) {
    const Balance *b = context;
    for (int i = 0; i < b->gains; i++)
        *residuals++ = (x[i] - b->trained[i]) / GAIN_CHANGE;
    for (int band = 0; band < b->octaves; band++) {
        const double tone_db = 10.0 * x[b->gains + band];
        double mix[MAX_SIGNALS];
        for (int i = 0; i <= b->gains; i++)
            mix[i] = i < b->gains ? x[i] * db_to_gain(tone_db) : 1.0;
        for (int part = EARLY; part <= LATE; part++) {
            double energy = 0.0;
            for (int i = 0; i <= b->gains; i++)
                for (int j = i; j <= b->gains; j++)
                    energy += (j > i ? 2.0 : 1.0) * mix[i] * mix[j] * b->products[band][part][i][j];
            *residuals++ = b->weight[band] * (power_to_db(energy) - b->wanted_db[band][part]);
        }
        *residuals++ = tone_db / TONE_CHANGE_DB;
    }
}

static Status render_lines(const FdnDesign *design, size_t frames, Balance *b, float *signals,
                           Error *err) {
    AUTO_FREE FdnDesign *one = mem_copy(design, sizeof *design);
    if (!one)
        return FAIL_MEMORY(err);
    one->direct_frames = 0;
    one->networks = 1;
    for (const FdnNetwork *n = design->network; n < design->network + design->networks; n++) {
        for (int line = 0; line < n->lines && b->gains < MAX_GAINS; line++) {
            one->network[0] = *n;
            for (int i = 0; i < n->lines; i++)
                one->network[0].output[i] = i == line;
            AUTO(Audio) audio = NULL;
            TRY(fdn_render(one, design->rate_hz, frames, &audio, err));
            memcpy(signals + b->gains * frames, audio->samples, frames * sizeof(float));
            b->trained[b->gains++] = n->output[line];
        }
    }
    memcpy(signals + b->gains * frames, design->direct, design->direct_frames * sizeof(float));
    return STATUS_OK;
}

// Each part is filtered alone, as the analysis does for clarity.
static void measure_band(const FitTarget *t, int band, const float *signals, size_t frames,
                         float *filtered, Balance *b) {
    enum { SECTIONS = 3 };
    const BandProfile *p = &t->profile.band[band];
    const Band edges = t->grid.band[band];
    Biquad sections[SECTIONS];
    biquad_bandpass(edges.low_hz, edges.high_hz, t->rate_hz, SECTIONS, sections);
    const size_t split = t->onset + (size_t)(split_s(SPLIT_80_MS) * t->rate_hz);
    const size_t ringing = (size_t)(8.0 * t->rate_hz / (edges.high_hz - edges.low_hz));
    for (int part = EARLY; part <= LATE; part++) {
        const size_t first = part == EARLY ? 0 : split;
        const size_t taken = part == EARLY ? split : frames - split;
        const size_t length = part == EARLY ? min_size(split + ringing, frames) : taken;
        memset(filtered, 0, (b->gains + 1) * length * sizeof(float));
        for (int i = 0; i <= b->gains; i++) {
            memcpy(filtered + i * length, signals + i * frames + first, taken * sizeof(float));
            biquad_filter(sections, SECTIONS, filtered + i * length, length);
        }
        cblas_ssyrk(CblasRowMajor, CblasUpper, CblasNoTrans, b->gains + 1, (int)length, 1.0F,
                    filtered, (int)length, 0.0F, b->products[band][part][0], MAX_SIGNALS);
    }
    b->wanted_db[band][EARLY] = p->early_db;
    b->wanted_db[band][LATE] = p->late_db;
    if (p->parameters.range_db >= EDT_RANGE_DB)
        b->weight[band] = (comparison_judges(p->parameters.hz) ? 1.0 : 0.15) / ENERGY_ERROR_DB;
}

static void take_result(const Balance *b, const double *x, SlopeFit *fit, FdnDesign *design) {
    enum { FIRST_OCTAVE = 1 }; // the grid's
    double octaves[OCTAVE_BANDS];
    double thirds[THIRD_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++)
        octaves[band] = x[b->gains + min_int(max_int(band - FIRST_OCTAVE, 0), b->octaves - 1)];
    third_curve_from_octaves(octaves, thirds);
    for (int slope = 0, gain = 0; slope < fit->count; slope++) {
        for (int line = 0; line < design->network[slope].lines && gain < b->gains; line++)
            design->network[slope].output[line] = x[gain++];
        for (int third = 0; third < THIRD_BANDS; third++)
            fit->curves[slope].tone_bels[third] += thirds[third];
    }
    slope_fit_apply(fit, design);
}

Status balance_outputs(const FitTarget *target, SlopeFit *fit, FdnDesign *design, Error *err) {
    // What follows a fall of 20 dB hardly adds to the late energy.
    const size_t frames = (size_t)((0.1 + target->longest_t60_s / 3.0) * target->rate_hz);
    AUTO_FREE Balance *b = NEW(Balance, 1);
    AUTO_FREE float *signals = NEW(float, MAX_SIGNALS *frames);
    AUTO_FREE float *filtered = NEW(float, MAX_SIGNALS *frames);
    if (!b || !signals || !filtered)
        return FAIL_MEMORY(err);
    TRY(render_lines(design, frames, b, signals, err));
    b->octaves = target->grid.octaves;
    for (int band = 0; band < b->octaves; band++)
        measure_band(target, band, signals, frames, filtered, b);

    double x[MAX_GAINS + OCTAVE_BANDS] = {0};
    double low[MAX_GAINS + OCTAVE_BANDS];
    double high[MAX_GAINS + OCTAVE_BANDS];
    for (size_t i = 0; i < COUNT_OF(x); i++) {
        low[i] = -2.0;
        high[i] = 2.0;
    }
    memcpy(x, b->trained, (size_t)b->gains * sizeof *x);
    const LeastSquares problem = {
        b->gains + b->octaves, b->gains + 3 * b->octaves, evaluate, b, low, high, 40, 1e-4};
    TRY(least_squares_solve(&problem, x, NULL, err));
    take_result(b, x, fit, design);
    return STATUS_OK;
}
