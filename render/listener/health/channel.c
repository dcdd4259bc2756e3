#include "render/listener/health/channel.h"

#define METER_FALL_DB_PER_S 20.0
#define SILENT_PEAK 1e-9F // far below a 24-bit converter's last bit
#define SIGNAL_PEAK 1e-5F
#define SILENT_S 2.0F
#define CLIP_PEAK 0.989F // -0.1 dBFS
#define CLIP_TICKS 4.0F  // a single knock on the stand is not a fault
#define CLIP_MEMORY_S 3.0

void health_meter(ChannelWatch *watches, const History *history, double tick_s) {
    const float fall = (float)db_to_gain(-METER_FALL_DB_PER_S * tick_s);
    for (int c = 0; c < history->channels; c++) {
        const float fallen = watches[c].peak > SILENT_PEAK ? watches[c].peak * fall : 0.0F;
        watches[c].peak = history->levels[c].peak > fallen ? history->levels[c].peak : fallen;
    }
}

void health_watch_microphones(ChannelWatch *watches, const History *history, const bool *muted,
                              double tick_s) {
    bool any_signal = false;
    for (int m = 0; m < history->channels; m++)
        any_signal |= history->levels[m].peak > SIGNAL_PEAK;
    const float keep = (float)exp(-tick_s / CLIP_MEMORY_S);
    for (int m = 0; m < history->channels; m++) {
        ChannelWatch *watch = &watches[m];
        const float peak = muted[m] ? SIGNAL_PEAK : history->levels[m].peak;
        if (peak > SILENT_PEAK)
            watch->silent_s = 0.0F;
        else if (any_signal)
            watch->silent_s = fminf(watch->silent_s + (float)tick_s, SILENT_S);
        const float kept = watch->clips > 0.1F ? watch->clips * keep : 0.0F;
        watch->clips = peak >= CLIP_PEAK ? fminf(kept + 1.0F, 2.0F * CLIP_TICKS) : kept;
        watch->clipping = watch->clips >= (watch->clipping ? 1.0F : CLIP_TICKS);
    }
}

void health_find(ChannelWatch *watch, Health finding, float offset_db) {
    const bool same_way = (finding == HEALTH_LOUD) == (watch->finding == HEALTH_LOUD);
    if (finding == HEALTH_OK || (watch->finding != HEALTH_OK && same_way)) {
        watch->agreed = finding;
        watch->offset_db = offset_db;
    }
    watch->finding = finding;
}

bool health_in_doubt(const ChannelWatch *watch) {
    return watch->finding != HEALTH_OK || watch->clipping || watch->silent_s >= SILENT_S;
}

ChannelReport health_report(const ChannelWatch *watch, bool muted) {
    const ChannelReport sensed = {.health = watch->agreed, .offset_db = watch->offset_db};
    ChannelReport report = muted ? (ChannelReport){0} : sensed;
    if (!muted && watch->silent_s >= SILENT_S)
        report = (ChannelReport){.health = HEALTH_DEAD, .offset_db = (float)OFF_DB};
    else if (!muted && watch->clipping)
        report.health = HEALTH_CLIPPING;
    report.peak_db = (float)fmax(gain_to_db(watch->peak), OFF_DB);
    return report;
}

const char *health_name(Health health) {
    static const char *const names[] = {
        [HEALTH_OK] = "ok",     [HEALTH_DEAD] = "dead",   [HEALTH_CLIPPING] = "clipping",
        [HEALTH_LOUD] = "loud", [HEALTH_QUIET] = "quiet",
    };
    return names[health];
}
