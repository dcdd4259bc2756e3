#include "cli/room/recorder.h"

#include <sndfile.h>
#include <stdatomic.h>
#include <unistd.h>

#include "core/io/files.h"
#include "core/queue.h"
#include "core/text.h"

enum { RING_S = 10, BLOCK_FRAMES = 4096 };

struct Recorder {
    char path[MAX_PATH], draft[MAX_PATH];
    SNDFILE *file;
    int channels;
    Queue *ring; // of frames
    float *block;
    atomic_ullong lost_frames;
};

Status recorder_new(const char *path, int channels, int rate_hz, Recorder **out, Error *err) {
    if (path_is_folder(path))
        return FAIL(err, STATUS_IO, "%s is a folder; give --record the name of a file", path);
    AUTO(Recorder) recorder = NEW(Recorder, 1);
    if (!recorder)
        return FAIL_MEMORY(err);
    recorder->channels = channels;
    recorder->ring = queue_new((size_t)rate_hz * RING_S, (size_t)channels * sizeof(float));
    recorder->block = NEW(float, (size_t)BLOCK_FRAMES *(size_t)channels);
    if (!recorder->ring || !recorder->block)
        return FAIL_MEMORY(err);
    text_copy(recorder->path, sizeof recorder->path, path);
    TRY(file_draft_name(recorder->draft, path, err));
    SF_INFO info = {
        .samplerate = rate_hz, .channels = channels, .format = SF_FORMAT_RF64 | SF_FORMAT_FLOAT};
    recorder->file = sf_open(recorder->draft, SFM_WRITE, &info);
    if (!recorder->file)
        return FAIL(err, STATUS_IO, "cannot record to %s: %s", path, sf_strerror(NULL));
    sf_command(recorder->file, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE); // plain WAV under 4 GiB
    *out = STEAL(recorder);
    return STATUS_OK;
}

void recorder_free(Recorder *recorder) {
    if (!recorder)
        return;
    if (recorder->file) {
        sf_close(recorder->file);
        unlink(recorder->draft);
    }
    queue_free(recorder->ring);
    mem_free(recorder->block);
    mem_free(recorder);
}

void recorder_push(Recorder *recorder, const float *const *channels, size_t frames) {
    float frame[MAX_MICROPHONES];
    for (size_t n = 0; n < frames; n++) {
        for (int c = 0; c < recorder->channels; c++)
            frame[c] = channels[c][n];
        if (!queue_push(recorder->ring, frame))
            atomic_fetch_add(&recorder->lost_frames, 1);
    }
}

Status recorder_drain(Recorder *recorder, Error *err) {
    sf_count_t frames = BLOCK_FRAMES;
    while (frames == BLOCK_FRAMES) {
        frames = 0;
        while (frames < BLOCK_FRAMES &&
               queue_pop(recorder->ring, recorder->block + frames * recorder->channels))
            frames++;
        if (frames > 0 && sf_writef_float(recorder->file, recorder->block, frames) != frames)
            return FAIL(err, STATUS_IO, "cannot record to %s: %s", recorder->path,
                        sf_strerror(recorder->file));
    }
    return STATUS_OK;
}

Status recorder_finish(Recorder *recorder, Error *err) {
    TRY(recorder_drain(recorder, err));
    const int problem = sf_close(STEAL(recorder->file));
    if (problem) {
        unlink(recorder->draft);
        return FAIL(err, STATUS_IO, "cannot finish %s: %s", recorder->path,
                    sf_error_number(problem));
    }
    TRY(file_commit(recorder->draft, recorder->path, err));
    if (recorder->lost_frames > 0)
        return FAIL(err, STATUS_FAILED, "%s lacks %llu frames; record to a faster disk",
                    recorder->path, atomic_load(&recorder->lost_frames));
    return STATUS_OK;
}
