// A few paths of each channel are looked up among all the earlier ones. Each match votes for a
// microphone and a loudspeaker, so both sides may be crossed at once.
#include "measure/compare/crossing.h"

#include "core/maths/biquad.h"
#include "core/text.h"
#include "core/units.h"
#include "measure/align.h"
#include "measure/analysis/envelope.h"
#include "measure/sentences.h"

#define DIRECT_S 0.003
#define MATCH 0.6
#define LOYALTY 0.02 // for a path's own past, since a symmetric hall has twins

enum { POINTS = 720, VOTERS = 4 };

// How a room's paths are sampled: point k lies at frame first + k * step.
typedef struct {
    double first; // NAN starts just after each path's direct sound, since those are all alike
    double step;
    double top_hz;
} Grid;

static size_t onset_of(const Matrix *room, int m, int l) {
    return response_onset(matrix_path(room, m, l), min_size(room->frames, (size_t)room->rate_hz));
}

static void fingerprint(const Matrix *room, int m, int l, const Grid *grid, float *print) {
    const float *path = matrix_path(room, m, l);
    const double first =
        isnan(grid->first) ? (double)onset_of(room, m, l) + DIRECT_S * room->rate_hz : grid->first;
    const Biquad band[] = {biquad_highpass(0.1 * grid->top_hz, M_SQRT1_2, room->rate_hz),
                           biquad_lowpass(grid->top_hz, 0.5412, room->rate_hz),
                           biquad_lowpass(grid->top_hz, 1.3066, room->rate_hz)};
    BiquadState states[COUNT_OF(band)] = {0};
    size_t n = (size_t)fmax(first - 2.0 * DIRECT_S * room->rate_hz, 0.0);
    double before = 0.0, x = 0.0;
    for (int point = 0; point < POINTS; point++) {
        const double at = first + point * grid->step;
        for (; (double)n <= ceil(at); n++) {
            before = x;
            x = n < room->frames ? path[n] : 0.0;
            for (size_t s = 0; s < COUNT_OF(band); s++)
                x = biquad_step(&band[s], &states[s], x);
        }
        print[point] = (float)(x + (ceil(at) - at) * (before - x));
    }
    const double size = sqrt(signal_dot(print, print, POINTS));
    for (int point = 0; point < POINTS && size > 0.0; point++)
        print[point] /= (float)size;
}

// Without times, only the low frequencies survive a misjudged onset and warmer air.
static void choose_grids(const Matrix *before, int microphones, const PathChanges *times, Grid *was,
                         Grid *is) {
    *was = *is = (Grid){NAN, before->rate_hz / 12000.0, 700.0};
    if (!times || isnan(times->latency_frames))
        return;
    *was = (Grid){INFINITY, before->rate_hz / 6000.0, 2000.0};
    for (int p = 0; p < microphones * before->loudspeakers; p++) {
        const size_t onset = onset_of(before, p % microphones, p / microphones);
        was->first = onset > 0 ? fmin(was->first, (double)onset) : was->first;
    }
    was->first = isinf(was->first) ? 0.0 : was->first;
    const double speed = path_changes_speed(times);
    *is = (Grid){was->first / speed + times->latency_frames, was->step / speed, was->top_hz};
}

typedef struct {
    const Matrix *after;
    Grid grid;
    int microphones, loudspeakers;
    const float *prints;                          // of the earlier room
    double *microphone_votes, *loudspeaker_votes; // [earlier][now]
} Ballot;

static void vote(Ballot *ballot, int m, int l) {
    float print[POINTS];
    fingerprint(ballot->after, m, l, &ballot->grid, print);
    double best = MATCH;
    int match = -1;
    for (int p = 0; p < ballot->microphones * ballot->loudspeakers; p++) {
        const double likeness =
            fabs(signal_dot(print, ballot->prints + (size_t)p * POINTS, POINTS)) +
            (p == l * ballot->microphones + m ? LOYALTY : 0.0);
        match = likeness > best ? p : match;
        best = fmax(best, likeness);
    }
    if (match < 0)
        return;
    ballot->microphone_votes[match % ballot->microphones * ballot->microphones + m] += best;
    ballot->loudspeaker_votes[match / ballot->microphones * ballot->loudspeakers + l] += best;
}

