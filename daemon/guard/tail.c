#include "daemon/guard/tail.h"

#include "render/reverb/reverb.h"

#define DECAYS_IN_T60 13.8
#define USUAL_DELAY_S 0.06
#define NOTICED 1.01
#define FORGOTTEN 1e-6

// A reverberator's level goes with the gain in a cue, so the gain may follow its tail closely.
// Behind a microphone that closes, the tail should still be heard to die away.
#define REVERB_SLOWER 1.1
#define MICROPHONE_SLOWER 2.5

static double channel_power(const ChannelSettings *channel) {
    return channel->muted ? 0.0 : pow(level_to_gain(channel->trim_db), 2.0);
}

static double reverb_send_power(const ReverbSettings *reverb) {
    return reverb->placement == REVERB_NONE ? 0.0 : pow(level_to_gain(reverb->level_db), 2.0);
}

static double sends_power(const ChainSettings *settings) {
    double power = reverb_send_power(&settings->reverb);
    for (int i = 0; i < settings->leaving_count; i++)
        power += reverb_send_power(&settings->leaving[i]);
    return power;
}

static void follow(Fading *fading, double power, double delay_kept, double decay_kept) {
    fading->delayed = power + fmax(fading->delayed - power, 0.0) * delay_kept;
    fading->decayed = fading->delayed + fmax(fading->decayed - fading->delayed, 0.0) * decay_kept;
}

void tail_follow(Tail *tail, const ChainSettings *playing, const Matrix *filters,
                 double elapsed_s) {
    const double step_s = fmax(elapsed_s, 0.0);
    const double t60_s = sends_power(playing) > 0.0 ? reverb_tail_s(&playing->reverb) : 0.0;
    tail->t60_s = fmax(fmax(t60_s, MIN_T60_S), tail->t60_s - step_s / 4.0);
    const double delay_kept = exp(-step_s / (USUAL_DELAY_S + 1e-3 * playing->reverb.predelay_ms +
                                             (double)filters->frames / filters->rate_hz / 2.0));
    const double decays = DECAYS_IN_T60 * step_s / tail->t60_s;
    follow(&tail->reverbs, sends_power(playing), delay_kept, exp(-decays / REVERB_SLOWER));
    bool any_open = false, any_remembered = false;
    for (int m = 0; m < filters->microphones; m++) {
        any_open |= channel_power(&playing->microphones[m]) > 0.0;
        any_remembered |= tail->microphones[m].decayed > FORGOTTEN;
    }
    tail->held = !any_open && any_remembered;
    for (int m = 0; m < filters->microphones && any_open; m++)
        follow(&tail->microphones[m], channel_power(&playing->microphones[m]), delay_kept,
               exp(-decays / MICROPHONE_SLOWER));
}

bool tail_settings(const Tail *tail, const ChainSettings *playing, ChainSettings *out) {
    double open = 0.0, more = 0.0;
    *out = *playing;
    for (int m = 0; m < MAX_MICROPHONES; m++) {
        const double remembered = tail->microphones[m].decayed;
        const double power = channel_power(&playing->microphones[m]);
        open += remembered > 0.0 ? power : 0.0;
        if (remembered <= power)
            continue;
        more += remembered - power;
        out->microphones[m].muted = false;
        out->microphones[m].trim_db = power_to_db(remembered);
    }
    const double lost = tail->reverbs.decayed - sends_power(playing);
    const bool rings = lost > (NOTICED - 1.0) * fmax(reverb_power(&playing->reverb), 0.1);
    if (rings) {
        out->reverb.level_db = power_to_db(reverb_send_power(&playing->reverb) + lost);
        if (playing->reverb.placement == REVERB_NONE) {
            out->reverb.placement = REVERB_BEFORE;
            out->reverb.early_db = 0.0;
        }
    }
    return rings || more > (NOTICED - 1.0) * open + FORGOTTEN;
}
