#include "render/listener/howl/surge.h"

enum { SEGMENTS = 5 };

#define NEAR_DB 2.5 // a peak this close to the ceiling may be followed by one that hits it
#define FAR_DB 16.0 // further off, there is time to look again
#define SUSPICIOUS_RISE_DB 12.0 // over all segments, and above anything heard before them
#define BLIND_RISE_DB 24.0      // the same, where the growth was too quick for lines to show
#define BLIND_DB_PER_S 150.0
#define RECORD_FALL_DB_PER_S 1.0
#define OVERLOAD_DB 1.0
#define OVERLOAD_S 0.6
#define OVERLOAD_GAP_S 0.06 // low or beating lines do not reach the ceiling in every tick

static unsigned slot(const HowlSurge *surge, unsigned age) {
    return (surge->ticks - 1 - age) % SURGE_HISTORY;
}

static double segment_db(const HowlSurge *surge, unsigned age, unsigned ticks) {
    float sum = 0.0F;
    for (unsigned i = 0; i < ticks; i++)
        sum += surge->power[slot(surge, age * ticks + i)];
    return power_to_db(sum / (float)ticks);
}

// The growth if the level has climbed to a new height in even steps, else 0. The attack of a note
// starts with its largest step and flattens.
static double even_growth_db_per_s(const HowlSurge *surge, unsigned ticks, bool suspicious) {
    double level_db[SEGMENTS] = {segment_db(surge, 0, ticks)};
    const double record_db = power_to_db(surge->record[slot(surge, SEGMENTS * ticks)]);
    if (level_db[0] - record_db < SUSPICIOUS_RISE_DB / 2.0)
        return 0.0;
    for (unsigned age = 1; age < SEGMENTS; age++)
        level_db[age] = segment_db(surge, age, ticks);
    const double rise_db = level_db[0] - level_db[SEGMENTS - 1];
    const double step_db = rise_db / (SEGMENTS - 1);
    for (int age = 0; age + 1 < SEGMENTS; age++)
        if (level_db[age] - level_db[age + 1] < (age == 0 ? 0.7 : 0.4) * step_db)
            return 0.0;
    const double db_per_s = (level_db[0] - level_db[2]) / (2 * ticks * surge->tick_s);
    const bool blind = rise_db >= BLIND_RISE_DB && db_per_s >= BLIND_DB_PER_S;
    return blind || (suspicious && rise_db >= SUSPICIOUS_RISE_DB) ? db_per_s : 0.0;
}

bool howl_surge_tick(HowlSurge *surge, const HowlLoop *loop, const SurgeTick *tick,
                     double *db_per_s) {
    const float kept = 1.0F - (float)(RECORD_FALL_DB_PER_S * M_LN10 / 10.0 * surge->tick_s);
    const float record = surge->record[slot(surge, 0)];
    surge->ticks++;
    surge->power[slot(surge, 0)] = tick->power;
    surge->record[slot(surge, 0)] = fmaxf(record > 1e-30F ? kept * record : 0.0F, tick->power);

    // Programme touches the ceiling with its peaks; a howl stays there.
    surge->since_ceiling_s =
        tick->headroom_db < OVERLOAD_DB ? 0.0 : surge->since_ceiling_s + surge->tick_s;
    const bool at_ceiling = tick->headroom_db < OVERLOAD_DB ||
                            (surge->overload_s > 0.0 && surge->since_ceiling_s < OVERLOAD_GAP_S);
    const double change_s = at_ceiling ? surge->tick_s : -surge->tick_s;
    surge->overload_s = fmax(surge->overload_s + change_s, 0.0);
    *db_per_s = 0.0;
    if (surge->overload_s > OVERLOAD_S) {
        surge->overload_s = 0.0;
        return true;
    }
    const double headroom_db = fmin(tick->headroom_db, tick->input_headroom_db);
    // A howl may be seen at the start of one period, and is ducked by the end of the next.
    const double reaction_s = 2.0 * tick->period_s + surge->tick_s;
    for (unsigned ticks = 2; headroom_db < FAR_DB && ticks * SEGMENTS < SURGE_HISTORY;
         ticks += (ticks + 1) / 2) {
        *db_per_s = even_growth_db_per_s(surge, ticks, tick->suspicious);
        if (howl_loop_can_grow(loop, *db_per_s) && headroom_db < NEAR_DB + *db_per_s * reaction_s)
            return true;
    }
    return false;
}
