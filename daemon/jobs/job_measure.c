// The jobs that measure the room, and that sound one loudspeaker.
#include "daemon/jobs/job_stage.h"
#include "measure/compare.h"
#include "measure/identify.h"

static void say_all(Job *job, const json_t *object, const char *key) {
    json_array_extend(json_object_get(job->result, "summary"), json_object_get(object, key));
}

static Status limit_in(Job *job, const Setup *setup, const Room *room, const Preset *preset,
                       double *limit_db, Error *err) {
    ChainSettings settings;
    show_settings(job->show, preset, job->venue, &settings);
    return setup_limit_db(setup, room, &settings, NULL, job->progress, limit_db, err);
}

static Status tell_margins(Job *job, const Setup *before, Error *err) {
    json_t *margins = json_array();
    json_object_set_new(job->result, "presets", margins);
    for (int i = 0; i < job->bank->count; i++) {
        const Preset *preset = &job->bank->presets[i];
        double was_db = 0.0;
        double now_db = 0.0;
        if (preset->gain_db <= OFF_DB || (preset->design_path[0] && !preset->reverb.design))
            continue;
        TRY(limit_in(job, before, NULL, preset, &was_db, err));
        TRY(limit_in(job, before, job->setup->room, preset, &now_db, err));
        was_db -= preset->gain_db;
        now_db -= preset->gain_db;
        json_array_append_new(margins, json_pack("{s:o, s:o, s:o}", "name", json_text(preset->name),
                                                 "margin_before_db", json_rounded(was_db, 2),
                                                 "margin_db", json_rounded(now_db, 2)));
        job_say(job, "With the filters as they were, the margin of %s goes from %.1f to %.1f dB%s.",
                preset->name, was_db, now_db,
                now_db < job->venue->guard.margin_db ? ", so the guard turns it down" : "");
    }
    return STATUS_OK;
}

// The new measurement is in use by now, so a failure here only costs the explanation.
static void tell_changes(Job *job, const Setup *before, json_t *changes) {
    Error err;
    say_all(job, changes, "summary");
    json_object_set(job->result, "changes", changes);
    if (tell_margins(job, before, &err) != STATUS_OK)
        job_say(job, "The comparison with the last measurement is incomplete: %s.", err.message);
}

Status job_measure(Job *job, Error *err) {
    const Venue *venue = job->venue;
    MeasureOptions options = job_measure_options(job);
    options.places = job_places(job);
    AUTO(Measurement) measurement = NULL;
    TRY(measure_room(&job->rig, &options, job->progress, &measurement, err));
    AUTO(Room) room = NULL;
    TRY(room_new(STEAL(measurement->room), venue->microphone_count, &room, err));

    AUTO(Setup) before = setup_keep(job->setup);
    const bool comparable = before && before->filters->rate_hz == room->all->rate_hz;
    AUTO(json_t) changes = NULL;
    Error problem; // this costs only the explanation
    if (comparable &&
        compare_rooms(before->room->system, room->system, 0, &changes, &problem) != STATUS_OK)
        job_say(job, "There is no comparison with the last measurement: %s.", problem.message);
    room_read_notes(room, measurement->notes);
    TRY(job_settle_stage(job, measurement->stage, changes, room, err));
    const bool trained = comparable && job->stored.trained;
    StoredSetup stored = {
        .microphones = venue->microphone_count, .trained = trained, .filters = job->stored.filters};
    stored.evidence.hearing = state_next_hearing(venue->state_dir, &job->stored);
    state_wiring(venue, stored.wiring);
    Matrix *filters = NULL;
    TRY(trained ? matrix_select(before->filters, NULL, NULL, &filters, err)
                : setup_untrained_filters(venue, room, job->progress, &filters, err));
    AUTO(Setup) setup = NULL;
    TRY(setup_new_routed(room, filters, trained ? before->routing : NULL, venue->guard.trust,
                         job->progress, &setup, err));
    TRY(progress_step(job->progress, "storing the measurement", 1.0, err));
    TRY(state_add_matrix(venue->state_dir, "measurements", room->all, measurement->notes,
                         &stored.measurement, err));
    if (room->stage)
        TRY(state_add_stage(&stored.measurement, room->stage, err));
    if (!trained)
        TRY(state_add_matrix(venue->state_dir, "filters", filters, NULL, &stored.filters, err));
    TRY(job_install(job, setup, &stored, err));

    job_say(job, "Measured %d loudspeakers on %d microphones into %s.", room->all->loudspeakers,
            room->all->microphones, stored.measurement.folder);
    say_all(job, measurement->notes, "warnings");
    json_object_set(job->result, "warnings", json_object_get(measurement->notes, "warnings"));
    if (changes)
        tell_changes(job, before, changes);
    return STATUS_OK;
}

Status job_identify(Job *job, Error *err) {
    const MeasureOptions options = job_measure_options(job);
    TRY(measure_identify(&job->rig, job->argument, &options, job->progress, err));
    job_say(job, "That was loudspeaker %d (%s).", job->argument + 1,
            job->venue->loudspeakers[job->argument].name);
    return STATUS_OK;
}
