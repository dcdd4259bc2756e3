// What OSC and HTTP share: carrying out a request on the controller. For the control thread.
#pragma once

#include "daemon/remote/history.h"
#include "daemon/remote/targets.h"

enum { KEPT_JOBS = 8 };

// Totals since the start. They stand in for log lines, of which a flood would make too many.
typedef struct {
    uint64_t messages;   // addressed to us
    uint64_t refused;    // of those, answered with an error
    uint64_t foreign;    // for some other device
    uint64_t malformed;  // packets and streams that are not OSC
    uint64_t denied;     // packets and connections from outside the allow-list
    uint64_t unanswered; // replies left out, past a rate limit or to a stalled client
} Traffic;

struct Remote {
    Controller *controller;
    double now_s;
    double next_fade_s;
    bool edited;
    unsigned started_job;        // the id of the job that the last remote_write started, or 0
    json_t *old_jobs[KEPT_JOBS]; // by id; a client may ask after the next job has begun
    RateLimit disk;
    Traffic traffic;
    History history;
    Targets found; // scratch for targets_find
};

void remote_init(Remote *remote, Controller *controller);
void remote_release(Remote *remote);

void remote_tick(Remote *remote, double now_s);

Snapshot remote_snapshot(Remote *remote);

// Sets or fires those targets that can be written; on failure nothing has changed. A pattern may
// only set addresses of one type and unit, and none that is marked NO_PATTERN. Either way it goes
// into the history.
NODISCARD Status remote_write(Remote *remote, const Targets *targets, const Request *request,
                              Error *err);

// For the history: what was turned down before it reached remote_write, and an address that is
// none.
void remote_note_refusal(Remote *remote, const char *sender, const char *address, const char *why);
void remote_note_unknown(Remote *remote, const char *sender, const char *address);

// New values: `aula ctl status`, `presets` and `history` as JSON.
json_t *remote_status(Remote *remote);
json_t *remote_presets(Remote *remote);
json_t *remote_history(Remote *remote, int most);

// For the table's setters.
Show *remote_edit(Remote *remote);
NODISCARD Status remote_start(Remote *remote, JobKind kind, int argument, Error *err);

// A new object about the job of this id, or with 0 the latest; null if it is not among those kept.
json_t *remote_job_report(Remote *remote, unsigned id);
