// A preset: how the venue sounds, and what the tuner is to aim for.
#pragma once

#include <stdint.h>

#include "config/fields.h"
#include "render/settings.h"

enum {
    MAX_VENUE_PRESETS = 65, // the six built-in ones included
    MAX_STORED_PRESETS = 64,
    MAX_PRESETS = MAX_VENUE_PRESETS + MAX_STORED_PRESETS, // so no edit leaves a stored one out
    MAX_ZONES = 32,
    LIFT_NUMBER = 100, // clear of the numbers that a venue's own presets get
    MAX_NUMBER = 1000000000,
};

#define MAX_LINE_DB 12.0
#define MAX_FADE_S 60.0
#define MAX_GAIN_DB 200.0 // of a request; the guard decides what is applied

typedef struct {
    double trim_db;
    bool muted;
} ZoneSettings;

typedef struct {
    double level_db;
    bool muted;
    double hall_db;             // its send into the hall's reverberation
    double sends_db[MAX_ZONES]; // straight to each zone's loudspeakers
} PresetLine;

// What the audience should hear. A preset with neither t60_s nor `lift` is not tuned.
typedef struct {
    double t60_s[OCTAVE_BANDS]; // 0 where nothing is asked
    // Each of these is NAN for what a natural hall with that decay has.
    double added_db; // energy with the system on over off
    double edt_s, c80_db;
    double support_db; // reflected energy on the stage, with the system on over off
    bool lift;         // carry speech to the back rows, in place of all the above
} PresetTarget;

// A measurement and its filters, by the numbers of their folders; 0 for none.
typedef struct {
    int measurement, filters;
} SetupId;

static inline bool setup_id_equal(SetupId a, SetupId b) {
    return a.measurement == b.measurement && a.filters == b.filters;
}

// What the tuner found. The figures are the audience's, at 500 Hz and 1 kHz; NAN where unknown.
typedef struct {
    bool tuned; // the rest holds only then
    bool met;   // the target
    double t30_s, edt_s, c80_db, added_db;
    SetupId setup; // in use when the preset was stored, tuned or not
} PresetTuning;

// Marks of what the venue file says about a preset; in a stored one, of what it said then.
typedef struct {
    int sound, target;
} PresetWording;

typedef struct {
    char name[MAX_NAME];
    int number; // what a cue calls it; 0 for a sound that is no preset
    double gain_db;
    double fade_s;
    ReverbSettings reverb;
    char design_path[MAX_PATH]; // where reverb.design came from; empty for the built-in one
    double eq_db[OCTAVE_BANDS];
    double variation_hz; // NAN leaves it to the filters: only those trained for the audience vary
    double early_db[EARLY_KINDS];
    ZoneSettings zones[MAX_ZONES];
    PresetLine lines[MAX_LINES];
    PresetTarget target;
    PresetTuning tuning;
    PresetWording wording;
} Preset;

// Silent, with a neutral EQ and the default reverberator.
void preset_init(Preset *preset, const char *name);

PresetTarget preset_no_target(void);
PresetTuning preset_no_tuning(void);

// off, speech, chamber, symphony, choir and lift, with the reverberator placed as in `base`.
// Returns how many were written.
int presets_built_in(const Preset *base, Preset *presets);

// In any case and with any outer spaces; -1 if absent.
int presets_find(const Preset *presets, int count, const char *name);
NODISCARD Status preset_check_name(const char *name, Error *err);
bool preset_has_target(const Preset *preset);

// The same loop: all but the line inputs, name, gain, fade and target. Sounding alike takes the
// same line inputs too.
bool preset_rings_like(const Preset *a, const Preset *b);
bool preset_sounds_like(const Preset *a, const Preset *b);

int preset_mark(const void *data, size_t bytes); // a checksum that is above 0

// The stored form adds the tuning and the wording. Reading takes either, checks every range, and
// leaves reverb.design null for the caller to load.
json_t *preset_to_json(const Preset *preset);
json_t *preset_to_stored_json(const Preset *preset);
NODISCARD Status preset_from_json(const json_t *object, Preset *out, Error *err);

// The keys of a preset and of its reverberator, both with offsets into a Preset; and those of a
// ZoneSettings, a PresetLine and a SetupId.
extern const Field preset_fields[], preset_reverb_fields[], preset_zone_fields[],
    preset_line_fields[], setup_id_fields[];
