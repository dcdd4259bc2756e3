#include "render/reverb/fdn/fdn_bank.h"

#include "render/reverb/fdn/direct.h"
#include "render/reverb/fdn/network.h"
#include "render/reverb/fdn/network_decay.h"
#include "render/reverb/fdn/ring.h"

// What lies ahead of the networks, for one channel.
typedef struct {
    DelayRing lead;
    DelayRing diffuser[FDN_MAX_DIFFUSERS];
    DelayRing taps;
} Entry;

struct FdnBank {
    const FdnDesign *design;
    RowKernels kernels;
    int channels;
    size_t tap_frames[FDN_MAX_TAPS];
    DirectFir *direct; // may be null
    LineNetwork *network[FDN_MAX_NETWORKS];
    Entry *entries;
    Row *diffused;
};

static bool make_entries(FdnBank *bank, double ratio) {
    const FdnDesign *design = bank->design;
    size_t tap_ring = 0;
    for (int i = 0; i < design->taps; i++) {
        bank->tap_frames[i] = (size_t)lround(design->tap[i].delay_frames * ratio);
        tap_ring = max_size(tap_ring, bank->tap_frames[i] + ROW_FRAMES);
    }
    bool made = true;
    for (int c = 0; c < bank->channels; c++) {
        Entry *entry = &bank->entries[c];
        made =
            made && delay_ring_init(&entry->taps, tap_ring) &&
            delay_ring_init(&entry->lead, bank->direct ? direct_fir_lead_frames(bank->direct) : 0);
        for (int i = 0; i < design->diffusers; i++) {
            const double frames = fmax(round(design->diffuser[i].delay_frames * ratio), 1.0);
            made = made && delay_ring_init(&entry->diffuser[i], (size_t)frames);
        }
    }
    return made;
}

Status fdn_bank_new(const FdnDesign *design, int channels, int rate_hz, FdnBank **out, Error *err) {
    TRY(fdn_design_check(design, err));
    AUTO(FdnBank) bank = NEW(FdnBank, 1);
    if (!bank)
        return FAIL_MEMORY(err);
    bank->design = design;
    bank->kernels = row_kernels(cpu_vector_path());
    bank->channels = channels;
    if (design->direct_frames > 0)
        TRY(direct_fir_new(design, channels, rate_hz, &bank->direct, err));
    for (int n = 0; n < design->networks; n++)
        TRY(line_network_new(design, n, channels, rate_hz, &bank->network[n], err));
    bank->entries = NEW(Entry, channels);
    bank->diffused = NEW(Row, channels);
    if (!bank->entries || !bank->diffused || !make_entries(bank, (double)rate_hz / design->rate_hz))
        return FAIL_MEMORY(err);
    *out = STEAL(bank);
    return STATUS_OK;
}

static void each_ring(FdnBank *bank, void (*act)(DelayRing *)) {
    for (int c = 0; bank->entries && c < bank->channels; c++) {
        act(&bank->entries[c].lead);
        act(&bank->entries[c].taps);
        for (int i = 0; i < FDN_MAX_DIFFUSERS; i++)
            act(&bank->entries[c].diffuser[i]);
    }
}

void fdn_bank_free(FdnBank *bank) {
    if (!bank)
        return;
    each_ring(bank, delay_ring_release);
    for (int n = 0; n < FDN_MAX_NETWORKS; n++)
        line_network_free(bank->network[n]);
    direct_fir_free(bank->direct);
    mem_free(bank->entries);
    mem_free(bank->diffused);
    mem_free(bank);
}

size_t fdn_bank_block_frames(const FdnBank *bank) {
    size_t frames = ROW_FRAMES;
    for (int n = 0; n < bank->design->networks; n++)
        frames = min_size(frames, line_network_block_frames(bank->network[n]));
    return frames;
}

void fdn_bank_tune(FdnBank *bank, int slot, const double stretch[THIRD_BANDS]) {
    for (int n = 0; n < bank->design->networks; n++)
        line_network_tune(bank->network[n], slot, stretch);
}

