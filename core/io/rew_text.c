#include "core/io/rew_text.h"

#include <string.h>

#include "core/capacity.h"
#include "core/io/encoding.h"
#include "core/maths/resample.h"
#include "core/text.h"
#include "core/units.h"

// The direct sound may lie this far ahead of the peak, and harmonics lie further.
#define DIRECT_REACH_S 0.080
// A band-limited sound begins a little before it arrives.
#define RINGING_S 0.0005
#define EARLY_LEAD_S 0.005

enum { MAX_TEXT_BYTES = 128 << 20 };

typedef struct {
    bool normalised;
    double peak, frames, interval_s, start_s;
} Header;

// Cuts off the next line, or returns null at the end.
static char *take_line(char **text, int *number) {
    ++*number;
    return strsep(text, "\n");
}

// Each line holds one number, so a comma in it can only be a decimal comma.
static bool read_number(char *text, double *out) {
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    return text_to_number(text, out);
}

static void read_remark(const char *line, Header *header, FileFacts *facts) {
    line += strspn(line, "* \t");
    if (strcasestr(line, "IR is normali") == line)
        header->normalised = true;
    if (strcasestr(line, "IR is the min") == line)
        facts->untimed = "is REW's minimum-phase version, which has lost the room's phase; export "
                         "it again without that option";
    if (strcasestr(line, "Excitation") != line)
        return;
    if (strcasestr(line, "no timing reference") && !facts->untimed)
        facts->untimed = "was measured with no timing reference, so its delay is lost; measure "
                         "again with a loopback as the timing reference";
    facts->own_time_zero = strcasestr(line, "acoustic timing reference") != NULL;
}

// The header is remarks, then lines of "value // name". The samples follow "* Data start", or an
// empty line in older exports.
static bool read_header(char **text, int *number, Header *header, FileFacts *facts) {
    const struct {
        const char *name;
        double *value;
    } fields[] = {{"Peak value", &header->peak},
                  {"Response length", &header->frames},
                  {"Sample interval", &header->interval_s},
                  {"Start time", &header->start_s}};
    for (char *line; (line = take_line(text, number));) {
        read_remark(line, header, facts);
        char *name = strstr(line, "//");
        if (name && line[0] != '*') {
            *name++ = '\0';
            for (size_t i = 0; i < COUNT_OF(fields); i++)
                if (strcasestr(name, fields[i].name) && !read_number(line, fields[i].value))
                    return false;
        }
        const char *next = *text ? *text + strspn(*text, " \t") : "";
        const bool sample_next =
            *next && strchr("+-.0123456789", *next) && next[strcspn(next, "/\n")] != '/';
        if (sample_next && header->frames >= 1.0 && header->interval_s > 0.0)
            return true;
    }
    return false;
}

static Status read_samples(const char *path, char *text, int number, double scale, Audio *audio,
                           Error *err) {
    size_t count = 0;
    for (char *line; count < audio->frames && (line = take_line(&text, &number));) {
        double value = 0.0;
        if (!line[strspn(line, " \t")])
            continue;
        if (!read_number(line, &value) || !isfinite((float)(value * scale)))
            return FAIL(err, STATUS_INVALID, "%s:%d: '%.40s' is not one number; export it again",
                        path, number, line);
        audio->samples[count++] = (float)(value * scale);
    }
    if (count < audio->frames)
        return FAIL(err, STATUS_INVALID,
                    "%s is truncated: it has %zu of %zu samples; copy it again", path, count,
                    audio->frames);
    return STATUS_OK;
}

// A timing offset, or a reference that is further away, puts the sound ahead of time zero.
static size_t lead_of(const Audio *audio, double zero) {
    const float *x = audio->samples;
    size_t peak = 0;
    for (size_t frame = 0; frame < audio->frames; frame++)
        if (fabsf(x[frame]) > fabsf(x[peak]))
            peak = frame;
    size_t arrival = peak - min_size(peak, (size_t)(DIRECT_REACH_S * audio->rate_hz));
    while (fabsf(x[arrival]) < 0.1F * fabsf(x[peak]))
        arrival++;
    if (x[peak] == 0.0F || (double)arrival >= zero + RINGING_S * audio->rate_hz)
        return 0;
    const double first = fmax((double)arrival - EARLY_LEAD_S * audio->rate_hz, 0.0);
    return (size_t)fmax(round(zero - first), 0.0);
}

Status rew_text_read(const char *path, Audio **out, FileFacts *facts, Error *err) {
    AUTO_FREE char *whole = NULL;
    TRY(text_file_read(path, MAX_TEXT_BYTES, &whole, err));
    char *text = whole;
    int number = 0;
    Header header = {.peak = NAN, .start_s = NAN};
    if (!read_header(&text, &number, &header, facts))
        return FAIL(
            err, STATUS_INVALID,
            "%s is not an impulse response from REW: it needs the lines 'Response length' and "
            "'Sample interval', then samples; use 'Export impulse response as text', with headers",
            path);
    if (header.normalised && !(fabs(header.peak) > 0.0))
        return FAIL(err, STATUS_INVALID,
                    "%s is normalised and gives no peak value, so its level is lost; export it "
                    "again without normalising",
                    path);
    if (isnan(header.start_s)) {
        facts->untimed =
            "has no line 'Start time', so its delay is lost; export it again, with headers";
        header.start_s = 0.0;
    }
    const double rate_hz = round(1.0 / header.interval_s);
    const double zero = -header.start_s * rate_hz;
    if (fabs(header.start_s) > 4 * MAX_RESPONSE_S || round(zero) >= header.frames ||
        header.frames - zero > 4 * MAX_RESPONSE_S * rate_hz || header.frames > MAX_TEXT_BYTES)
        return FAIL(
            err, STATUS_LIMIT,
            "%s: its sample interval, length or start time is out of range; export it again", path);
    AUTO(Audio) file = NULL;
    TRY(audio_new_for(path, 1, (size_t)header.frames, rate_hz, &file, err));
    TRY(read_samples(path, text, number, header.normalised ? fabs(header.peak) : 1.0, file, err));
    facts->lead = lead_of(file, zero);
    const double delay = (double)facts->lead - zero;
    TRY(audio_new_for(path, 1, (size_t)round(header.frames + delay), rate_hz, out, err));
    response_shift(file->samples, file->frames, delay, (*out)->samples, (*out)->frames);
    return STATUS_OK;
}