// The best-supported pairs first. A channel without votes stays itself if it can.
static bool assign(const double *votes, int count, ChannelList *out) {
    bool taken[MAX_LOUDSPEAKERS] = {0}, any = false;
    out->count = count;
    for (int i = 0; i < count; i++)
        out->index[i] = -1;
    for (int round = 0; round < count; round++) {
        double best = -1.0;
        int pair = 0;
        for (int i = 0; i < count * count; i++) {
            const double support = votes[i] + (i / count == i % count ? LOYALTY : 0.0);
            if (out->index[i / count] < 0 && !taken[i % count] && support > best) {
                best = support;
                pair = i;
            }
        }
        out->index[pair / count] = pair % count;
        taken[pair % count] = true;
        any |= pair / count != pair % count;
    }
    return any;
}

Status crossing_find(const Matrix *before, const Matrix *after, int microphones,
                     const PathChanges *times, Crossing *out, Error *err) {
    const int loudspeakers = before->loudspeakers;
    AUTO_FREE float *prints = NEW(float, (size_t)(microphones * loudspeakers) * POINTS);
    AUTO_FREE double *inputs = NEW(double, (size_t)(microphones * microphones));
    AUTO_FREE double *outputs = NEW(double, (size_t)(loudspeakers * loudspeakers));
    if (!prints || !inputs || !outputs)
        return FAIL_MEMORY(err);
    Grid was, is;
    choose_grids(before, microphones, times, &was, &is);
    for (int p = 0; p < microphones * loudspeakers; p++)
        fingerprint(before, p % microphones, p / microphones, &was, prints + (size_t)p * POINTS);
    Ballot ballot = {after, is, microphones, loudspeakers, prints, inputs, outputs};
    for (int i = 0; i < max_int(microphones, loudspeakers); i++)
        for (int k = 0; k < min_int(VOTERS, min_int(microphones, loudspeakers)); k++)
            vote(&ballot, (microphones < loudspeakers ? i + k : i) % microphones,
                 (microphones < loudspeakers ? i : i + k) % loudspeakers);
    out->any = assign(inputs, microphones, &out->microphones);
    out->any |= assign(outputs, loudspeakers, &out->loudspeakers);
    return STATUS_OK;
}

static void describe_side(const ChannelList *now, bool microphones, json_t *entries,
                          json_t *findings) {
    int crossed = 0, first = -1;
    bool rotated = true;
    char list[384] = "";
    for (int own = 0; own < now->count; own++) {
        rotated &= now->index[own] == (now->index[0] + own) % now->count;
        if (now->index[own] == own)
            continue;
        json_t *entry = json_array_get(entries, (size_t)own);
        json_object_set_new(entry, "change", json_string("crossed"));
        json_object_set_new(entry, "now_on", json_integer(now->index[own] + 1));
        first = first < 0 ? own : first;
        if (crossed++ < 24)
            text_append(list, sizeof list, "%s%d is on %d", list[0] ? ", " : "", own + 1,
                        now->index[own] + 1);
    }
    const char *noun = microphones ? "microphone" : "loudspeaker",
               *port = microphones ? "input" : "output";
    if (crossed == 2)
        sentence_add(findings, "%s %d and %d are swapped. Check the cables and the patch.",
                     microphones ? "Microphones" : "Loudspeakers", first + 1,
                     now->index[first] + 1);
    else if (crossed > 0 && rotated)
        sentence_add(findings,
                     "The %ss are rotated by %d: %s 1 is now on %s %d, and so on. Check the cables "
                     "and the patch.",
                     port, min_int(now->index[0], now->count - now->index[0]), noun, port,
                     now->index[0] + 1);
    else if (crossed > 0)
        sentence_add(findings, "%d %ss are on other %ss: %s%s. Check the cables and the patch.",
                     crossed, noun, port, list, crossed > 24 ? ", and more" : "");
}

void crossing_describe(const Crossing *crossing, json_t *result, json_t *findings) {
    describe_side(&crossing->microphones, true, json_object_get(result, "microphones"), findings);
    describe_side(&crossing->loudspeakers, false, json_object_get(result, "loudspeakers"),
                  findings);
}
