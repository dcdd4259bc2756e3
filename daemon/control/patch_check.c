#include "daemon/control/patch_check.h"

#include <string.h>

void patch_check_choose(PatchCheck *check, const char *measurement_folder) {
    patches_choose(&check->measured, measurement_folder);
}

void patch_check_accept(PatchCheck *check, const Patch *heard, bool anew) {
    Patch *measured = &check->measured.current.patch;
    if (anew)
        memset(measured, 0, sizeof *measured);
    check->revision += patch_merge(measured, heard, true) || anew;
}

static void raise_alarm(int point, const PatchPoint *measured, const PatchPoint *present,
                        const Venue *venue, Alarms *alarms) {
    const bool microphone = point < MAX_MICROPHONES;
    const int index = microphone ? point : point - MAX_MICROPHONES;
    Error finding;
    if (strcmp(measured->peers, present->peers) == 0)
        error_format(&finding, "JACK's connections beyond %s are not those that were measured",
                     present->peers);
    else
        error_format(&finding, "it was measured with %s, and in JACK it now has %s",
                     measured->peers, present->peers);
    alarms_raise(alarms, "patch", point,
                 "%s %d (%s) is muted: %s. Restore the connections or, if the change is meant, "
                 "verify or remeasure",
                 microphone ? "microphone" : "loudspeaker", index + 1,
                 (microphone ? venue->microphones : venue->loudspeakers)[index].name,
                 finding.message);
}

void patch_check_update(PatchCheck *check, const Patch *present, bool steady, const Venue *venue,
                        Alarms *alarms) {
    Patch *measured = &check->measured.current.patch;
    if (steady)
        check->revision += patch_merge(measured, present, false);
    check->mispatched_count = 0;
    for (int i = 0; i < PATCH_POINTS; i++) {
        const bool differs = patch_points_differ(&measured->points[i], &present->points[i]);
        if (differs)
            raise_alarm(i, &measured->points[i], &present->points[i], venue, alarms);
        else if (check->mispatched[i])
            alarms_clear(alarms, "patch", i);
        check->faults += differs && !check->mispatched[i];
        check->changes += differs != check->mispatched[i];
        check->mispatched[i] = differs;
        check->mispatched_count += differs;
    }
}

void patch_check_mute(const PatchCheck *check, ChainSettings *settings) {
    for (int m = 0; m < MAX_MICROPHONES; m++)
        settings->microphones[m].muted |= check->mispatched[m];
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        settings->loudspeakers[l].muted |= check->mispatched[MAX_MICROPHONES + l];
}

static bool all(const bool *flags, int count) {
    for (int i = 0; i < count; i++)
        if (!flags[i])
            return false;
    return true;
}

bool patch_check_total(const PatchCheck *check, const Venue *venue) {
    return all(check->mispatched, venue->microphone_count) ||
           all(check->mispatched + MAX_MICROPHONES, venue->loudspeaker_count);
}
