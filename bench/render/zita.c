#include "bench/render/contenders.h"

#include <stdio.h>

#ifdef HAVE_ZITA
#include "bench/render/zita_glue.h"

static Contender start(const ZitaSetup *setup) {
    return (Contender){.process = zita_process,
                       .release = zita_free,
                       .context = zita_new(setup),
                       .outputs = setup->outputs};
}

// The best of three tries, each of whole cycles of the largest partition.
static double trial_share(const ZitaSetup *setup, const Audio *input) {
    Contender contender = start(setup);
    if (!contender.context)
        return INFINITY;
    double share = INFINITY;
    for (int try = 0; try < 3; try++) {
        contender_time(&contender, input, try ? 0 : 32, 128);
        share = fmin(share, contender_timing(&contender).core_share);
    }
    contender_release(&contender);
    return share;
}

bool zita_player(const Matrix *filters, const Audio *input, Contender *out, char *note,
                 size_t size) {
    ZitaSetup best = {.inputs = filters->microphones,
                      .outputs = filters->loudspeakers,
                      .taps = (int)filters->frames,
                      .period = period_frames,
                      .samples = filters->samples,
                      .vector_mode = true};
    const int largest = (int)min_size(next_power_of_two(filters->frames) / 2, 8192);
    double least = INFINITY;
    // Three sizes with and without the hint, and then the best of those without vector mode.
    for (int trial = 0; trial <= 6; trial++) {
        ZitaSetup setup = best;
        if (trial < 6) {
            setup.largest_partition = max_int(largest >> (trial / 2), period_frames);
            setup.density = (float)(trial % 2);
        } else {
            setup.vector_mode = false;
        }
        const double share = trial_share(&setup, input);
        if (share < least) {
            least = share;
            best = setup;
        }
    }
    *out = start(&best);
    if (out->context)
        snprintf(note, size, "partitions to %d, density %g%s", best.largest_partition, best.density,
                 best.vector_mode ? ", vector mode" : "");
    else
        snprintf(note, size, "refuses this size");
    return out->context;
}
#else
bool zita_player(const Matrix *filters, const Audio *input, Contender *out, char *note,
                 size_t size) {
    (void)filters, (void)input, (void)out;
    snprintf(note, size, "skipped; install libzita-convolver-dev and g++, and build again");
    return false;
}
#endif
