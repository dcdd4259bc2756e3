// The jobs that weigh a measurement against what was heard later.
#include <string.h>

#include "daemon/jobs/job.h"
#include "measure/compare.h"
#include "measure/verify.h"

// What a check that fails takes off besides the rises, for settings that it did not try.
#define CHANGED_ROOM_DB 3.0
#define SHORT_RESPONSES_DB 1.0 // by which a check's responses may flatter the limit
#define NOTABLE_DB 1.5

// The limit that the room as heard allows can be lower than the rises explain, since filters
// depend on phases too.
typedef struct {
    const Setup *setup;
    const RoomRise *rise;
    const Room *heard;
    const RoomRise *heard_rise; // may be null
    double shortfall_db;
} Trial;

static Status try_settings(Job *job, Trial *trial, const ChainSettings *settings, Error *err) {
    double claimed_db = 0.0, allowed_db = 0.0;
    TRY(setup_limit_db(trial->setup, NULL, settings, trial->rise, job->progress, &claimed_db, err));
    TRY(setup_limit_db(trial->setup, trial->heard, settings, trial->heard_rise, job->progress,
                       &allowed_db, err));
    trial->shortfall_db = fmax(trial->shortfall_db, claimed_db - allowed_db);
    return STATUS_OK;
}

static void unmute(ChainSettings *settings) {
    for (int m = 0; m < MAX_MICROPHONES; m++)
        settings->microphones[m].muted = false;
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        settings->loudspeakers[l].muted = false;
}

// The show as it is, and with nothing muted one preset for each placement of the reverberator.
static Status find_shortfall(Job *job, Trial *trial, Error *err) {
    trial->shortfall_db = -INFINITY;
    if (isinf(rise_largest_db(trial->rise)))
        return STATUS_OK;
    ChainSettings playing, settings;
    show_settings(job->show, &job->show->sound, job->venue, &playing);
    TRY(try_settings(job, trial, &playing, err));
    unsigned tried = 0;
    for (int i = -1; i < job->bank->count; i++) {
        const Preset *preset = i < 0 ? &job->show->sound : &job->bank->presets[i];
        const unsigned placement = 1U << (unsigned)preset->reverb.placement;
        if (tried & placement || (preset->design_path[0] && !preset->reverb.design))
            continue;
        tried |= placement;
        show_settings(job->show, preset, job->venue, &settings);
        unmute(&settings);
        if (!chain_settings_equal(&settings, &playing))
            TRY(try_settings(job, trial, &settings, err));
    }
    return STATUS_OK;
}

static void tell_allowance(Job *job, const StoredSetup *stored) {
    if (isinf(rise_largest_db(&stored->rise)))
        job_say(job, "The limit is not known, so the system stays silent until a verify passes or "
                     "the room is measured again.");
    else if (stored->caution_db > 0.0)
        job_say(job, "The guard takes up to %.1f dB off the limit until the room is heard again.",
                stored->caution_db);
}

static Status allow_for_change(Job *job, Verification *found, Error *err) {
    if (!found->heard)
        return STATUS_OK;
    AUTO(Room) heard = NULL;
    TRY(room_new(STEAL(found->heard), job->venue->microphone_count, &heard, err));
    Trial trial = {.setup = job->setup, .rise = &found->rises.rise, .heard = heard};
    TRY(find_shortfall(job, &trial, err));
    rise_add_everywhere(&found->rises.rise,
                        fmax(CHANGED_ROOM_DB, trial.shortfall_db + SHORT_RESPONSES_DB));
    return STATUS_OK;
}

// True if that matters.
static bool keep_untested(const Job *job, Rises *rises, const RoomRise *earlier) {
    const double found_db = rise_largest_db(&rises->rise);
    rises_keep_untested(rises, earlier, job->venue->microphone_count,
                        job->venue->loudspeaker_count);
    return rise_largest_db(&rises->rise) > found_db + NOTABLE_DB;
}