static void diffuse(FdnBank *bank, Entry *entry, Row *row, size_t frames) {
    const FdnDesign *design = bank->design;
    delay_ring_delay(&entry->lead, row, frames);
    for (int i = 0; i < design->diffusers; i++)
        delay_ring_allpass(&entry->diffuser[i], (float)design->diffuser[i].gain, row, frames);
    if (design->taps == 0)
        return;
    delay_ring_write(&entry->taps, row, frames);
    *row = (Row){0};
    Row delayed = {0};
    for (int i = 0; i < design->taps; i++) {
        delay_ring_read(&entry->taps, bank->tap_frames[i] + frames, &delayed, frames);
        bank->kernels.fade(row, (Ramp){1.0F, 0.0F}, &delayed,
                           (Ramp){(float)design->tap[i].gain, 0.0F}, frames);
    }
}

void fdn_bank_process(FdnBank *bank, Blend blend, double sway, Row *rows, size_t frames) {
    for (int c = 0; c < bank->channels; c++) {
        bank->diffused[c] = rows[c];
        diffuse(bank, &bank->entries[c], &bank->diffused[c], frames);
        if (bank->direct)
            direct_fir_process(bank->direct, c, &rows[c], frames);
        else
            rows[c] = (Row){0};
    }
    for (int n = 0; n < bank->design->networks; n++)
        line_network_process(bank->network[n], blend, sway, bank->diffused, rows, frames);
}

void fdn_bank_clear(FdnBank *bank, Blend blend) {
    each_ring(bank, delay_ring_clear);
    if (bank->direct)
        direct_fir_clear(bank->direct);
    for (int n = 0; n < bank->design->networks; n++)
        line_network_clear(bank->network[n], blend);
}

double fdn_bank_peak_gain(const FdnDesign *design, const double stretch[THIRD_BANDS]) {
    double taps = design->taps ? 0.0 : 1.0;
    for (int i = 0; i < design->taps; i++)
        taps += fabs(design->tap[i].gain);
    double peak = design->direct_peak;
    for (int n = 0; n < design->networks; n++) {
        NetworkDecay decay;
        network_decay(&design->network[n], design->rate_hz, stretch, &decay);
        peak += taps * network_peak_gain(&design->network[n], design->rate_hz, &decay);
    }
    return peak;
}

static double ringing_frames(FdnAllpass allpass) {
    return allpass.delay_frames * fmax(-60.0 / gain_to_db(fabs(allpass.gain)), 1.0);
}

// Its decay, and the time that the first echoes need to get through.
static double network_tail_s(const FdnNetwork *network, int rate_hz, const NetworkDecay *decay) {
    double t60_s = 0.0;
    for (int band = 0; band < THIRD_BANDS; band++)
        t60_s = fmax(t60_s, decay->t60_s[band]);
    double longest = 0.0;
    double ringing = 0.0;
    for (int i = 0; i < network->lines; i++) {
        longest = fmax(longest, network->delay_frames[i] + fdn_network_extra_frames(network, i));
        for (int k = 0; k < network->allpasses; k++)
            ringing = fmax(ringing, ringing_frames(network->allpass[i][k]));
    }
    // Lines in series pile their decays on one another.
    if (fdn_network_is_triangular(network))
        t60_s *= 1.0 + network->lines / 8.0;
    return t60_s + (network->onset_frames + longest + ringing) / rate_hz;
}

double fdn_bank_tail_s(const FdnDesign *design, const double stretch[THIRD_BANDS]) {
    double tail_s = 0.0;
    for (int n = 0; n < design->networks; n++) {
        NetworkDecay decay;
        network_decay(&design->network[n], design->rate_hz, stretch, &decay);
        tail_s = fmax(tail_s, network_tail_s(&design->network[n], design->rate_hz, &decay));
    }
    double spread = 0.0;
    for (int i = 0; i < design->taps; i++)
        spread = fmax(spread, design->tap[i].delay_frames);
    for (int i = 0; i < design->diffusers; i++) {
        spread += design->diffuser[i].delay_frames;
        tail_s = fmax(tail_s, ringing_frames(design->diffuser[i]) / design->rate_hz);
    }
    return fmax(tail_s + spread / design->rate_hz, (double)design->direct_frames / design->rate_hz);
}
