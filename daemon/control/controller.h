// The daemon as its remote controls see it. Everything here is for the control thread, returns at
// once, and goes through the guard before it sounds.
#pragma once

#include "optimize/gbi.h"
#include "render/listener/listener.h"
#include "store/state.h"

typedef struct Controller Controller;

typedef enum {
    JOB_MEASURE,
    JOB_OPTIMIZE,
    JOB_REMEASURE,  // measure, retrain from the present filters, switch if the result is safe
    JOB_ROLLBACK,   // back to the measurement and filters before the last switch
    JOB_VERIFY,     // the quick check of whether the measurement still holds
    JOB_IDENTIFY,   // a noise from the loudspeaker `argument`, counted from 0
    JOB_TUNE,       // the preset `argument`, or with -1 all that have a target
    JOB_COMMISSION, // measure, optimise, tune (as JOB_TUNE) and verify
    JOB_KINDS,
} JobKind;

typedef struct {
    unsigned id; // counts up from 1; 0 before the first job
    JobKind kind;
    bool running;
    char stage[MAX_NAME];
    double fraction;
    char prompt[256]; // what the technician must do before controller_continue; otherwise empty
    Status status;    // once it has ended
    Error error;
    json_t *result; // borrowed; null unless it succeeded. "summary" is a list of sentences.
} JobView;

enum { MAX_ALARMS = 32 };

typedef struct {
    unsigned id; // counts up from 1
    char kind[24];
    char message[512];
    double hz; // of a howl; otherwise 0
} Alarm;

typedef struct {
    // evacuated, no-jack, unmeasured, loading, measuring, optimizing, running, muted, latched or
    // fault
    const char *state;
    bool evacuated;
    double requested_db;
    double gain_db;     // as applied; OFF_DB when silent
    double gbi_db;      // the trusted limit; NAN without a measurement
    double ceiling_db;  // the highest gain allowed now; OFF_DB without a measurement
    double margin_db;   // gbi_db - gain_db
    const char *reason; // why gain_db is not requested_db; empty if it is
    bool settled;       // no check, change or fade is under way
    int preset;         // the index of the preset last recalled, or -1
    uint64_t xruns;
    double load; // the share of the period that the callback takes
    int rate_hz, period_frames;
    const char *measurement, *filters; // folders; empty for none
    const Gbi *limit;                  // null until it is known
    ListenerReport heard;
    JobView job;
    int alarm_count; // those that stand now
    Alarm alarms[MAX_ALARMS];
} View;

// Valid until control returns to the main loop.
const Venue *controller_venue(const Controller *controller);
const Show *controller_show(const Controller *controller);
const View *controller_view(Controller *controller);
json_t *controller_status(Controller *controller); // a new object: `aula ctl status --json`

// To change values, edit the show in place, within the ranges of render/settings.h, and commit.
// Cheap enough for a flood: only the latest values are worked on. The commit puts back `muted` and
// `evacuated`, which have calls of their own, and under the show lock it cancels any job.
Show *controller_edit(Controller *controller);
void controller_commit(Controller *controller);

// Likewise for the presets. The commit saves them; it does not change what plays.
const PresetBank *controller_bank(const Controller *controller);
PresetBank *controller_edit_bank(Controller *controller);
void controller_commit_bank(Controller *controller);

// The audience's predicted decay, or NAN while it is unknown. True if it will be known soon.
bool controller_forecast(Controller *controller, int preset, double *decay_s);

// The hook hears of the alarms that stand now, and then of each as it is raised. Null ends that.
typedef void AlarmHook(void *context, const Alarm *alarm);
void controller_on_alarm(Controller *controller, AlarmHook *hook, void *context);

// An alarm of the remote controls' own. A null message clears it.
void controller_set_alarm(Controller *controller, const char *kind, int subject,
                          const char *message);

// These count even when the value stays: a gain ends a fade, and a mute stops a sweep. A new gain
// or sound cancels tuning. An unmute does nothing during an evacuation.
void controller_play(Controller *controller, const Preset *sound, double fade_s);
void controller_set_gain(Controller *controller, double gain_db);
void controller_set_mute(Controller *controller, bool muted);

// A negative fade takes the preset's own.
NODISCARD Status controller_recall(Controller *controller, int preset, double fade_s, Error *err);

// Fails with STATUS_BUSY under the show lock or while a job runs.
NODISCARD Status controller_start(Controller *controller, JobKind kind, int argument, Error *err);
NODISCARD Status controller_continue(Controller *controller, Error *err); // answers a job's prompt
void controller_cancel(Controller *controller);
void controller_panic(Controller *controller); // silence at once, mute, and cancel
void controller_reset(Controller *controller); // releases a latch and clears the alarms

// The evacuation mute silences as a panic does, and only its release ends it. The release is
// refused while a heartbeat that the venue file expects is missing, and leaves the system muted.
void controller_evacuate(Controller *controller);
NODISCARD Status controller_release_evacuation(Controller *controller, Error *err);
void controller_heartbeat(Controller *controller);

const char *job_view_state(const JobView *job); // none, running, done, cancelled or failed
const char *job_view_error(const JobView *job); // empty unless it ended badly
json_t *job_view_json(const JobView *job, bool with_result);
const char *job_name(JobKind kind);
bool job_makes_sound(JobKind kind);
