// Reverberators in a measured room: the limit of each, and the tail that an audience gets from it.
#include <stdio.h>
#include <string.h>

#include "bench/fdn/parts.h"
#include "config/design_file.h"
#include "core/audio.h"
#include "core/io/matrix_folder.h"
#include "core/maths/biquad.h"
#include "measure/analysis/parameters.h"
#include "optimize/gbi.h"
#include "render/offline/closed_loop.h"
#include "render/reverb/fdn/cascade.h"
#include "render/reverb/reverb.h"

enum { MICROPHONES = 4, AUDIENCE = 4 };

static const double T60_S = 2.0;
static const double MARGIN_DB = 3.0;
static const double STAGE_LATE_S = 0.08;   // the stage's reverberant level counts from here
static const double AUDIENCE_LATE_S = 0.3; // by now the room's own sound has gone
static const double RESPONSE_S = 3.5;

typedef struct {
    const Matrix *room;   // with the audience
    const Matrix *system; // without
    const Matrix *filters;
    double natural_energy;
} Hall;

static double energy_from(const float *signal, size_t first, size_t end) {
    double energy = 0.0;
    for (size_t n = first; n < end; n++)
        energy += (double)signal[n] * signal[n];
    return energy;
}

// A click from the first loudspeaker, as the audience hears it from 100 Hz to 8 kHz.
static Status hear_click(const Hall *hall, const Matrix *filters, const ChainSettings *settings,
                         double gain, Audio **out, Error *err) {
    const int rate_hz = hall->room->rate_hz;
    const int period = closed_loop_period(hall->room);
    const EngineConfig config = {.microphones = MICROPHONES,
                                 .loudspeakers = hall->room->loudspeakers,
                                 .rate_hz = rate_hz,
                                 .period_frames = period,
                                 .ceiling_db = INFINITY,
                                 .offline = true};
    AUTO(ClosedLoop) loop = NULL;
    TRY(closed_loop_new(&config, settings, filters, hall->room, &loop, err));
    engine_set_gain(closed_loop_engine(loop), gain, 0.0);
    const size_t periods = (size_t)(RESPONSE_S * rate_hz / period);
    TRY(audio_new(1, periods * (size_t)period, rate_hz, out, err));
    static const float click[MAX_PERIOD_FRAMES] = {1.0F};
    const float *sources[MAX_LOUDSPEAKERS] = {click};
    for (size_t i = 0; i < periods; i++) {
        closed_loop_step(loop, NULL, i == 0 ? sources : NULL);
        memcpy((*out)->samples + i * (size_t)period, closed_loop_microphones(loop)[AUDIENCE],
               (size_t)period * sizeof(float));
    }
    Biquad band[2];
    biquad_bandpass(100.0, 8000.0, rate_hz, 2, band);
    biquad_filter(band, 2, (*out)->samples, (*out)->frames);
    return STATUS_OK;
}

static Status report(const Hall *hall, const char *name, const Matrix *filters,
                     const ChainSettings *settings, double late_share, Error *err) {
    Gbi gbi;
    TRY(gbi_compute(&(Loop){hall->system, filters, settings}, TRUST_CHANGE, NULL, &gbi, err));
    AUTO(Audio) heard = NULL;
    TRY(hear_click(hall, filters, settings, db_to_gain(gbi.gbi_db[TRUST_CHANGE] - MARGIN_DB),
                   &heard, err));
    const double tail =
        energy_from(heard->samples, (size_t)(AUDIENCE_LATE_S * heard->rate_hz), heard->frames);
    double t30_s = NAN;
    TRY(parameters_mid_reverberation_s(heard->samples, heard->frames, heard->rate_hz, &t30_s, err));
    printf("%-38s %9.1f %9.1f %9.1f %7.2f\n", name,
           gbi.gbi_db[TRUST_MEASURED] + power_to_db(late_share),
           gbi.gbi_db[TRUST_CHANGE] + power_to_db(late_share),
           power_to_db(tail / hall->natural_energy), t30_s);
    fflush(stdout);
    return STATUS_OK;
}

static Status try_stage(const Hall *hall, const char *name, ReverbPlacement placement,
                        const FdnDesign *design, Error *err) {
    ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.reverb.placement = placement;
    if (design)
        fdn_design_decay(design, &settings.reverb);
    settings.reverb.design = design;
    settings.reverb.t60_s = T60_S;
    const int rate_hz = hall->room->rate_hz;
    AUTO(Reverb) reverb = NULL;
    AUTO(Audio) response = NULL;
    TRY(reverb_new(&settings.reverb, MICROPHONES, rate_hz, &reverb, err));
    TRY(audio_new(MICROPHONES, (size_t)(T60_S * rate_hz), rate_hz, &response, err));
    float *channels[MICROPHONES];
    for (int m = 0; m < MICROPHONES; m++)
        channels[m] = audio_channel(response, m);
    channels[0][0] = 1.0F;
    reverb_process(reverb, channels, response->frames);
    double late_share = 0.0;
    for (int m = 0; m < MICROPHONES; m++)
        late_share += energy_from(channels[m], (size_t)(STAGE_LATE_S * rate_hz), response->frames);
    return report(hall, name, hall->filters, &settings, late_share, err);
}

