#include "core/io/audio_file.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <sndfile.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/io/container.h"
#include "core/io/files.h"
#include "core/io/mat_file.h"
#include "core/io/rew_text.h"
#include "core/io/sofa_file.h"
#include "core/units.h"

enum { BLOCK_FRAMES = 4096 };

DEFINE_AUTO(SNDFILE, sf_close)

typedef enum { SOUND_FILE, REW_TEXT, MAT_FILE, SOFA_FILE } FileKind;

typedef struct {
    FileKind kind;
    Container container;
    SNDFILE *sound;
    SF_INFO info;
} OpenFile;

static void open_file_free(OpenFile *file) {
    if (file && file->sound)
        sf_close(file->sound);
    if (file && file->container.stream)
        fclose(file->container.stream);
    mem_free(file);
}
DEFINE_AUTO(OpenFile, open_file_free)

static Status check_shape(const char *path, size_t frames, double rate_hz, Error *err) {
    if (frames < 1)
        return FAIL(err, STATUS_INVALID, "%s holds no samples; export it again", path);
    if (!(rate_hz >= MIN_RATE_HZ && rate_hz <= 2 * MAX_RATE_HZ))
        return FAIL(err, STATUS_LIMIT, "%s: its rate of %g Hz is outside %d to %d Hz; resample it",
                    path, rate_hz, MIN_RATE_HZ, 2 * MAX_RATE_HZ);
    return STATUS_OK;
}

Status audio_new_for(const char *path, size_t channels, size_t frames, double rate_hz, Audio **out,
                     Error *err) {
    TRY(check_shape(path, frames, rate_hz, err));
    const Status status =
        audio_new((int)min_size(channels, INT_MAX), frames, (int)lround(rate_hz), out, err);
    if (status != STATUS_OK)
        error_prefix(err, "%s", path);
    return status;
}

static FileKind kind_of(const char *path, FILE *stream) {
    char magic[6] = "";
    const bool begins = fread(magic, 1, sizeof magic, stream) == sizeof magic;
    if (path_ends_with(path, ".txt"))
        return REW_TEXT;
    if (path_ends_with(path, ".mat") || (begins && memcmp(magic, "MATLAB", sizeof magic) == 0))
        return MAT_FILE;
    return path_ends_with(path, ".sofa") ? SOFA_FILE : SOUND_FILE;
}

static Status fail_truncated(const char *path, Error *err) {
    return FAIL(err, STATUS_INVALID,
                "%s is truncated: it ends before its audio does; copy it again", path);
}

// A compressed stream that does not state its length is decoded to learn it.
static Status count_frames(const char *path, OpenFile *file, Error *err) {
    AUTO_FREE float *block = NEW(float, (size_t)BLOCK_FRAMES * file->info.channels);
    if (!block)
        return FAIL_MEMORY(err);
    const sf_count_t most = (sf_count_t)MAX_SAMPLES / file->info.channels;
    sf_count_t frames = 0;
    for (sf_count_t got = 1; got > 0 && frames <= most; frames += got) {
        got = sf_readf_float(file->sound, block, BLOCK_FRAMES);
        if (sf_error(file->sound) != SF_ERR_NO_ERROR)
            return fail_truncated(path, err);
    }
    sf_close(file->sound);
    file->sound = sf_open(path, SFM_READ, &(SF_INFO){0});
    file->info.frames = frames;
    return file->sound ? STATUS_OK : FAIL(err, STATUS_IO, "%s: %s", path, sf_strerror(NULL));
}

