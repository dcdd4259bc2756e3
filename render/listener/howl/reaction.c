#include "render/listener/howl/reaction.h"

#include "core/units.h"

#define SAFETY_DB 4.0 // kept below the limit that a howl revealed
#define LARGEST_STEP_DB 24.0
#define NEAR_DB 6.0 // the return slows down this far from its target
#define FAR_DB_PER_S 10.0
#define NEAR_DB_PER_S 2.0
#define RECOVER_DB_PER_S 0.05 // so slow that a howl which comes back is caught while it is faint
#define DEAF_S 0.5
#define SETTLING_S 1.0 // after the return, for the gauge to read the room at that level

bool howl_reaction_latched(const HowlReaction *reaction) {
    return reaction->strikes >= REACTION_STRIKES_TO_LATCH;
}

bool howl_reaction_deaf(const HowlReaction *reaction) {
    return reaction->strikes > 0 && reaction->wait_s > 0.0 && reaction->calm_s < DEAF_S;
}

void howl_reaction_trip(HowlReaction *reaction, double excess_db, double tail_s) {
    const double step_db = clamp(excess_db + SAFETY_DB, SAFETY_DB, LARGEST_STEP_DB);
    reaction->target_db = fmax(reaction->duck_db - step_db, OFF_DB);
    reaction->duck_db = fmax(reaction->target_db - REACTION_CUT_DB, OFF_DB);
    reaction->wait_s = DEAF_S + 0.5 * tail_s;
    reaction->calm_s = reaction->arrived_s = 0.0;
    reaction->strikes = min_int(reaction->strikes + 1, REACTION_STRIKES_TO_LATCH);
}

void howl_reaction_bound(HowlReaction *reaction, double limit_db) {
    reaction->bounded = reaction->target_db >= limit_db - SAFETY_DB;
    if (reaction->strikes == 0 || reaction->arrived_s > SETTLING_S)
        return;
    reaction->target_db = clamp(limit_db - SAFETY_DB, OFF_DB, reaction->target_db);
    reaction->duck_db = fmin(reaction->duck_db, reaction->target_db);
}

void howl_reaction_advance(HowlReaction *reaction, double seconds) {
    reaction->calm_s += seconds;
    if (reaction->wait_s > 0.0) {
        reaction->wait_s -= seconds;
        return;
    }
    if (howl_reaction_latched(reaction))
        return;
    // One trip may have been a passing cause. A second shows that the limit has really moved.
    if (reaction->strikes == 1 && !reaction->bounded && reaction->calm_s > REACTION_RECOVER_S)
        reaction->target_db = fmin(reaction->target_db + RECOVER_DB_PER_S * seconds, 0.0);
    reaction->arrived_s += reaction->duck_db >= reaction->target_db ? seconds : 0.0;
    if (reaction->duck_db < reaction->target_db) {
        const bool near = reaction->target_db - reaction->duck_db <= NEAR_DB;
        const double rise_db = (near ? NEAR_DB_PER_S : FAR_DB_PER_S) * seconds;
        reaction->duck_db = fmin(reaction->duck_db + rise_db, reaction->target_db);
        if (reaction->duck_db == 0.0)
            reaction->calm_s = 0.0;
    }
    if (reaction->duck_db == 0.0 && reaction->calm_s > REACTION_FORGET_S)
        reaction->strikes = 0;
}

void howl_reaction_reset(HowlReaction *reaction) {
    *reaction = (HowlReaction){.duck_db = reaction->duck_db};
}

HowlReaction howl_reaction_resumed(double duck_db, double target_db, int strikes, double tail_s) {
    duck_db = clamp(duck_db, OFF_DB, 0.0);
    return (HowlReaction){.duck_db = duck_db,
                          .target_db = clamp(target_db, duck_db, 0.0),
                          .wait_s = duck_db < target_db ? 0.5 * tail_s : 0.0,
                          .strikes = strikes};
}
