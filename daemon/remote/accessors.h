// How the rows of the parameter table that are not plain fields are read and carried out.
#pragma once

#include "daemon/remote/parameters.h"

typedef Value Getter(const Snapshot *now, int member);
typedef Status Setter(Remote *remote, Target target, Setting setting, Error *err);

extern const char *const placement_choices[];

Getter get_fader, get_fader100, get_preset, get_preset_number, get_next_fade, get_placement;
Getter get_state, get_reason, get_alarm_count, get_latest_alarm, get_xruns, get_venue_name;
Getter get_job_id, get_job_name, get_job_state, get_job_stage, get_job_error;
Getter get_zone_name, get_microphone_name, get_microphone_health, get_microphone_level;
Getter get_loudspeaker_name, get_loudspeaker_health, get_loudspeaker_level;
Getter get_edited, get_undoable, get_job_prompt, get_line_name, get_send;

Setter set_gain, set_mute, set_fader, set_next_fade, set_placement;
Setter do_mute_on, do_mute_off, do_panic, do_reset, do_recall, do_store, do_forget, do_job,
    do_cancel;
Setter do_protect, do_unprotect, do_undo, do_continue, set_send;
Setter do_evacuate, do_release_evacuation, do_heartbeat;
