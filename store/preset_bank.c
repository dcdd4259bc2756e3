#include "store/preset_bank.h"

#include <stdlib.h>
#include <string.h>

#include "config/name.h"
#include "core/text.h"
#include "store/designs.h"
#include "store/preset_parts.h"
#include "store/show.h"

_Static_assert(2 * MAX_PRESETS + MAX_UNDO + MAX_VENUE_PRESETS <= MAX_ROSTER,
               "every name in use fits beside those of a new venue file");

int preset_bank_find(const PresetBank *bank, int number) {
    for (int i = 0; i < bank->count; i++)
        if (bank->presets[i].number == number)
            return i;
    return -1;
}

const Preset *preset_bank_original(const PresetBank *bank, const Venue *venue, int number) {
    const int place = roster_find(&bank->names, number);
    return place >= 0 && place < venue->preset_count ? &venue->presets[place] : NULL;
}

const Preset *preset_bank_origin(const PresetBank *bank, const Venue *venue, const Preset *sound) {
    if (!sound->name[0])
        return &venue->base;
    const int index = bank ? presets_find(bank->presets, bank->count, sound->name) : -1;
    return index < 0 ? NULL : &bank->presets[index];
}

static int find_version(const PresetVersion *versions, int count, int number) {
    for (int i = 0; i < count; i++)
        if (versions[i].preset.number == number)
            return i;
    return -1;
}

// Drops names that are no longer in use; their numbers are still not given again.
static void make_room_for_names(PresetBank *bank, int wanted) {
    for (int i = bank->names.count - 1; i >= 0 && bank->names.count + wanted > MAX_ROSTER; i--) {
        const int number = bank->names.entries[i].number;
        if (preset_bank_find(bank, number) < 0 &&
            find_version(bank->shelf, bank->shelf_count, number) < 0 &&
            find_version(bank->undo, bank->undo_count, number) < 0)
            roster_remove(&bank->names, i);
    }
}

static void take_out(PresetBank *bank, int index) {
    const size_t after = (size_t)(--bank->count - index);
    memmove(&bank->presets[index], &bank->presets[index + 1], after * sizeof(Preset));
    memmove(&bank->stored[index], &bank->stored[index + 1], after * sizeof(bool));
}

static Preset *insert(PresetBank *bank, const Preset *preset, int number, bool stored) {
    int index = 0;
    while (index < bank->count && bank->presets[index].number < number)
        index++;
    const size_t after = (size_t)(bank->count++ - index);
    memmove(&bank->presets[index + 1], &bank->presets[index], after * sizeof(Preset));
    memmove(&bank->stored[index + 1], &bank->stored[index], after * sizeof(bool));
    bank->presets[index] = *preset;
    bank->presets[index].number = number;
    bank->stored[index] = stored;
    return &bank->presets[index];
}

static void insert_original(PresetBank *bank, const Preset *original, int number) {
    Preset *preset = insert(bank, original, number, false);
    // Short of memory to keep its design, it is left to be read at its recall.
    if (designs_attach(preset, NULL) != STATUS_OK)
        preset->reverb.design = NULL;
}

// The name and the target of a stored preset are the venue file's to give.
static void take_from_original(Preset *preset, const Preset *original) {
    preset->target = original ? original->target : preset_no_target();
    if (original)
        text_copy(preset->name, sizeof preset->name, original->name);
}

static PresetVersion present_version(const PresetBank *bank, const Preset *named) {
    const int index = preset_bank_find(bank, named->number);
    return index < 0 ? (PresetVersion){false, *named}
                     : (PresetVersion){bank->stored[index], bank->presets[index]};
}

