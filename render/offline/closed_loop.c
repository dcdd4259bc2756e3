#include "render/offline/closed_loop.h"

#include <string.h>

#include "render/chain/block.h"
#include "render/convolution/convolver.h"
#include "render/motion/fade.h"

#define SILENT_SHARE 1e-6

// The room in use comes first; those that it replaced follow until they have died away.
typedef struct Room {
    Convolver *convolver;
    size_t frames, added_frames;
    Fade fade;         // of its input, against the rooms after it
    size_t fed_frames; // how much longer what it was last fed will sound
    struct Room *next;
} Room;

struct ClosedLoop {
    EngineConfig config;
    const BlockKernels *kernels;
    int room_microphones;
    Engine *engine;
    Room *rooms;
    float **microphones, **heard; // of the room
    float **loudspeakers;
    float **played, **fed; // with the sources; and one room's share of that
    float **weights;       // rising, falling
};

size_t closed_loop_silent_frames(const Matrix *room) {
    double energy = 0.0;
    for (int l = 0; l < room->loudspeakers; l++)
        for (int m = 0; m < room->microphones; m++)
            energy += matrix_path_energy(room, m, l);
    double early = 0.0;
    for (size_t frame = 0; frame < room->frames; frame++) {
        for (size_t i = frame; i < matrix_samples(room); i += room->frames)
            early += (double)room->samples[i] * room->samples[i];
        if (early > SILENT_SHARE * energy)
            return frame;
    }
    return room->frames;
}

int closed_loop_period(const Matrix *room) {
    const size_t silent = closed_loop_silent_frames(room);
    int period = 1024;
    while (period > 16 && (size_t)period > silent)
        period /= 2;
    return period;
}

static void rooms_free(Room *room) {
    while (room) {
        Room *next = room->next;
        convolver_free(room->convolver);
        mem_free(room);
        room = next;
    }
}
DEFINE_AUTO(Room, rooms_free)

static Status room_new(const Matrix *matrix, int period_frames, Room **out, Error *err) {
    const size_t period = (size_t)period_frames;
    const size_t skipped = min_size(closed_loop_silent_frames(matrix), period);
    AUTO(Matrix) early = NULL;
    TRY(matrix_new(matrix->microphones, matrix->loudspeakers, max_size(matrix->frames - skipped, 1),
                   matrix->rate_hz, &early, err));
    for (int l = 0; l < matrix->loudspeakers; l++)
        for (int m = 0; m < matrix->microphones; m++)
            memcpy(matrix_path(early, m, l), matrix_path(matrix, m, l) + skipped,
                   (matrix->frames - skipped) * sizeof(float));
    AUTO(Room) room = NEW(Room, 1);
    if (!room)
        return FAIL_MEMORY(err);
    room->frames = early->frames;
    room->added_frames = period - skipped;
    TRY(convolver_new(early, CONVOLVE_ROOM, period_frames, &room->convolver, err));
    *out = STEAL(room);
    return STATUS_OK;
}

Status closed_loop_set_room(ClosedLoop *loop, const Matrix *room, double fade_s, Error *err) {
    const EngineConfig *config = &loop->config;
    if (room->microphones != loop->room_microphones || room->loudspeakers != config->loudspeakers ||
        room->rate_hz != config->rate_hz)
        return FAIL(err, STATUS_INVALID,
                    "the room has %d microphones and %d loudspeakers at %d Hz, "
                    "but the loop needs %d and %d at %d Hz",
                    room->microphones, room->loudspeakers, room->rate_hz, loop->room_microphones,
                    config->loudspeakers, config->rate_hz);
    Room *next = NULL;
    TRY(room_new(room, config->period_frames, &next, err));
    next->fade.frames = fade_frames(fade_s, config->rate_hz);
    next->next = loop->rooms;
    loop->rooms = next;
    return STATUS_OK;
}

static Status start_filters(ClosedLoop *loop, const Matrix *filters, Error *err) {
    AUTO(EngineFilters) prepared = NULL;
    TRY(engine_filters_new(&loop->config, filters, &prepared, err));
    TRY(engine_set_filters(loop->engine, prepared, 0.0, err));
    prepared = NULL;
    // A period of silence lets the engine take them, so that it is ready for the next change.
    closed_loop_step(loop, NULL, NULL);
    return STATUS_OK;
}

