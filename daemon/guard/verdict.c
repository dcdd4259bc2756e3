#include "daemon/guard/verdict.h"

void verdict_by_energy(const Transition *transition, const ChainSettings *settings, Limit *out) {
    ChainSettings varied = *settings, otherwise;
    if (needs_eigenvalues(settings))
        varied.variation_hz = CHANGE_VARIATION_HZ;
    const bool suspect = suspected_settings(&varied, &transition->suspicion, &otherwise);
    const Setup *setups[] = {transition->setup, transition->leaving, transition->waiting};
    for (size_t i = 0; i < COUNT_OF(setups); i++) {
        if (i > 0 && !setups[i])
            continue;
        const KnownLoop loop = setup_loop(setups[i]);
        Limit other;
        limit_by_energy(&loop, &varied, &transition->rise, i == 0 ? out : &other);
        if (i > 0)
            limit_take_lower(out, &other);
        if (suspect) {
            limit_by_energy(&loop, &otherwise, &transition->rise, &other);
            limit_take_lower(out, &other);
        }
    }
}

void verdict_find(const Transition *transition, const ChainSettings *settings, Verdict *verdict) {
    verdict_by_energy(transition, settings, &verdict->limit);
    verdict->varying_db = verdict->limit.db;
    const bool still = needs_eigenvalues(settings);
    const StillLimit *known = still && !transition_swapping(transition)
                                  ? still_limits_find(&transition->still, settings)
                                  : NULL;
    verdict->estimated = still && !(known && known->state == STILL_KNOWN);
    if (!known || verdict->estimated) {
        verdict->limit.db -= verdict->gap_db;
        return;
    }
    const KnownLoop loop = setup_loop(transition->setup);
    const double varying_db = verdict->varying_db;
    verdict->limit = known->limit;
    limit_allow_for(&verdict->limit, &loop, settings, &transition->rise);
    // A loop that is open, or that a rise has shut, says nothing of the gap.
    if (fabs(varying_db) < -OFF_DB / 2.0 && fabs(verdict->limit.db) < -OFF_DB / 2.0)
        verdict->gap_db = fmax(varying_db - verdict->limit.db, 0.0);
}

double verdict_likely_gap_db(const Transition *transition, const ChainSettings *settings) {
    if (!needs_eigenvalues(settings))
        return 0.0;
    const KnownLoop loop = setup_loop(transition->setup);
    Limit still, varying;
    limit_by_energy(&loop, settings, &transition->rise, &still);
    verdict_by_energy(transition, settings, &varying);
    return fmax(varying.db - still.db, 0.0);
}
