#include "cli/room/fault_options.h"

#include <limits.h>
#include <stdio.h>

#include "core/units.h"

#define WEAK_DB (-20.0)
#define MAX_TIME_S 1e6

// The option FAULT-KIND, such as dead-mics.
static Status read_list(const Args *args, const char *fault, const char *kind, int available,
                        ChannelList *list, Error *err) {
    char name[MAX_NAME];
    snprintf(name, sizeof name, "%s-%s", fault, kind);
    list->count = 0;
    if (!args_has(args, name))
        return STATUS_OK;
    const Status status = channels_parse(args_text(args, name), available, list, err);
    if (status != STATUS_OK)
        error_prefix(err, "--%s", name);
    return status;
}

static Status read_wiring(const Args *args, const char *kind, int available, Wiring *wiring,
                          Error *err) {
    const char *const faults[] = {"dead", "reversed", "weak"};
    const double gains[] = {0.0, -1.0, db_to_gain(WEAK_DB)};
    ChannelList list;
    for (size_t f = 0; f < COUNT_OF(faults); f++) {
        TRY(read_list(args, faults[f], kind, available, &list, err));
        for (int i = 0; i < list.count; i++)
            wiring[list.index[i]].gain *= gains[f];
    }
    TRY(read_list(args, "doubled", kind, available, &list, err));
    if (list.count == 1)
        return FAIL(err, STATUS_USAGE, "--doubled-%s takes two channels or more, such as 1,2",
                    kind);
    for (int i = 1; i < list.count; i++)
        wiring[list.index[i]].transducer = list.index[0];
    return STATUS_OK;
}

Status fault_options_read(const Args *args, int microphones, int loudspeakers, Faults *faults,
                          Error *err) {
    faults_none(faults);
    TRY(read_wiring(args, "mics", microphones, faults->microphones, err));
    TRY(read_wiring(args, "loudspeakers", loudspeakers, faults->loudspeakers, err));
    double percent = 0.0, louder_db = 0.0;
    int seed = (int)faults->seed;
    TRY(args_number(args, "mic-gain", -60.0, 60.0, &louder_db, err));
    TRY(args_number(args, "wiring-after", 0.0, MAX_TIME_S, &faults->start_s, err));
    TRY(args_number(args, "noise", -200.0, 0.0, &faults->noise_db, err));
    TRY(args_number(args, "hum", -200.0, 0.0, &faults->hum_db, err));
    TRY(args_number(args, "hum-hz", 40.0, 70.0, &faults->hum_hz, err));
    TRY(args_number(args, "distortion", 0.0, 10.0, &percent, err));
    TRY(args_number(args, "distortion-at", -60.0, 0.0, &faults->distortion_db, err));
    TRY(args_number(args, "clip", -120.0, 0.0, &faults->clip_db, err));
    TRY(args_number(args, "drift", -1000.0, 1000.0, &faults->drift_ppm, err));
    TRY(args_int(args, "jump", 0, MAX_PERIOD_FRAMES, &faults->jump_frames, err));
    TRY(args_number(args, "jump-after", 0.0, MAX_TIME_S, &faults->jump_s, err));
    TRY(args_number(args, "bang-after", 0.0, MAX_TIME_S, &faults->bang_s, err));
    TRY(args_int(args, "seed", 0, INT_MAX, &seed, err));
    for (int m = 0; m < microphones; m++)
        faults->microphones[m].gain *= db_to_gain(louder_db);
    faults->distortion = percent / 100.0;
    faults->seed = (uint64_t)seed;
    return STATUS_OK;
}