static Status open_sound(const char *path, OpenFile *file, Error *err) {
    file->container = container_inspect(file->container.stream, file->container.length);
    if (file->container.truncated)
        return fail_truncated(path, err);
    file->sound = file->container.unsized ? container_open_unsized(&file->container, &file->info)
                                          : sf_open(path, SFM_READ, &file->info);
    if (!file->sound)
        return FAIL(err, STATUS_INVALID, "%s: %s Save it as WAV, FLAC or AIFF.", path,
                    sf_strerror(NULL));
    // An Ogg stream has no length only if its last page is cut.
    if (file->info.frames == SF_COUNT_MAX &&
        (file->info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_OGG)
        return fail_truncated(path, err);
    if (file->info.frames == SF_COUNT_MAX)
        TRY(count_frames(path, file, err));
    return check_shape(path, (size_t)file->info.frames, file->info.samplerate, err);
}

static Status open_file(const char *path, OpenFile **out, Error *err) {
    struct stat about;
    if (stat(path, &about) != 0)
        return FAIL(err, STATUS_IO, "%s: %s", path, strerror(errno));
    if (!S_ISREG(about.st_mode))
        return FAIL(err, STATUS_INVALID, "%s is not a regular file; name an audio file", path);
    if (about.st_size == 0)
        return FAIL(err, STATUS_INVALID, "%s: the file is empty; copy or export it again", path);
    AUTO(OpenFile) file = NEW(OpenFile, 1);
    if (!file)
        return FAIL_MEMORY(err);
    file->container = (Container){.stream = fopen(path, "rbe"), .length = about.st_size};
    if (!file->container.stream)
        return FAIL(err, STATUS_IO, "%s: %s", path, strerror(errno));
    file->kind = kind_of(path, file->container.stream);
    if (file->kind == SOUND_FILE)
        TRY(open_sound(path, file, err));
    *out = STEAL(file);
    return STATUS_OK;
}

// An Ogg file's length is the clock of its last page, and that clock need not start at zero.
static bool ends_early_in_good_order(SNDFILE *file, size_t missing_frames) {
    SF_INFO info = {0};
    sf_command(file, SFC_GET_CURRENT_SF_INFO, &info, sizeof info);
    return (info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_OGG &&
           sf_error(file) == SF_ERR_NO_ERROR && missing_frames < (size_t)info.samplerate / 4;
}

static Status read_samples(SNDFILE *file, const char *path, Audio *audio, Error *err) {
    AUTO_FREE float *block = NEW(float, (size_t)BLOCK_FRAMES * audio->channels);
    if (!block)
        return FAIL_MEMORY(err);
    for (size_t done = 0; done < audio->frames;) {
        const sf_count_t got =
            sf_readf_float(file, block, (sf_count_t)min_size(BLOCK_FRAMES, audio->frames - done));
        if (got <= 0 && ends_early_in_good_order(file, audio->frames - done))
            break;
        if (got <= 0)
            return FAIL(err, STATUS_INVALID,
                        "%s is truncated or damaged after %zu of %zu samples; copy it again", path,
                        done, audio->frames);
        for (int c = 0; c < audio->channels; c++)
            for (size_t i = 0; i < (size_t)got; i++)
                audio_channel(audio, c)[done + i] = block[i * audio->channels + c];
        done += (size_t)got;
    }
    return STATUS_OK;
}

static Status read_any(const char *path, const OpenFile *file, const FileHints *hints, Audio **out,
                       FileFacts *facts, Error *err) {
    switch (file->kind) {
    case REW_TEXT:
        return rew_text_read(path, out, facts, err);
    case MAT_FILE:
        return mat_file_read(path, hints, out, err);
    case SOFA_FILE:
        return sofa_file_read(path, out, facts, err);
    default:
        TRY(audio_new_for(path, (size_t)file->info.channels, (size_t)file->info.frames,
                          file->info.samplerate, out, err));
        return read_samples(file->sound, path, *out, err);
    }
}

Status audio_read_with(const char *path, const FileHints *hints, Audio **out, FileFacts *facts,
                       Error *err) {
    static const FileHints none = {0};
    hints = hints ? hints : &none;
    *facts = (FileFacts){0};
    AUTO(OpenFile) file = NULL;
    TRY(open_file(path, &file, err));
    if (file->kind != MAT_FILE && (hints->rate_hz || hints->variable))
        return FAIL(err, STATUS_USAGE, "%s is no MATLAB file; leave out --variable and --file-rate",
                    path);
    AUTO(Audio) audio = NULL;
    TRY(read_any(path, file, hints, &audio, facts, err));
    for (size_t i = 0; i < audio->frames * (size_t)audio->channels; i++)
        if (!isfinite(audio->samples[i]))
            return FAIL(err, STATUS_INVALID,
                        "%s: channel %zu holds NaN or infinity at sample %zu; export it again",
                        path, i / audio->frames + 1, i % audio->frames + 1);
    *out = STEAL(audio);
    return STATUS_OK;
}

Status audio_read(const char *path, Audio **out, Error *err) {
    FileFacts facts;
    return audio_read_with(path, NULL, out, &facts, err);
}

Status audio_peek(const char *path, Audio *shape, FileFacts *facts, Error *err) {
    AUTO(OpenFile) file = NULL;
    TRY(open_file(path, &file, err));
    *facts = (FileFacts){0};
    *shape = (Audio){file->info.channels, (size_t)file->info.frames, file->info.samplerate, NULL};
    if (file->kind == SOUND_FILE)
        return STATUS_OK;
    AUTO(Audio) audio = NULL;
    TRY(audio_read_with(path, NULL, &audio, facts, err));
    *shape = (Audio){audio->channels, audio->frames, audio->rate_hz, NULL};
    return STATUS_OK;
}

Status audio_write_direct(const char *path, const char *shown_path, const Audio *audio,
                          Error *err) {
    AUTO_FREE float *block = NEW(float, (size_t)BLOCK_FRAMES * audio->channels);
    if (!block)
        return FAIL_MEMORY(err);
    const bool large = audio->frames * audio->channels > MAX_SAMPLES - BLOCK_FRAMES;
    SF_INFO info = {.samplerate = audio->rate_hz,
                    .channels = audio->channels,
                    .format = (large ? SF_FORMAT_RF64 : SF_FORMAT_WAV) | SF_FORMAT_FLOAT};
    AUTO(SNDFILE) file = sf_open(path, SFM_WRITE, &info);
    if (!file)
        return FAIL(err, STATUS_IO, "cannot write %s: %s", shown_path, sf_strerror(NULL));
    // The peak chunk carries the time of writing, which would make equal results differ.
    sf_command(file, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    for (size_t done = 0; done < audio->frames; done += BLOCK_FRAMES) {
        const size_t frames = min_size(BLOCK_FRAMES, audio->frames - done);
        for (int c = 0; c < audio->channels; c++)
            for (size_t i = 0; i < frames; i++)
                block[i * audio->channels + c] = audio_channel(audio, c)[done + i];
        if (sf_writef_float(file, block, (sf_count_t)frames) != (sf_count_t)frames)
            return FAIL(err, STATUS_IO, "cannot write %s: %s", shown_path, sf_strerror(file));
    }
    const int closed = sf_close(STEAL(file));
    if (closed != 0)
        return FAIL(err, STATUS_IO, "cannot write %s: %s", shown_path, sf_error_number(closed));
    return STATUS_OK;
}

Status audio_write(const char *path, const Audio *audio, Error *err) {
    char draft[MAX_PATH];
    TRY(file_draft_name(draft, path, err));
    const Status written = audio_write_direct(draft, path, audio, err);
    if (written != STATUS_OK) {
        unlink(draft);
        return written;
    }
    return file_commit(draft, path, err);
}
