// What every measurement starts with: the noise, and a level that suits the room.
#pragma once

#include "measure/session.h"
#include "measure/session/hum.h"
#include "measure/session/noise.h"

typedef struct {
    const Rig *rig;
    MeasureOptions options;
    int system; // microphones
    Progress *progress;
    char stage[MAX_NAME]; // reported with each take
    double fraction;
    Blocks *blocks;
    Hum hum;
    Noise *noise;      // without the hum
    double gain;       // the peak of a sweep
    double raw_snr_db; // of one loudspeaker's sweep at that gain, before deconvolution
    double played_s;   // the length of all takes so far
} Survey;

NODISCARD Status measure_options_check(const Rig *rig, const MeasureOptions *options, Error *err);

// Listens to the noise, then raises the level step by step to what is needed.
NODISCARD Status survey_new(const Rig *rig, const MeasureOptions *options, Progress *progress,
                            Survey **out, Error *err);
void survey_free(Survey *survey);
DEFINE_AUTO(Survey, survey_free)

void survey_stage(Survey *survey, double fraction, const char *format, ...) PRINTF_LIKE(3, 4);

// Replaces the noise by what is heard now.
NODISCARD Status survey_listen(Survey *survey, Error *err);

void survey_name_hum(const Survey *survey, json_t *sentences);

// One take with the loop open, free of DC and hum. `interrupted` may be null.
NODISCARD Status survey_record(Survey *survey, const Cue *cues, size_t count, size_t frames,
                               Audio **out, bool *interrupted, Error *err);

// A chord is one sweep from all loudspeakers, within CHORD_SPREAD_S and with mixed polarities. It
// shows the whole venue at once, whichever of them are dead. Writes one cue for each.
#define CHORD_SPREAD_S 0.004
void survey_chord(const Survey *survey, const Sweep *sweep, size_t start_frame, Cue *cues);
double survey_chord_gain(const Survey *survey);

// Whether any channel reaches full scale or has flat tops in a stretch of frames.
bool recording_clips(const Audio *recording, size_t first, size_t frames);

static inline size_t survey_frames(const Survey *survey, double seconds) {
    return (size_t)(seconds * survey->rig->rate_hz);
}
