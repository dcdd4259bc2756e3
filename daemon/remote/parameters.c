#include "daemon/remote/parameters.h"

#include "daemon/remote/accessors.h"

#define READ_WRITE (CAN_READ | CAN_WRITE)
#define IN_SHOW(field) .offset = offsetof(Show, field)
#define MICROPHONE(field)                                                                          \
    .family = FAMILY_MICROPHONE, IN_SHOW(microphones[0].field), .stride = sizeof(ChannelSettings)
#define LOUDSPEAKER(field)                                                                         \
    .family = FAMILY_LOUDSPEAKER, IN_SHOW(loudspeakers[0].field), .stride = sizeof(ChannelSettings)
#define ZONE(field)                                                                                \
    .family = FAMILY_ZONE, IN_SHOW(sound.zones[0].field), .stride = sizeof(ZoneSettings)
#define LINE(field)                                                                                \
    .family = FAMILY_LINE, IN_SHOW(sound.lines[0].field), .stride = sizeof(PresetLine)
#define IN_VIEW(field) .offset = offsetof(View, field)

// Each of these ends with the help, and then any further fields.
// clang-format off
#define NUMBER(path, low, high, unit, ...)                                                         \
    {path, TYPE_NUMBER, READ_WRITE, low, high, unit, .help = __VA_ARGS__}
#define SWITCH(path, ...) {path, TYPE_SWITCH, READ_WRITE, 0, 1, .help = __VA_ARGS__}
#define READING(path, type, unit, ...) {path, type, CAN_READ, 0, 0, unit, .help = __VA_ARGS__}
#define LEVEL(path, ...)                                                                           \
    {path, TYPE_NUMBER, CAN_READ | METER, OFF_DB, 0, "dBFS", .help = __VA_ARGS__}
#define TRIGGER(path, flags, ...) {path, TYPE_TRIGGER, CAN_WRITE | (flags), .help = __VA_ARGS__}
#define JOB(path, kind, ...) TRIGGER(path, NO_PATTERN, __VA_ARGS__, .job = (kind), .set = do_job)
#define JOB_FOR(path, kind, type, ...)                                                             \
    {path, type, CAN_WRITE | NO_PATTERN | RELEASES, .job = (kind), .set = do_job,               \
     .help = __VA_ARGS__}
#define FOR_PRESET(path, ...)                                                                      \
    {path, TYPE_PRESET, CAN_WRITE | NO_PATTERN | RELEASES | COSTLY, .help = __VA_ARGS__}
#define MESSAGE(path, what, types, ...)                                                            \
    {path, TYPE_MESSAGE, NO_PATTERN, .talk = (what), .signature = (types), .help = __VA_ARGS__}
// clang-format on

