// Sound from a performer p reaches a seat s through microphone m and loudspeaker l. It must wait
//
//   (|p - s| - |p - m| - |l - s|) / c
//
// for the worst p and s. That is never more than |m - l| / c, which the measurement gives. The
// sound card's round trip comes on top.
#include "optimize/audience/precedence.h"

#include "measure/analysis/envelope.h"

#define LEAD_MS 3.0
#define METRES_PER_MS 0.340 // in cool air
#define STAGE_BORDER_M 1.0
#define MOUTH_M 1.5
#define EAR_M 1.2

enum { STAGE_GRID = 7, SEAT_GRID = 24 };

typedef struct {
    double low[3], high[3];
} Box;

static Box box_empty(void) {
    return (Box){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}

static void box_add(Box *box, const Position *position, bool with_height) {
    for (int axis = 0; position->known && axis < (with_height ? 3 : 2); axis++) {
        box->low[axis] = fmin(box->low[axis], position->m[axis]);
        box->high[axis] = fmax(box->high[axis], position->m[axis]);
    }
}

// Points count over a square grid, first at the lowest height and then at the highest.
static Position box_point(const Box *box, int grid, int index) {
    const int column = index % grid, row = index / grid % grid, level = index / (grid * grid);
    const double shares[3] = {column / (grid - 1.0), row / (grid - 1.0), level};
    Position point = {.known = true};
    for (int axis = 0; axis < 3; axis++)
        point.m[axis] = box->low[axis] + shares[axis] * (box->high[axis] - box->low[axis]);
    return point;
}

static bool box_covers(const Box *box, const Position *point) {
    return point->m[0] > box->low[0] && point->m[0] < box->high[0] && point->m[1] > box->low[1] &&
           point->m[1] < box->high[1];
}

static double distance_m(const Position *a, const Position *b) {
    const double x = a->m[0] - b->m[0], y = a->m[1] - b->m[1], z = a->m[2] - b->m[2];
    return sqrt(x * x + y * y + z * z);
}

// The stage spans the performers' places and their microphones, and the seats all that is left
// between the loudspeakers. False unless the stage is known.
static bool find_areas(const AudienceRequest *request, const bool *on_stage, Box *stage,
                       Box *seats) {
    const Seating *seating = &request->seating;
    const Layout *layout = &seating->layout;
    bool named = false;
    *stage = *seats = box_empty();
    for (int m = 0; m < seating->room->microphones; m++) {
        const bool system = m < request->seating.microphones;
        if (system && on_stage[m])
            box_add(stage, &layout->microphones[m], false);
        named |= system && layout->on_stage[m];
        box_add(seats, &layout->microphones[m], !system);
    }
    if (!(named || seating->stage))
        return false;
    for (int p = 0; p < MAX_PERFORMERS; p++)
        box_add(stage, &layout->performers[p], true);
    for (int l = 0; l < seating->room->loudspeakers; l++)
        box_add(seats, &layout->loudspeakers[l], false);
    if (!isfinite(stage->low[2]))
        stage->low[2] = stage->high[2] = MOUTH_M;
    if (!isfinite(seats->low[2]))
        seats->low[2] = seats->high[2] = EAR_M;
    for (int axis = 0; axis < 2; axis++) {
        stage->low[axis] -= STAGE_BORDER_M;
        stage->high[axis] += STAGE_BORDER_M;
    }
    return isfinite(stage->low[0]) && isfinite(seats->low[0]);
}

static void shorten_by_positions(const AudienceRequest *request, const Box *stage, const Box *seats,
                                 int loudspeaker, float *delays_ms) {
    const Layout *layout = &request->seating.layout;
    double wait_m[MAX_MICROPHONES] = {0};
    for (int p = 0; p < 2 * STAGE_GRID * STAGE_GRID; p++) {
        const Position performer = box_point(stage, STAGE_GRID, p);
        double ahead_m = 0.0;
        for (int s = 0; s < 2 * SEAT_GRID * SEAT_GRID; s++) {
            const Position seat = box_point(seats, SEAT_GRID, s);
            if (!box_covers(stage, &seat))
                ahead_m = fmax(ahead_m, distance_m(&performer, &seat) -
                                            distance_m(&layout->loudspeakers[loudspeaker], &seat));
        }
        for (int m = 0; m < request->seating.microphones; m++)
            wait_m[m] = fmax(wait_m[m], ahead_m - distance_m(&performer, &layout->microphones[m]));
    }
    for (int m = 0; m < request->seating.microphones; m++)
        if (layout->microphones[m].known)
            delays_ms[m] = fminf(delays_ms[m], (float)(wait_m[m] / METRES_PER_MS + LEAD_MS));
}

void precedence_find(const AudienceRequest *request, const bool *on_stage, Precedence *out) {
    const Matrix *room = request->seating.room;
    Box stage, seats;
    const bool placed = find_areas(request, on_stage, &stage, &seats);
    for (int l = 0; l < room->loudspeakers; l++) {
        int count = 0;
        out->distance_ms[l] = 0.0;
        for (int m = 0; m < request->seating.microphones; m++) {
            const size_t onset = response_onset(matrix_path(room, m, l), room->frames);
            const double arrival_ms = 1000.0 * (double)onset / room->rate_hz;
            out->delay_ms[l][m] = (float)fmin(arrival_ms + LEAD_MS, MAX_DELAY_MS);
            if (on_stage[m])
                out->distance_ms[l] += (arrival_ms - out->distance_ms[l]) / ++count;
        }
        if (placed && request->seating.layout.loudspeakers[l].known)
            shorten_by_positions(request, &stage, &seats, l, out->delay_ms[l]);
    }
}
