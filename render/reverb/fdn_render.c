#include "render/reverb/fdn_render.h"

#include <fenv.h>
#include <string.h>

#include "core/maths/fft.h"
#include "render/reverb/design/decay_curve.h"
#include "render/reverb/design/own_filters.h"
#include "render/reverb/fdn/direct.h"
#include "render/reverb/fdn/fdn_bank.h"
#include "render/reverb/fdn/network_decay.h"

Status fdn_render(const FdnDesign *design, int rate_hz, size_t frames, Audio **out, Error *err) {
    AUTO(Audio) audio = NULL;
    TRY(audio_new(1, frames, rate_hz, &audio, err));
    AUTO(FdnBank) bank = NULL;
    TRY(fdn_bank_new(design, 1, rate_hz, &bank, err));
    double stretch[THIRD_BANDS];
    decay_no_stretch(stretch);
    fdn_bank_tune(bank, 0, stretch);
    // As on the audio thread; the filters' states would otherwise crawl through denormal numbers.
    fenv_t environment;
    fegetenv(&environment);
    cpu_flush_denormals();
    const size_t block = fdn_bank_block_frames(bank);
    for (size_t done = 0; done < frames; done += block) {
        const size_t count = min_size(block, frames - done);
        Row row = {.at = {done == 0 ? 1.0F : 0.0F}};
        fdn_bank_process(bank, (Blend){0}, 0.0, &row, count);
        memcpy(audio->samples + done, row.at, count * sizeof(float));
    }
    fesetenv(&environment);
    *out = STEAL(audio);
    return STATUS_OK;
}

double fdn_design_tail_s(const FdnDesign *design) {
    double stretch[THIRD_BANDS];
    decay_no_stretch(stretch);
    return fdn_bank_tail_s(design, stretch);
}

// An allpass network holds its echoes back for about the sum of its delays.
double fdn_design_silence_s(const FdnDesign *design) {
    double held_frames = 0.0;
    for (int n = 0; n < design->networks; n++)
        held_frames = fmax(held_frames,
                           design->network[n].lines * fdn_network_mean_frames(&design->network[n]));
    return 1.7 * fdn_design_tail_s(design) + held_frames / design->rate_hz;
}

// What comes later is under 1 % of the energy.
static size_t audible_frames(const FdnDesign *design) {
    const double seconds = fdn_design_silence_s(design) - 1.3 * fdn_design_tail_s(design);
    return (size_t)(fmin(seconds + 0.05, MAX_RESPONSE_S) * design->rate_hz);
}

// Evenly excited modes take a while to build up, so a short decay keeps less of their energy.
static Status measure_build_up(FdnNetwork *network, int rate_hz, Error *err) {
    memset(network->build_up_db, 0, sizeof network->build_up_db);
    if (network->loss == FDN_LOSS_OWN)
        return STATUS_OK;
    AUTO(FdnDesign) trial = NULL;
    TRY(fdn_design_new(network->lines, rate_hz, &trial, err));
    FdnNetwork *bare = &trial->network[0];
    *bare = *network;
    bare->every_section = false;
    memset(bare->tone_db, 0, sizeof bare->tone_db);
    for (int point = 0; point < FDN_ENERGY_POINTS; point++) {
        const double t60_s = network_energy_t60_s(point);
        fdn_network_set_t60(bare, t60_s);
        AUTO(Audio) response = NULL;
        TRY(fdn_render(trial, rate_hz, audible_frames(trial), &response, err));
        double energy = 0.0;
        for (size_t n = 0; n < response->frames; n++)
            energy += (double)response->samples[n] * response->samples[n];
        network->build_up_db[point] =
            fmin(power_to_db(energy), 600.0) - network_energy_db(bare, rate_hz, t60_s);
    }
    return STATUS_OK;
}

static Status pink_power(const Audio *response, double *out, Error *err) {
    const size_t size = response->frames;
    AUTO_FREE float complex *spectrum = NEW(float complex, size / 2 + 1);
    fftwf_plan plan = fft_plan(FFT_REAL, size);
    if (!spectrum || !plan)
        return FAIL_MEMORY(err);
    fftwf_execute_dft_r2c(plan, response->samples, spectrum);
    const double bins_per_hz = (double)size / response->rate_hz;
    const size_t last = min_size((size_t)(8000.0 * bins_per_hz), size / 2);
    double sum = 0.0;
    double weights = 0.0;
    for (size_t bin = (size_t)ceil(100.0 * bins_per_hz); bin <= last; bin++) {
        const double gain = cabsf(spectrum[bin]);
        sum += gain * gain / (double)bin;
        weights += 1.0 / (double)bin;
    }
    *out = sum / weights;
    return STATUS_OK;
}

Status fdn_design_calibrate(FdnDesign *design, Error *err) {
    TRY(fdn_design_check(design, err));
    for (int n = 0; n < design->networks; n++) {
        FdnNetwork *network = &design->network[n];
        network->loop_gain = fdn_network_loop_gain(network, design->rate_hz);
        network->line_filter_peak = own_filters_peak(&network->line_filters, design->rate_hz);
        network->tone_filter_peak = own_filters_peak(&network->tone_filters, design->rate_hz);
        TRY(measure_build_up(network, design->rate_hz, err));
    }
    TRY(direct_fir_peak_gain(design, &design->direct_peak, err));

    AUTO(Audio) response = NULL;
    TRY(fdn_render(design, design->rate_hz, next_power_of_two(audible_frames(design)), &response,
                   err));
    TRY(pink_power(response, &design->power_gain, err));
    if (!(design->power_gain > 1e-20 && design->power_gain < 1e20))
        return FAIL(err, STATUS_INVALID,
                    "the design's level is %.0f dB, which is unusable; check its input and output "
                    "gains",
                    power_to_db(design->power_gain));
    return STATUS_OK;
}
