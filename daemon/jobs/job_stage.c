#include "daemon/jobs/job_stage.h"

#include <string.h>

#include "core/text.h"

static int place_output(void *context, int place) {
    const Job *job = context;
    const VenueChannel *performers = job->venue->performers;
    const bool connected = job->performers_connected[place];
    for (int p = 0; p < job->venue->performer_count; p++) {
        const bool same = p == place || (performers[p].port[0] &&
                                         strcmp(performers[p].port, performers[place].port) == 0);
        if (job->performers_connected[p] && (same || !connected))
            return p;
    }
    return -1;
}

static Status await_place(void *context, int place, Error *err) {
    Job *job = context;
    const VenueChannel *performer = &job->venue->performers[place];
    const double *at = performer->position_m;
    char prompt[256] = "";
    text_append(prompt, sizeof prompt, "Stand the measuring loudspeaker at place %d of %d, %s",
                place + 1, job->venue->performer_count, performer->name);
    if (performer->placed)
        text_append(prompt, sizeof prompt, " (x %.1f m, y %.1f m, %.1f m high)", at[0], at[1],
                    at[2]);
    text_append(prompt, sizeof prompt, ", and step away from it.");
    return job_prompt(job, prompt, err);
}

Places job_places(Job *job) {
    return (Places){.count = job->venue->performer_count,
                    .optional = job->setup && job->setup->room->stage,
                    .output = place_output,
                    .await = await_place,
                    .context = job};
}

static bool place_is_known(const Matrix *stage, int place) {
    for (int m = 0; stage && place < stage->loudspeakers && m < stage->microphones; m++)
        if (matrix_path_energy(stage, m, place) > 0.0)
            return true;
    return false;
}

Status job_settle_stage(Job *job, const Matrix *heard, const json_t *changes, Room *room,
                        Error *err) {
    if (!heard)
        return STATUS_OK;
    const Matrix *old = changes ? job->setup->room->stage : NULL;
    if (old && old->microphones != heard->microphones)
        old = NULL;
    const long delay_frames = lround(json_get_number(changes, "latency_frames", 0.0));
    const size_t old_frames = old ? old->frames + (size_t)(delay_frames > 0 ? delay_frames : 0) : 0;
    AUTO(Matrix) stage = NULL;
    TRY(matrix_new(heard->microphones, heard->loudspeakers, max_size(heard->frames, old_frames),
                   heard->rate_hz, &stage, err));
    bool any = false;
    for (int p = 0; p < stage->loudspeakers; p++) {
        const char *name = job->venue->performers[p].name;
        if (place_is_known(heard, p)) {
            measure_copy_column(heard, p, 0, stage, p);
            job_say(job, "Measured the place of %s.", name);
        } else if (old && place_is_known(old, p)) {
            measure_copy_column(old, p, delay_frames, stage, p);
            job_say(job, "The place of %s keeps its earlier measurement.", name);
        } else {
            job_say(job,
                    "The place of %s is not measured. Stand a loudspeaker there, connect it to the "
                    "port performer_%d, and measure again.",
                    name, p + 1);
        }
        any |= place_is_known(stage, p);
    }
    room->stage = any ? STEAL(stage) : NULL;
    return STATUS_OK;
}
