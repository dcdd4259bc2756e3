// A job as the status and the remote controls describe it.
#include "daemon/control/controller.h"

const char *job_view_state(const JobView *job) {
    if (job->id == 0)
        return "none";
    if (job->running)
        return "running";
    if (job->status == STATUS_CANCELLED)
        return "cancelled";
    return job->status == STATUS_OK ? "done" : "failed";
}

const char *job_view_error(const JobView *job) {
    return job->id && !job->running && job->status != STATUS_OK ? job->error.message : "";
}

json_t *job_view_json(const JobView *job, bool with_result) {
    const char *error = job_view_error(job);
    json_t *object = json_pack(
        "{sI ss? ss so so so? so? sO?}", "id", (json_int_t)job->id, "kind",
        job->id ? job_name(job->kind) : NULL, "state", job_view_state(job), "stage",
        json_text(job->stage), "fraction", json_rounded(job->fraction, 3), "prompt",
        job->prompt[0] ? json_text(job->prompt) : NULL, "error", error[0] ? json_text(error) : NULL,
        "summary", json_object_get(job->result, "summary"));
    if (with_result)
        json_object_set(object, "result", job->result ? job->result : json_null());
    return object;
}
