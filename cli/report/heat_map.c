#include "cli/report/chart.h"
#include "cli/report/figures.h"
#include "cli/report/html.h"
#include "core/text.h"

enum { WIDTH = 720, LEFT = 130, TOP = 32, TALLEST = 420, LABEL_BYTES = 23 };

#define LEAST_RANGE_DB 12.0
#define MOST_RANGE_DB 40.0
#define LABEL_HEIGHT 12.0

typedef struct {
    double width, height; // of a cell
    double pale_db, dark_db;
} Grid;

static Grid lay_out(const Report *report, PathValue value) {
    const Matrix *room = report->room;
    double low = INFINITY, high = -INFINITY;
    for (int m = 0; m < room->microphones; m++)
        for (int l = 0; l < room->loudspeakers; l++) {
            const double db = value(report, m, l);
            low = fmin(low, db);
            high = fmax(high, db);
        }
    high = isfinite(high) ? ceil(high) : 0.0;
    return (Grid){fmin((WIDTH - LEFT - 2.0) / room->loudspeakers, 64.0),
                  fmin((double)TALLEST / room->microphones, 22.0),
                  clamp(floor(low), high - MOST_RANGE_DB, high - LEAST_RANGE_DB), high};
}

static void draw_labels(FILE *page, const Report *report, const Grid *grid) {
    const int system = report->system->microphones;
    fprintf(page, "<text x='%d' y='11'>loudspeaker</text>", LEFT);
    for (int l = 0; l < report->room->loudspeakers; l += (int)ceil(19.0 / grid->width))
        fprintf(page, "<text x='%.1f' y='%d' text-anchor='middle'>%d</text>",
                LEFT + (l + 0.5) * grid->width, TOP - 6, l + 1);
    const Venue *venue = report->installation->venue;
    const bool named = report->installation->from_venue &&
                       report->room->microphones <= system + venue->audience_count;
    for (int m = 0; m < report->room->microphones; m += (int)ceil(LABEL_HEIGHT / grid->height)) {
        char label[LABEL_BYTES];
        if (named)
            text_copy(label, sizeof label, venue->microphones[m].name);
        else
            snprintf(label, sizeof label, "%s %d", m < system ? "microphone" : "audience",
                     m < system ? m + 1 : m - system + 1);
        fprintf(page, "<text x='%d' y='%.1f' text-anchor='end'>", LEFT - 6,
                TOP + (m + 0.5) * grid->height + 3.5);
        html_text(page, label);
        fputs("</text>", page);
    }
}

static void draw_cell(FILE *page, const Grid *grid, int m, int l, double db) {
    const double x = LEFT + l * grid->width, y = TOP + m * grid->height;
    const double gap = fmin(0.06 * fmin(grid->width, grid->height), 1.2);
    const double depth = (db - grid->pale_db) / (grid->dark_db - grid->pale_db);
    if (isnan(db)) {
        fprintf(page, "<path class='cross' d='M%.1f %.1fl%.1f %.1fm0 %.1fl%.1f %.1f'/>", x, y,
                grid->width, grid->height, -grid->height, -grid->width, grid->height);
        return;
    }
    fprintf(page, "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='#%06x'/>", x, y,
            grid->width - gap, grid->height - gap, html_shade(depth));
    if (grid->width < 26.0 || grid->height < 15.0)
        return;
    fprintf(page, "<text class='%s' x='%.1f' y='%.1f' text-anchor='middle'>",
            depth > 0.55 ? "light" : "dark", x + grid->width / 2, y + grid->height / 2 + 3);
    html_number(page, db, 0, "");
    fputs("</text>", page);
}

void figure_heat_map(FILE *page, const Report *report, PathValue value, const char *description) {
    const Grid grid = lay_out(report, value);
    fprintf(page, "<svg viewBox='0 0 %d %.0f' role='img' aria-label='%s'>", WIDTH,
            TOP + report->room->microphones * grid.height + 2, description);
    draw_labels(page, report, &grid);
    for (int m = 0; m < report->room->microphones; m++)
        for (int l = 0; l < report->room->loudspeakers; l++)
            draw_cell(page, &grid, m, l, value(report, m, l));
    fputs("</svg>\n", page);
    chart_scale(page, grid.pale_db, grid.dark_db, "dB");
}
