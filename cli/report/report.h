// All that a report shows, worked out before any of it is drawn.
#pragma once

#include "cli/installation.h"
#include "cli/report/impression.h"
#include "cli/report/ringing.h"
#include "optimize/gbi_report.h"
#include "optimize/tune.h"

#define HALL_ALONE "The hall alone"
#define HELD_BACK_DB 0.1 // a preset that plays this far under its own gain is held by the guard

// The audience's, at 500 Hz and 1 kHz; NAN where unknown.
typedef struct {
    double t30_s, edt_s, c80_db, added_db, c50_db, sti, colouration;
} Figures;

typedef struct {
    Preset preset;
    bool stale; // tuned on another measurement or other filters
    Gbi loop;
    double gbi_db;  // the trusted limit
    double gain_db; // as the guard lets it play
    Impression on;
    Figures figures; // the tuner's own while they hold, or else those of `on`
} PresetResult;

typedef struct {
    // The caller sets these, and the report owns them.
    Installation *installation;
    Matrix *room;   // the system's microphones, then the audience's
    Matrix *system; //
    json_t *notes;  // of the measurement; may be null

    bool tuned_here; // the presets are not those that are stored
    json_t *wiring;
    Setup *setup;
    Tuner *tuner; // once a preset has been tuned here
    Seating seating;
    Impression off;
    Figures hall;
    int preset_count; // those that make a sound
    PresetResult presets[MAX_PRESETS];
    int featured;          // the one whose spectrogram and modes are shown; -1 for none
    Audio *quiet, *lively; // what the listeners hear without the system, and with that preset

    // The loop of the filters alone: untrained ones, and those in use.
    bool training_studied;
    GbiReport before, after;
    double louder_db; // how much more sound the second give than the first, at one gain

    Ringing ringing; // of the featured preset's reverberator
} Report;

// `only` is an index in the preset bank, or -1 for all. Slow.
NODISCARD Status report_compute(Report *report, int only, bool tune_presets, Progress *progress,
                                Error *err);
void report_free(Report *report);
DEFINE_AUTO(Report, report_free)

// INFINITY for a preset that closes no loop, as `lift` with filters that have no early paths.
double report_margin_db(const PresetResult *result);
double report_mid_target_s(const Preset *preset); // at 500 Hz and 1 kHz; NAN for none

typedef enum {
    CHANNEL_MICROPHONE,
    CHANNEL_AUDIENCE,
    CHANNEL_LOUDSPEAKER,
    CHANNEL_PERFORMER,
    CHANNEL_KINDS,
} ChannelKind;

// The venue file's channels of one kind, and what the wiring check found of one: a list, or null.
int report_channels(const Report *report, ChannelKind kind, const VenueChannel **channels);
const json_t *report_faults(const Report *report, ChannelKind kind, int channel);

// How much more sound the filters in use allow than untrained ones, at the limit of one trust.
double report_training_gain_db(const Report *report, Trust trust);
