#include "core/io/matrix_folder.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/io/audio_file.h"
#include "core/io/files.h"
#include "core/io/matrix_listing.h"
#include "core/maths/resample.h"
#include "core/units.h"

static void (*notice_handler)(const char *message);

void matrix_folder_on_notice(void (*handler)(const char *message)) { notice_handler = handler; }

void matrix_folder_notice(const char *format, ...) {
    Error notice;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(notice.message, sizeof notice.message, format, arguments);
    va_end(arguments);
    if (notice_handler)
        notice_handler(notice.message);
}

// What the files need, gathered before the matrix is made.
typedef struct {
    bool for_loop;
    int wanted_hz; // or 0
    int lowest_hz, highest_hz;
    int microphones, loudspeakers;
    double before_s, after_s; // time zero
} Survey;

static Status survey_file(Survey *s, const char *path, const Audio *file, const FileFacts *facts,
                          Error *err) {
    if (s->for_loop && facts->untimed)
        return FAIL(err, STATUS_INVALID, "%s %s", path, facts->untimed);
    if (s->for_loop && facts->own_time_zero && s->microphones > 1)
        return FAIL(
            err, STATUS_INVALID,
            "%s was measured with an acoustic timing reference, which gives each microphone "
            "another time zero; measure again with a loopback as the timing reference",
            path);
    const double seconds = (double)(file->frames - facts->lead) / file->rate_hz;
    if (seconds > MAX_RESPONSE_S)
        return FAIL(err, STATUS_LIMIT, "%s lasts %.1f s; cut responses to at most %d s", path,
                    seconds, MAX_RESPONSE_S);
    s->before_s = fmax(s->before_s, (double)facts->lead / file->rate_hz);
    s->after_s = fmax(s->after_s, seconds);
    s->lowest_hz = s->lowest_hz ? min_int(s->lowest_hz, file->rate_hz) : file->rate_hz;
    s->highest_hz = max_int(s->highest_hz, file->rate_hz);
    return STATUS_OK;
}

// From the headers alone, so that a refusal is quick.
static Status survey_folder(Survey *s, const char *folder, const MatrixListing *listing,
                            Error *err) {
    s->microphones = listing->microphones;
    s->loudspeakers = listing->loudspeakers;
    for (int i = 0; i < listing->count; i++) {
        char path[MAX_PATH];
        Audio file;
        FileFacts facts;
        TRY(path_join(path, folder, listing->files[i].name, err));
        TRY(audio_peek(path, &file, &facts, err));
        if (s->microphones == 0)
            s->microphones = file.channels;
        if (listing->microphones && file.channels != 1)
            return FAIL(err, STATUS_INVALID, "%s has %d channels; a file for one path must be mono",
                        path, file.channels);
        if (!listing->microphones && file.channels != s->microphones)
            return FAIL(err, STATUS_INVALID,
                        "%s has %d channels, but %s has %d; every file needs one per microphone",
                        path, file.channels, listing->files[0].name, s->microphones);
        TRY(survey_file(s, path, &file, &facts, err));
    }
    return STATUS_OK;
}

// A matrix that is being filled, with room at either end for what resampling spreads.
typedef struct {
    Matrix *matrix;
    size_t zero, reach;
    bool heard;
} Draft;

static Status draft_new(const char *name, const Survey *s, Matrix **matrix, Draft *draft,
                        Error *err) {
    const int rate_hz = s->wanted_hz > 0 ? s->wanted_hz : min_int(s->highest_hz, MAX_RATE_HZ);
    const size_t reach =
        max_size(resample_reach(s->lowest_hz, rate_hz), resample_reach(s->highest_hz, rate_hz));
    const size_t zero = reach + (size_t)ceil(s->before_s * rate_hz - 1e-6);
    const size_t frames = zero + (size_t)ceil(s->after_s * rate_hz - 1e-6) + reach;
    const Status status = matrix_new(s->microphones, s->loudspeakers, frames, rate_hz, matrix, err);
    if (status != STATUS_OK)
        error_prefix(err, "%s", name);
    *draft = (Draft){*matrix, zero, reach, false};
    return status;
}

