#include "render/reverb/fdn/network_state.h"

#include "render/reverb/design/attenuation.h"
#include "render/reverb/design/decay_curve.h"
#include "render/reverb/design/own_filters.h"
#include "render/reverb/fdn/network_decay.h"

static const double DELAY_SPREAD = 0.06;

// How one channel's delays come from the design's.
typedef struct {
    double ratio; // of the rates
    bool varied;
    Random random;
} Variant;

static double varied_frames(Variant *variant, int frames) {
    const double spread = variant->varied ? DELAY_SPREAD : 0.0;
    return frames * variant->ratio * (1.0 + random_uniform(&variant->random, -spread, spread));
}

static size_t at_least(double frames, double nominal) {
    return (size_t)fmax(round(frames), ceil(NETWORK_SHORTEST_SHARE * nominal));
}

static size_t side_delay(Variant *variant, int frames) {
    return at_least(varied_frames(variant, frames), frames * variant->ratio);
}

// Delays that have moved become distinct primes again.
static size_t main_delay(Variant *variant, int frames, const int *taken, int taken_count) {
    if (!variant->varied && variant->ratio == 1.0)
        return (size_t)frames;
    return at_least(fdn_nearest_prime(varied_frames(variant, frames), taken, taken_count),
                    frames * variant->ratio);
}

static bool make_lines(LineNetwork *network, int channel, Variant *variant) {
    const FdnNetwork *design = network->design;
    Line *lines = network->lines + channel * design->lines;
    int taken[FDN_MAX_LINES] = {0};
    bool made = true;
    for (int i = 0; i < design->lines; i++) {
        const size_t frames = main_delay(variant, design->delay_frames[i], taken, i);
        taken[i] = (int)frames;
        network->block_frames = min_size(network->block_frames, frames);
        made = made && delay_ring_init(&lines[i].delay, frames);
        for (int k = 0; k <= design->stages; k++)
            made = made && delay_ring_init(&lines[i].scatter[k],
                                           side_delay(variant, design->scatter_frames[k][i]));
        for (int k = 0; k < design->allpasses; k++)
            made = made && delay_ring_init(&lines[i].allpass[k],
                                           side_delay(variant, design->allpass[i][k].delay_frames));
        const double trip =
            design->loss == FDN_LOSS_COMMON
                ? fdn_network_mean_frames(design) * variant->ratio
                : (double)frames + fdn_network_extra_frames(design, i) * variant->ratio;
        lines[i].trip_s = trip / network->rate_hz;
    }
    return made;
}

// A sign on a line is half a turn of its delay's phase, which the other gains do not see.
static bool make_voice(LineNetwork *network, int index, int channel) {
    const FdnNetwork *design = network->design;
    Voice *voice = &network->voices[channel];
    Variant variant = {.ratio = (double)network->rate_hz / network->design_rate_hz,
                       .varied = channel > 0,
                       .random = {(uint64_t)channel * FDN_MAX_NETWORKS + (uint64_t)index}};
    for (int j = 0; j < design->lines; j++) {
        const double sign = variant.varied && random_below(&variant.random, 2) ? -1.0 : 1.0;
        voice->input[j] = (float)(design->input[j] * (design->transposed ? sign : 1.0));
        voice->output[j] = (float)(design->output[j] * (design->transposed ? 1.0 : sign));
        for (int i = 0; i < design->lines; i++)
            voice->first_matrix[i * design->lines + j] = (float)(design->matrix[0][i][j] * sign);
    }
    voice->sway = sway_new(&variant.random, network->rate_hz);
    return delay_ring_init(&voice->onset, (size_t)lround(design->onset_frames * variant.ratio)) &&
           make_lines(network, channel, &variant);
}

static void make_shared(LineNetwork *network) {
    const FdnNetwork *design = network->design;
    const int n = design->lines;
    for (int stage = 0; stage < design->stages; stage++)
        for (int i = 0; i < n * n; i++)
            network->matrix[stage][i] = (float)design->matrix[stage][i / n][i % n];
    for (int i = 0; i < n && design->lowpass_order > 0; i++)
        network->lowpass[i] =
            own_lowpass(design->lowpass_order, design->lowpass_hz[i], network->rate_hz);
    own_filters_sections(&design->line_filters, network->design_rate_hz, network->rate_hz,
                         network->line_filters);
    own_filters_sections(&design->tone_filters, network->design_rate_hz, network->rate_hz,
                         network->tone_filters);
    network->excess_db =
        fmax(gain_to_db(fdn_network_loop_gain(design, network->design_rate_hz)), 0.0);
    // A triangular matrix is stable by its shape, which a rotation would spoil.
    if (!fdn_network_is_triangular(design))
        network->sway_angle = sway_angle(fdn_network_mean_frames(design) / network->design_rate_hz);
}

