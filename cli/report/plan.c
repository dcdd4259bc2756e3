// The hall from above, to scale, with every channel that the venue file places.
#include "cli/report/figures.h"
#include "cli/report/html.h"

enum { WIDTH = 720, TALLEST = 400, EDGE = 30, MARKER = 19, SPREAD_ROUNDS = 30 };
enum { MAX_MARKS = MAX_MICROPHONES + MAX_LOUDSPEAKERS + MAX_PERFORMERS };

typedef struct {
    const VenueChannel *channel;
    ChannelKind kind;
    int number;
    bool faulty;
    double x, y;
} Mark;

static int gather(const Report *report, Mark *marks) {
    int count = 0;
    for (ChannelKind kind = 0; kind < CHANNEL_KINDS; kind++) {
        const VenueChannel *channels;
        const int size = report_channels(report, kind, &channels);
        for (int i = 0; i < size; i++)
            if (channels[i].placed)
                marks[count++] = (Mark){&channels[i],
                                        kind,
                                        i + 1,
                                        json_array_size(report_faults(report, kind, i)) > 0,
                                        channels[i].position_m[0],
                                        -channels[i].position_m[1]};
    }
    return count;
}

// From metres to the picture's units. Returns how many of those make a metre.
static double fit(Mark *marks, int count, double *height) {
    double left = INFINITY, right = -INFINITY, top = INFINITY, bottom = -INFINITY;
    for (const Mark *mark = marks; mark < marks + count; mark++) {
        left = fmin(left, mark->x), right = fmax(right, mark->x);
        top = fmin(top, mark->y), bottom = fmax(bottom, mark->y);
    }
    const double scale =
        fmin((WIDTH - 2 * EDGE) / fmax(right - left, 4.0), TALLEST / fmax(bottom - top, 4.0));
    *height = scale * (bottom - top) + 2 * EDGE;
    for (Mark *mark = marks; mark < marks + count; mark++) {
        mark->x = 0.5 * WIDTH + scale * (mark->x - 0.5 * (left + right));
        mark->y = EDGE + scale * (mark->y - top);
    }
    return scale;
}

// Channels that hang above one another would hide each other.
static void spread(Mark *marks, int count, double height) {
    for (int round = 0; round < SPREAD_ROUNDS; round++)
        for (Mark *a = marks; a < marks + count; a++) {
            for (Mark *b = a + 1; b < marks + count; b++) {
                const double apart = hypot(b->x - a->x, b->y - a->y);
                if (apart >= MARKER)
                    continue;
                const double angle = apart > 0.0 ? atan2(b->y - a->y, b->x - a->x) : b->number;
                const double dx = 0.5 * (MARKER - apart) * cos(angle);
                const double dy = 0.5 * (MARKER - apart) * sin(angle);
                a->x -= dx, a->y -= dy, b->x += dx, b->y += dy;
            }
            a->x = clamp(a->x, 0.5 * MARKER, WIDTH - 0.5 * MARKER);
            a->y = clamp(a->y, 0.5 * MARKER, height - 0.5 * MARKER);
        }
}

static void draw_mark(FILE *page, const Mark *mark) {
    static const char *const styles[CHANNEL_KINDS] = {"microphone", "audience", "loudspeaker",
                                                      "performer"};
    const bool on_stage = mark->kind == CHANNEL_MICROPHONE && mark->channel->role == ROLE_STAGE;
    fprintf(page, "<g class='mark %s%s' transform='translate(%.1f %.1f)'><title>",
            on_stage ? "stage" : styles[mark->kind], mark->faulty ? " faulty" : "", mark->x,
            mark->y);
    html_text(page, mark->channel->name);
    fprintf(page, "</title>%s<text y='3.4'>%d</text></g>\n",
            mark->kind == CHANNEL_LOUDSPEAKER
                ? "<rect x='-8' y='-8' width='16' height='16' rx='2'/>"
            : mark->kind == CHANNEL_PERFORMER ? "<path d='M0-11L11 0L0 11L-11 0Z'/>"
                                              : "<circle r='8.5'/>",
            mark->number);
}

void figure_plan(FILE *page, const Report *report) {
    Mark marks[MAX_MARKS];
    const int count = gather(report, marks);
    if (count == 0)
        return;
    double height;
    const double scale = fit(marks, count, &height);
    const double bar_m = pow(10.0, floor(log10(300.0 / scale)));
    spread(marks, count, height);
    fprintf(page,
            "<svg viewBox='0 0 %d %.0f' role='img' aria-label='A plan of the hall'>"
            "<rect class='floor' width='%d' height='%.0f' rx='4'/>"
            "<path class='axis' d='M1 %.0fv5h%.1fv-5'/><text x='%.1f' y='%.0f'>%g m</text>\n",
            WIDTH, height + 18, WIDTH, height, height + 8, scale * bar_m, scale * bar_m + 7,
            height + 15, bar_m);
    for (int i = 0; i < count; i++)
        draw_mark(page, &marks[i]);
    fputs("</svg><p class='key'><i class='mark performer'></i>performer "
          "<i class='mark stage'></i>stage microphone <i class='mark microphone'></i>room "
          "microphone <i class='mark loudspeaker'></i>loudspeaker <i class='mark audience'></i>"
          "audience microphone <i class='mark faulty'></i>at fault</p>\n",
          page);
}
