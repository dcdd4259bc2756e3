#include "cli/report/chart.h"
#include "cli/report/figures.h"
#include "cli/report/html.h"
#include "core/maths/fft.h"
#include "measure/analysis/envelope.h"

enum { COLUMNS = 200, ROWS = 120, PIXELS = COLUMNS * ROWS };

#define RANGE_DB 70.0
#define LOW_HZ 88.0
#define HIGH_HZ 16000.0
#define AHEAD_S 0.05

// The mean power of the bins that a row covers, or between the two that it lies between.
static double row_power(const fftwf_complex *spectrum, double low_bin, double high_bin) {
    double sum = 0.0, weights = 0.0;
    const double middle = 0.5 * (low_bin + high_bin), reach = fmax(high_bin - low_bin, 1.0);
    for (size_t k = (size_t)ceil(fmax(middle - reach, 0.0)); (double)k <= middle + reach; k++) {
        const double weight = 1.0 - fabs((double)k - middle) / reach;
        sum += weight * crealf(spectrum[k] * conjf(spectrum[k]));
        weights += weight;
    }
    return sum / weights;
}

// Time zero is the direct sound. `db` takes the bottom row first.
static Status analyse(const Audio *heard, const Chart *chart, float *db, Error *err) {
    const size_t size = next_power_of_two((size_t)heard->rate_hz / 32);
    fftwf_plan plan = fft_plan(FFT_REAL, size);
    AUTO_FREE float *block = NEW(float, size);
    AUTO_FREE fftwf_complex *spectrum = NEW(fftwf_complex, size);
    if (!plan || !block || !spectrum)
        return FAIL_MEMORY(err);
    const double onset = (double)response_onset(heard->samples, heard->frames);
    const double row_ratio = pow(chart->y.high / chart->y.low, 1.0 / ROWS);
    for (int column = 0; column < COLUMNS; column++) {
        const double at_s =
            chart->x.low + (chart->x.high - chart->x.low) * (column + 0.5) / COLUMNS;
        const long first = lround(onset + at_s * heard->rate_hz) - (long)size / 2;
        for (long n = 0; n < (long)size; n++) {
            const bool inside = first + n >= 0 && first + n < (long)heard->frames;
            const double window = 0.5 - 0.5 * cos(2.0 * M_PI * (double)n / (double)size);
            block[n] = inside ? (float)window * heard->samples[first + n] : 0.0F;
        }
        fftwf_execute_dft_r2c(plan, block, spectrum);
        double bin = chart->y.low * (double)size / heard->rate_hz;
        for (int row = 0; row < ROWS; row++, bin *= row_ratio)
            db[row * COLUMNS + column] =
                (float)power_to_db(row_power(spectrum, bin, bin * row_ratio));
    }
    return STATUS_OK;
}

static void draw(const Chart *chart, const float *db, double top_db, const char *preset) {
    FILE *page = chart->page;
    uint8_t shades[PIXELS];
    for (int i = 0; i < PIXELS; i++)
        shades[i] = (uint8_t)(255.0 * clamp(1.0 + (db[i] - top_db) / RANGE_DB, 0.0, 1.0));
    fputs(preset ? "<div><h3>System on: " : "<div><h3>System off", page);
    html_text(page, preset ? preset : "");
    fputs("</h3>", page);
    chart_begin(chart,
                preset ? "Spectrogram with the system on" : "Spectrogram with the system off");
    const double left = chart_x(chart, chart->x.low), top = chart_y(chart, chart->y.high);
    fprintf(page,
            "<image x='%.0f' y='%.0f' width='%.0f' height='%.0f' preserveAspectRatio='none' href='",
            left, top, chart_x(chart, chart->x.high) - left, chart_y(chart, chart->y.low) - top);
    html_picture(page, shades, COLUMNS, ROWS);
    fputs("'/>", page);
    chart_end(chart);
    fputs("</div>\n", page);
}

Status figure_spectrograms(FILE *page, const Report *report, Error *err) {
    const PresetResult *featured = &report->presets[report->featured];
    const double length_s = (double)report->lively->frames / report->lively->rate_hz;
    const double shown_s = fmin(fmax(1.15 * impression_decay_s(&featured->on), 0.5), length_s);
    const Chart chart = {page,
                         350,
                         215,
                         {-AHEAD_S, shown_s, false, 0.0, "seconds"},
                         {LOW_HZ, fmin(HIGH_HZ, 0.45 * report->room->rate_hz), true, 1.0, "Hz"}};
    AUTO_FREE float *db = NEW(float, 2 * PIXELS);
    if (!db)
        return FAIL_MEMORY(err);
    TRY(analyse(report->quiet, &chart, db, err));
    TRY(analyse(report->lively, &chart, db + PIXELS, err));
    double top_db = -INFINITY;
    for (int i = 0; i < 2 * PIXELS; i++)
        top_db = fmax(top_db, db[i]);
    fputs("<div class='pair'>", page);
    draw(&chart, db, top_db, NULL);
    draw(&chart, db + PIXELS, top_db, featured->preset.name);
    fputs("</div>", page);
    chart_scale(page, -RANGE_DB, 0.0, "dB");
    return STATUS_OK;
}