Status line_network_new(const FdnDesign *design, int index, int channels, int rate_hz,
                        LineNetwork **out, Error *err) {
    AUTO(LineNetwork) network = NEW(LineNetwork, 1);
    if (!network)
        return FAIL_MEMORY(err);
    const int lines = design->network[index].lines;
    network->design = &design->network[index];
    network->design_rate_hz = design->rate_hz;
    network->rate_hz = rate_hz;
    network->channels = channels;
    network->tile = 16 >> min_int(__builtin_ctz((unsigned)lines), 4);
    network->block_frames = ROW_FRAMES;
    network->kernels = row_kernels(cpu_vector_path());
    network->voices = NEW(Voice, channels);
    network->lines = NEW(Line, channels * lines);
    network->attenuation = filter_bank_new(channels * lines, network->kernels);
    network->tone = filter_bank_new(channels, network->kernels);
    network->feed = NEW(Row, channels);
    network->rows = NEW(Row, network->tile * lines);
    network->spare = NEW(Row, lines);
    if (!network->voices || !network->lines || !network->attenuation || !network->tone ||
        !network->feed || !network->rows || !network->spare)
        return FAIL_MEMORY(err);
    make_shared(network);
    for (int channel = 0; channel < channels; channel++)
        if (!make_voice(network, index, channel))
            return FAIL_MEMORY(err);
    *out = STEAL(network);
    return STATUS_OK;
}

void line_network_free(LineNetwork *network) {
    if (!network)
        return;
    for (int c = 0; network->voices && c < network->channels; c++)
        delay_ring_release(&network->voices[c].onset);
    for (int i = 0; network->lines && i < network->channels * network->design->lines; i++) {
        Line *line = &network->lines[i];
        delay_ring_release(&line->delay);
        for (size_t k = 0; k < COUNT_OF(line->scatter); k++)
            delay_ring_release(&line->scatter[k]);
        for (size_t k = 0; k < COUNT_OF(line->allpass); k++)
            delay_ring_release(&line->allpass[k]);
    }
    mem_free(network->voices);
    mem_free(network->lines);
    filter_bank_free(network->attenuation);
    filter_bank_free(network->tone);
    mem_free(network->feed);
    mem_free(network->rows);
    mem_free(network->spare);
    mem_free(network);
}

static AttenuationRequest request_for(const FdnNetwork *design, const NetworkDecay *decay,
                                      int rate_hz) {
    AttenuationRequest request = {
        .rate_hz = rate_hz, .shortest_s = INFINITY, .every_section = design->every_section};
    for (int band = 0; band < THIRD_BANDS; band++) {
        request.loss_db_per_s[band] = decay->loss_db_per_s[band];
        request.other_db_per_s[band] = 60.0 / decay->t60_s[band] - decay->loss_db_per_s[band];
    }
    return request;
}

void line_network_tune(LineNetwork *network, int slot, const double stretch[THIRD_BANDS]) {
    const FdnNetwork *design = network->design;
    const int rows = network->channels * design->lines;
    NetworkDecay decay;
    network_decay(design, network->design_rate_hz, stretch, &decay);
    AttenuationRequest request = request_for(design, &decay, network->rate_hz);
    for (int row = 0; row < rows; row++) {
        request.shortest_s = fmin(request.shortest_s, network->lines[row].trip_s);
        request.longest_s = fmax(request.longest_s, network->lines[row].trip_s);
    }
    Attenuation attenuation;
    attenuation_design(&request, &attenuation);
    TwoStage filter;
    filter_bank_start(network->attenuation, slot);
    for (int row = 0; row < rows; row++) {
        attenuation_filter(&attenuation, network->lines[row].trip_s, &filter);
        filter.gain_db -= network->excess_db;
        filter_bank_set(network->attenuation, slot, row, &filter);
    }
    tone_design(decay.tone_db, network->rate_hz, design->every_section, &filter);
    filter_bank_start(network->tone, slot);
    for (int channel = 0; channel < network->channels; channel++)
        filter_bank_set(network->tone, slot, channel, &filter);
}

NetworkSections line_network_sections(const FdnNetwork *network, int rate_hz) {
    double stretch[THIRD_BANDS];
    decay_no_stretch(stretch);
    NetworkDecay decay;
    network_decay(network, rate_hz, stretch, &decay);
    AttenuationRequest request = request_for(network, &decay, rate_hz);
    for (int i = 0; i < network->lines; i++)
        request.longest_s = fmax(request.longest_s, network_trip_s(network, i, rate_hz));
    request.shortest_s = request.longest_s;
    Attenuation attenuation;
    attenuation_design(&request, &attenuation);
    TwoStage tone;
    tone_design(decay.tone_db, rate_hz, network->every_section, &tone);
    return (NetworkSections){two_stage_sections(&attenuation.filter[0]), two_stage_sections(&tone)};
}