static Status set_version(PresetBank *bank, const Venue *venue, const PresetVersion *version,
                          Error *err) {
    const int number = version->preset.number, index = preset_bank_find(bank, number);
    int others = 0;
    for (int i = 0; i < bank->count; i++)
        others += bank->stored[i] && i != index;
    if (version->stored && others >= MAX_STORED_PRESETS)
        return FAIL(err, STATUS_LIMIT,
                    "at most %d presets can be stored or tuned; store over one, or forget one",
                    MAX_STORED_PRESETS);
    if (index >= 0)
        take_out(bank, index);
    const Preset *original = preset_bank_original(bank, venue, number);
    if (version->stored)
        take_from_original(insert(bank, &version->preset, number, true), original);
    else if (original)
        insert_original(bank, original, number);
    return STATUS_OK;
}

void zones_follow(Roster *zones, const Venue *venue, int from[MAX_ZONES]) {
    RosterEntry present[MAX_ZONES] = {0};
    for (int zone = 0; zone < venue->zone_count; zone++) {
        const ChannelList *members = &venue->zones[zone].loudspeakers;
        text_copy(present[zone].name, MAX_NAME, venue->zones[zone].name);
        present[zone].mark = preset_mark(members->index, (size_t)members->count * sizeof(int));
    }
    roster_follow(zones, present, venue->zone_count, MAX_ZONES, from);
}

void preset_move_zones(Preset *preset, const int from[MAX_ZONES]) {
    const Preset old = *preset;
    for (int zone = 0; zone < MAX_ZONES; zone++) {
        preset->zones[zone] = from[zone] < 0 ? (ZoneSettings){0} : old.zones[from[zone]];
        for (int line = 0; line < MAX_LINES; line++)
            preset->lines[line].sends_db[zone] =
                from[zone] < 0 ? OFF_DB : old.lines[line].sends_db[from[zone]];
    }
}

static void follow_names(PresetBank *bank, const Venue *venue) {
    RosterEntry present[MAX_VENUE_PRESETS] = {0};
    for (int i = 0; i < venue->preset_count; i++) {
        text_copy(present[i].name, MAX_NAME, venue->presets[i].name);
        present[i].number = venue->presets[i].number == LIFT_NUMBER ? LIFT_NUMBER : 0;
    }
    make_room_for_names(bank, venue->preset_count);
    roster_follow(&bank->names, present, venue->preset_count, MAX_ROSTER, NULL);
}

static void follow_venue(Preset *preset, const Venue *venue, const int zones_from[MAX_ZONES]) {
    preset_move_zones(preset, zones_from);
    designs_follow(preset, venue);
}

void preset_bank_lay_out(PresetBank *bank, const Venue *venue, Preset *sound) {
    int from[MAX_ZONES];
    for (int i = bank->count - 1; i >= 0; i--)
        if (!bank->stored[i])
            take_out(bank, i);
    follow_names(bank, venue);
    zones_follow(&bank->zones, venue, from);
    for (Preset *preset = bank->presets; preset < bank->presets + bank->count; preset++) {
        take_from_original(preset, preset_bank_original(bank, venue, preset->number));
        follow_venue(preset, venue, from);
    }
    for (int i = 0; i < bank->shelf_count; i++)
        follow_venue(&bank->shelf[i].preset, venue, from);
    for (int i = 0; i < bank->undo_count; i++)
        follow_venue(&bank->undo[i].preset, venue, from);
    if (sound)
        follow_venue(sound, venue, from);
    for (int i = 0; i < venue->preset_count; i++)
        if (preset_bank_find(bank, bank->names.entries[i].number) < 0)
            insert_original(bank, &venue->presets[i], bank->names.entries[i].number);
}

void preset_bank_init(PresetBank *bank, const Venue *venue) {
    memset(bank, 0, sizeof *bank);
    preset_bank_lay_out(bank, venue, NULL);
}

void preset_bank_reload(PresetBank *bank, const Venue *old, const Venue *venue, Preset *sound) {
    const bool follows = sound && show_plays_preset(sound, preset_bank_origin(bank, old, sound));
    preset_bank_lay_out(bank, venue, sound);
    if (follows)
        show_follow_preset(sound, preset_bank_origin(bank, venue, sound));
}

