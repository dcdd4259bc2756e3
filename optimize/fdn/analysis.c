#include "optimize/fdn/analysis.h"

#include <stdlib.h>
#include <string.h>

#include "core/maths/fft.h"
#include "core/maths/median.h"
#include "render/reverb/design/built_in.h"
#include "render/reverb/fdn/network.h"

static double quantile(const double *sorted, int count, double share) {
    const double at = share * (count - 1);
    const int low = (int)at;
    return sorted[low] + (at - low) * (sorted[min_int(low + 1, count - 1)] - sorted[low]);
}

Status excitation_summary(const Modes *modes, ExcitationSummary *out, Error *err) {
    AUTO_FREE double *levels_db = NEW(double, modes->count + 1);
    if (!levels_db)
        return FAIL_MEMORY(err);
    int count = 0;
    double sum = 0.0;
    for (int i = 0; i < modes->count; i++)
        if (!modes->mode[i].repeated && cimag(modes->mode[i].pole) > 1e-10)
            sum += levels_db[count++] = gain_to_db(cabs(modes->mode[i].residue));
    *out = (ExcitationSummary){
        .modes = count, .median_db = NAN, .excitation_db = NAN, .loudest_db = NAN};
    if (count == 0)
        return STATUS_OK;
    sort_doubles(levels_db, (size_t)count);
    out->median_db = quantile(levels_db, count, 0.5);
    out->loudest_db = quantile(levels_db, count, 0.99) - out->median_db;
    double squares = 0.0;
    for (int i = 0; i < count; i++) {
        squares += pow(levels_db[i] - sum / count, 2.0);
        const double bin = levels_db[i] - out->median_db - EXCITATION_LOWEST_DB;
        out->histogram[lround(clamp(bin, 0, EXCITATION_BINS - 1))]++;
    }
    out->excitation_db = sqrt(squares / count);
    return STATUS_OK;
}

Status reverb_excitation(const ReverbSettings *settings, ExcitationSummary *out, Error *err) {
    const FdnDesign *design = fdn_design_played(settings);
    if (!design)
        return excitation_summary(&(Modes){0}, out, err);
    AUTO(FdnDesign) prototype = NULL;
    TRY(modes_prototype(design, 0, &prototype, err));
    AUTO(Modes) modes = NULL;
    TRY(modes_find(prototype, NULL, &modes, err));
    return excitation_summary(modes, out, err);
}

Status spectral_flatness(const Audio *response, Flatness *out, Error *err) {
    const size_t size = next_power_of_two(max_size(response->frames, (size_t)response->rate_hz));
    AUTO_FREE float *padded = NEW(float, size);
    AUTO_FREE float complex *spectrum = NEW(float complex, size / 2 + 1);
    fftwf_plan plan = fft_plan(FFT_REAL, size);
    if (!padded || !spectrum || !plan)
        return FAIL_MEMORY(err);
    memcpy(padded, response->samples, response->frames * sizeof(float));
    fftwf_execute_dft_r2c(plan, padded, spectrum);
    const size_t first = 20 * size / (size_t)response->rate_hz;
    const size_t end = min_size(20000 * size / (size_t)response->rate_hz, size / 2);
    double lowest_db = INFINITY;
    double highest_db = -INFINITY;
    double mean_db = 0.0;
    double mean = 0.0;
    for (size_t bin = first; bin < end; bin++) {
        const double power = pow(cabsf(spectrum[bin]), 2.0);
        const double db = power_to_db(power);
        lowest_db = fmin(lowest_db, db);
        highest_db = fmax(highest_db, db);
        mean_db += db / (double)(end - first);
        mean += power / (double)(end - first);
    }
    *out = (Flatness){pow(10.0, mean_db / 10.0) / mean, highest_db - lowest_db,
                      highest_db - power_to_db(mean)};
    return STATUS_OK;
}

double fdn_echo_density(const Audio *response, double at_s) {
    const long half = response->rate_hz / 100;
    const long centre = lround(at_s * response->rate_hz);
    const long first = centre > half ? centre - half : 0;
    const long end = (long)min_size((size_t)(centre + half), response->frames);
    double weights = 0.0;
    double power = 0.0;
    double beyond = 0.0;
    for (int pass = 0; pass < 2; pass++)
        for (long n = first; n < end; n++) {
            const double weight = 1.0 + cos(M_PI * (double)(n - centre) / (double)half);
            const double square = (double)response->samples[n] * response->samples[n];
            if (pass == 0) {
                weights += weight;
                power += weight * square;
            } else if (square * weights > power) {
                beyond += weight;
            }
        }
    return weights > 0.0 ? beyond / weights / erfc(M_SQRT1_2) : 0.0;
}

double fdn_mixing_time_s(const Audio *response) {
    for (int step = 0; step * 0.005 * response->rate_hz < (double)response->frames; step++)
        if (fdn_echo_density(response, step * 0.005) >= 0.9)
            return step * 0.005;
    return NAN;
}

Operations fdn_operations(const FdnDesign *design) {
    Operations count = {.direct = design->direct_frames,
                        .network = 4 * design->diffusers + 2 * design->taps};
    for (int i = 0; i < design->networks; i++) {
        const FdnNetwork *network = &design->network[i];
        const int n = network->lines;
        // Input and output gains, a read and a write, and the loss.
        count.network += 5 * n + network->stages * n * n + 4 * network->allpasses * n;
        if (fdn_network_scatters(network))
            count.network += 2 * n * (network->stages + 1);
        const NetworkSections fitted = line_network_sections(network, design->rate_hz);
        count.line_sections = max_int(count.line_sections, fitted.line_sections);
        count.tone_sections = max_int(count.tone_sections, fitted.tone_sections);
        const int per_line =
            fitted.line_sections + network->line_filters.count + (network->lowpass_order > 0);
        count.filters += 12 * (n * per_line + fitted.tone_sections + network->tone_filters.count);
    }
    count.total = count.network + count.filters + count.direct;
    return count;
}
