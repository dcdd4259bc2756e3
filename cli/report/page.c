#include "cli/report/page.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "cli/report/html.h"
#include "cli/report/sections.h"
#include "core/io/files.h"

static const unsigned char style[] = {
#include "report/style.css.inc"
};

static const char *text_of(const json_t *object, const char *key) {
    return json_string_value(json_object_get(object, key));
}

static void write_sentences(FILE *page, const char *tag, const json_t *sentences) {
    for (size_t i = 0; i < json_array_size(sentences); i++) {
        fprintf(page, "<%s>", tag);
        html_text(page, json_string_value(json_array_get(sentences, i)));
        fprintf(page, "</%s>\n", tag);
    }
}

static void write_head(FILE *page, const Report *report) {
    const Installation *installation = report->installation;
    fputs("<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
          "<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
          "<meta http-equiv='Content-Security-Policy' "
          "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n<title>",
          page);
    html_text(page, installation->venue->name);
    fputs(": active acoustics report</title>\n<style>\n", page);
    fwrite(style, 1, sizeof style, page);
    fputs("</style></head>\n<body><main><header><p class='kicker'>Active acoustics report</p><h1>",
          page);
    html_text(page, installation->venue->name);
    const int microphones = report->system->microphones, loudspeakers = report->room->loudspeakers;
    fprintf(page, "</h1><p>%d microphone%s, %d loudspeaker%s", microphones,
            microphones == 1 ? "" : "s", loudspeakers, loudspeakers == 1 ? "" : "s");
    struct stat folder;
    struct tm date;
    if (report->notes && stat(installation->stored.measurement.folder, &folder) == 0 &&
        localtime_r(&folder.st_mtime, &date))
        fprintf(page, " · measured on %d-%02d-%02d", date.tm_year + 1900, date.tm_mon + 1,
                date.tm_mday);
    fputs("</p></header>\n", page);
}

static void write_row(FILE *page, const char *name, const json_t *figures) {
    static const struct {
        const char *key, *unit;
        int decimals;
    } columns[] = {{"t30_s", "s", 2},    {"target_s", "s", 2},  {"edt_s", "s", 2},
                   {"c80_db", "dB", 1},  {"added_db", "dB", 1}, {"colouration", "", 2},
                   {"gain_db", "dB", 1}, {"margin_db", "dB", 1}};
    fputs("<tr><th scope='row'>", page);
    html_text(page, name);
    fputs("</th>", page);
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        fputs("<td>", page);
        html_number(page, json_get_number(figures, columns[i].key, NAN), columns[i].decimals,
                    columns[i].unit);
        const json_t *met = json_object_get(figures, "met");
        if (strcmp(columns[i].key, "target_s") == 0 && json_is_boolean(met))
            fputs(json_is_true(met) ? " <b class='met'>met</b>" : " <b class='missed'>missed</b>",
                  page);
        fputs("</td>", page);
    }
    fputs("</tr>\n", page);
}

static void write_verdict(FILE *page, const json_t *verdict) {
    fprintf(page, "<section id='verdict' class='%s'><h2>", text_of(verdict, "grade"));
    html_text(page, text_of(verdict, "headline"));
    fputs("</h2>\n", page);
    write_sentences(page, "p", json_object_get(verdict, "summary"));
    fputs("</section>\n<section id='presets'><div class='wide'><table><thead><tr><th>Preset</th>"
          "<th>Decay<small>T30</small></th><th>Target<small>T30</small></th>"
          "<th>Early decay<small>EDT</small></th><th>Clarity<small>C80</small></th>"
          "<th>Strength<small>G, added</small></th><th>Colour<small>1 is natural</small></th>"
          "<th>Gain<small>as played</small></th><th>Margin<small>to howling</small></th>"
          "</tr></thead><tbody>\n",
          page);
    write_row(page, HALL_ALONE, json_object_get(verdict, "hall"));
    const json_t *presets = json_object_get(verdict, "presets");
    for (size_t i = 0; i < json_array_size(presets); i++)
        write_row(page, text_of(json_array_get(presets, i), "name"), json_array_get(presets, i));
    fputs("</tbody></table></div><p class='note'>Decays and clarity are for 500 Hz and 1 kHz. "
          "A tuned preset has the figures and the verdict of its tuning. Other figures and the "
          "charts are "
          "predicted from the measurement, feedback included.</p>"
          "</section>\n<section id='warnings'><h2>Warnings</h2>",
          page);
    const json_t *warnings = json_object_get(verdict, "warnings");
    fputs(json_array_size(warnings) > 0
              ? "<ol>"
              : "<p>None. No channel is dead, weak, reversed or doubled.</p>",
          page);
    write_sentences(page, "li", warnings);
    fputs(json_array_size(warnings) > 0 ? "</ol></section>\n" : "</section>\n", page);
}

// The last part of a path: a client has no use for the installer's folders.
static const char *base_name(const char *path) {
    const char *name = path;
    for (const char *c = path; *c; c++)
        name = *c == '/' && c[1] && c[1] != '/' ? c + 1 : name;
    return name;
}

static void write_foot(FILE *page, const Report *report) {
    const StoredSetup *stored = &report->installation->stored;
    fputs("<footer>Written by Aula " AULA_VERSION " from the measurement ", page);
    html_text(page, base_name(stored->measurement.folder));
    fputs(" and the filters ", page);
    html_text(page, base_name(stored->filters.folder));
    fprintf(
        page,
        ", at %d Hz. It holds until a microphone or loudspeaker is moved, a gain is changed "
        "outside Aula, or the hall is altered; then measure again.</footer></main></body></html>\n",
        report->room->rate_hz);
}

static Status write_all(FILE *page, const Report *report, const json_t *verdict, Error *err) {
    write_head(page, report);
    write_verdict(page, verdict);
    if (report->featured >= 0) {
        TRY(sections_of_sound(page, report, err));
        sections_of_loop(page, report);
    }
    sections_of_hall(page, report);
    write_foot(page, report);
    return ferror(page) ? FAIL_MEMORY(err) : STATUS_OK;
}

Status page_write(const char *path, const Report *report, const json_t *verdict, Error *err) {
    char *text = NULL;
    size_t bytes = 0;
    FILE *page = open_memstream(&text, &bytes);
    if (!page)
        return FAIL_MEMORY(err);
    Status status = write_all(page, report, verdict, err);
    if (fclose(page) != 0 && status == STATUS_OK)
        status = FAIL_MEMORY(err);
    if (status == STATUS_OK)
        status = file_write(path, text, bytes, err);
    free(text);
    return status;
}