// Puts the channels into the paths from `first` on.
static Status draft_add(Draft *draft, const char *path, Audio **file, size_t lead, int first,
                        Error *err) {
    const Audio paths = matrix_as_audio(draft->matrix);
    TRY(response_resample_wide(file, paths.rate_hz, &lead, err));
    const Audio *audio = *file;
    const size_t kept = min_size(lead, draft->zero);
    const size_t frames = kept + min_size(audio->frames - lead, paths.frames - draft->zero);
    bool heard = false;
    for (int c = 0; c < min_int(audio->channels, paths.channels - first); c++) {
        const float *from = audio_channel(audio, c) + lead - kept;
        memcpy(audio_channel(&paths, first + c) + draft->zero - kept, from, frames * sizeof(float));
        for (size_t frame = 0; frame < frames && !heard; frame++)
            heard = from[frame] != 0.0F;
    }
    if (!heard)
        matrix_folder_notice("%s is silent; it counts as a dead or unused channel", path);
    draft->heard |= heard;
    return STATUS_OK;
}

static void draft_finish(const Draft *draft) {
    Audio paths = matrix_as_audio(draft->matrix);
    response_trim(&paths, draft->reach, draft->reach);
    draft->matrix->frames = paths.frames;
}

static Status read_folder(const char *folder, Survey survey, Matrix **out, Error *err) {
    AUTO(MatrixListing) listing = NULL;
    TRY(matrix_listing_new(folder, &listing, err));
    TRY(survey_folder(&survey, folder, listing, err));
    AUTO(Matrix) matrix = NULL;
    Draft draft;
    TRY(draft_new(folder, &survey, &matrix, &draft, err));
    for (int i = 0; i < listing->count; i++) {
        const MatrixFile *file = &listing->files[i];
        char path[MAX_PATH];
        AUTO(Audio) audio = NULL;
        FileFacts facts;
        TRY(path_join(path, folder, file->name, err));
        TRY(audio_read_with(path, NULL, &audio, &facts, err));
        TRY(draft_add(&draft, path, &audio, facts.lead,
                      file->loudspeaker * survey.microphones + max_int(file->microphone, 0), err));
    }
    if (!draft.heard)
        return FAIL(err, STATUS_INVALID,
                    "%s: %s and all the other files are silent; measure or export them again",
                    folder, listing->files[0].name);
    if (survey.for_loop && survey.before_s > 0.0)
        matrix_folder_notice(
            "%s: sound arrives ahead of time zero, so all paths are delayed by %.1f ms; that is "
            "right only if all were measured with the same timing offset",
            folder, 1000.0 * survey.before_s);
    draft_finish(&draft);
    *out = STEAL(matrix);
    return STATUS_OK;
}

static Status read_sofa(const char *path, Survey survey, Matrix **out, Error *err) {
    AUTO(Audio) audio = NULL;
    FileFacts facts;
    TRY(audio_read_with(path, NULL, &audio, &facts, err));
    survey.microphones = max_int(facts.microphones, 1);
    survey.loudspeakers = audio->channels / survey.microphones;
    TRY(survey_file(&survey, path, audio, &facts, err));
    AUTO(Matrix) matrix = NULL;
    Draft draft;
    TRY(draft_new(path, &survey, &matrix, &draft, err));
    TRY(draft_add(&draft, path, &audio, facts.lead, 0, err));
    if (!draft.heard)
        return FAIL(err, STATUS_INVALID, "%s is silent; measure or export it again", path);
    draft_finish(&draft);
    *out = STEAL(matrix);
    return STATUS_OK;
}

static Status read_matrix(const char *name, Survey survey, Matrix **out, Error *err) {
    const bool sofa = path_ends_with(name, ".sofa") && !path_is_folder(name);
    return (sofa ? read_sofa : read_folder)(name, survey, out, err);
}

Status matrix_folder_read(const char *folder, int rate_hz, Matrix **out, Error *err) {
    return read_matrix(folder, (Survey){.for_loop = true, .wanted_hz = rate_hz}, out, err);
}

Status matrix_folder_read_paths(const char *folder, Matrix **out, Error *err) {
    return read_matrix(folder, (Survey){0}, out, err);
}
