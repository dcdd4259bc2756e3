#include "cli/output/analysis_table.h"

#include "core/text.h"

typedef struct {
    const char *key, *title;
    size_t offset;
    int decimals; // in the table; CSV and JSON have one more
} Column;

#define COLUMN(field, title, decimals)                                                             \
    { #field, title, offsetof(RoomParameters, field), decimals }
static const Column columns[] = {
    COLUMN(edt_s, "EDT s", 2),   COLUMN(t20_s, "T20 s", 2),       COLUMN(t30_s, "T30 s", 2),
    COLUMN(c50_db, "C50 dB", 1), COLUMN(c80_db, "C80 dB", 1),     COLUMN(d50, "D50", 2),
    COLUMN(ts_s, "Ts s", 3),     COLUMN(level_db, "level dB", 1), COLUMN(range_db, "range dB", 0),
};

// The mean of all responses, in the place of a response's index.
#define MEAN ((size_t)-1)

static double value_in(const RoomParameters *p, const Column *column) {
    return *(const double *)((const char *)p + column->offset);
}

static size_t summary_of(const Analysis *a) { return a->responses == 1 ? 0 : MEAN; }

static RoomParameters parameters_of(const Analysis *a, size_t response, int band) {
    if (response == MEAN)
        return parameters_mean(a->parameters + band, a->responses, (size_t)a->bands);
    return a->parameters[response * a->bands + band];
}

static const DecaySlopes *slopes_of(const Analysis *a, size_t response, int band) {
    return a->slopes && response != MEAN ? &a->slopes[response * a->bands + band] : NULL;
}

// How many responses stand behind a mean.
static size_t count_of(const Analysis *a, int band, const Column *column) {
    size_t count = 0;
    for (size_t i = 0; i < a->responses; i++)
        count += !isnan(value_in(&a->parameters[i * a->bands + band], column));
    return count;
}

static double sti_of(const Analysis *a, size_t response) {
    if (response != MEAN)
        return a->sti[response];
    double sum = 0.0;
    double count = 0.0;
    for (size_t i = 0; i < a->responses; i++) {
        sum += isnan(a->sti[i]) ? 0.0 : a->sti[i];
        count += !isnan(a->sti[i]);
    }
    return count > 0.0 ? sum / count : NAN;
}

static size_t sti_count(const Analysis *a) {
    size_t count = 0;
    for (size_t i = 0; i < a->responses; i++)
        count += !isnan(a->sti[i]);
    return count;
}

static const char *why_no_later_decay(const RoomParameters *p) {
    if (isnan(p->t20_s) && p->range_db < T20_RANGE_DB)
        return "too little range for T20 and T30";
    if (isnan(p->t30_s) && p->range_db < T30_RANGE_DB)
        return "too little range for T30";
    if (isnan(p->t20_s) || isnan(p->t30_s))
        return "the curve falls too abruptly for a decay time";
    return "";
}

typedef struct {
    char text[200];
} Note;

static const char *separator(const Note *note) { return note->text[0] ? "; " : ""; }

// Why a number is missing, and which means stand on only some responses; else empty.
static Note note_on(const Analysis *a, size_t response, int band) {
    const RoomParameters p = parameters_of(a, response, band);
    Note note = {"too little range for any decay"};
    if (!isnan(p.ts_s)) {
        text_copy(note.text, sizeof note.text, why_no_later_decay(&p));
        if (isnan(p.edt_s))
            text_append(note.text, sizeof note.text, "%sthe band filter rules EDT",
                        separator(&note));
    }
    static const struct {
        const char *name;
        int column;
    } means[] = {{"EDT", 0}, {"T20", 1}, {"T30", 2}, {"clarity", 3}};
    for (size_t i = 0; response == MEAN && i < COUNT_OF(means); i++) {
        const size_t count = count_of(a, band, &columns[means[i].column]);
        if (count > 0 && count < a->responses)
            text_append(note.text, sizeof note.text, "%s%s from %zu of %zu", separator(&note),
                        means[i].name, count, a->responses);
    }
    return note;
}

static void print_sti(const Analysis *a, size_t response, FILE *stream) {
    if (isnan(sti_of(a, response)))
        fputs("No STI: it needs a decay in every octave from 125 Hz to 8 kHz\n", stream);
    else if (response == MEAN && sti_count(a) < a->responses)
        fprintf(stream, "STI %.2f, from %zu of %zu\n", sti_of(a, response), sti_count(a),
                a->responses);
    else
        fprintf(stream, "STI %.2f\n", sti_of(a, response));
}

static void print_slopes(const Analysis *a, size_t response, FILE *stream) {
    fprintf(stream, "\n%7s %9s %9s  %s\n", "band Hz", "noise dB", "error dB", "slopes: T60, level");
    for (int band = 0; band < a->bands; band++) {
        const DecaySlopes *s = slopes_of(a, response, band);
        fprintf(stream, "%7g", parameters_of(a, response, band).hz);
        if (s->count == 0)
            fprintf(stream, " %9s %9s  too little range", "-", "-");
        else
            fprintf(stream, " %9.1f %9.2f", s->noise_db, s->error_db);
        for (int slope = 0; slope < s->count; slope++)
            fprintf(stream, "  %5.2f s %6.1f dB", s->t60_s[slope], s->level_db[slope]);
        fputc('\n', stream);
    }
}

static void print_title(const Analysis *a, size_t response, FILE *stream) {
    if (response == MEAN)
        fprintf(stream, "Mean of %zu responses\n", a->responses);
    else if (a->loudspeaker[response])
        fprintf(stream, "Loudspeaker %d to microphone %d, onset at %.1f ms\n",
                a->loudspeaker[response], a->channel[response], 1e3 * a->onset_s[response]);
    else
        fprintf(stream, "Channel %d, onset at %.1f ms\n", a->channel[response],
                1e3 * a->onset_s[response]);
}

static void print_response(const Analysis *a, size_t response, FILE *stream) {
    print_title(a, response, stream);
    fprintf(stream, "%7s", "band Hz");
    for (size_t c = 0; c < COUNT_OF(columns); c++)
        fprintf(stream, " %8s", columns[c].title);
    fputc('\n', stream);
    for (int band = 0; band < a->bands; band++) {
        const RoomParameters p = parameters_of(a, response, band);
        fprintf(stream, "%7g", p.hz);
        for (size_t c = 0; c < COUNT_OF(columns); c++) {
            if (isnan(value_in(&p, &columns[c])))
                fprintf(stream, " %8s", "-");
            else
                fprintf(stream, " %8.*f", columns[c].decimals, value_in(&p, &columns[c]));
        }
        const Note note = note_on(a, response, band);
        fprintf(stream, "%s%s\n", note.text[0] ? "  " : "", note.text);
    }
    print_sti(a, response, stream);
    if (slopes_of(a, response, 0))
        print_slopes(a, response, stream);
}

void analysis_print_table(const Analysis *analysis, bool each, FILE *stream) {
    for (size_t i = 0; each && analysis->responses > 1 && i < analysis->responses; i++) {
        print_response(analysis, i, stream);
        fputc('\n', stream);
    }
    print_response(analysis, summary_of(analysis), stream);
}

static void print_cell(double value, int decimals, FILE *stream) {
    fputc(',', stream);
    if (!isnan(value))
        fprintf(stream, "%.*f", decimals, value);
}

static void print_csv_rows(const Analysis *a, size_t response, FILE *stream) {
    for (int band = 0; band < a->bands; band++) {
        const RoomParameters p = parameters_of(a, response, band);
        const DecaySlopes *s = slopes_of(a, response, band);
        fprintf(stream, "%g", p.hz);
        for (size_t c = 0; c < COUNT_OF(columns); c++)
            print_cell(value_in(&p, &columns[c]), columns[c].decimals + 1, stream);
        const bool one = response != MEAN;
        print_cell(one ? (double)a->channel[response] : NAN, 0, stream);
        print_cell(one && a->loudspeaker[response] ? (double)a->loudspeaker[response] : NAN, 0,
                   stream);
        const Note note = note_on(a, response, band);
        fprintf(stream, ",%s", note.text);
        for (int slope = 0; s && slope < MAX_SLOPES; slope++) {
            print_cell(slope < s->count ? s->t60_s[slope] : NAN, 3, stream);
            print_cell(slope < s->count ? s->level_db[slope] : NAN, 2, stream);
        }
        print_cell(sti_of(a, response), 3, stream);
        fputc('\n', stream);
    }
}

void analysis_print_csv(const Analysis *analysis, bool each, FILE *stream) {
    fputs("hz", stream);
    for (size_t c = 0; c < COUNT_OF(columns); c++)
        fprintf(stream, ",%s", columns[c].key);
    fputs(",channel,loudspeaker,note", stream);
    for (int slope = 1; analysis->slopes && slope <= MAX_SLOPES; slope++)
        fprintf(stream, ",slope%d_t60_s,slope%d_level_db", slope, slope);
    fputs(",sti\n", stream);
    if (!each)
        print_csv_rows(analysis, summary_of(analysis), stream);
    for (size_t i = 0; each && i < analysis->responses; i++)
        print_csv_rows(analysis, i, stream);
}

static void add_slopes(json_t *band, const DecaySlopes *s) {
    json_t *list = json_array();
    for (int slope = 0; slope < s->count; slope++)
        json_array_append_new(list, json_pack("{so so}", "t60_s", json_rounded(s->t60_s[slope], 4),
                                              "level_db", json_rounded(s->level_db[slope], 2)));
    json_object_set_new(band, "slopes", list);
    json_object_set_new(band, "slopes_noise_db", json_rounded(s->noise_db, 2));
    json_object_set_new(band, "slopes_error_db", json_rounded(s->error_db, 2));
}

static json_t *band_to_json(const Analysis *a, size_t response, int index) {
    const RoomParameters p = parameters_of(a, response, index);
    json_t *band =
        json_pack("{so}", "hz", p.hz == floor(p.hz) ? json_integer(lround(p.hz)) : json_real(p.hz));
    for (size_t c = 0; c < COUNT_OF(columns); c++)
        json_object_set_new(band, columns[c].key,
                            json_rounded(value_in(&p, &columns[c]), columns[c].decimals + 1));
    json_object_set_new(band, "noise_db", json_rounded(p.noise_db, 2));
    json_object_set_new(band, "crossing_s", json_rounded(p.crossing_s, 3));
    const Note note = note_on(a, response, index);
    if (note.text[0])
        json_object_set_new(band, "note", json_string(note.text));
    if (response == MEAN) {
        json_t *counts = json_object();
        for (size_t c = 0; c < COUNT_OF(columns); c++)
            json_object_set_new(counts, columns[c].key,
                                json_integer((json_int_t)count_of(a, index, &columns[c])));
        json_object_set_new(band, "counts", counts);
    }
    if (slopes_of(a, response, index))
        add_slopes(band, slopes_of(a, response, index));
    return band;
}

static json_t *response_to_json(const Analysis *a, size_t response) {
    json_t *object = json_object();
    if (response != MEAN) {
        json_object_set_new(object, "channel", json_integer(a->channel[response]));
        if (a->loudspeaker[response])
            json_object_set_new(object, "loudspeaker", json_integer(a->loudspeaker[response]));
        json_object_set_new(object, "onset_s", json_rounded(a->onset_s[response], 6));
    }
    json_object_set_new(object, "sti", json_rounded(sti_of(a, response), 3));
    if (response == MEAN)
        json_object_set_new(object, "sti_count", json_integer((json_int_t)sti_count(a)));
    json_t *bands = json_array();
    for (int band = 0; band < a->bands; band++)
        json_array_append_new(bands, band_to_json(a, response, band));
    json_object_set_new(object, "bands", bands);
    return object;
}

json_t *analysis_to_json(const Analysis *analysis, bool each) {
    json_t *object = response_to_json(analysis, summary_of(analysis));
    json_object_set_new(object, "rate_hz", json_integer(analysis->rate_hz));
    json_object_set_new(object, "response_count", json_integer((json_int_t)analysis->responses));
    if (each) {
        json_t *list = json_array();
        for (size_t i = 0; i < analysis->responses; i++)
            json_array_append_new(list, response_to_json(analysis, i));
        json_object_set_new(object, "responses", list);
    }
    return object;
}
