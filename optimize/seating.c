#include "optimize/seating.h"

#include "core/units.h"

// An even choice of the microphones in a range that hear the stand-in. `wanted` may be null.
static int choose_ears(const Seating *seating, int first, int end, const bool *wanted, int *ears) {
    int alive[MAX_MICROPHONES], count = 0;
    for (int m = first; m < end; m++)
        if ((!wanted || wanted[m]) && matrix_path_energy(seating->room, m, seating->stand_in) > 0.0)
            alive[count++] = m;
    const int chosen = min_int(count, MAX_LISTENERS);
    for (int i = 0; i < chosen; i++)
        ears[i] = alive[i * count / chosen];
    return chosen;
}

Seating seating_with_stand_in(const Seating *seating) {
    Seating other = *seating;
    other.stage = NULL;
    other.source_count = 1;
    other.sources[0] = seating->stand_in;
    return other;
}

static void choose_stage(const Matrix *stage, Seating *seating) {
    int *monitors = seating->ears + seating->listener_count;
    seating->monitor_count =
        choose_ears(seating, 0, seating->microphones, seating->layout.on_stage, monitors);
    if (seating->monitor_count == 0)
        seating->monitor_count = choose_ears(seating, 0, seating->microphones, NULL, monitors);
    seating->stage = stage;
    for (int p = 0; stage && p < min_int(stage->loudspeakers, MAX_PERFORMERS); p++) {
        bool heard = stage->microphones == seating->room->microphones;
        for (int i = 0; heard && i < seating_ears(seating); i++)
            heard = matrix_path_energy(stage, seating->ears[i], p) > 0.0;
        if (heard)
            seating->sources[seating->source_count++] = p;
    }
    if (seating->source_count == 0)
        *seating = seating_with_stand_in(seating);
}

Status seating_choose(const Hall *hall, int stand_in, Seating *out, Error *err) {
    const Matrix *room = hall->room;
    if (stand_in >= room->loudspeakers)
        return FAIL(err, STATUS_INVALID, "the stage loudspeaker is %d, but the room has only %d",
                    stand_in + 1, room->loudspeakers);
    *out = (Seating){.room = room, .microphones = hall->microphones};
    if (hall->layout)
        out->layout = *hall->layout;
    const int first = stand_in < 0 ? min_int(2, room->loudspeakers - 1) : stand_in;
    for (int i = 0; i < (stand_in < 0 ? room->loudspeakers : 1); i++) {
        out->stand_in = (first + i) % room->loudspeakers;
        out->listener_count =
            choose_ears(out, hall->microphones, room->microphones, NULL, out->ears);
        out->in_audience = out->listener_count > 0;
        if (!out->in_audience)
            out->listener_count = choose_ears(out, 0, hall->microphones, NULL, out->ears);
        if (out->listener_count > 0) {
            choose_stage(hall->stage, out);
            return STATUS_OK;
        }
    }
    return FAIL(err, STATUS_FAILED,
                "no microphone heard loudspeaker %d, which stands in for the performer; repair it "
                "and measure again, or name another stage loudspeaker in the venue file",
                first + 1);
}
