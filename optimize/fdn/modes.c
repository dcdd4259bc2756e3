#include "optimize/fdn/modes.h"

#include <stdlib.h>
#include <string.h>

#include "optimize/fdn/transfer.h"
#include "render/reverb/fdn_render.h"

enum { MAX_SWEEPS = 600, LOCAL_SWEEPS = 12, MODE_RUN = 8 };

static const double SETTLED = 1e-13;
static const double SAME_POLE = 1e-9;

Modes *modes_new(int count) {
    Modes *modes = mem_alloc(1, sizeof(Modes) + (size_t)count * sizeof(Mode));
    if (modes)
        modes->count = count;
    return modes;
}

void modes_free(Modes *modes) { mem_free(modes); }

Status modes_prototype(const FdnDesign *design, int network, FdnDesign **out, Error *err) {
    const FdnNetwork *from = &design->network[network];
    TRY(fdn_design_new(from->lines, design->rate_hz, out, err));
    FdnNetwork *bare = &(*out)->network[0];
    *bare = *from;
    bare->onset_frames = bare->lowpass_order = bare->line_filters.count = bare->tone_filters.count =
        0;
    bare->every_section = false;
    memset(bare->tone_db, 0, sizeof bare->tone_db);
    fdn_network_set_t60(
        bare, sqrt(third_curve_at(from->t60_s, 500.0) * third_curve_at(from->t60_s, 1000.0)));
    // Where the filters did the losing, the attenuation takes over from them.
    if (from->lowpass_order > 0 || from->line_filters.count > 0) {
        const double norm = fdn_network_loop_gain(bare, design->rate_hz);
        if (norm > 0.999) {
            bare->loss = FDN_LOSS_PROPORTIONAL;
            for (int i = 0; i < bare->lines * bare->lines; i++)
                bare->matrix[0][i / bare->lines][i % bare->lines] /= norm;
        }
    }
    return STATUS_OK;
}

static double complex start_of(const Transfer *transfer, int index) {
    return transfer->radius * cexp(2.0 * M_PI * I * (index + 0.3) / transfer->order);
}

// The sum of 1 / (z - other) over the other estimates. A network's poles are spread so evenly that
// the far ones can be taken to lie where they started.
static double complex repulsion(const Transfer *transfer, const Modes *modes, int index,
                                bool exact) {
    const int count = modes->count;
    const int reach = 64 + 4 * transfer->network->lines;
    const int near = exact ? count : min_int(2 * reach + 1, count);
    const double complex z = modes->mode[index].pole;
    double complex sum = 0.0;
    for (int k = 0, other = (index + count - near / 2) % count; k < near; k++) {
        const double complex gap = z - modes->mode[other].pole;
        sum += conj(gap) / (creal(gap) * creal(gap) + cimag(gap) * cimag(gap) + 1e-300);
        other = other + 1 == count ? 0 : other + 1;
    }
    if (near == count)
        return sum;
    const double spacing = 2.0 * M_PI / count;
    const double complex offset = clog(z / start_of(transfer, index));
    return sum + ((count - near) / 2.0 + 2.0 * offset / (spacing * spacing * reach)) / z;
}

// The Ehrlich-Aberth iteration: Newton's method, with the other roots divided out.
static Status find_poles(const Transfer *transfer, Progress *progress, Modes *modes, Error *err) {
    AUTO_FREE bool *settled = NEW(bool, modes->count);
    if (!settled)
        return FAIL_MEMORY(err);
    for (int i = 0; i < modes->count; i++)
        modes->mode[i].pole = start_of(transfer, i);
    const double longest_step = fmin(4.0 * M_PI / modes->count, 0.3) * transfer->radius;
    int done = 0;
    for (int sweep = 0; sweep < MAX_SWEEPS && done < modes->count; sweep++) {
        // The last few may have far to go, to a root that the others left.
        const bool exact = sweep >= LOCAL_SWEEPS && modes->count - done < 2000;
        for (int i = 0; i < modes->count; i++) {
            if (settled[i])
                continue;
            if (i % 64 == 0)
                TRY(progress_step(progress, "Finding the modes", (double)done / modes->count, err));
            const double complex step =
                1.0 / (transfer_at(transfer, modes->mode[i].pole).log_slope -
                       repulsion(transfer, modes, i, exact));
            const double length = cabs(step);
            if (isfinite(length))
                modes->mode[i].pole -=
                    length > longest_step ? step * (longest_step / length) : step;
            settled[i] = !(length > SETTLED);
            done += settled[i];
        }
    }
    return STATUS_OK;
}

// From just below 0 Hz, so that the cut falls through no repeated pole.
static double place_of(const Mode *mode) { return carg(-mode->pole * cexp(1.2345e-7 * I)); }

static int by_place(const void *a, const void *b) {
    return (place_of(a) > place_of(b)) - (place_of(a) < place_of(b));
}

