#include "daemon/control/suspects.h"

static bool report_side(double *told_db, const double *suspicion_db, const ChannelReport *heard,
                        const bool *connected, int count, double *out_db) {
    bool any = false;
    for (int i = 0; i < count; i++) {
        // A channel that is unplugged or dead may come back as loud as it was.
        const bool sound = suspicion_db[i] == 0.0 && connected[i] && heard[i].health == HEALTH_OK;
        out_db[i] = NAN;
        if ((suspicion_db[i] > 0.0 || sound) && suspicion_db[i] != told_db[i]) {
            out_db[i] = told_db[i] = suspicion_db[i];
            any = true;
        }
    }
    return any;
}

bool suspects_report(SuspectReporter *reporter, const Watch *watch, const LinkStatus *jack,
                     Suspects *out) {
    const bool any =
        report_side(reporter->told.microphones_db, watch->suspicion.microphones_db,
                    watch->heard.microphones, jack->inputs, MAX_MICROPHONES, out->microphones_db);
    return report_side(reporter->told.loudspeakers_db, watch->suspicion.loudspeakers_db,
                       watch->heard.loudspeakers, jack->outputs, MAX_LOUDSPEAKERS,
                       out->loudspeakers_db) ||
           any;
}

void suspects_quieter(const Watch *watch, Suspicion *out) {
    for (int m = 0; m < MAX_MICROPHONES; m++)
        out->microphones_db[m] = fmin(watch->suspicion.microphones_db[m], 0.0);
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        out->loudspeakers_db[l] = fmin(watch->suspicion.loudspeakers_db[l], 0.0);
}
