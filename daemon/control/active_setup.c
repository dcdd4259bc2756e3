#include "daemon/control/active_setup.h"

#include <string.h>

#include "core/log.h"
#include "core/text.h"

enum { ALARM_MEASUREMENT, ALARM_REWIRED, ALARM_SUSPECTS };

// Until filters are trained, those that the venue file names play, as they are now.
static Status import_filters(SetupLoader *loader, StoredSetups *setups, Progress *progress,
                             Error *err) {
    const Venue *venue = loader->venue;
    const Matrix *present = loader->setup->filters;
    AUTO(Matrix) filters = NULL;
    TRY(setup_untrained_filters(venue, loader->setup->room, progress, &filters, err));
    if (filters->frames == present->frames &&
        memcmp((const void *)filters->samples, (const void *)present->samples,
               matrix_samples(present) * sizeof(float)) == 0)
        return STATUS_OK;
    AUTO(Setup) setup = NULL;
    TRY(setup_new(loader->setup->room, STEAL(filters), venue->guard.trust, progress, &setup, err));
    TRY(state_add_matrix(venue->state_dir, "filters", setup->filters, NULL,
                         &setups->current.filters, err));
    TRY(state_write_setups(venue->state_dir, setups, err));
    setup_release(loader->setup);
    loader->setup = STEAL(setup);
    return STATUS_OK;
}

static Status load(void *context, Progress *progress, Error *err) {
    SetupLoader *loader = context;
    const Venue *venue = loader->venue;
    StoredSetups setups;
    TRY(state_read_setups(venue->state_dir, &setups, err));
    if (loader->stored.measurement.folder[0])
        setups.current = loader->stored;
    if (!setups.current.measurement.folder[0])
        return STATUS_OK;
    TRY(setup_load(venue, &setups.current, progress, &loader->setup, err));
    if (!setups.current.trained && venue->optimize.filters[0])
        TRY(import_filters(loader, &setups, progress, err));
    loader->stored = setups.current;
    return STATUS_OK;
}

static void give_up(ActiveSetup *active, Console *console, Alarms *alarms, const Error *why) {
    active->stored = (StoredSetup){0};
    alarms_clear_all(alarms, "setup");
    alarms_raise(alarms, "setup", ALARM_MEASUREMENT,
                 "starting muted: %s. Measure again or roll back, then unmute", why->message);
    console_mute(console);
}

static void read_patches(ActiveSetup *active, Console *console, Alarms *alarms) {
    const char *state_dir = console_venue(console)->state_dir;
    Error why;
    if (patches_read(state_dir, &active->patch.measured, &why) == STATUS_OK)
        return;
    state_set_aside(state_dir, "patch.json");
    alarms_raise(alarms, "state", 3,
                 "starting muted: %s. JACK's present connections are taken as the measured ones; "
                 "verify, then unmute",
                 why.message);
    console_mute(console);
}

void active_setup_load(ActiveSetup *active, Console *console, Alarms *alarms, bool again) {
    SetupLoader *loader = &active->loader;
    setup_release(STEAL(active->setup));
    active->changes++;
    if (!again) {
        active->stored = (StoredSetup){0};
        alarms_clear_all(alarms, "setup");
        alarms_clear_all(alarms, "unheard");
        active->unstored = false;
        read_patches(active, console, alarms);
    }
    loader->stored = active->stored;
    Error why;
    if (console_copy_venue(console, &loader->venue, &why) == STATUS_OK)
        task_start(&loader->task, load, loader, TASK_URGENT);
    else
        give_up(active, console, alarms, &why);
}

bool active_setup_loading(const ActiveSetup *active) { return active->loader.task.running; }
void active_setup_cancel(ActiveSetup *active) { task_cancel(&active->loader.task); }
void active_setup_close(ActiveSetup *active) { setup_release(STEAL(active->setup)); }

void active_setup_tick(ActiveSetup *active, Console *console, Alarms *alarms) {
    SetupLoader *loader = &active->loader;
    if (!task_collect(&loader->task))
        return;
    venue_free(STEAL(loader->venue));
    AUTO(Setup) setup = STEAL(loader->setup);
    if (loader->task.status == STATUS_OK && setup) {
        active_setup_adopt(active, setup, &loader->stored, console, alarms);
        log_info("using %s and %s", loader->stored.measurement.folder,
                 loader->stored.filters.folder);
    } else if (loader->task.status == STATUS_OK) {
        log_info("silent until the room is measured: aula ctl measure");
    } else if (loader->task.status != STATUS_CANCELLED) {
        give_up(active, console, alarms, &loader->task.error);
    }
}

