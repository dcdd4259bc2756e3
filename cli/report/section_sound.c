// What the audience hears, without the system and with each preset.
#include "cli/report/figures.h"
#include "cli/report/html.h"
#include "cli/report/sections.h"

static void write_comparison(FILE *page, const Report *report) {
    static const struct {
        const char *title, *meaning;
        Comparison figure;
    } charts[] = {
        {"Strength, G", "how much louder the hall becomes", {offsetof(Figures, added_db), 1, "dB"}},
        {"Clarity, C80", "early sound over late", {offsetof(Figures, c80_db), 1, "dB"}},
        {"Early decay, EDT", "heard while music plays", {offsetof(Figures, edt_s), 2, "s"}},
        {"Decay, T30", "heard when it stops", {offsetof(Figures, t30_s), 2, "s"}}};
    fputs("<section id='comparison'><h2>The presets side by side</h2><p>A listener just notices "
          "1 dB of strength or clarity, and 5 % of a decay.</p><div class='pair'>",
          page);
    for (size_t i = 0; i < COUNT_OF(charts); i++) {
        fprintf(page, "<div><h3>%s <small>%s</small></h3>", charts[i].title, charts[i].meaning);
        figure_comparison(page, report, charts[i].figure);
        fputs("</div>", page);
    }
    fputs("</div></section>\n", page);
}

static void write_speech_row(FILE *page, const char *name, const Figures *figures) {
    fputs("<tr><th scope='row'>", page);
    html_text(page, name);
    fputs("</th><td>", page);
    html_number(page, figures->sti, 2, "");
    fputs("</td><td>", page);
    html_number(page, figures->c50_db, 1, "dB");
    fputs("</td></tr>\n", page);
}

static void write_speech(FILE *page, const Report *report) {
    int lifts = 0;
    for (const PresetResult *p = report->presets; p < report->presets + report->preset_count; p++) {
        if (!p->preset.target.lift)
            continue;
        if (lifts++ == 0) {
            fputs("<section id='speech'><h2>Speech</h2><p>How well a talker on the stage is "
                  "understood. STI runs from 0 to 1, and is for a quiet hall; against an "
                  "audience's noise, the added strength helps as well.</p><table><thead><tr>"
                  "<th>Preset</th><th>Intelligibility<small>STI</small></th>"
                  "<th>Clarity of speech<small>C50</small></th></tr></thead><tbody>\n",
                  page);
            write_speech_row(page, HALL_ALONE, &report->hall);
        }
        write_speech_row(page, p->preset.name, &p->figures);
    }
    if (lifts > 0)
        fputs("</tbody></table></section>\n", page);
}

static void write_decays(FILE *page, const Report *report) {
    fputs("<section id='decay'><h2>Each preset, off and on</h2><p>How a sound dies away at 500 Hz "
          "and 1 kHz; how long that takes in each octave; and how strong each third octave is.</p>"
          "<p class='key'><i class='after'></i>system on <i class='before'></i>the hall alone "
          "<i class='target'></i>target, give or take 5 %</p>",
          page);
    for (const PresetResult *p = report->presets; p < report->presets + report->preset_count; p++) {
        fputs("<div class='three'><h3>", page);
        html_text(page, p->preset.name);
        fputs("</h3>", page);
        figure_decay_curves(page, report, p);
        figure_decay_times(page, report, p);
        figure_response(page, report, p);
        fputs("</div>", page);
    }
    fputs("</section>\n", page);
}

Status sections_of_sound(FILE *page, const Report *report, Error *err) {
    write_comparison(page, report);
    write_speech(page, report);
    write_decays(page, report);
    fprintf(page,
            "<section id='spectrograms'><h2>A handclap, without and with the system</h2><p>A click "
            "on the stage, as it reaches %s. A good decay fades evenly; a horizontal streak is a "
            "tone that rings on.</p>",
            report->seating.in_audience ? "the audience" : "one of the system's microphones");
    TRY(figure_spectrograms(page, report, err));
    fputs("</section>\n", page);
    return STATUS_OK;
}