// Plays one loudspeaker's filters through a cascade, which puts the cascade into the filters.
static void fold_in(Cascade *cascade, const Matrix *filters, int loudspeaker, bool direct_term,
                    Matrix *out) {
    Row rows[MICROPHONES] = {0};
    float direct[MICROPHONES] = {0};
    for (int m = 0; m < MICROPHONES; m++)
        rows[m].at[0] = 1.0F;
    cascade_process(cascade, (Blend){0}, 0.0, rows, 1);
    for (int m = 0; m < MICROPHONES && !direct_term; m++)
        direct[m] = rows[m].at[0];
    cascade_clear(cascade, (Blend){0});
    for (size_t at = 0; at + ROW_FRAMES <= out->frames; at += ROW_FRAMES) {
        Row dry[MICROPHONES] = {0};
        for (int m = 0; m < MICROPHONES; m++)
            for (size_t n = 0; n < ROW_FRAMES && at + n < filters->frames; n++)
                dry[m].at[n] = matrix_path(filters, m, loudspeaker)[at + n];
        memcpy(rows, dry, sizeof rows);
        cascade_process(cascade, (Blend){0}, 0.0, rows, ROW_FRAMES);
        for (int m = 0; m < MICROPHONES; m++)
            for (size_t n = 0; n < ROW_FRAMES; n++)
                matrix_path(out, m, loudspeaker)[at + n] = rows[m].at[n] - direct[m] * dry[m].at[n];
    }
    cascade_clear(cascade, (Blend){0});
}

// The limit is then that of this very response, and not the bound for any of its kind.
static Status try_folded(const Hall *hall, const char *name, CascadeShape shape, bool direct_term,
                         Error *err) {
    const Matrix *filters = hall->filters;
    AUTO(Cascade) cascade = NULL;
    TRY(cascade_new(shape, MICROPHONES, filters->rate_hz, &cascade, err));
    double t60_s[THIRD_BANDS];
    for (int band = 0; band < THIRD_BANDS; band++)
        t60_s[band] = T60_S;
    cascade_tune(cascade, 0, t60_s);
    AUTO(Matrix) folded = NULL;
    TRY(matrix_new(MICROPHONES, filters->loudspeakers, (size_t)(T60_S * filters->rate_hz),
                   filters->rate_hz, &folded, err));
    double late = 0.0;
    double all = 0.0;
    for (int l = 0; l < filters->loudspeakers; l++) {
        fold_in(cascade, filters, l, direct_term, folded);
        for (int m = 0; m < MICROPHONES; m++) {
            late += energy_from(matrix_path(folded, m, l),
                                (size_t)(STAGE_LATE_S * filters->rate_hz) + filters->frames / 2,
                                folded->frames);
            all += matrix_path_energy(filters, m, l);
        }
    }
    ChainSettings neutral;
    chain_settings_neutral(&neutral);
    return report(hall, name, folded, &neutral, late / all, err);
}

Status bench_loop(const char *room_folder, const char *filter_folder, char **designs,
                  int design_count, Error *err) {
    AUTO(Matrix) room = NULL;
    AUTO(Matrix) system = NULL;
    AUTO(Matrix) filters = NULL;
    TRY(matrix_folder_read(room_folder, 0, &room, err));
    TRY(matrix_folder_read(filter_folder, room->rate_hz, &filters, err));
    if (room->microphones <= AUDIENCE)
        return FAIL(err, STATUS_INVALID, "%s needs five microphones", room_folder);
    const ChannelList microphones = channels_range(0, MICROPHONES);
    TRY(matrix_select(room, &microphones, NULL, &system, err));
    Hall hall = {room, system, filters, 0.0};
    ChainSettings neutral;
    chain_settings_neutral(&neutral);
    AUTO(Audio) natural = NULL;
    TRY(hear_click(&hall, filters, &neutral, 0.0, &natural, err));
    hall.natural_energy = energy_from(natural->samples, 0, natural->frames);

    printf("%-38s %9s %9s %9s %7s\n", "", "GBI dB", "changed", "tail dB", "T30 s");
    TRY(try_stage(&hall, "before: the cascade, as guarded", REVERB_BEFORE, NULL, err));
    // Poletti's reverberator as published is a single section.
    const CascadeShape single = {0.025, 1.0, 1};
    TRY(try_folded(&hall, "before, exact: the cascade", cascade_shape(MICROPHONES), true, err));
    TRY(try_folded(&hall, "before, exact: one section of 25 ms", single, true, err));
    TRY(try_folded(&hall, "before, exact: same, no direct term", single, false, err));
    TRY(try_folded(&hall, "before, exact: one section of 150 ms", (CascadeShape){0.15, 1.0, 1},
                   true, err));
    TRY(try_stage(&hall, "after: built-in colourless", REVERB_AFTER, NULL, err));
    for (int i = 0; i < design_count; i++) {
        AUTO(FdnDesign) design = NULL;
        TRY(design_file_read(designs[i], &design, err));
        char name[2 * MAX_NAME];
        snprintf(name, sizeof name, "after: %s", design->method);
        TRY(try_stage(&hall, name, REVERB_AFTER, design, err));
    }
    return STATUS_OK;
}
