#include "render/listener/history.h"

#include "core/units.h"
#include "render/listener/kernels_simd.h"

// Keeps the channels' write positions out of each other's cache sets.
enum { PADDING = 16 };

static float *track(const History *history, int channel) {
    return history->samples + (size_t)channel * (history->length + PADDING);
}

Status history_init(History *history, int channels, size_t frames, Error *err) {
    *history = (History){.channels = channels, .length = next_power_of_two(frames)};
    history->path = cpu_vector_path();
    history->samples = NEW(float, (size_t)channels *(history->length + PADDING));
    history->levels = NEW(HistoryLevel, channels);
    return history->samples && history->levels ? STATUS_OK : FAIL_MEMORY(err);
}

void history_release(History *history) {
    mem_free(history->samples);
    mem_free(history->levels);
}

void history_record(History *history, const float *const *channels, size_t offset, size_t frames) {
    while (frames > 0) {
        const size_t start = history->now & (history->length - 1);
        const size_t count = min_size(frames, history->length - start);
        for (int c = 0; c < history->channels; c++)
            SIMD_SELECT(listener_copy, history->path)
        (track(history, c) + start, channels[c] + offset, count, &history->levels[c]);
        history->now += count;
        offset += count;
        frames -= count;
    }
}

void history_clear_levels(History *history) {
    for (int c = 0; c < history->channels; c++)
        history->levels[c] = (HistoryLevel){0};
}

void history_read(const History *history, int channel, uint64_t end, const float *window,
                  size_t frames, float *out) {
    const size_t start = (end - frames) & (history->length - 1);
    const size_t first = min_size(frames, history->length - start);
    const float *samples = track(history, channel);
    SIMD_SELECT(listener_multiply, history->path)(out, samples + start, window, first);
    SIMD_SELECT(listener_multiply, history->path)
    (out + first, samples, window + first, frames - first);
}

void history_mix(const History *history, int channel, uint64_t end, float weight, size_t frames,
                 float *out) {
    const size_t start = (end - frames) & (history->length - 1);
    const size_t first = min_size(frames, history->length - start);
    const float *samples = track(history, channel);
    SIMD_SELECT(listener_add, history->path)(out, samples + start, weight, first);
    SIMD_SELECT(listener_add, history->path)(out + first, samples, weight, frames - first);
}

void history_decimate(const History *history, int channel, uint64_t end, size_t step,
                      const float *window, size_t count, float *out) {
    const float *samples = track(history, channel);
    const size_t mask = history->length - 1;
    size_t at = end - count * step;
    for (size_t i = 0; i < count; i++) {
        float sum = 0.0F;
        for (size_t j = 0; j < step; j++)
            sum += samples[at++ & mask];
        out[i] = sum * window[i];
    }
}