// Subscribers get changes in this order, so what matters most comes first.
const Parameter parameters[] = {
    {"/aula/gain", TYPE_NUMBER, READ_WRITE | CLAMPS, OFF_DB, MAX_GAIN_DB, "dB",
     "The master gain asked for.", .section = "Master", IN_SHOW(sound.gain_db), .set = set_gain},
    NUMBER("/aula/fader", 0, 1, NULL, "The master fader.", .get = get_fader, .set = set_fader),
    NUMBER("/aula/fader100", 0, 100, "%", "The same.", .get = get_fader100, .set = set_fader),
    SWITCH("/aula/mute", "The master mute.", IN_SHOW(muted), .set = set_mute),
    TRIGGER("/aula/mute_on", 0, "Mutes.", .set = do_mute_on),
    TRIGGER("/aula/mute_off", NO_PATTERN, "Unmutes.", .set = do_mute_off),
    TRIGGER(ADDRESS_PANIC, ALWAYS, "Silences at once, mutes, and cancels any job.",
            .set = do_panic),
    TRIGGER("/aula/reset", NO_PATTERN, "Releases the guard's latch and clears the alarms.",
            .set = do_reset),
    SWITCH("/aula/lock", "The show lock, which refuses every job.", IN_SHOW(locked)),
    TRIGGER(ADDRESS_EVACUATE, ALWAYS | NO_PATTERN, "A panic that only its own release ends.",
            .set = do_evacuate),
    TRIGGER("/aula/evacuate_release", NO_PATTERN, "Ends it, and leaves the system muted.",
            .set = do_release_evacuation),
    TRIGGER(ADDRESS_HEARTBEAT, NO_PATTERN | ROUTINE, "The alarm system's all clear.",
            .set = do_heartbeat),
    READING("/aula/evacuated", TYPE_SWITCH, NULL, "The evacuation mute is on.", IN_VIEW(evacuated)),

    {"/aula/preset", TYPE_PRESET, READ_WRITE | RELEASES | TAKES_FADE,
     .help = "Recalls it; a second argument is the fade time.", .section = "Presets",
     .get = get_preset, .set = do_recall},
    TRIGGER("/aula/recall/#", NO_PATTERN, "Recalls it.", .family = FAMILY_PRESET, .set = do_recall),
    READING("/aula/preset_number", TYPE_INTEGER, NULL, "The last recalled, or 0.",
            .get = get_preset_number),
    NUMBER("/aula/next_fade", -1, MAX_FADE_S, "s",
           "For the next recall; below 0, the preset's own.", .get = get_next_fade,
           .set = set_next_fade),
    NUMBER("/aula/fade", 0, MAX_FADE_S, "s", "The sound's own fade time.", IN_SHOW(sound.fade_s)),
    {"/aula/store", TYPE_TEXT, CAN_WRITE | NO_PATTERN | RELEASES | COSTLY,
     .help = "Stores the sound under this name.", .set = do_store},
    FOR_PRESET("/aula/forget", "Drops what is stored of a preset.", .set = do_forget),
    FOR_PRESET("/aula/protect", "Refuses storing, tuning and forgetting it.", .set = do_protect),
    FOR_PRESET("/aula/unprotect", "Allows them again.", .set = do_unprotect),
    TRIGGER("/aula/undo", NO_PATTERN | COSTLY, "Takes back the last store, tuning or forget.",
            .set = do_undo),
    READING("/aula/undoable", TYPE_TEXT, NULL, "The preset that an undo would change.",
            .get = get_undoable),
    READING("/aula/edited", TYPE_SWITCH, NULL, "The sound differs from its preset.",
            .get = get_edited),

    READING("/aula/state", TYPE_TEXT, NULL, "As in the status.", .section = "Readings",
            .get = get_state),
    READING("/aula/applied", TYPE_NUMBER, "dB", "The master gain as applied.", IN_VIEW(gain_db)),
    READING("/aula/gbi", TYPE_NUMBER, "dB", "The trusted gain before instability.",
            IN_VIEW(gbi_db)),
    READING("/aula/ceiling", TYPE_NUMBER, "dB", "The highest gain allowed now.",
            IN_VIEW(ceiling_db)),
    READING("/aula/margin", TYPE_NUMBER, "dB", "The distance to instability.", IN_VIEW(margin_db)),
    READING("/aula/reason", TYPE_TEXT, NULL, "Why less gain is applied.", .get = get_reason),
    READING("/aula/settled", TYPE_SWITCH, NULL, "No check, change or fade is under way.",
            IN_VIEW(settled)),
    READING("/aula/alarms/count", TYPE_INTEGER, NULL, "How many alarms stand.",
            .get = get_alarm_count),
    READING("/aula/alarms/latest", TYPE_TEXT, NULL, "The newest one.", .get = get_latest_alarm),
    READING("/aula/xruns", TYPE_INTEGER, NULL, "JACK's dropouts.", .get = get_xruns),
    {"/aula/load", TYPE_NUMBER, CAN_READ | METER, 0, 1, .help = "The audio's share of a period.",
     IN_VIEW(load)},
    READING("/aula/name", TYPE_TEXT, NULL, "The venue's name.", .get = get_venue_name),

    JOB("/aula/measure", JOB_MEASURE, "Measures the room.", .section = "Jobs"),
    JOB("/aula/optimize", JOB_OPTIMIZE, "Trains filters."),
    JOB("/aula/remeasure", JOB_REMEASURE, "Measures, retrains, and switches if safe."),
    JOB("/aula/rollback", JOB_ROLLBACK, "Undoes the last switch."),
    JOB("/aula/verify", JOB_VERIFY, "Checks that the measurement holds."),
    JOB_FOR("/aula/identify", JOB_IDENTIFY, TYPE_INTEGER, "Plays a noise from this loudspeaker.",
            .low = 1, .high = MAX_LOUDSPEAKERS),
    JOB("/aula/tune", JOB_TUNE, "Tunes every preset that has a target."),
    JOB_FOR("/aula/tune_preset", JOB_TUNE, TYPE_PRESET, "Tunes one preset."),
    JOB("/aula/commission", JOB_COMMISSION, "Measures, optimises, tunes and verifies."),
    JOB_FOR("/aula/commission_preset", JOB_COMMISSION, TYPE_PRESET, "The same for one preset."),
    TRIGGER("/aula/cancel", 0, "Stops the running job.", .set = do_cancel),
    TRIGGER("/aula/continue", NO_PATTERN, "Goes on after the job's prompt.", .set = do_continue),
    READING("/aula/job/prompt", TYPE_TEXT, NULL, "What the technician must do first.",
            .get = get_job_prompt),
    READING("/aula/job/id", TYPE_INTEGER, NULL, "Counts the jobs.", .get = get_job_id),
    READING("/aula/job/name", TYPE_TEXT, NULL, "What the latest job is.", .get = get_job_name),
    READING("/aula/job/state", TYPE_TEXT, NULL, "none, running, done, cancelled or failed.",
            .get = get_job_state),
    READING("/aula/job/stage", TYPE_TEXT, NULL, "What it is doing.", .get = get_job_stage),
    {"/aula/job/progress", TYPE_NUMBER, CAN_READ, 0, 1, .help = "How far it is.",
     IN_VIEW(job.fraction)},
    READING("/aula/job/error", TYPE_TEXT, NULL, "Why it failed.", .get = get_job_error),

    {"/aula/reverb/placement", TYPE_CHOICE, READ_WRITE,
     .help = "The reverberator's place beside the filters.", .section = "The sound",
     .choices = placement_choices, .get = get_placement, .set = set_placement},
    NUMBER("/aula/reverb/t60", MIN_T60_S, MAX_T60_S, "s", "Its decay time at 500 Hz and 1 kHz.",
           IN_SHOW(sound.reverb.t60_s)),
    NUMBER("/aula/reverb/bass", MIN_T60_RATIO, MAX_T60_RATIO, "ratio", "At 125 Hz, over that.",
           IN_SHOW(sound.reverb.bass_ratio)),
    NUMBER("/aula/reverb/treble", MIN_T60_RATIO, MAX_T60_RATIO, "ratio", "At 4 kHz, over that.",
           IN_SHOW(sound.reverb.treble_ratio)),
    NUMBER("/aula/reverb/level", OFF_DB, MAX_REVERB_LEVEL_DB, "dB", "The reverberator's level.",
           IN_SHOW(sound.reverb.level_db)),
    NUMBER("/aula/reverb/early", OFF_DB, MAX_REVERB_LEVEL_DB, "dB", "The short path around it.",
           IN_SHOW(sound.reverb.early_db)),
    NUMBER("/aula/reverb/predelay", 0, MAX_PREDELAY_MS, "ms", "The delay ahead of it.",
           IN_SHOW(sound.reverb.predelay_ms)),
    NUMBER("/aula/reverb/modulation", 0, 1, NULL, "The depth of its modulation.",
           IN_SHOW(sound.reverb.modulation)),
    NUMBER("/aula/variation", 0, MAX_VARIATION_HZ, "Hz",
           "The loop's time variation; nil while the filters choose it.",
           IN_SHOW(sound.variation_hz)),
    NUMBER("/aula/early/reflections", OFF_DB, MAX_EARLY_DB, "dB", "Early reflections to the seats.",
           IN_SHOW(sound.early_db[EARLY_REFLECTIONS])),
    NUMBER("/aula/early/support", OFF_DB, MAX_EARLY_DB, "dB", "Support back to the stage.",
           IN_SHOW(sound.early_db[EARLY_SUPPORT])),
    NUMBER("/aula/early/lift", OFF_DB, MAX_EARLY_DB, "dB", "Voice lift to the back rows.",
           IN_SHOW(sound.early_db[EARLY_LIFT])),
    NUMBER("/aula/eq/#", -MAX_EQ_DB, MAX_EQ_DB, "dB", "This octave's EQ.", .family = FAMILY_BAND,
           IN_SHOW(sound.eq_db), .stride = sizeof(double)),

    NUMBER("/aula/zone/#/trim", OFF_DB, MAX_TRIM_DB, "dB", "The zone's level.",
           .section = "Zones and channels", ZONE(trim_db)),
    SWITCH("/aula/zone/#/mute", "Mutes the zone.", ZONE(muted)),
    READING("/aula/zone/#/name", TYPE_TEXT, NULL, "The zone's name.", .family = FAMILY_ZONE,
            .get = get_zone_name),
    NUMBER("/aula/microphone/#/trim", OFF_DB, MAX_TRIM_DB, "dB", "The channel's trim.",
           MICROPHONE(trim_db)),
    SWITCH("/aula/microphone/#/mute", "Mutes the channel.", MICROPHONE(muted)),
    NUMBER("/aula/microphone/#/delay", 0, MAX_DELAY_MS, "ms", "The channel's delay.",
           MICROPHONE(delay_ms)),
    READING("/aula/microphone/#/name", TYPE_TEXT, NULL, "The channel's name.",
            .family = FAMILY_MICROPHONE, .get = get_microphone_name),
    READING("/aula/microphone/#/health", TYPE_TEXT, NULL, "ok, dead, clipping, loud or quiet.",
            .family = FAMILY_MICROPHONE, .get = get_microphone_health),
    LEVEL("/aula/microphone/#/level", "The channel's peak meter.", .family = FAMILY_MICROPHONE,
          .get = get_microphone_level),
    NUMBER("/aula/loudspeaker/#/trim", OFF_DB, MAX_TRIM_DB, "dB", "The channel's trim.",
           LOUDSPEAKER(trim_db)),
    SWITCH("/aula/loudspeaker/#/mute", "Mutes the channel.", LOUDSPEAKER(muted)),
    NUMBER("/aula/loudspeaker/#/delay", 0, MAX_DELAY_MS, "ms", "The channel's delay.",
           LOUDSPEAKER(delay_ms)),
    READING("/aula/loudspeaker/#/name", TYPE_TEXT, NULL, "The channel's name.",
            .family = FAMILY_LOUDSPEAKER, .get = get_loudspeaker_name),
    READING("/aula/loudspeaker/#/health", TYPE_TEXT, NULL, "ok, dead, clipping, loud or quiet.",
            .family = FAMILY_LOUDSPEAKER, .get = get_loudspeaker_health),
    LEVEL("/aula/loudspeaker/#/level", "The channel's peak meter.", .family = FAMILY_LOUDSPEAKER,
          .get = get_loudspeaker_level),
    NUMBER("/aula/line/#/level", OFF_DB, MAX_LINE_DB, "dB", "The line input's level.",
           LINE(level_db)),
    SWITCH("/aula/line/#/mute", "Mutes it.", LINE(muted)),
    NUMBER("/aula/line/#/hall", OFF_DB, MAX_LINE_DB, "dB", "Its send into the reverberation.",
           LINE(hall_db)),
    NUMBER("/aula/line/#/send/#", OFF_DB, MAX_LINE_DB, "dB", "Its send straight to a zone.",
           .family = FAMILY_SEND, .get = get_send, .set = set_send),
    READING("/aula/line/#/name", TYPE_TEXT, NULL, "Its name.", .family = FAMILY_LINE,
            .get = get_line_name),

    MESSAGE("/aula/status", TALK_STATUS, "", "Answered with the JSON of `aula ctl status`.",
            .section = "The conversation"),
    MESSAGE(ADDRESS_PRESETS, TALK_PRESETS, "", "Likewise for `aula ctl presets`."),
    MESSAGE("/aula/history", TALK_HISTORY, "", "Likewise for `aula ctl history`."),
    MESSAGE("/aula/get", TALK_GET, "s", "Reads this address or pattern, and fires nothing."),
    MESSAGE("/aula/job/report", TALK_REPORT, "i", "JSON about this job, or the latest."),
    MESSAGE("/aula/ping", TALK_PING, "", "Answered with the version, after all that came before."),
    MESSAGE("/aula/subscribe", TALK_SUBSCRIBE, "i",
            "Subscribes; a number from 1024 is the UDP port, and 0 ends it."),
    MESSAGE("/aula/unsubscribe", TALK_UNSUBSCRIBE, "i", "Ends it, likewise."),
    MESSAGE(ADDRESS_ERROR, TALK_OUTGOING, "ss", "The address that was refused, and why."),
    MESSAGE(ADDRESS_JOB_STARTED, TALK_OUTGOING, "is", "To whoever started a job: its id and name."),
    MESSAGE(ADDRESS_ALARM, TALK_OUTGOING, "issf",
            "To subscribers: id, kind, message, a howl's frequency."),
};

const int parameter_count = COUNT_OF(parameters);

static Value read_field(const Snapshot *now, Target target) {
    const Parameter *row = target.parameter;
    const char *home = row->flags & CAN_WRITE ? (const char *)now->show : (const char *)now->view;
    const void *field = home + row->offset + (size_t)target.member * row->stride;
    return value_number(row->type == TYPE_SWITCH ? *(const bool *)field : *(const double *)field);
}

Value parameter_get(const Snapshot *now, Target target) {
    const Parameter *row = target.parameter;
    const Value value = row->get ? row->get(now, target.member) : read_field(now, target);
    return isfinite(value.number) ? value : (Value){VALUE_NONE};
}

const char *parameter_osc_types(const Parameter *parameter) {
    switch (parameter->type) {
    case TYPE_NUMBER:
        return "f";
    case TYPE_INTEGER:
    case TYPE_SWITCH:
        return "i";
    case TYPE_TRIGGER:
        return "";
    case TYPE_MESSAGE:
        return parameter->signature;
    default:
        return "s";
    }
}

double fader_to_db(double position) { return fmax(2.0 * gain_to_db(position), OFF_DB); }
double fader_from_db(double gain_db) { return fmin(sqrt(level_to_gain(gain_db)), 1.0); }
