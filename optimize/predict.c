#include "optimize/predict.h"

#include <string.h>

#include "render/offline/closed_loop.h"

// Shorter periods are slow. A room with a shorter round trip is predicted as if it had this one,
// which changes the response's fine structure and not its decay.
enum { MIN_PERIOD_FRAMES = 128 };

Status predict_natural(const Seating *seating, Audio **out, Error *err) {
    const Matrix *paths = seating_source_paths(seating);
    const int ears = seating_ears(seating);
    TRY(audio_new(seating->source_count * ears, paths->frames, paths->rate_hz, out, err));
    for (int i = 0; i < (*out)->channels; i++)
        memcpy(audio_channel(*out, i),
               matrix_path(paths, seating->ears[i % ears], seating->sources[i / ears]),
               paths->frames * sizeof(float));
    return STATUS_OK;
}

// A source's impulse reaches the microphones as its responses.
static void play_period(const Seating *seating, int source, size_t start, Audio *arriving,
                        ClosedLoop *loop) {
    const Matrix *paths = seating_source_paths(seating);
    const float *channels[MAX_MICROPHONES] = {0};
    for (int m = 0; m < paths->microphones && start < paths->frames; m++) {
        float *channel = audio_channel(arriving, m);
        memset(channel, 0, arriving->frames * sizeof(float));
        memcpy(channel, matrix_path(paths, m, seating->sources[source]) + start,
               min_size(arriving->frames, paths->frames - start) * sizeof(float));
        channels[m] = channel;
    }
    closed_loop_step(loop, channels, NULL);
}

Status predict_response(const Seating *seating, Sound sound, double seconds, Progress *progress,
                        Audio **out, Error *err) {
    const Matrix *room = seating->room;
    if (sound.filters->microphones != seating->microphones ||
        sound.filters->loudspeakers != room->loudspeakers)
        return FAIL(err, STATUS_INVALID, "the filters do not fit the room; train them again");
    const size_t period = (size_t)max_int(closed_loop_period(room), MIN_PERIOD_FRAMES);
    const EngineConfig config = {.microphones = seating->microphones,
                                 .loudspeakers = room->loudspeakers,
                                 .rate_hz = room->rate_hz,
                                 .period_frames = (int)period,
                                 .ceiling_db = INFINITY,
                                 .offline = true};
    const size_t frames = period * (size_t)ceil(seconds * room->rate_hz / (double)period);
    const int ears = seating_ears(seating);
    AUTO(ClosedLoop) loop = NULL;
    AUTO(Audio) arriving = NULL;
    AUTO(Audio) heard = NULL;
    TRY(audio_new(room->microphones, period, room->rate_hz, &arriving, err));
    TRY(audio_new(seating->source_count * ears, frames, room->rate_hz, &heard, err));
    TRY(closed_loop_new(&config, sound.settings, sound.filters, room, &loop, err));
    engine_set_gain(closed_loop_engine(loop), level_to_gain(sound.gain_db), 0.0);
    // Each source plays into what is left of the last, which the length has made small.
    for (int source = 0; source < seating->source_count; source++)
        for (size_t start = 0; start < frames; start += period) {
            if (progress_cancelled(progress))
                return FAIL(err, STATUS_CANCELLED, "cancelled");
            play_period(seating, source, start, arriving, loop);
            for (int i = 0; i < ears; i++)
                memcpy(audio_channel(heard, source * ears + i) + start,
                       closed_loop_microphones(loop)[seating->ears[i]], period * sizeof(float));
        }
    *out = STEAL(heard);
    return STATUS_OK;
}
