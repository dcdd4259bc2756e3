#include "cli/room/virtual_room.h"

#include <stdatomic.h>
#include <string.h>

#include "core/units.h"
#include "render/convolution/convolver.h"

#define CHANGE_FADE_S 0.05

// All that depends on the period.
typedef struct {
    size_t frames;
    Convolver *room, *next_room;
    float *samples;
    float *feed[MAX_LOUDSPEAKERS], *next_feed[MAX_LOUDSPEAKERS];
    float *heard[MAX_MICROPHONES], *next_heard[MAX_MICROPHONES];
} Stage;

struct VirtualRoom {
    Scene scene;
    FaultStream *faults;
    Stage *stage;              // the audio thread's
    _Atomic(Stage *) incoming; // offered only while `retired` is empty
    _Atomic(Stage *) retired;
    atomic_size_t period_frames; // as last seen
    size_t offered_frames;       // the main thread's
    _Atomic uint64_t frame;
};

static void stage_free(Stage *stage) {
    if (!stage)
        return;
    if (stage->room)
        convolver_free(stage->room);
    if (stage->next_room)
        convolver_free(stage->next_room);
    mem_free(stage->samples);
    mem_free(stage);
}
DEFINE_AUTO(Stage, stage_free)

static Status stage_new(const Scene *scene, size_t frames, Stage **out, Error *err) {
    const Matrix *room = scene->room;
    AUTO(Stage) stage = NEW(Stage, 1);
    if (!stage)
        return FAIL_MEMORY(err);
    stage->frames = frames;
    TRY(convolver_new(room, CONVOLVE_ROOM, (int)frames, &stage->room, err));
    if (scene->next_room)
        TRY(convolver_new(scene->next_room, CONVOLVE_ROOM, (int)frames, &stage->next_room, err));
    stage->samples = NEW(float, 2 * frames * (size_t)(room->microphones + room->loudspeakers));
    if (!stage->samples)
        return FAIL_MEMORY(err);
    float *next = stage->samples;
    for (int l = 0; l < room->loudspeakers; l++, next += 2 * frames) {
        stage->feed[l] = next;
        stage->next_feed[l] = next + frames;
    }
    for (int m = 0; m < room->microphones; m++, next += 2 * frames) {
        stage->heard[m] = next;
        stage->next_heard[m] = next + frames;
    }
    *out = STEAL(stage);
    return STATUS_OK;
}

Status virtual_room_new(const Scene *scene, int period_frames, VirtualRoom **out, Error *err) {
    AUTO(VirtualRoom) virtual_room = NEW(VirtualRoom, 1);
    if (!virtual_room)
        return FAIL_MEMORY(err);
    virtual_room->scene = *scene;
    virtual_room->period_frames = virtual_room->offered_frames = (size_t)period_frames;
    TRY(fault_stream_new(&scene->faults, scene->room->microphones, scene->room->loudspeakers,
                         scene->room->rate_hz, &virtual_room->faults, err));
    TRY(stage_new(scene, (size_t)period_frames, &virtual_room->stage, err));
    *out = STEAL(virtual_room);
    return STATUS_OK;
}

void virtual_room_free(VirtualRoom *virtual_room) {
    if (!virtual_room)
        return;
    stage_free(virtual_room->stage);
    stage_free(virtual_room->incoming);
    stage_free(virtual_room->retired);
    fault_stream_free(virtual_room->faults);
    mem_free(virtual_room);
}

static uint64_t frame_at(const Scene *scene, double seconds) {
    return (uint64_t)llround(seconds * scene->room->rate_hz);
}

static void add_programme(const Scene *scene, uint64_t now, Stage *stage) {
    const uint64_t start = frame_at(scene, scene->play_s), length = scene->programme->frames;
    for (size_t n = 0; n < stage->frames; n++)
        if (now + n >= start && (scene->loop || now + n - start < length))
            stage->feed[scene->source][n] += scene->programme->samples[(now + n - start) % length];
}

// New sound fades over to the next room, and what is in the old one rings out.
static void change_room(const Scene *scene, uint64_t now, Stage *stage) {
    const Matrix *room = scene->room;
    const uint64_t since = now - frame_at(scene, scene->change_s);
    const uint64_t fade = frame_at(scene, CHANGE_FADE_S);
    for (int l = 0; l < room->loudspeakers; l++)
        for (size_t n = 0; n < stage->frames; n++) {
            const float share = fminf((float)(since + n) / (float)fade, 1.0F);
            stage->next_feed[l][n] = share * stage->feed[l][n];
            stage->feed[l][n] -= stage->next_feed[l][n];
        }
    convolver_process(stage->next_room, (const float *const *)stage->next_feed, stage->heard);
    if (since > fade + room->frames)
        return;
    convolver_process(stage->room, (const float *const *)stage->feed, stage->next_heard);
    for (int m = 0; m < room->microphones; m++)
        for (size_t n = 0; n < stage->frames; n++)
            stage->heard[m][n] += stage->next_heard[m][n];
}

static void sound(VirtualRoom *virtual_room, uint64_t now, const float *const *in,
                  float *const *out) {
    const Scene *scene = &virtual_room->scene;
    Stage *stage = virtual_room->stage;
    fault_stream_play(virtual_room->faults, in, stage->feed, stage->frames);
    if (scene->programme)
        add_programme(scene, now, stage);
    if (scene->next_room && now >= frame_at(scene, scene->change_s))
        change_room(scene, now, stage);
    else
        convolver_process(stage->room, (const float *const *)stage->feed, stage->heard);
    fault_stream_record(virtual_room->faults, (const float *const *)stage->heard, out,
                        stage->frames);
}

void virtual_room_process(VirtualRoom *virtual_room, const float *const *loudspeakers,
                          float *const *microphones, size_t frames) {
    const Scene *scene = &virtual_room->scene;
    if (virtual_room->incoming) {
        virtual_room->retired = virtual_room->stage;
        virtual_room->stage = atomic_exchange(&virtual_room->incoming, NULL);
    }
    virtual_room->period_frames = frames;
    const uint64_t now = virtual_room->frame;
    if (frames == virtual_room->stage->frames)
        sound(virtual_room, now, loudspeakers, microphones);
    else
        for (int m = 0; m < scene->room->microphones; m++)
            memset(microphones[m], 0, frames * sizeof(float));

    const uint64_t end = scene->duration_s > 0 ? frame_at(scene, scene->duration_s) : UINT64_MAX;
    if (scene->recorder && now < end)
        recorder_push(scene->recorder, (const float *const *)microphones,
                      end - now < frames ? (size_t)(end - now) : frames);
    virtual_room->frame = now + frames;
}

Status virtual_room_follow_period(VirtualRoom *virtual_room, Error *err) {
    if (virtual_room->incoming)
        return STATUS_OK;
    stage_free(atomic_exchange(&virtual_room->retired, NULL));
    const size_t frames = virtual_room->period_frames;
    if (frames == virtual_room->offered_frames)
        return STATUS_OK;
    Stage *stage = NULL;
    TRY(stage_new(&virtual_room->scene, frames, &stage, err));
    virtual_room->offered_frames = frames;
    virtual_room->incoming = stage;
    return STATUS_OK;
}

bool virtual_room_finished(const VirtualRoom *virtual_room) {
    const Scene *scene = &virtual_room->scene;
    return scene->duration_s > 0 && virtual_room->frame >= frame_at(scene, scene->duration_s);
}