// The trapezoid rule for the integral of H z^(n - 1) round the pole. It holds whether or not the
// response there is a pure exponential, as that of allpasses in series is not.
static void split_repeated(const Transfer *transfer, Mode *cluster, int count) {
    const double complex centre = cluster[0].pole;
    const double reach = fmin(1.0 - transfer->radius, 1.0 / transfer->order);
    for (int k = 0; k < count; k++) {
        const double complex offset =
            reach * pow(1e-4, 1.0 / count) * cexp(2.0 * M_PI * I * (k + 0.5) / count);
        const double complex z = centre + offset;
        cluster[k] = (Mode){z, transfer_at(transfer, z).response * offset / (count * z), true};
    }
}

static void find_residues(const Transfer *transfer, Modes *modes) {
    qsort(modes->mode, (size_t)modes->count, sizeof(Mode), by_place);
    for (int i = 0, count; i < modes->count; i += count) {
        Mode *mode = &modes->mode[i];
        count = 1;
        while (i + count < modes->count && cabs(mode[count].pole - mode->pole) < SAME_POLE)
            count++;
        if (count > 1) {
            split_repeated(transfer, mode, count);
            continue;
        }
        // Beside a simple pole, H and p'/p grow alike.
        const TransferPoint point = transfer_at(transfer, mode->pole * (1.0 + SETTLED));
        mode->residue = point.response / point.log_slope / mode->pole;
    }
}

Status modes_find(const FdnDesign *prototype, Progress *progress, Modes **out, Error *err) {
    const FdnNetwork *network = &prototype->network[0];
    const Transfer transfer = transfer_of(network, prototype->rate_hz);
    if (transfer.order > MAX_MODES)
        return FAIL(err, STATUS_LIMIT, "the network has %d modes, and at most %d can be found",
                    transfer.order, MAX_MODES);
    AUTO(Modes) modes = modes_new(transfer.order);
    if (!modes)
        return FAIL_MEMORY(err);
    TRY(find_poles(&transfer, progress, modes, err));
    find_residues(&transfer, modes);
    modes->first_frame = 1;
    for (int stage = 0; stage <= network->stages; stage++) {
        int longest = 0;
        for (int i = 0; i < network->lines; i++)
            longest = max_int(longest, network->scatter_frames[stage][i]);
        modes->first_frame += (size_t)longest;
    }
    *out = STEAL(modes);
    return STATUS_OK;
}

// Several modes at a time, since each is a chain of dependent products.
static void add_run(const Mode *run, int count, size_t frames, double *sum) {
    double re[MODE_RUN] = {0};
    double im[MODE_RUN] = {0};
    double pole_re[MODE_RUN] = {0};
    double pole_im[MODE_RUN] = {0};
    for (int k = 0; k < count; k++) {
        re[k] = creal(run[k].residue);
        im[k] = cimag(run[k].residue);
        pole_re[k] = creal(run[k].pole);
        pole_im[k] = cimag(run[k].pole);
    }
    for (size_t n = 0; n < frames; n++) {
        sum[n] += ((re[0] + re[1]) + (re[2] + re[3])) + ((re[4] + re[5]) + (re[6] + re[7]));
        for (int k = 0; k < MODE_RUN; k++) {
            const double next = re[k] * pole_re[k] - im[k] * pole_im[k];
            im[k] = re[k] * pole_im[k] + im[k] * pole_re[k];
            re[k] = next;
        }
    }
}

Status modes_render(const Modes *modes, size_t frames, Progress *progress, float *out, Error *err) {
    AUTO_FREE double *sum = NEW(double, frames);
    if (!sum)
        return FAIL_MEMORY(err);
    for (int i = 0; i < modes->count; i += MODE_RUN) {
        TRY(progress_step(progress, "Adding up the modes", (double)i / modes->count, err));
        add_run(modes->mode + i, min_int(MODE_RUN, modes->count - i), frames, sum);
    }
    for (size_t n = 0; n < frames; n++)
        out[n] = (float)sum[n];
    return STATUS_OK;
}

Status modes_rebuild_error_db(const FdnDesign *prototype, const Modes *modes, Progress *progress,
                              double *out, Error *err) {
    // Twice the order decides every pole and residue; very large networks get a few trips.
    const size_t trips = (size_t)(4.0 * fdn_network_mean_frames(&prototype->network[0]));
    const size_t frames =
        modes->first_frame + max_size(min_size(2 * (size_t)modes->count, 32768), trips);
    AUTO(Audio) played = NULL;
    TRY(fdn_render(prototype, prototype->rate_hz, frames, &played, err));
    AUTO_FREE float *rebuilt = NEW(float, frames);
    if (!rebuilt)
        return FAIL_MEMORY(err);
    TRY(modes_render(modes, frames, progress, rebuilt, err));
    double error = 0.0;
    double energy = 0.0;
    for (size_t n = modes->first_frame; n < frames; n++) {
        error += pow((double)rebuilt[n] - played->samples[n], 2.0);
        energy += pow(played->samples[n], 2.0);
    }
    *out = isnan(error) ? NAN : power_to_db(error / energy);
    return STATUS_OK;
}
