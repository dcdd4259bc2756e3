#include "daemon/guard/still_limits.h"

static bool levels_equal(const double *a, const double *b, int count) {
    for (int i = 0; i < count; i++)
        if (a[i] != b[i])
            return false;
    return true;
}

bool suspicions_equal(const Suspicion *a, const Suspicion *b) {
    return levels_equal(a->microphones_db, b->microphones_db, MAX_MICROPHONES) &&
           levels_equal(a->loudspeakers_db, b->loudspeakers_db, MAX_LOUDSPEAKERS);
}

static void offset_channels(ChannelSettings *channels, const double *offsets_db, int count) {
    for (int i = 0; i < count; i++) {
        if (offsets_db[i] <= OFF_DB)
            channels[i].muted = true;
        else
            channels[i].trim_db += offsets_db[i];
    }
}

bool suspected_settings(const ChainSettings *settings, const Suspicion *suspicion,
                        ChainSettings *out) {
    *out = *settings;
    offset_channels(out->microphones, suspicion->microphones_db, MAX_MICROPHONES);
    offset_channels(out->loudspeakers, suspicion->loudspeakers_db, MAX_LOUDSPEAKERS);
    return !chain_loops_equal(out, settings);
}

void limit_take_lower(Limit *limit, const Limit *suspected) {
    if (suspected->db < limit->db) {
        limit->db = suspected->db;
        limit->gbi = suspected->gbi;
    }
    for (int band = 0; band < GAIN_BANDS; band++)
        limit->band_db[band] = fmin(limit->band_db[band], suspected->band_db[band]);
}

Status check_run(void *pointer, Progress *progress, Error *err) {
    Check *check = pointer;
    const KnownLoop loop = setup_loop(check->setup);
    TRY(limit_find(&loop, &check->settings, NULL, progress, &check->limit, err));
    ChainSettings otherwise;
    if (!suspected_settings(&check->settings, &check->suspicion, &otherwise))
        return STATUS_OK;
    Limit other;
    TRY(limit_find(&loop, &otherwise, NULL, progress, &other, err));
    limit_take_lower(&check->limit, &other);
    return STATUS_OK;
}

const StillLimit *still_limits_find(const StillLimits *limits, const ChainSettings *settings) {
    for (const StillLimit *entry = limits->entries; entry < limits->entries + STILL_LIMITS; entry++)
        if (entry->state != STILL_UNUSED && chain_loops_equal(&entry->settings, settings))
            return entry;
    return NULL;
}

const StillLimit *still_limits_next_expected(const StillLimits *limits) {
    for (const StillLimit *entry = limits->entries; entry < limits->entries + STILL_LIMITS; entry++)
        if (entry->expected && entry->state == STILL_UNKNOWN)
            return entry;
    return NULL;
}

// The entry of these settings; a new one takes the place of the oldest that is not expected.
static StillLimit *claim(StillLimits *limits, const ChainSettings *settings) {
    const StillLimit *found = still_limits_find(limits, settings);
    if (found)
        return &limits->entries[found - limits->entries];
    do
        limits->oldest = (limits->oldest + 1) % STILL_LIMITS;
    while (limits->entries[limits->oldest].expected);
    StillLimit *entry = &limits->entries[limits->oldest];
    entry->state = STILL_UNKNOWN;
    entry->settings = *settings;
    return entry;
}

void still_limits_expect(StillLimits *limits, const ChainSettings *presets, int count) {
    for (int i = 0; i < STILL_LIMITS; i++)
        limits->entries[i].expected = false;
    // Those that are there already go first, so that no new one takes their place.
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < min_int(count, MAX_PRESETS); i++)
            if (needs_eigenvalues(&presets[i]) && (pass || still_limits_find(limits, &presets[i])))
                claim(limits, &presets[i])->expected = true;
}

void still_limits_put(StillLimits *limits, const Check *check, bool failed) {
    StillLimit *entry = claim(limits, &check->settings);
    entry->state = failed ? STILL_FAILED : STILL_KNOWN;
    entry->limit = check->limit;
}

void still_limits_forget(StillLimits *limits) {
    for (StillLimit *entry = limits->entries; entry < limits->entries + STILL_LIMITS; entry++)
        entry->state = entry->expected ? STILL_UNKNOWN : STILL_UNUSED;
}
