#include "render/listener/expectation.h"

#include "render/reverb/reverb.h"

#define LEAST_VARIATION_HZ 0.3

static bool is_open(const ChainSettings *settings, int line, int loudspeakers) {
    bool open = settings->lines[line].hall > 0.0F;
    for (int l = 0; l < loudspeakers; l++)
        open |= settings->lines[line].loudspeakers[l] > 0.0F;
    return open;
}

Expectation expectation_of(const ChainSettings *settings, int microphones, int loudspeakers) {
    Expectation expectation = {.chain = howl_chain_stage(settings, microphones, loudspeakers)};
    if (!settings)
        return expectation;
    if (settings->reverb.placement != REVERB_NONE)
        expectation.tail_s = reverb_tail_s(&settings->reverb);
    for (int m = 0; m < microphones; m++)
        expectation.microphone_muted[m] = settings->microphones[m].muted;
    for (int l = 0; l < loudspeakers; l++)
        expectation.loudspeaker_muted[l] = settings->loudspeakers[l].muted;
    expectation.varying = chain_variation_hz(settings) >= LEAST_VARIATION_HZ;
    for (int i = 0; i < MAX_LINES; i++) {
        expectation.line_open[i] = is_open(settings, i, loudspeakers);
        expectation.any_line |= expectation.line_open[i];
    }
    return expectation;
}
