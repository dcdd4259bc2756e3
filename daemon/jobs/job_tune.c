// Tunes presets to their targets in the real hall, and stores them.
#include <string.h>

#include "daemon/jobs/job.h"
#include "store/preset_tuning.h"

typedef struct {
    Job *job;
    Preset preset;
    bool auditioned;
    uint64_t trips; // before the first audition
} Auditions;

static Status play(void *context, const ChainSettings *settings, double gain_db, double *applied_db,
                   Error *err) {
    Auditions *auditions = context;
    preset_take_sound(&auditions->preset, settings, gain_db);
    Audition audition;
    TRY(job_audition(auditions->job, &auditions->preset, &audition, err));
    if (auditions->auditioned && audition.trips != auditions->trips)
        return FAIL(err, STATUS_FAILED,
                    "the guard heard the loop begin to ring; the room may have changed, so measure "
                    "it again");
    auditions->auditioned = true;
    auditions->trips = audition.trips;
    *applied_db = audition.gain_db;
    return STATUS_OK;
}

static void record(Job *job, const Preset *preset, const Tuning *tuning) {
    json_t *entry = tuning_to_json(tuning);
    json_object_set_new(entry, "name", json_text(preset->name));
    json_array_append_new(json_object_get(job->result, "presets"), entry);
    AUTO(json_t) sentences = tuning_sentences(tuning);
    for (size_t i = 0; i < json_array_size(sentences); i++)
        job_say(job, "%s: %s", preset->name, json_string_value(json_array_get(sentences, i)));
}

static Status tune_preset(Job *job, Tuner *tuner, Auditions *auditions, Preset preset, Error *err) {
    ChainSettings settings;
    Tuning tuning;
    job_settings(job, &preset, &settings);
    *auditions = (Auditions){.job = job, .preset = preset};
    TRY(preset_tune(&preset, tuner, &settings, &tuning, err));
    TRY(job_store_preset(job, &preset, err));
    record(job, &preset, &tuning);
    return STATUS_OK;
}

static void describe_seating(Job *job, const Seating *seating) {
    const int listeners = seating->listener_count;
    const char *kind = seating->in_audience ? "audience" : "system";
    json_object_set_new(job->result, "stage_loudspeaker", json_integer(seating->stand_in + 1));
    json_object_set_new(job->result, "performers",
                        json_integer(seating->stage ? seating->source_count : 0));
    json_object_set_new(job->result, "in_audience", json_boolean(seating->in_audience));
    if (seating->stage)
        job_say(job, "Tuning for %d place%s on the stage, heard at %d %s microphone%s.",
                seating->source_count, seating->source_count == 1 ? "" : "s", listeners, kind,
                listeners == 1 ? "" : "s");
    else
        job_say(job, "Loudspeaker %d stands in for the performer, heard at %d %s microphone%s.",
                seating->stand_in + 1, listeners, kind, listeners == 1 ? "" : "s");
}

// A loudspeaker that was carried from place to place is at only one of them now.
static bool has_all_performers(const Job *job, const Seating *seating) {
    const VenueChannel *performers = job->venue->performers;
    bool all = seating->stage != NULL;
    for (int i = 0; all && i < seating->source_count; i++) {
        const int place = seating->sources[i];
        all = place < job->venue->performer_count && job->performers_connected[place];
        for (int other = 0; all && other < place && performers[place].port[0]; other++)
            all = strcmp(performers[other].port, performers[place].port) != 0;
    }
    return all;
}

static bool is_to_tune(Job *job, int index) {
    const Preset *preset = &job->bank->presets[index];
    if ((job->argument >= 0 && index != job->argument) || !preset_has_target(preset))
        return false;
    if (preset_bank_state(job->bank, job->venue, index).protected) {
        job_say(job, "%s is protected, so it was not tuned.", preset->name);
        return false;
    }
    // One that was asked for by name fails with the reason.
    return job->argument >= 0 || preset_is_tunable(preset, job->setup);
}

Status job_tune(Job *job, Error *err) {
    if (!job->setup)
        return FAIL(err, STATUS_FAILED,
                    "there is no measurement to tune on; measure the room first");
    if (job->kind == JOB_TUNE && job->argument >= 0 &&
        !preset_has_target(&job->bank->presets[job->argument]))
        return FAIL(err, STATUS_INVALID,
                    "this preset has no target; give it a reverberation time in the venue file");
    json_object_set_new(job->result, "presets", json_array());
    TuneHall hall;
    Auditions auditions;
    TuneStage stage = {&job->rig, false, job_measure_options(job).ceiling_db, play, &auditions};
    AUTO(Tuner) tuner = NULL;
    for (int i = 0; i < job->bank->count; i++) {
        if (!is_to_tune(job, i))
            continue;
        if (!tuner) {
            TRY(setup_tune_hall(job->setup, job->venue, &job->stored.rise, &hall, err));
            describe_seating(job, &hall.seating);
            stage.with_performers = has_all_performers(job, &hall.seating);
            TRY(tuner_new(&hall, &stage, job->progress, &tuner, err));
        }
        const Status status = tune_preset(job, tuner, &auditions, job->bank->presets[i], err);
        if (status != STATUS_OK && status != STATUS_CANCELLED)
            error_prefix(err, "tuning %s", job->bank->presets[i].name);
        TRY(status);
    }
    if (!tuner)
        job_say(job, "Nothing was tuned, since no target was given.");
    return STATUS_OK;
}
