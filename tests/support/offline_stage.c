#include "tests/support/offline_stage.h"

#include "core/maths/fft.h"
#include "core/random.h"
#include "render/offline/closed_loop.h"
#include "tests/support/check.h"

static Status play(void *context, const ChainSettings *settings, double gain_db, double *applied_db,
                   Error *err) {
    (void)err;
    OfflineStage *stage = context;
    stage->settings = *settings;
    *applied_db = stage->gain_db = fmin(gain_db, stage->held_gain_db);
    return STATUS_OK;
}

static Audio *perform(const Matrix *paths, int place, const Cue *cue, size_t frames) {
    Audio *heard = NULL;
    CHECK_OK(audio_new(paths->microphones, max_size(frames, cue->frames + paths->frames),
                       paths->rate_hz, &heard, &test_error));
    for (int m = 0; m < paths->microphones; m++) {
        float *channel = audio_channel(heard, m);
        CHECK_OK(fft_convolve(cue->signal, cue->frames, matrix_path(paths, m, place), paths->frames,
                              channel, &test_error));
        for (size_t i = 0; i < heard->frames; i++)
            channel[i] *= cue->gain;
    }
    return heard;
}

static Status run(void *context, Take *take, Error *err) {
    OfflineStage *stage = context;
    CHECK(take->cue_count == 1 && take->cues->start_frame == 0, "only one cue is modelled");
    const Cue *cue = take->cues;
    Random random = {(uint64_t)++stage->takes};
    stage->cue_peak_db = fmax(stage->cue_peak_db, gain_to_db(cue->gain));
    take->interrupted = stage->always_interrupted || stage->spoiled_takes > 0;
    if (stage->spoiled_takes-- > 0)
        return STATUS_OK;

    const size_t period = (size_t)closed_loop_period(stage->room);
    const EngineConfig config = {.microphones = stage->filters->microphones,
                                 .loudspeakers = stage->room->loudspeakers,
                                 .rate_hz = stage->room->rate_hz,
                                 .period_frames = (int)period,
                                 .ceiling_db = stage->stage.ceiling_db};
    AUTO(ClosedLoop) loop = NULL;
    TRY(closed_loop_new(&config, &stage->settings, stage->filters, stage->room, &loop, err));
    engine_set_gain(closed_loop_engine(loop), take->system_on ? db_to_gain(stage->gain_db) : 0.0,
                    0.0);
    float played[MAX_PERIOD_FRAMES];
    const float *sources[MAX_LOUDSPEAKERS] = {0};
    const int place = cue->loudspeaker - stage->room->loudspeakers;
    AUTO(Audio) performed =
        place >= 0 ? perform(stage->performers, place, cue, take->recording->frames + period)
                   : NULL;
    if (place < 0)
        sources[cue->loudspeaker] = played;
    const double noise = sqrt(3.0) * level_to_gain(stage->noise_db);
    for (size_t start = 0; start < take->recording->frames; start += period) {
        for (size_t i = 0; i < period; i++)
            played[i] = start + i < cue->frames ? cue->gain * cue->signal[start + i] : 0.0F;
        const float *arriving[MAX_MICROPHONES] = {0};
        for (int m = 0; performed && m < performed->channels; m++)
            arriving[m] = audio_channel(performed, m) + start;
        closed_loop_step(loop, arriving, sources);
        for (int m = 0; m < take->recording->channels; m++)
            for (size_t i = 0; i < min_size(period, take->recording->frames - start); i++)
                audio_channel(take->recording, m)[start + i] =
                    closed_loop_microphones(loop)[m][i] +
                    (float)random_uniform(&random, -noise, noise);
    }
    return STATUS_OK;
}

void offline_stage_init(OfflineStage *stage, const Matrix *room, const Matrix *filters) {
    *stage = (OfflineStage){
        .stage = {.rig = &stage->rig, .ceiling_db = -12.0, .play = play, .context = stage},
        .rig = {room->microphones, room->loudspeakers, room->rate_hz, run, stage},
        .noise_db = OFF_DB,
        .held_gain_db = INFINITY,
        .cue_peak_db = OFF_DB,
        .room = room,
        .filters = filters};
    chain_settings_neutral(&stage->settings);
}

Matrix *test_with_round_trip(const Matrix *paths, int microphones, size_t frames) {
    Matrix *room = NULL;
    CHECK_OK(matrix_new(microphones, paths->loudspeakers, paths->frames + frames, paths->rate_hz,
                        &room, &test_error));
    for (int l = 0; l < room->loudspeakers; l++)
        for (int m = 0; m < microphones; m++)
            memcpy(matrix_path(room, m, l) + frames, matrix_path(paths, m, l),
                   paths->frames * sizeof(float));
    return room;
}
