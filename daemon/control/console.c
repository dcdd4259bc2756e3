#include "daemon/control/console.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/log.h"
#include "store/designs.h"
#include "store/unsaved.h"

#define RELOAD_FADE_S 1.0

struct Console {
    Alarms *alarms;
    Venue *venue;
    int folder_lock;
    Show show;
    PresetBank bank;
    unsigned show_revision, bank_revision;
    bool muted, evacuated; // the show's are copies
    double heartbeat_s;    // when the last one came; NAN before the first
    bool changed;
    Fades fades;
};

struct Reload {
    Venue *venue;
    int folder_lock; // of a new state folder, or -1
};

const Venue *console_venue(const Console *console) { return console->venue; }
const Show *console_show(const Console *console) { return &console->show; }
const PresetBank *console_bank(const Console *console) { return &console->bank; }
unsigned console_show_revision(const Console *console) { return console->show_revision; }
unsigned console_bank_revision(const Console *console) { return console->bank_revision; }
Show *console_edit(Console *console) { return &console->show; }
PresetBank *console_edit_bank(Console *console) { return &console->bank; }
void console_commit_bank(Console *console) { console->bank_revision++; }
bool console_changed(const Console *console) { return console->changed; }

Status console_copy_venue(const Console *console, Venue **out, Error *err) {
    *out = mem_copy(console->venue, sizeof(Venue));
    if (!*out)
        return FAIL_MEMORY(err);
    (*out)->design_count = 0; // its presets point to the designs that designs.h keeps
    return STATUS_OK;
}

void console_commit(Console *console) {
    console->show.muted = console->muted;
    console->show.evacuated = console->evacuated;
    console->show_revision++;
    console->changed = true;
}

void console_fade(Console *console, double fade_s) {
    console->fades = (Fades){fade_s, fade_s};
    console->changed = true;
}

Fades console_take_change(Console *console) {
    const Fades fades = console->fades;
    console->fades = (Fades){-1.0, -1.0};
    console->changed = false;
    return fades;
}

void console_set_gain(Console *console, double gain_db) {
    console->show.sound.gain_db = gain_db;
    console->fades.gain_s = 0.0;
    console_commit(console);
}

void console_play(Console *console, const Preset *sound, double fade_s) {
    console->show.sound = *sound;
    console_fade(console, fade_s);
    console_commit(console);
}

void console_mute(Console *console) {
    console->muted = true;
    console_commit(console);
}

void console_unmute(Console *console) {
    console->muted = console->evacuated;
    console_commit(console);
}

void console_evacuate(Console *console) {
    console->evacuated = true;
    console_mute(console);
}

void console_heartbeat(Console *console, double now_s) { console->heartbeat_s = now_s; }

Heartbeat console_heartbeat_state(const Console *console, double now_s) {
    const double longest_s = console->venue->evacuation.heartbeat_s;
    if (longest_s <= 0.0 || now_s - console->heartbeat_s <= longest_s)
        return HEARTBEAT_GOOD;
    return isnan(console->heartbeat_s) ? HEARTBEAT_AWAITED : HEARTBEAT_LOST;
}

Status console_release_evacuation(Console *console, double now_s, Error *err) {
    if (!console->evacuated)
        return STATUS_OK;
    if (console_heartbeat_state(console, now_s) != HEARTBEAT_GOOD)
        return FAIL(err, STATUS_FAILED,
                    "the alarm system's heartbeat is missing; restore it, and release again");
    log_info("the evacuation mute is released; muted until an unmute");
    console->evacuated = false;
    console_commit(console);
    return STATUS_OK;
}

static void start_muted(Console *console, const char *file, int subject, const Error *why) {
    state_set_aside(console->venue->state_dir, file);
    alarms_raise(console->alarms, "state", subject,
                 "starting muted: %s. It is kept as %s.damaged; check the settings, then unmute",
                 why->message, file);
    console_mute(console);
}

// The bank has met a venue file, and may have given out numbers, which must be saved.
static void take_bank(Console *console) {
    AUTO(json_t) overrides = preset_bank_overrides(&console->bank, console->venue);
    for (size_t i = 0; i < json_array_size(overrides); i++)
        log_warning("%s", json_string_value(json_array_get(overrides, i)));
    console_commit_bank(console);
}

void console_use_setup(Console *console, const StoredSetup *stored) {
    const SetupId id = setup_id(stored->measurement.folder, stored->filters.folder);
    if (preset_bank_use_setup(&console->bank, console->venue, id, &console->show.sound))
        console_commit(console);
    console_commit_bank(console);
}

