#include <stdarg.h>
#include <string.h>

#include "core/text.h"
#include "daemon/jobs/job_line.h"

const char *job_name(JobKind kind) {
    static const char *const names[JOB_KINDS] = {"measure", "optimize", "remeasure", "rollback",
                                                 "verify",  "identify", "tune",      "commission"};
    return names[kind];
}

bool job_makes_sound(JobKind kind) { return kind != JOB_OPTIMIZE && kind != JOB_ROLLBACK; }

void job_say(Job *job, const char *format, ...) {
    char sentence[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    json_array_append_new(json_object_get(job->result, "summary"), json_text(sentence));
}

MeasureOptions job_measure_options(const Job *job) {
    const Venue *venue = job->venue;
    MeasureOptions options = measure_defaults();
    options.audience = venue->audience_count;
    options.ceiling_db = venue->measure.ceiling_db;
    options.sweep_s = venue->measure.sweep_s;
    options.repeats = venue->measure.repeats;
    options.overlap = venue->measure.overlap;
    return options;
}

void job_settings(const Job *job, const Preset *preset, ChainSettings *out) {
    show_settings(job->show, preset, job->venue, out);
    if (job->setup)
        setup_complete_settings(job->setup, out);
}

static Status ask(Job *job, Ask request, Error *err) {
    JobLine *line = job->line;
    atomic_store(&line->ask, (int)request);
    while (atomic_load(&line->ask) != ASK_NOTHING)
        clock_sleep_s(0.002);
    return line->status == STATUS_OK ? STATUS_OK
                                     : FAIL(err, line->status, "%s", line->error.message);
}

static Status run_take(void *context, Take *take, Error *err) {
    Job *job = context;
    JobLine *line = job->line;
    if (take->system_on && line->loop_open)
        return FAIL(err, STATUS_FAILED, "a take with the system on needs an audition first");
    if (!take->system_on && !line->loop_open) {
        TRY(ask(job, ASK_OPEN_LOOP, err));
        line->loop_open = true;
        // What the system played last is still dying away in the room.
        const Matrix *room = job->setup ? job->setup->room->all : NULL;
        const double until_s = clock_now_s() + (room ? (double)room->frames / room->rate_hz : 0.0);
        while (clock_now_s() < until_s && !progress_cancelled(job->progress))
            clock_sleep_s(0.01);
    }
    line->take = take;
    return ask(job, ASK_TAKE, err);
}

Status job_prompt(Job *job, const char *prompt, Error *err) {
    job->line->prompt = prompt;
    return ask(job, ASK_CONTINUE, err);
}

Status job_audition(Job *job, const Preset *preset, Audition *out, Error *err) {
    job->line->preset = *preset;
    job->line->loop_open = false;
    TRY(ask(job, ASK_AUDITION, err));
    *out = job->line->audition;
    return STATUS_OK;
}

Status job_store_preset(Job *job, const Preset *preset, Error *err) {
    job->line->preset = *preset;
    TRY(ask(job, ASK_STORE, err));
    const int index = presets_find(job->bank->presets, job->bank->count, preset->name);
    if (index >= 0) {
        job->bank->presets[index] = job->line->preset;
        job->bank->stored[index] = true;
    }
    return STATUS_OK;
}

Status job_recall(Job *job, int preset, Error *err) {
    job->line->preset = job->bank->presets[preset];
    job->line->loop_open = false;
    return ask(job, ASK_RECALL, err);
}

static Status bring_in(Job *job, Setup *setup, const StoredSetup *stored, bool on_disk,
                       Error *err) {
    JobLine *line = job->line;
    line->on_disk = on_disk;
    Setup *old = job->setup;
    line->setup = job->setup = setup_keep(setup);
    line->stored = job->stored = *stored;
    line->loop_open = false;
    setup_release(old);
    json_object_set_new(job->result, "measurement", json_text(job->stored.measurement.folder));
    json_object_set_new(job->result, "filters", json_text(job->stored.filters.folder));
    return ask(job, ASK_INSTALL, err);
}

Status job_adopt(Job *job, Setup *setup, const StoredSetup *stored, Error *err) {
    return bring_in(job, setup, stored, false, err);
}

Status job_install(Job *job, Setup *setup, const StoredSetup *stored, Error *err) {
    JobLine *line = job->line;
    const char *state_dir = job->venue->state_dir;
    StoredSetups setups;
    if (state_read_setups(state_dir, &setups, NULL) != STATUS_OK)
        state_set_aside(state_dir, "setup.json");
    const bool same_pair =
        strcmp(stored->measurement.folder, line->began_with.measurement.folder) == 0 &&
        strcmp(stored->filters.folder, line->began_with.filters.folder) == 0;
    if (line->began_with.measurement.folder[0] && !same_pair)
        setups.previous = line->began_with;
    setups.current = *stored;
    TRY(progress_step(job->progress, "switching over", 1.0, err));
    // This write is the switch: from here on even a cancel lets it through.
    TRY(state_write_setups(state_dir, &setups, err));
    state_prune(state_dir, &setups, job->venue->measure.history);
    return bring_in(job, setup, &setups.current, true, err);
}

// Leaves the hall with something to hear: the preset that was asked for or, if the system was off,
// the first one that was tuned.
static Status commission(Job *job, Error *err) {
    TRY(job_measure(job, err));
    TRY(job_optimize(job, false, err));
    TRY(job_tune(job, err));
    int preset = job->argument;
    for (int i = 0; preset < 0 && job->show->sound.gain_db <= OFF_DB && i < job->bank->count; i++)
        if (job->bank->stored[i] && preset_has_target(&job->bank->presets[i]))
            preset = i;
    if (preset < 0)
        return STATUS_OK;
    TRY(job_recall(job, preset, err));
    job_say(job, "The preset %s is playing.", job->bank->presets[preset].name);
    return STATUS_OK;
}

static void report(void *context, const char *stage, double fraction) {
    JobLine *line = context;
    pthread_mutex_lock(&line->lock);
    text_copy(line->stage, sizeof line->stage, stage);
    line->fraction = fraction;
    pthread_mutex_unlock(&line->lock);
}

Status job_run(void *context, Progress *progress, Error *err) {
    Job *job = context;
    job->progress = progress;
    progress->report = report;
    progress->context = job->line;
    job->rig.run = run_take;
    job->rig.context = job;
    if (job->setup)
        job->line->began_with = job->stored;
    switch (job->kind) {
    case JOB_MEASURE:
        return job_measure(job, err);
    case JOB_OPTIMIZE:
        return job_optimize(job, false, err);
    case JOB_REMEASURE:
        TRY(job_measure(job, err));
        return job_optimize(job, job->stored.trained, err);
    case JOB_ROLLBACK:
        return job_rollback(job, err);
    case JOB_VERIFY:
        return job_verify(job, err);
    case JOB_IDENTIFY:
        return job_identify(job, err);
    case JOB_TUNE:
        return job_tune(job, err);
    default:
        return commission(job, err);
    }
}
