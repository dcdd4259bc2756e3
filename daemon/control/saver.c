#include "daemon/control/saver.h"

#include "store/unsaved.h"

#define INTERVAL_S 0.25
#define RETRY_S 5.0

// With `too_bold`, what is on disk allows more gain than is now known to be safe.
static Status save_show(const Saver *saver, bool too_bold, Error *err) {
    const Venue *venue = saver->venue;
    const StoredDuck *duck = &saver->saving.duck;
    Show kept = saver->show;
    kept.muted |= too_bold;
    // The line overrides show.json, so it must never be the older of the two.
    const bool line_stands = too_bold || unsaved_present(venue->state_dir);
    if (line_stands)
        unsaved_write(venue, &kept, duck);
    const Status status = state_write_show(venue, &saver->bank, &saver->show, duck, err);
    if (status == STATUS_OK && !too_bold)
        unsaved_clear(venue->state_dir);
    else if (!line_stands)
        unsaved_write(venue, &kept, duck);
    return status;
}

static bool show_differs(const SaveMark *a, const SaveMark *b) {
    return a->show != b->show || a->unstored != b->unstored || a->bank != b->bank ||
           a->duck.strikes != b->duck.strikes || a->duck.latched != b->duck.latched ||
           fabs(a->duck.return_db - b->duck.return_db) > 0.005;
}

static Status save(void *context, Progress *progress, Error *err) {
    (void)progress;
    const Saver *saver = context;
    const SaveMark *saving = &saver->saving, *saved = &saver->saved;
    const char *state_dir = saver->venue->state_dir;
    // A show that follows a preset takes its values from the bank, so the bank goes first.
    const Status bank_written =
        saving->bank == saved->bank ? STATUS_OK : state_write_presets(state_dir, &saver->bank, err);
    const Status suspects_written =
        saving->suspects == saved->suspects
            ? STATUS_OK
            : evidence_write_suspects(state_dir, saver->hearing, &saver->suspects, err);
    const bool too_bold = saving->unstored || suspects_written != STATUS_OK;
    if (show_differs(saving, saved) || saver->failing || too_bold)
        TRY(save_show(saver, too_bold, err));
    TRY(suspects_written);
    if (saving->patches != saved->patches)
        TRY(patches_write(state_dir, &saver->patches, err));
    return bank_written;
}

static SaveMark present(const SaveSources *sources) {
    return (SaveMark){console_show_revision(sources->console),
                      console_bank_revision(sources->console),
                      sources->active->patch.revision,
                      sources->active->suspects_revision,
                      *sources->duck,
                      sources->active->unstored};
}

void saver_init(Saver *saver, const SaveSources *sources) {
    saver->sources = *sources;
    saver->saved.duck = saver->saving.duck = *sources->duck;
}

bool saver_pending(const Saver *saver) {
    const SaveMark mark = present(&saver->sources);
    return saver->task.running || show_differs(&mark, &saver->saving) ||
           mark.patches != saver->saving.patches || mark.suspects != saver->saving.suspects;
}

static void finish(Saver *saver, Alarms *alarms, Status status, const Error *why) {
    saver->failing = status != STATUS_OK;
    if (saver->failing) {
        alarms_raise(alarms, "disk", 0,
                     "changes are not being saved, and a restart would keep only the gain, the "
                     "lock and the mutes of the system and its channels: %s",
                     why->message);
    } else {
        saver->saved = saver->saving;
        alarms_clear(alarms, "disk", 0);
    }
    venue_free(STEAL(saver->venue));
}

static Status start(Saver *saver, Error *err) {
    const Console *console = saver->sources.console;
    const ActiveSetup *active = saver->sources.active;
    TRY(console_copy_venue(console, &saver->venue, err));
    saver->bank = *console_bank(console);
    saver->show = *console_show(console);
    saver->patches = active->patch.measured;
    saver->suspects = active->stored.evidence.suspects;
    saver->hearing = active->stored.evidence.hearing;
    task_start(&saver->task, save, saver, 0);
    return STATUS_OK;
}

void saver_tick(Saver *saver, Alarms *alarms, double now_s) {
    if (task_collect(&saver->task))
        finish(saver, alarms, saver->task.status, &saver->task.error);
    const bool retry = saver->failing && now_s >= saver->next_s + RETRY_S;
    if (saver->task.running || now_s < saver->next_s || !(retry || saver_pending(saver)))
        return;
    saver->saving = present(&saver->sources);
    saver->next_s = now_s + INTERVAL_S;
    Error why;
    const Status status = start(saver, &why);
    if (status != STATUS_OK)
        finish(saver, alarms, status, &why);
}
