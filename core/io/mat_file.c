#include "core/io/mat_file.h"

#include <matio.h>
#include <string.h>
#include <strings.h>

#include "core/capacity.h"
#include "core/text.h"
#include "core/units.h"

enum { MAX_DEPTH = 3, MIN_FRAMES = 64, NAME_BYTES = 200, MAX_VARIABLES = 1024 };

typedef enum { NO_RESPONSE, POSSIBLE, LIKELY, ASKED_FOR } Rank;

typedef struct {
    const char *wanted;
    matvar_t *variables[MAX_VARIABLES];
    int count;
    const matvar_t *best;
    Rank rank;
    int rivals; // of the same rank
    char name[NAME_BYTES];
    char arrays[NAME_BYTES]; // the names of all
    double rate_hz;
    bool rates_differ;
} Search;

static void search_free(Search *search) {
    for (int i = 0; search && i < search->count; i++)
        Mat_VarFree(search->variables[i]);
    mem_free(search);
}
DEFINE_AUTO(Search, search_free)
DEFINE_AUTO(mat_t, Mat_Close)

// matio reports a damaged file only to its log, and may still hand out the variable.
static _Thread_local bool complained;

static void on_log(int level, char *message) { // NOLINT(readability-non-const-parameter)
    (void)message;
    complained |= level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL;
}

static size_t elements_of(const matvar_t *variable) {
    size_t elements = 1;
    for (int i = 0; i < variable->rank; i++)
        elements *= variable->dims[i];
    return elements;
}

static double element(const matvar_t *variable, size_t i) {
    switch (variable->data_type) {
    case MAT_T_DOUBLE:
        return ((const double *)variable->data)[i];
    case MAT_T_SINGLE:
        return ((const float *)variable->data)[i];
    case MAT_T_INT16:
        return ((const int16_t *)variable->data)[i];
    case MAT_T_UINT16:
        return ((const uint16_t *)variable->data)[i];
    case MAT_T_INT32:
        return ((const int32_t *)variable->data)[i];
    case MAT_T_UINT32:
        return ((const uint32_t *)variable->data)[i];
    case MAT_T_INT64:
        return (double)((const int64_t *)variable->data)[i];
    case MAT_T_UINT64:
        return (double)((const uint64_t *)variable->data)[i];
    default:
        return NAN;
    }
}

static bool is_real(const matvar_t *variable) {
    return variable->class_type >= MAT_C_DOUBLE && variable->class_type <= MAT_C_UINT64 &&
           !variable->isComplex && variable->data && elements_of(variable) > 0 &&
           variable->data_type != MAT_T_INT8 && variable->data_type != MAT_T_UINT8;
}

// Case and underscores do not count.
static bool is_among(const char *name, const char *const *words) {
    char plain[NAME_BYTES] = "";
    for (size_t length = 0; name && *name && length + 1 < sizeof plain; name++)
        if (*name != '_')
            plain[length++] = *name;
    while (*words && strcasecmp(*words, plain) != 0)
        words++;
    return *words != NULL;
}

// A time or frequency axis only ever rises.
static bool is_axis(const matvar_t *variable) {
    for (size_t i = 1; i < elements_of(variable); i++)
        if (!(element(variable, i) > element(variable, i - 1)))
            return false;
    return true;
}

static size_t longest_side(const matvar_t *variable) {
    size_t longest = 1;
    for (int i = 0; i < variable->rank; i++)
        longest = max_size(longest, variable->dims[i]);
    return longest;
}

static void consider(Search *s, const matvar_t *variable, const char *name) {
    static const char *const rates[] = {"fs",
                                        "fshz",
                                        "sr",
                                        "srate",
                                        "rate",
                                        "ratehz",
                                        "samplerate",
                                        "samplingrate",
                                        "samplingfrequency",
                                        "samplefrequency",
                                        "samplingfreq",
                                        "fsamp",
                                        NULL};
    static const char *const responses[] = {"h",       "ir",       "irs", "rir",
                                            "rirs",    "impulse",  "imp", "impulseresponse",
                                            "impresp", "wavedata", NULL};
    if (elements_of(variable) == 1 && is_among(variable->name, rates)) {
        s->rates_differ |= s->rate_hz != 0.0 && s->rate_hz != element(variable, 0);
        s->rate_hz = element(variable, 0);
        return;
    }
    Rank rank = NO_RESPONSE;
    if (longest_side(variable) >= MIN_FRAMES && !is_axis(variable)) {
        text_append(s->arrays, sizeof s->arrays, "%s%s", s->arrays[0] ? ", " : "", name);
        rank = is_among(variable->name, responses) ? LIKELY : POSSIBLE;
    }
    if (s->wanted)
        rank = strcmp(name, s->wanted) == 0 ? ASKED_FOR : NO_RESPONSE;
    s->rivals += rank == s->rank;
    if (rank > s->rank) {
        s->best = variable;
        s->rank = rank;
        s->rivals = 0;
        text_copy(s->name, sizeof s->name, name);
    }
}

