#include "core/audio.h"

#include <math.h>
#include <soxr.h>
#include <string.h>

#include "core/capacity.h"

Status audio_new(int channels, size_t frames, int rate_hz, Audio **out, Error *err) {
    if (channels < 1 || frames > MAX_SAMPLES / (size_t)channels)
        return FAIL(err, STATUS_LIMIT,
                    "%d channels of %zu samples pass the limit of %llu samples in all; shorten the "
                    "audio",
                    channels, frames, MAX_SAMPLES);
    AUTO(Audio) audio = NEW(Audio, 1);
    if (!audio)
        return FAIL_MEMORY(err);
    *audio = (Audio){channels, frames, rate_hz, NEW(float, frames *(size_t)channels)};
    if (!audio->samples)
        return FAIL_MEMORY(err);
    *out = STEAL(audio);
    return STATUS_OK;
}

void audio_free(Audio *audio) {
    if (audio)
        mem_free(audio->samples);
    mem_free(audio);
}

void audio_keep(Audio *audio, size_t first, size_t frames) {
    for (int c = 0; c < audio->channels; c++)
        memmove(audio->samples + (size_t)c * frames, audio_channel(audio, c) + first,
                frames * sizeof(float));
    audio->frames = frames;
}

Status audio_resample(Audio **audio, int rate_hz, ResampleKind kind, Error *err) {
    const Audio *from = *audio;
    if (from->rate_hz == rate_hz)
        return STATUS_OK;
    const double ratio = (double)rate_hz / from->rate_hz;
    AUTO(Audio) to = NULL;
    TRY(audio_new(from->channels, (size_t)ceil((double)from->frames * ratio), rate_hz, &to, err));
    // A response's gain is the sum of its samples, so more samples must each be smaller.
    soxr_io_spec_t io = soxr_io_spec(SOXR_FLOAT32_I, SOXR_FLOAT32_I);
    io.scale = kind == RESAMPLE_RESPONSE ? 1.0 / ratio : 1.0;
    const soxr_quality_spec_t quality = soxr_quality_spec(SOXR_VHQ, 0);
    for (int c = 0; c < from->channels; c++) {
        size_t written = 0;
        const soxr_error_t failure =
            soxr_oneshot(from->rate_hz, rate_hz, 1, audio_channel(from, c), from->frames, NULL,
                         audio_channel(to, c), to->frames, &written, &io, &quality, NULL);
        if (failure)
            return FAIL(err, STATUS_FAILED, "cannot resample from %d to %d Hz: %s", from->rate_hz,
                        rate_hz, failure);
    }
    audio_free(*audio);
    *audio = STEAL(to);
    return STATUS_OK;
}
