// The feedback loop: its margin, what training gained, and the reverberator's modes.
#include "cli/report/figures.h"
#include "cli/report/html.h"
#include "cli/report/sections.h"

static void write_margin(FILE *page, const Report *report) {
    const PresetResult *featured = &report->presets[report->featured];
    if (!isfinite(report_margin_db(featured)))
        return;
    fputs("<section id='margin'><h2>How far it is from howling</h2><p>Sound goes round from the "
          "microphones through the loudspeakers and back. If one round gains more than 0 dB, a "
          "tone can grow into a howl. This is the preset ",
          page);
    html_text(page, featured->preset.name);
    fputs(" at the gain that plays, ", page);
    html_number(page, featured->gain_db, 1, "dB");
    fputs(".</p><p class='key'><i class='after'></i>in the hall as measured <i class='worst'></i>"
          "the most that the guard reckons with <i class='danger'></i>may howl</p>",
          page);
    figure_margin(page, report, featured);
    fputs("</section>\n", page);
}

static void write_training(FILE *page, const Report *report) {
    const double measured_db = report_training_gain_db(report, TRUST_MEASURED);
    const double changed_db = report_training_gain_db(report, TRUST_CHANGE);
    if (!report->training_studied || !isfinite(measured_db))
        return;
    fprintf(page,
            "<section id='eigenvalues'><h2>What training gained</h2><p>The trained filters can "
            "play <b>%.1f dB %s</b> than untrained ones in the hall as measured, and %.1f dB %s "
            "once it has changed. The loop's largest eigenvalues set the limit, so training draws "
            "them in. Both sets are shown at the same loudness, without the reverberator.</p>"
            "<p class='key'><i class='after'></i>after training <i class='before'></i>before</p>",
            fabs(measured_db), measured_db >= 0.0 ? "louder" : "softer", fabs(changed_db),
            changed_db >= 0.0 ? "louder" : "softer");
    figure_largest_eigenvalue(page, report);
    figure_eigenvalues(page, report);
    fputs("</section>\n", page);
}

static void write_modes(FILE *page, const Report *report) {
    const Preset *preset = &report->presets[report->featured].preset;
    const ExcitationSummary *excitation = &report->ringing.excitation;
    fputs("<section id='modes'><h2>How evenly the reverberator rings</h2><p>The preset ", page);
    html_text(page, preset->name);
    if (excitation->modes == 0) {
        fputs(preset->reverb.placement == REVERB_NONE
                  ? " has no reverberator.</p></section>\n"
                  : " has a reverberator whose modes could not be found.</p></section>\n",
              page);
        return;
    }
    fputs(
        " adds its decay with a reverberator, which rings at many frequencies, its modes. Any far "
        "to the right of the rest would sound metallic. ",
        page);
    fputs(report->ringing.from_peaks
              ? "In this one they overlap, as in a hall, so the peaks of its spectrum stand for "
                "them. The levels"
              : "The excitations",
          page);
    fprintf(page,
            " of these %d spread by %.1f dB, and 99 in 100 lie less than %.1f dB above the "
            "middle one.</p>",
            excitation->modes, excitation->excitation_db, excitation->loudest_db);
    figure_modes(page, excitation);
    fputs("</section>\n", page);
}

void sections_of_loop(FILE *page, const Report *report) {
    write_margin(page, report);
    write_training(page, report);
    write_modes(page, report);
}