static void visit(Search *s, matvar_t *variable, const char *outer, int depth) {
    if (!variable || !variable->name)
        return;
    char name[NAME_BYTES] = "";
    text_append(name, sizeof name, "%s%s%s", outer, outer[0] ? "." : "", variable->name);
    if (is_real(variable))
        consider(s, variable, name);
    if (variable->class_type != MAT_C_STRUCT || elements_of(variable) != 1 || depth == MAX_DEPTH)
        return;
    for (unsigned field = 0; field < Mat_VarGetNumberOfFields(variable); field++)
        visit(s, Mat_VarGetStructFieldByIndex(variable, field, 0), name, depth + 1);
}

// Versions 5 to 7 are a header and a chain of elements, of which matio reads a cut one as zeros.
static bool ends_early(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file)
        return true;
    unsigned char b[8];
    bool early = false;
    if (fseeko(file, 126, SEEK_SET) == 0 && fread(b, 1, 2, file) == 2) {
        const bool little = b[0] == 'I';
        while (!early && fread(b, 1, sizeof b, file) == sizeof b) {
            off_t bytes = 0;
            for (int i = 0; i < 4; i++)
                bytes = bytes << 8 | b[little ? 7 - i : 4 + i];
            early = bytes > 0 && (fseeko(file, bytes - 1, SEEK_CUR) != 0 || fgetc(file) == EOF);
        }
    }
    fclose(file);
    return early;
}

static Status search_file(const char *path, Search *s, Error *err) {
    complained = false;
    Mat_LogInitFunc("aula", on_log);
    AUTO(mat_t) file = Mat_Open(path, MAT_ACC_RDONLY);
    bool whole = file && !(Mat_GetVersion(file) == MAT_FT_MAT5 && ends_early(path));
    for (matvar_t *next; whole && s->count < MAX_VARIABLES && (next = Mat_VarReadNext(file));) {
        s->variables[s->count++] = next;
        visit(s, next, "", 0);
    }
    if (!whole || (complained && !s->best) || s->count == 0)
        return FAIL(err, STATUS_INVALID,
                    "%s is truncated, damaged or no MATLAB file; copy or save it again", path);
    text_make_printable(s->arrays);
    text_make_printable(s->name);
    if (!s->arrays[0] && !s->best)
        return FAIL(err, STATUS_INVALID,
                    "%s holds no response; save one as a plain array of real numbers, such as with "
                    "save('ir.mat', 'h', 'fs')",
                    path);
    if (!s->best || s->rivals > 0)
        return FAIL(
            err, STATUS_INVALID,
            "%s holds the arrays %s; name one with --variable, or save it alone with its rate",
            path, s->arrays);
    return STATUS_OK;
}

static Status choose_rate(const char *path, const Search *s, int given_hz, double *out,
                          Error *err) {
    if (!given_hz && (s->rate_hz == 0.0 || s->rates_differ))
        return FAIL(
            err, STATUS_INVALID,
            "%s gives %s sample rate; give it with --file-rate HZ, or save it in the file as 'fs'",
            path, s->rates_differ ? "more than one" : "no");
    *out = given_hz ? given_hz : s->rate_hz;
    return STATUS_OK;
}

static double full_scale(const matvar_t *variable) {
    if (variable->class_type == MAT_C_INT16)
        return 0x1p15;
    return variable->class_type == MAT_C_INT32 ? 0x1p31 : 1.0;
}

Status mat_file_read(const char *path, const FileHints *hints, Audio **out, Error *err) {
    AUTO(Search) search = NEW(Search, 1);
    if (!search)
        return FAIL_MEMORY(err);
    search->wanted = hints->variable;
    TRY(search_file(path, search, err));
    double rate_hz = 0.0;
    TRY(choose_rate(path, search, hints->rate_hz, &rate_hz, err));
    const matvar_t *variable = search->best;
    const size_t frames = longest_side(variable);
    size_t stride = 1; // MATLAB's first index runs fastest
    for (int i = 0; i < variable->rank && variable->dims[i] != frames; i++)
        stride *= max_size(variable->dims[i], 1);
    AUTO(Audio) audio = NULL;
    TRY(audio_new_for(path, elements_of(variable) / frames, frames, rate_hz, &audio, err));
    for (int channel = 0; channel < audio->channels; channel++) {
        const size_t first = channel % stride + channel / stride * stride * frames;
        for (size_t frame = 0; frame < frames; frame++)
            audio_channel(audio, channel)[frame] =
                (float)(element(variable, first + frame * stride) / full_scale(variable));
    }
    *out = STEAL(audio);
    return STATUS_OK;
}
