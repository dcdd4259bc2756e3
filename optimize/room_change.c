#include "optimize/room_change.h"

#include "core/parallel.h"
#include "core/units.h"

static const double FADE_S = 0.002;

// The first sample within 20 dB of the largest, as in ISO 3382.
static size_t first_arrival(const float *path, size_t frames) {
    enum { STRIDE = 16 }; // separate maxima, so that the compiler can use vectors
    float peaks[STRIDE] = {0};
    size_t frame = 0;
    for (; frame + STRIDE <= frames; frame += STRIDE)
        for (int i = 0; i < STRIDE; i++)
            peaks[i] = fabsf(path[frame + i]) > peaks[i] ? fabsf(path[frame + i]) : peaks[i];
    float peak = 0.0F;
    for (int i = 0; i < STRIDE; i++)
        peak = fmaxf(peak, peaks[i]);
    for (; frame < frames; frame++)
        peak = fmaxf(peak, fabsf(path[frame]));

    size_t first = 0;
    while (first + 1 < frames && fabsf(path[first]) < 0.1F * peak)
        first++;
    return first;
}

typedef struct {
    const Matrix *room;
    size_t *arrivals;
} ArrivalJob;

static void find_arrival(void *context, size_t path, int worker) {
    (void)worker;
    const ArrivalJob *job = context;
    job->arrivals[path] =
        first_arrival(job->room->samples + path * job->room->frames, job->room->frames);
}

Status room_first_part(const Matrix *room, double kept_s, Matrix **out, Error *err) {
    const size_t paths = (size_t)room->microphones * (size_t)room->loudspeakers;
    AUTO_FREE size_t *arrivals = NEW(size_t, paths);
    if (!arrivals)
        return FAIL_MEMORY(err);
    parallel_for(paths, find_arrival, &(ArrivalJob){room, arrivals});
    size_t latest = 0;
    for (size_t path = 0; path < paths; path++)
        latest = max_size(latest, arrivals[path]);

    const size_t kept = (size_t)ceil((kept_s + FADE_S) * room->rate_hz);
    const size_t frames = min_size(latest + kept, room->frames);
    AUTO(Matrix) early = NULL;
    TRY(matrix_new(room->microphones, room->loudspeakers, frames, room->rate_hz, &early, err));
    for (size_t path = 0; path < paths; path++) {
        const float *from = room->samples + path * room->frames;
        float *to = early->samples + path * frames;
        for (size_t frame = 0; frame < min_size(arrivals[path] + kept, frames); frame++) {
            const double since_s = ((double)frame - (double)arrivals[path]) / room->rate_hz;
            const double faded = (since_s - kept_s) / FADE_S;
            to[frame] =
                from[frame] * (faded <= 0.0 ? 1.0F : 0.5F + 0.5F * (float)cos(M_PI * faded));
        }
    }
    *out = STEAL(early);
    return STATUS_OK;
}