static bool is_protected(const PresetBank *bank, int number) {
    const int place = roster_find(&bank->names, number);
    return place >= 0 && bank->names.entries[place].protected;
}

void preset_bank_protect(PresetBank *bank, int index, bool protected) {
    bank->names.entries[roster_find(&bank->names, bank->presets[index].number)].protected =
        protected;
}

Status preset_bank_check_unprotected(const PresetBank *bank, int index, Error *err) {
    if (index >= 0 && is_protected(bank, bank->presets[index].number))
        return FAIL(err, STATUS_INVALID, "the preset '%s' is protected; unprotect it first",
                    bank->presets[index].name);
    return STATUS_OK;
}

// The first change since the setup came into use leaves the version that belongs to the one before.
static Status change(PresetBank *bank, const Venue *venue, const PresetVersion *version,
                     Error *err) {
    const int number = version->preset.number, index = preset_bank_find(bank, number);
    const PresetVersion before = present_version(bank, &version->preset);
    TRY(preset_bank_check_unprotected(bank, index, err));
    TRY(set_version(bank, venue, version, err));
    if (index >= 0 && bank->shelf_count < MAX_PRESETS &&
        find_version(bank->shelf, bank->shelf_count, number) < 0 &&
        !(before.stored && setup_id_equal(before.preset.tuning.setup, bank->setups[0])))
        bank->shelf[bank->shelf_count++] = before;
    if (bank->undo_count == MAX_UNDO)
        memmove(bank->undo, bank->undo + 1, (size_t)--bank->undo_count * sizeof(PresetVersion));
    bank->undo[bank->undo_count++] = before;
    return STATUS_OK;
}

static int number_for(PresetBank *bank, const char *name) {
    const int index = presets_find(bank->presets, bank->count, name);
    if (index >= 0)
        return bank->presets[index].number;
    make_room_for_names(bank, 1);
    const int place = roster_find_name(&bank->names, name);
    if (place < 0)
        return roster_add(&bank->names, name);
    RosterEntry *entry = &bank->names.entries[place];
    text_copy(entry->name, sizeof entry->name, name);
    entry->protected = false;
    return entry->number;
}

Status preset_bank_put(PresetBank *bank, const Venue *venue, const Preset *preset, Error *err) {
    const int index = presets_find(bank->presets, bank->count, preset->name);
    if (index == 0)
        return FAIL(err, STATUS_INVALID,
                    "the preset 'off' must stay silent; store under another name");
    const Roster names = bank->names;
    PresetVersion version = {true, *preset};
    Preset *kept = &version.preset;
    if (index > 0)
        text_copy(kept->name, sizeof kept->name, bank->presets[index].name);
    kept->number = number_for(bank, kept->name);
    kept->tuning.setup = bank->setups[0];
    const Preset *original = preset_bank_original(bank, venue, kept->number);
    kept->wording = original ? original->wording : (PresetWording){0};
    const Status status = change(bank, venue, &version, err);
    if (status != STATUS_OK)
        bank->names = names;
    return status;
}

Status preset_bank_store(PresetBank *bank, const Venue *venue, const char *name, Preset *sound,
                         Error *err) {
    Preset preset = *sound;
    TRY(preset_check_name(name_trim(name, preset.name) ? preset.name : "", err));
    // The tuner's figures hold only for the sound that it made, with the setup that it had.
    const int origin = presets_find(bank->presets, bank->count, sound->name);
    if (origin < 0 || !preset_rings_like(sound, &bank->presets[origin]) ||
        sound->gain_db != bank->presets[origin].gain_db ||
        preset_bank_state(bank, venue, origin).stale)
        preset.tuning = preset_no_tuning();
    TRY(preset_bank_put(bank, venue, &preset, err));
    *sound = bank->presets[presets_find(bank->presets, bank->count, preset.name)];
    return STATUS_OK;
}