Status closed_loop_new(const EngineConfig *config, const ChainSettings *settings,
                       const Matrix *filters, const Matrix *room, ClosedLoop **out, Error *err) {
    AUTO(ClosedLoop) loop = NEW(ClosedLoop, 1);
    if (!loop)
        return FAIL_MEMORY(err);
    loop->config = *config;
    loop->config.offline = true;
    engine_config_route(&loop->config, settings->routing);
    loop->kernels = block_kernels();
    loop->room_microphones = max_int(room->microphones, config->microphones);
    TRY(engine_new(&loop->config, settings, &loop->engine, err));
    const size_t period = (size_t)config->period_frames;
    loop->microphones = block_channels_new(loop->room_microphones, period);
    loop->heard = block_channels_new(loop->room_microphones, period);
    loop->loudspeakers = block_channels_new(config->loudspeakers, period);
    loop->played = block_channels_new(config->loudspeakers, period);
    loop->fed = block_channels_new(config->loudspeakers, period);
    loop->weights = block_channels_new(2, period);
    if (!loop->microphones || !loop->heard || !loop->loudspeakers || !loop->played || !loop->fed ||
        !loop->weights)
        return FAIL_MEMORY(err);
    TRY(closed_loop_set_room(loop, room, 0.0, err));
    if (filters)
        TRY(start_filters(loop, filters, err));
    *out = STEAL(loop);
    return STATUS_OK;
}

void closed_loop_free(ClosedLoop *loop) {
    if (!loop)
        return;
    engine_free(loop->engine);
    rooms_free(loop->rooms);
    mem_free(loop->microphones);
    mem_free(loop->heard);
    mem_free(loop->loudspeakers);
    mem_free(loop->played);
    mem_free(loop->fed);
    mem_free(loop->weights);
    mem_free(loop);
}

// Each room takes its share of what was played, and leaves the rest to the older ones.
static void hear_rooms(ClosedLoop *loop, size_t period) {
    const BlockKernels *k = loop->kernels;
    block_silence(loop->microphones, loop->room_microphones, period);
    bool fed = true;
    for (Room **link = &loop->rooms; *link;) {
        Room *room = *link;
        if (!fed && room->fed_frames == 0) {
            *link = STEAL(room->next);
            rooms_free(room);
            continue;
        }
        room->fed_frames =
            fed ? room->frames : room->fed_frames - min_size(room->fed_frames, period);
        fed = fed && fade_running(&room->fade);
        fade_advance(&room->fade, loop->weights[0], loop->weights[1], period);
        for (int l = 0; l < loop->config.loudspeakers; l++) {
            k->weigh(loop->fed[l], loop->played[l], loop->weights[0], period);
            k->weigh(loop->played[l], loop->played[l], loop->weights[1], period);
        }
        convolver_process(room->convolver, block_const(loop->fed), loop->heard);
        for (int m = 0; m < loop->room_microphones; m++)
            k->add(loop->microphones[m], loop->heard[m], period);
        link = &room->next;
    }
}

void closed_loop_step(ClosedLoop *loop, const float *const *at_microphones,
                      const float *const *at_loudspeakers) {
    const size_t period = (size_t)loop->config.period_frames;
    hear_rooms(loop, period);
    for (int m = 0; at_microphones && m < loop->room_microphones; m++)
        if (at_microphones[m])
            loop->kernels->add(loop->microphones[m], at_microphones[m], period);
    engine_process(loop->engine, block_const(loop->microphones), loop->loudspeakers, period);
    for (int l = 0; l < loop->config.loudspeakers; l++) {
        memcpy(loop->played[l], loop->loudspeakers[l], period * sizeof(float));
        if (at_loudspeakers && at_loudspeakers[l])
            loop->kernels->add(loop->played[l], at_loudspeakers[l], period);
    }
}

Engine *closed_loop_engine(ClosedLoop *loop) { return loop->engine; }

size_t closed_loop_added_frames(const ClosedLoop *loop) { return loop->rooms->added_frames; }

const float *const *closed_loop_microphones(const ClosedLoop *loop) {
    return block_const(loop->microphones);
}

const float *const *closed_loop_loudspeakers(const ClosedLoop *loop) {
    return block_const(loop->loudspeakers);
}