// What is stored can add to the mutes and the lock that stand, and ends none.
static void read_state(Console *console, StoredDuck *duck) {
    Show *show = &console->show;
    const bool locked = show->locked;
    Error show_why;
    Error bank_why;
    const Status bank_read = state_read_presets(console->venue, &console->bank, &bank_why);
    const Status show_read = state_read_show(
        console->venue, bank_read == STATUS_OK ? &console->bank : NULL, show, duck, &show_why);
    const bool unsaved = unsaved_present(console->venue->state_dir);
    if (unsaved)
        unsaved_apply(console->venue, show, duck);
    else
        unsaved_clear(console->venue->state_dir);
    show->locked |= locked;
    show->evacuated = console->evacuated |= show->evacuated;
    show->muted = console->muted |= show->muted || show->evacuated;
    if (unsaved) {
        alarms_raise(console->alarms, "state", 2,
                     "the last changes could not be saved. The gain, the lock and the mutes of the "
                     "system and its channels were kept, and it is muted if findings about the "
                     "room were lost; "
                     "verify, check the other settings, then reset");
        console_commit(console);
    }
    if (show_read != STATUS_OK)
        start_muted(console, "show.json", 0, &show_why);
    if (bank_read != STATUS_OK)
        start_muted(console, "presets.json", 1, &bank_why);
    if (state_preset_usable(&show->sound, &show_why) != STATUS_OK)
        alarms_raise(console->alarms, "state", 2,
                     "starting muted: %s. Put the file back and recall the preset, or recall "
                     "another; then unmute",
                     show_why.message);
    take_bank(console);
    console_fade(console, -1.0);
}

Status console_open(Venue *venue, Alarms *alarms, StoredDuck *duck, Console **out, Error *err) {
    AUTO_FREE Console *console = NEW(Console, 1);
    if (!console)
        return FAIL_MEMORY(err);
    TRY(designs_attach_all(venue, err));
    TRY(state_lock(venue->state_dir, &console->folder_lock, err));
    console->alarms = alarms;
    console->venue = venue;
    console->heartbeat_s = NAN;
    read_state(console, duck);
    *out = STEAL(console);
    return STATUS_OK;
}

void console_close(Console *console) {
    close(console->folder_lock);
    venue_free(console->venue);
    mem_free(console);
}

static bool same_folder(const char *a, const char *b) {
    struct stat first, second;
    return strcmp(a, b) == 0 || (stat(a, &first) == 0 && stat(b, &second) == 0 &&
                                 first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

void reload_free(Reload *reload) {
    if (reload->folder_lock >= 0)
        close(reload->folder_lock);
    venue_free(reload->venue);
    mem_free(reload);
}

DEFINE_AUTO(Reload, reload_free)

Status reload_new(const Console *console, Venue *venue, Reload **out, Error *err) {
    AUTO(Reload) reload = NEW(Reload, 1);
    if (!reload) {
        venue_free(venue);
        return FAIL_MEMORY(err);
    }
    reload->venue = venue;
    reload->folder_lock = -1;
    TRY(designs_attach_all(venue, err));
    int lock = -1;
    if (!same_folder(console->venue->state_dir, venue->state_dir))
        TRY(state_lock(venue->state_dir, &lock, err));
    reload->folder_lock = lock;
    *out = STEAL(reload);
    return STATUS_OK;
}

const Venue *reload_venue(const Reload *reload) { return reload->venue; }

static void follow_channels(ChannelSettings *asked, const VenueChannel *before, int before_count,
                            const VenueChannel *now, int count) {
    for (int i = 0; i < count; i++) {
        if (i < before_count)
            show_follow_venue(&asked[i], &before[i].settings, &now[i].settings);
        else
            asked[i] = now[i].settings;
    }
}

static void follow_venue(Console *console, const Venue *old) {
    const Venue *venue = console->venue;
    Show *show = &console->show;
    follow_channels(show->microphones, old->microphones, old->microphone_count, venue->microphones,
                    venue->microphone_count);
    follow_channels(show->loudspeakers, old->loudspeakers, old->loudspeaker_count,
                    venue->loudspeakers, venue->loudspeaker_count);
    const Preset before = show->sound;
    preset_bank_reload(&console->bank, old, venue, &show->sound);
    take_bank(console);
    if (!show_plays_preset(&show->sound, &before))
        console_fade(console, RELOAD_FADE_S);
}

void console_reload(Console *console, Reload *reload) {
    Venue *old = console->venue;
    console->venue = reload->venue;
    reload->venue = old;
    if (reload->folder_lock >= 0) {
        const int old_lock = console->folder_lock;
        console->folder_lock = reload->folder_lock;
        reload->folder_lock = old_lock;
        StoredDuck unwanted;
        read_state(console, &unwanted);
    } else {
        follow_venue(console, old);
    }
    console_commit(console);
    reload_free(reload);
}