static void name_unheard(const Room *room, Alarms *alarms) {
    char list[300] = "";
    for (int m = 0; m < room->system->microphones; m++)
        if (!room->microphones_heard[m])
            text_append(list, sizeof list, "%smicrophone %d", list[0] ? ", " : "", m + 1);
    for (int l = 0; l < room->system->loudspeakers; l++)
        if (!room->loudspeakers_heard[l])
            text_append(list, sizeof list, "%sloudspeaker %d", list[0] ? ", " : "", l + 1);
    alarms_clear(alarms, "unheard", 0);
    if (list[0])
        alarms_raise(alarms, "unheard", 0,
                     "silent in the measurement, and so muted until the next one: %s", list);
}

static void name_suspects(const Suspects *suspects, Alarms *alarms) {
    char list[300] = "";
    for (int i = 0; i < MAX_MICROPHONES + MAX_LOUDSPEAKERS; i++) {
        const bool microphone = i < MAX_MICROPHONES;
        const int index = microphone ? i : i - MAX_MICROPHONES;
        const double db =
            (microphone ? suspects->microphones_db : suspects->loudspeakers_db)[index];
        if (db > 0.0)
            text_append(list, sizeof list, "%s%s %d by %.0f dB", list[0] ? ", " : "",
                        microphone ? "microphone" : "loudspeaker", index + 1, db);
    }
    if (list[0])
        alarms_raise(alarms, "setup", ALARM_SUSPECTS,
                     "the limit allows for channels that seemed louder than measured: %s; verify, "
                     "or reset once they are mended",
                     list);
    else
        alarms_clear(alarms, "setup", ALARM_SUSPECTS);
}

static void describe(const ActiveSetup *active, Alarms *alarms) {
    const StoredSetup *stored = &active->stored;
    alarms_set(alarms, "setup", ALARM_REWIRED,
               active->rewired ? "muted: the venue file's ports are not those that were measured; "
                                 "remeasure, or verify if only their names have changed"
                               : NULL);
    if (!stored->outdated)
        alarms_clear(alarms, "setup", ALARM_MEASUREMENT);
    else if (stored->caution_db >= -OFF_DB)
        alarms_raise(alarms, "setup", ALARM_MEASUREMENT,
                     "the measurement no longer holds, and nothing may play where it is not known "
                     "how much louder the room is; remeasure");
    else
        alarms_raise(alarms, "setup", ALARM_MEASUREMENT,
                     "the measurement may no longer hold, so the limit is up to %.1f dB lower; "
                     "remeasure",
                     stored->caution_db);
    name_suspects(&stored->evidence.suspects, alarms);
}

void active_setup_adopt(ActiveSetup *active, Setup *setup, const StoredSetup *stored,
                        Console *console, Alarms *alarms) {
    Setup *old = active->setup;
    active->setup = setup_keep(setup);
    setup_release(old);
    active->measurements +=
        strcmp(active->stored.measurement.folder, stored->measurement.folder) != 0;
    active->changes++;
    // A job's copy of the suspects is older than these.
    const Suspects suspects = active->stored.evidence.suspects;
    const bool same_hearing = active->stored.measurement.folder[0] &&
                              active->stored.evidence.hearing == stored->evidence.hearing;
    active->stored = *stored;
    console_use_setup(console, stored);
    if (same_hearing)
        active->stored.evidence.suspects = suspects;
    state_heed_evidence(&active->stored);
    patch_check_choose(&active->patch, stored->measurement.folder);
    char wiring[sizeof stored->wiring];
    state_wiring(console_venue(console), wiring);
    active->rewired = stored->wiring[0] && strcmp(stored->wiring, wiring) != 0;
    name_unheard(setup->room, alarms);
    alarms_clear(alarms, "setup", ALARM_MEASUREMENT);
    describe(active, alarms);
}

void active_setup_mark_stored(ActiveSetup *active, bool on_disk) { active->unstored = !on_disk; }

void active_setup_suspect(ActiveSetup *active, const Suspects *opinions, Alarms *alarms) {
    if (!active->stored.measurement.folder[0] ||
        !evidence_suspect(&active->stored.evidence, opinions))
        return;
    state_heed_evidence(&active->stored);
    active->changes++;
    active->suspects_revision++;
    describe(active, alarms);
}
