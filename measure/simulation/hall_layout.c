// Places the transducers of a synthetic hall as an installer would.
#include "core/random.h"
#include "core/units.h"
#include "measure/simulation/simulate.h"

#define CLEARANCE_M 0.2  // between a transducer and a wall
#define STAGE_SHARE 0.25 // of the hall's length

enum { LENGTH, WIDTH, HEIGHT };

// Shares of the hall's length, width and height.
static Point at(const HallLayout *layout, double length, double width, double height) {
    const double *size = layout->size.m;
    return (Point){{length * size[LENGTH], width * size[WIDTH], height * size[HEIGHT]}};
}

// Spreads any number of points evenly over a rectangle, by steps of the golden ratio.
static double golden(int index) { return fmod(0.3 + index * 0.6180339887498949, 1.0); }

static Point loudspeaker_at(const HallLayout *layout, int index, int count, Random *random) {
    const double along = (index + random_uniform(random, 0.3, 0.7)) / count;
    if (index % 3 == 2)
        return at(layout, 0.15 + 0.8 * along, 0.1 + 0.8 * golden(index / 3), 0.97);
    const double height = random_uniform(random, 0.3, 0.55);
    return at(layout, 0.08 + 0.87 * along, index % 3 == 0 ? 0.025 : 0.975, height);
}

// The loudspeakers and room microphones move off the stage, and the stage microphones hang over it.
static void add_stage(const HallOptions *options, HallLayout *out) {
    const double length_m = out->size.m[LENGTH], height_m = out->size.m[HEIGHT];
    for (int l = 0; l < options->loudspeakers; l++)
        out->loudspeakers[l].m[LENGTH] =
            STAGE_SHARE * length_m + (1.0 - STAGE_SHARE) * out->loudspeakers[l].m[LENGTH];
    for (int p = 0; p < options->performers; p++)
        out->loudspeakers[options->loudspeakers + p] =
            at(out, 0.08 + 0.1 * (p + 0.5) / options->performers, 0.25 + 0.5 * golden(p),
               fmin(1.5 / height_m, 0.4));
    int count = 0, index = 0;
    for (int m = 0; m < options->microphones; m++)
        count += options->stage[m];
    for (int m = 0; m < options->microphones; m++)
        if (options->stage[m]) {
            out->microphones[m] = at(out, index % 2 ? 0.2 : 0.11, 0.2 + 0.6 * (index + 0.5) / count,
                                     fmin(4.5 / height_m, 0.6));
            index++;
        } else {
            out->microphones[m].m[LENGTH] += 0.15 * length_m;
        }
}

// Small rooms are near 100 m3 at 0.3 s, and concert halls near 10000 m3 at 2 s.
double hall_usual_volume_m3(double t60_s) {
    return clamp(1900.0 * pow(t60_s, 2.4), 100.0, 30000.0);
}

void hall_layout(const HallOptions *options, HallLayout *out) {
    if (options->layout) {
        *out = *options->layout;
        return;
    }
    const double usual_m3 = hall_usual_volume_m3(options->t60_s);
    const double height_m = cbrt((options->volume_m3 > 0 ? options->volume_m3 : usual_m3) / 4.42);
    out->size = (Point){{2.6 * height_m, 1.7 * height_m, height_m}};
    const double ears = 1.2 / height_m;

    Random random = {options->seed};
    const int stage = min_int(2, options->loudspeakers - 1);
    for (int l = 0; l < options->loudspeakers; l++)
        out->loudspeakers[l] = loudspeaker_at(out, l, options->loudspeakers, &random);
    if (options->performers == 0)
        out->loudspeakers[stage] = at(out, 0.12, random_uniform(&random, 0.46, 0.49), 1.2 * ears);

    for (int m = 0; m < options->microphones; m++) {
        const double along = (m + random_uniform(&random, 0.3, 0.7)) / options->microphones;
        const double height = random_uniform(&random, 0.62, 0.74);
        out->microphones[m] = at(out, 0.2 + 0.5 * along, 0.22 + 0.56 * golden(m), height);
    }
    for (int a = 0; a < options->audience; a++) {
        const double along = (a + random_uniform(&random, 0.4, 0.6)) / options->audience;
        out->microphones[options->microphones + a] =
            at(out, 0.4 + 0.45 * along, 0.25 + 0.5 * golden(a), ears);
    }
    if (options->performers > 0)
        add_stage(options, out);
}

static Point *point_of(const HallOptions *options, HallLayout *layout, int index) {
    const int microphones = options->microphones + options->audience;
    return index < microphones ? &layout->microphones[index]
                               : &layout->loudspeakers[index - microphones];
}

static double volume_between(const Point *low, const Point *high) {
    return (high->m[0] - low->m[0]) * (high->m[1] - low->m[1]) * (high->m[2] - low->m[2]);
}

Status hall_enclose(const HallOptions *options, HallLayout *layout, Error *err) {
    const int count =
        options->microphones + options->audience + options->loudspeakers + options->performers;
    Point low = {{INFINITY, INFINITY, 0.0}}, high = {{-INFINITY, -INFINITY, 0.0}};
    for (int i = 0; i < count; i++)
        for (int axis = 0; axis < 3; axis++) {
            const double at_m = point_of(options, layout, i)->m[axis];
            low.m[axis] = fmin(low.m[axis], at_m - CLEARANCE_M);
            high.m[axis] = fmax(high.m[axis], at_m + CLEARANCE_M);
        }
    const double least_m3 = volume_between(&low, &high);
    const double volume_m3 =
        options->volume_m3 > 0.0 ? options->volume_m3 : fmax(least_m3, MIN_HALL_VOLUME_M3);
    // A fan-shaped or raked hall holds less than the box around it, but not under half of that.
    if (least_m3 > MAX_HALL_VOLUME_M3 || volume_m3 < 0.5 * least_m3)
        return FAIL(err, STATUS_INVALID,
                    "the positions span %.0f cubic metres, too many for a hall of %.0f; check the "
                    "volume, and that they are in metres",
                    least_m3, fmin(volume_m3, MAX_HALL_VOLUME_M3));
    // Drawings are usually measured from a corner of the hall.
    const Point corner = {{fmin(low.m[LENGTH], 0.0), fmin(low.m[WIDTH], 0.0), low.m[HEIGHT]}};
    const bool cornered = fmin(low.m[LENGTH], low.m[WIDTH]) >= -CLEARANCE_M &&
                          volume_between(&corner, &high) <= volume_m3;
    low = cornered ? corner : low;
    const double stretch = fmax(cbrt(volume_m3 / volume_between(&low, &high)), 1.0);
    for (int axis = 0; axis < 3; axis++) {
        const double span_m = high.m[axis] - low.m[axis];
        const double before_m = cornered || axis == HEIGHT ? 0.0 : 0.5 * (stretch - 1.0) * span_m;
        layout->size.m[axis] = stretch * span_m;
        for (int i = 0; i < count; i++)
            point_of(options, layout, i)->m[axis] += before_m - low.m[axis];
    }
    return STATUS_OK;
}