Status job_verify(Job *job, Error *err) {
    const MeasureOptions options = job_measure_options(job);
    AUTO(Verification) found = NULL;
    TRY(measure_verify(&job->rig, job->setup->room->system, &options, job->progress, &found, err));
    json_array_extend(json_object_get(job->result, "summary"),
                      json_object_get(found->result, "summary"));
    json_object_update_missing(job->result, found->result);

    StoredSetup stored = job->stored;
    const bool holds = json_is_true(json_object_get(found->result, "holds"));
    const Status weighed = holds ? STATUS_OK : allow_for_change(job, found, err);
    if (weighed != STATUS_OK)
        rise_add_everywhere(&found->rises.rise, INFINITY);
    const bool kept = keep_untested(job, &found->rises, &job->stored.rise);
    if (kept)
        job_say(job, "What was silent or lost in noise this time keeps its earlier allowance.");
    if (holds)
        state_wiring(job->venue, stored.wiring);
    stored.evidence =
        (RoomEvidence){.hearing = state_next_hearing(job->venue->state_dir, &job->stored),
                       .found = found->rises.rise,
                       .changed = !holds || kept};
    state_heed_evidence(&stored);
    tell_allowance(job, &stored);
    if (stored.caution_db > 0.0) // at once, since a cancel or a full disk may stop the rest
        TRY(job_adopt(job, job->setup, &stored, err));
    return weighed == STATUS_OK ? job_install(job, job->setup, &stored, err) : weighed;
}

// An older measurement may describe a room that is gone, so what was heard since keeps its say.
// `room` is null if the other measurement cannot be read.
static Status heed_other(Job *job, const Setup *setup, const Room *room, const StoredSetup *other,
                         StoredSetup *stored, Error *err) {
    RoomEvidence *evidence = &stored->evidence;
    evidence->hearing = other->evidence.hearing;
    if (!room || room->all->rate_hz != setup->room->all->rate_hz) {
        evidence->changed = true;
        rise_add_everywhere(&evidence->found, INFINITY);
        return STATUS_OK;
    }
    AUTO_FREE Rises *rises = NEW(Rises, 1);
    if (!rises)
        return FAIL_MEMORY(err);
    AUTO(json_t) changes = NULL;
    TRY(compare_rises(setup->room->system, room->system, 0, NULL, rises, &changes, err));
    rise_add(&rises->rise, &other->rise);
    Trial trial = {.setup = setup, .rise = &rises->rise, .heard = room, .heard_rise = &other->rise};
    TRY(find_shortfall(job, &trial, err));
    if (trial.shortfall_db >= 0.1)
        rise_add_everywhere(&rises->rise, trial.shortfall_db);
    keep_untested(job, rises, &stored->rise);
    evidence->found = rises->rise;
    evidence->suspects = other->evidence.suspects;
    evidence->changed = other->evidence.changed ||
                        !json_is_true(json_object_get(changes, "holds")) ||
                        rise_largest_db(&rises->rise) >= NOTABLE_DB;
    return STATUS_OK;
}

static Status carry_evidence(Job *job, Setup *setup, const StoredSetup *leaving,
                             StoredSetup *stored, Error *err) {
    if (strcmp(stored->measurement.folder, leaving->measurement.folder) == 0) {
        stored->evidence = leaving->evidence;
        if (job->setup) { // with the room shared, the filters crossfade and the hall keeps sounding
            room_release(setup->room);
            setup->room = room_keep(job->setup->room);
        }
    } else if (leaving->evidence.hearing > stored->evidence.hearing) {
        AUTO(Room) room = job->setup ? room_keep(job->setup->room) : NULL;
        Error unreadable;
        if (!room && room_load(job->venue, leaving, &room, &unreadable) != STATUS_OK)
            job_say(job, "The later measurement cannot be compared: %s.", unreadable.message);
        TRY(heed_other(job, setup, room, leaving, stored, err));
    } else if (leaving->evidence.hearing == stored->evidence.hearing) {
        stored->evidence.suspects = leaving->evidence.suspects;
    }
    state_heed_evidence(stored);
    return STATUS_OK;
}

Status job_rollback(Job *job, Error *err) {
    StoredSetups setups;
    TRY(state_read_setups(job->venue->state_dir, &setups, err));
    StoredSetup *stored = &setups.previous;
    if (!stored->measurement.folder[0])
        return FAIL(err, STATUS_FAILED,
                    "there is no earlier measurement or set of filters to go back to");
    AUTO(Setup) setup = NULL;
    TRY(setup_load(job->venue, stored, job->progress, &setup, err));
    job_say(job, "Back to %s and %s.", stored->measurement.folder, stored->filters.folder);
    TRY(carry_evidence(job, setup, job->setup ? &job->stored : &setups.current, stored, err));
    tell_allowance(job, stored);
    return job_install(job, setup, stored, err);
}
