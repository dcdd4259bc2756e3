#include "render/listener/gauge/alignment.h"

#include <string.h>

#include "core/units.h"
#include "render/listener/fft.h"

enum {
    STRETCHES = 12,   // either way: about 10 degrees
    LAG_STEPS = 1024, // in a window
    LAGS = 192,       // either way: about 8 ms
};

#define STRETCH_STEP 0.0015
#define KEPT_PER_HOP 0.997F // a memory of about 4 s
// The peak over the root mean square of all lags. Chance gives about 4, and a perfect match 16.
#define LEAST_CLARITY 6.0F

// In windows. The stretch turns about the middle piece; the lag takes up the rest.
static double piece_delay(int piece, int stretch, int lag) {
    return (piece - 0.5 * (GAUGE_PIECES - 1)) * stretch * STRETCH_STEP / HOPS_PER_WINDOW +
           (double)lag / LAG_STEPS;
}

static void fill_turns(GaugeBins *turns, double delay) {
    const float complex step = cexpf((float)(-2.0 * M_PI * delay) * I);
    float complex turn = cexpf((float)(-2.0 * M_PI * delay * GAUGE_FIRST_BIN) * I);
    for (int k = 0; k < GAUGE_BINS; k++, turn *= step)
        gauge_set_bin(turns, k, turn);
}

static void adopt(GaugeAlignment *alignment, int stretch, int lag) {
    for (int p = 0; p < GAUGE_PIECES; p++)
        fill_turns(&alignment->turns[p], piece_delay(p, stretch, lag));
}

Status alignment_init(GaugeAlignment *alignment, Error *err) {
    *alignment = (GaugeAlignment){.spectrum = NEW(float complex, LAG_STEPS / 2 + 1),
                                  .lags = NEW(float, LAG_STEPS),
                                  .inverse = fft_plan(FFT_REAL_INVERSE, LAG_STEPS)};
    adopt(alignment, 0, 0);
    return alignment->spectrum && alignment->lags && alignment->inverse ? STATUS_OK
                                                                        : FAIL_MEMORY(err);
}

void alignment_release(GaugeAlignment *alignment) {
    mem_free(alignment->spectrum);
    mem_free(alignment->lags);
}

void alignment_note(GaugeAlignment *alignment, const GaugeBins *heard, const GaugeBins *pieces) {
    for (int p = 0; p < GAUGE_PIECES; p++)
        for (int k = 0; k < GAUGE_BINS; k++)
            gauge_set_bin(&alignment->cross[p], k,
                          gauge_bin(&alignment->cross[p], k) +
                              gauge_bin(heard, k) * conjf(gauge_bin(&pieces[p], k)));
}

static void correlate(GaugeAlignment *alignment, int stretch) {
    memset(alignment->spectrum, 0, (LAG_STEPS / 2 + 1) * sizeof(float complex));
    for (int p = 0; p < GAUGE_PIECES; p++) {
        GaugeBins *cross = &alignment->cross[p];
        GaugeBins turns;
        fill_turns(&turns, -piece_delay(p, stretch, 0));
        for (int k = 0; k < GAUGE_BINS; k++) {
            alignment->spectrum[GAUGE_FIRST_BIN + k] += gauge_bin(cross, k) * gauge_bin(&turns, k);
            gauge_set_bin(cross, k, KEPT_PER_HOP * gauge_bin(cross, k));
        }
    }
    fftwf_execute_dft_c2r(alignment->inverse, alignment->spectrum, alignment->lags);
}

void alignment_search(GaugeAlignment *alignment) {
    const int stretch = alignment->tried++ - STRETCHES;
    correlate(alignment, stretch);
    double energy = 0.0;
    for (int i = 0; i < LAG_STEPS; i++)
        energy += (double)alignment->lags[i] * alignment->lags[i];
    const float usual = (float)sqrt(energy / LAG_STEPS);
    for (int lag = -LAGS; lag <= LAGS && usual > 0.0F; lag++) {
        const float clarity = alignment->lags[(LAG_STEPS + lag) % LAG_STEPS] / usual;
        if (clarity > alignment->best_clarity) {
            alignment->best_clarity = clarity;
            alignment->best_stretch = stretch;
            alignment->best_lag = lag;
        }
    }
    if (stretch < STRETCHES)
        return;
    if (alignment->best_clarity > LEAST_CLARITY) {
        adopt(alignment, alignment->best_stretch, alignment->best_lag);
        alignment->locked = true;
    }
    alignment->tried = 0;
    alignment->best_clarity = 0.0F;
}