Status preset_bank_forget(PresetBank *bank, const Venue *venue, int index, Error *err) {
    TRY(preset_bank_check_unprotected(bank, index, err));
    if (!bank->stored[index])
        return FAIL(err, STATUS_INVALID,
                    "the preset '%s' is not a stored or tuned one; it is as the venue file has it",
                    bank->presets[index].name);
    return change(bank, venue, &(PresetVersion){false, bank->presets[index]}, err);
}

Status preset_bank_undo(PresetBank *bank, const Venue *venue, Error *err) {
    if (bank->undo_count == 0)
        return FAIL(err, STATUS_INVALID,
                    "there is nothing to undo; only the last %d changes of presets are kept",
                    MAX_UNDO);
    const PresetVersion *version = &bank->undo[bank->undo_count - 1];
    TRY(preset_bank_check_unprotected(bank, preset_bank_find(bank, version->preset.number), err));
    TRY(set_version(bank, venue, version, err));
    bank->undo_count--;
    return STATUS_OK;
}

// What leaves goes on the shelf in turn, for a second rollback. No preset comes or goes.
static void swap_with_shelf(PresetBank *bank, const Venue *venue) {
    for (PresetVersion *kept = bank->shelf; kept < bank->shelf + bank->shelf_count; kept++) {
        const PresetVersion leaving = present_version(bank, &kept->preset);
        const int number = kept->preset.number;
        const bool exists =
            preset_bank_original(bank, venue, number) || (kept->stored && leaving.stored);
        if (exists && set_version(bank, venue, kept, NULL) == STATUS_OK)
            *kept = leaving;
    }
}

// True if it was in use before, which only a rollback brings about.
static bool note_setup(PresetBank *bank, SetupId setup) {
    int place = 0;
    while (place < KNOWN_SETUPS - 1 && !setup_id_equal(bank->setups[place], setup))
        place++;
    const bool known = setup_id_equal(bank->setups[place], setup);
    memmove(bank->setups + 1, bank->setups, (size_t)place * sizeof(SetupId));
    bank->setups[0] = setup;
    return known;
}

bool preset_bank_use_setup(PresetBank *bank, const Venue *venue, SetupId setup, Preset *sound) {
    if (!setup.measurement || setup_id_equal(setup, bank->setups[0]))
        return false;
    if (!note_setup(bank, setup)) {
        bank->shelf_count = 0;
        return false;
    }
    const Preset before = *sound, *origin = preset_bank_origin(bank, venue, sound);
    const bool follows = sound->name[0] && origin && preset_rings_like(sound, origin);
    const bool own_gain = follows && sound->gain_db != origin->gain_db;
    swap_with_shelf(bank, venue);
    origin = preset_bank_origin(bank, venue, sound);
    if (!follows || (origin->design_path[0] && !origin->reverb.design))
        return false;
    *sound = *origin;
    memcpy(sound->lines, before.lines, sizeof sound->lines);
    if (own_gain)
        sound->gain_db = before.gain_db;
    return !show_plays_preset(sound, &before);
}

PresetState preset_bank_state(const PresetBank *bank, const Venue *venue, int index) {
    const Preset *preset = &bank->presets[index];
    const Preset *original = preset_bank_original(bank, venue, preset->number);
    const bool tuned = bank->stored[index] && preset->tuning.tuned;
    return (PresetState){
        .stored = bank->stored[index],
        .tuned = tuned,
        .protected = is_protected(bank, preset->number),
        .stale = tuned && (!setup_id_equal(preset->tuning.setup, bank->setups[0]) ||
                           (original && preset->wording.target != original->wording.target)),
        .overrides = original && preset->wording.sound != original->wording.sound};
}

static int folder_number(const char *folder) {
    const char *slash = strrchr(folder, '/');
    return (int)clamp((double)strtol(slash ? slash + 1 : folder, NULL, 10), 0, MAX_NUMBER);
}

SetupId setup_id(const char *measurement_folder, const char *filters_folder) {
    return (SetupId){folder_number(measurement_folder), folder_number(filters_folder)};
}
