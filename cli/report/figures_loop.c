#include "cli/report/figures.h"

#include "cli/report/chart.h"
#include "cli/report/html.h"

enum { FULL_WIDTH = 720 };

static int curve_frequencies(const Report *report, double hz[GBI_CURVE_POINTS]) {
    int count = 0;
    for (; count < GBI_CURVE_POINTS && gbi_curve_hz(count) <= report->room->rate_hz / 2.0; count++)
        hz[count] = gbi_curve_hz(count);
    return count;
}

void figure_margin(FILE *page, const Report *report, const PresetResult *result) {
    double hz[GBI_CURVE_POINTS] = {0}, db[GBI_CURVE_POINTS];
    const int count = curve_frequencies(report, hz);
    for (int i = 0; i < count; i++)
        db[i] = result->loop.curve_db[i] + result->gain_db;
    const double worst_db = -report_margin_db(result);
    const Chart chart = {page,
                         FULL_WIDTH,
                         230,
                         {20.0, fmin(20e3, report->room->rate_hz / 2.0), true, 1.0, "Hz"},
                         {worst_db - 25.0, 3.0, false, 0.0, "gain of one round, dB"}};
    chart_begin(&chart, "The loop's gain over frequency, at the gain that plays");
    chart_box(&chart, "danger", chart.x.low, chart.x.high, 0.0, chart.y.high);
    chart_line(&chart, "worst", (double[]){chart.x.low, chart.x.high},
               (double[]){worst_db, worst_db}, 2);
    chart_line(&chart, "after", hz, db, count);
    chart_line(&chart, "span", (double[]){25.0, 25.0}, (double[]){worst_db, 0.0}, 2);
    fprintf(page, "<text class='dark' x='%.0f' y='%.1f'>margin ", chart_x(&chart, 25.0) + 6,
            chart_y(&chart, 0.5 * worst_db) + 3.5);
    html_number(page, -worst_db, 1, "dB");
    fputs("</text>", page);
    chart_end(&chart);
}

// Both loops are drawn at the loudness at which the filters in use peak at 0 dB.
static double untrained_peak_db(const Report *report) {
    const double db = report_training_gain_db(report, TRUST_MEASURED);
    return isfinite(db) ? clamp(db, -60.0, 60.0) : 0.0;
}

void figure_largest_eigenvalue(FILE *page, const Report *report) {
    double hz[GBI_CURVE_POINTS], before_db[GBI_CURVE_POINTS], after_db[GBI_CURVE_POINTS];
    const double peak_db = untrained_peak_db(report),
                 top_hz = fmin(20e3, report->room->rate_hz / 2.0);
    const Gbi *before = &report->before.gbi, *after = &report->after.gbi;
    const int count = curve_frequencies(report, hz);
    for (int i = 0; i < count; i++) {
        before_db[i] = before->curve_db[i] + before->gbi_db[TRUST_MEASURED] + peak_db;
        after_db[i] = after->curve_db[i] + after->gbi_db[TRUST_MEASURED];
    }
    const Chart chart = {page,
                         FULL_WIDTH,
                         230,
                         {20.0, top_hz, true, 1.0, "Hz"},
                         {-25.0, fmax(peak_db, 0.0) + 3.0, false, 0.0,
                          "largest eigenvalue, dB from the trained peak"}};
    chart_begin(&chart, "The loop's largest eigenvalue over frequency, before and after training");
    chart_line(&chart, "before", hz, before_db, count);
    chart_line(&chart, "after", hz, after_db, count);
    chart_end(&chart);
}

void figure_eigenvalues(FILE *page, const Report *report) {
    enum { BINS = GBI_HISTOGRAM_BINS };
    double before[BINS], after[BINS]; // the lowest first
    for (int bin = 0; bin < BINS; bin++) {
        before[bin] = report->before.histogram[BINS - 1 - bin];
        after[bin] = report->after.histogram[BINS - 1 - bin];
    }
    const double peak_db = untrained_peak_db(report);
    const double top =
        fmax(chart_top_share(before + 1, BINS - 1), chart_top_share(after + 1, BINS - 1));
    const Chart chart = {page,
                         FULL_WIDTH,
                         190,
                         {-40.0, fmax(peak_db, 0.0) + 3.0, false, 5.0,
                          "eigenvalues from 100 Hz to 12 kHz, dB from the trained peak"},
                         {0.0, 1.1 * top, false, 0.0, "% of all eigenvalues"}};
    chart_begin(&chart, "The distribution of all eigenvalues, before and after training");
    chart_shares(&chart, "before", peak_db - BINS + 0.5, before, BINS);
    chart_shares(&chart, "after", 0.5 - BINS, after, BINS);
    chart_end(&chart);
}

void figure_modes(FILE *page, const ExcitationSummary *excitation) {
    double counts[EXCITATION_BINS];
    for (int bin = 0; bin < EXCITATION_BINS; bin++)
        counts[bin] = excitation->histogram[bin];
    const double lowest_db = EXCITATION_LOWEST_DB;
    const Chart chart = {
        page,
        FULL_WIDTH,
        170,
        {lowest_db - 1, lowest_db + EXCITATION_BINS, false, 5.0, "dB from the middle mode"},
        {0.0, 1.1 * chart_top_share(counts, EXCITATION_BINS), false, 0.0, "% of all modes"}};
    chart_begin(&chart, "How strongly the reverberator's modes are excited");
    chart_shares(&chart, "after", lowest_db, counts, EXCITATION_BINS);
    chart_end(&chart);
}
