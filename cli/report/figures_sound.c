#include "cli/report/chart.h"
#include "cli/report/figures.h"
#include "cli/report/html.h"

enum { FIRST_BAND = OCTAVE_1KHZ - 3, BANDS = 7, THIRD_WIDTH = 240, HEIGHT = 165 };

#define CURVE_RANGE_DB 60.0

// Row 0 is the hall alone.
static double figure_in_row(const Report *report, Comparison figure, int row) {
    const Figures *figures = row ? &report->presets[row - 1].figures : &report->hall;
    return *(const double *)((const char *)figures + figure.offset);
}

void figure_comparison(FILE *page, const Report *report, Comparison figure) {
    double low = 0.0, high = 1.0;
    for (int row = 0; row <= report->preset_count; row++) {
        low = fmin(low, figure_in_row(report, figure, row));
        high = fmax(high, figure_in_row(report, figure, row));
    }
    const double percent = 100.0 / (high - low);
    fputs("<div class='bars'>", page);
    for (int row = 0; row <= report->preset_count; row++) {
        const double value = figure_in_row(report, figure, row);
        fputs("<span>", page);
        html_text(page, row ? report->presets[row - 1].preset.name : HALL_ALONE);
        fprintf(page,
                "</span><span><i class='%s' style='margin-left:%.1f%%;width:%.1f%%'></i></span><b>",
                row ? "after" : "before", percent * (fmin(value, 0.0) - low),
                isfinite(value) ? percent * fabs(value) : 0.0);
        html_number(page, value, figure.decimals, figure.unit);
        fputs("</b>\n", page);
    }
    fputs("</div>", page);
}

static void draw_curve(const Chart *chart, const char *style, const Impression *heard) {
    int count = 0;
    while (count < DECAY_POINTS && heard->decay_db[count] >= chart->y.low &&
           heard->decay_s[count] <= chart->x.high)
        count++;
    chart_line(chart, style, heard->decay_s, heard->decay_db, count);
}

void figure_decay_curves(FILE *page, const Report *report, const PresetResult *result) {
    double longest_s = fmax(report->hall.t30_s, 0.2);
    for (int i = 0; i < report->preset_count; i++)
        longest_s = fmax(longest_s, impression_decay_s(&report->presets[i].on));
    const Chart chart = {page,
                         THIRD_WIDTH,
                         HEIGHT,
                         {0.0, 1.05 * longest_s, false, 0.0, "seconds"},
                         {-CURVE_RANGE_DB, 0.0, false, 20.0, "decay, dB"}};
    chart_begin(&chart, "The decay curves with the system off and on");
    draw_curve(&chart, "before", &report->off);
    draw_curve(&chart, "after", &result->on);
    chart_end(&chart);
}

void figure_decay_times(FILE *page, const Report *report, const PresetResult *result) {
    double hz[BANDS], off_s[BANDS], on_s[BANDS], top_s = 0.1;
    for (int i = 0; i < BANDS; i++) {
        const int band = FIRST_BAND + i;
        hz[i] = octave_hz(band);
        off_s[i] = hearing_decay_s(&report->off.hearing, band);
        on_s[i] = hearing_decay_s(&result->on.hearing, band);
        for (const PresetResult *p = report->presets; p < report->presets + report->preset_count;
             p++)
            top_s = fmax(fmax(top_s, off_s[i]),
                         fmax(hearing_decay_s(&p->on.hearing, band), p->preset.target.t60_s[band]));
    }
    const Chart chart = {page,
                         THIRD_WIDTH,
                         HEIGHT,
                         {88.0, 11300.0, true, 2.0, "Hz"},
                         {0.0, 1.1 * top_s, false, 0.0, "T30, s"}};
    chart_begin(&chart, "Reverberation time in each octave, against the target");
    for (int i = 0; i < BANDS; i++) {
        const double target_s = result->preset.target.t60_s[FIRST_BAND + i];
        if (target_s > 0.0)
            chart_box(&chart, "target", hz[i] / 1.3, hz[i] * 1.3,
                      target_s * (1 - TUNE_DECAY_TOLERANCE), target_s * (1 + TUNE_DECAY_TOLERANCE));
    }
    chart_line(&chart, "before", hz, off_s, BANDS);
    chart_line(&chart, "after", hz, on_s, BANDS);
    chart_dots(&chart, "after", hz, on_s, BANDS);
    chart_end(&chart);
}

void figure_response(FILE *page, const Report *report, const PresetResult *result) {
    const Impression *off = &report->off;
    double off_db[MAX_BANDS], on_db[MAX_BANDS], mid_db = 0.0, top_db = 4.0;
    int mid_bands = 0;
    for (int b = 0; b < off->band_count; b++)
        if (off->band_hz[b] > 353.0 && off->band_hz[b] < 1414.0)
            mid_db += (off->band_db[b] - mid_db) / ++mid_bands;
    for (int b = 0; b < off->band_count; b++) {
        off_db[b] = off->band_db[b] - mid_db;
        on_db[b] = result->on.band_db[b] - mid_db;
        for (int i = 0; i < report->preset_count; i++)
            top_db = fmax(top_db, report->presets[i].on.band_db[b] - mid_db);
    }
    const Chart chart = {page,
                         THIRD_WIDTH,
                         HEIGHT,
                         {49.0, off->band_hz[off->band_count - 1], true, 2.0, "Hz"},
                         {-12.0, top_db + 1.0, false, 0.0, "response, dB"}};
    chart_begin(&chart, "The response in third octaves with the system off and on");
    chart_line(&chart, "before", off->band_hz, off_db, off->band_count);
    chart_line(&chart, "after", off->band_hz, on_db, off->band_count);
    chart_end(&chart);
}
