// The way from one set of settings to another.
//
// Stages in series multiply and channels side by side add. So within a stage each channel's share
// of the power moves in a straight line, and the stage's total moves evenly in decibels. The level
// of the whole chain then stays between its ends.
#include "render/approach.h"

// Past this distance a level fades as a fader would, since half-way in decibels is near silence.
#define EVEN_RANGE_DB 40.0

// Where one stage rises and another falls, the engine's crossfade bulges: by 0.26 dB at this much.
#define MOST_OPPOSED_DB 3.0

double level_approach(double from_db, double to_db, double share) {
    if (from_db == to_db || share >= 1.0)
        return to_db;
    if (fabs(to_db - from_db) <= EVEN_RANGE_DB && fmin(from_db, to_db) > OFF_DB)
        return from_db + (to_db - from_db) * share;
    const double from = sqrt(level_to_gain(from_db)), to = sqrt(level_to_gain(to_db));
    return fmax(OFF_DB, 2.0 * gain_to_db(from + (to - from) * share));
}

static double between(double from, double to, double share) {
    return from == to ? to : from + (to - from) * share;
}

static double level_power(double db) { return level_to_gain(db) * level_to_gain(db); }
static double power_level(double power) { return fmax(OFF_DB, power_to_db(power)); }

static double total(const double *powers, int count) {
    double sum = 0.0;
    for (int i = 0; i < count; i++)
        sum += powers[i];
    return sum;
}

// What does not move is left alone, and out of the total.
static void approach_powers(double *powers, const double *to, int count, double share) {
    double from_sum = 0.0, to_sum = 0.0;
    for (int i = 0; i < count; i++)
        if (powers[i] != to[i]) {
            from_sum += powers[i];
            to_sum += to[i];
        }
    const double sum =
        level_power(level_approach(power_level(from_sum), power_level(to_sum), share));
    const double new_share = from_sum == 0.0 ? 1.0 : to_sum == 0.0 ? 0.0 : share;
    for (int i = 0; i < count; i++)
        if (powers[i] != to[i])
            powers[i] = sum * ((new_share < 1.0 ? (1.0 - new_share) * powers[i] / from_sum : 0.0) +
                               (new_share > 0.0 ? new_share * to[i] / to_sum : 0.0));
}

static void channel_powers(const ChannelSettings *channels, int count, double *powers) {
    for (int i = 0; i < count; i++)
        powers[i] = channels[i].muted ? 0.0 : level_power(channels[i].trim_db);
}

// A delay that moved in steps would comb at each of them, so it crossfades once.
static void approach_channels(ChannelSettings *channels, const ChannelSettings *to, int count,
                              double share) {
    double powers[MAX_LOUDSPEAKERS], goals[MAX_LOUDSPEAKERS];
    channel_powers(channels, count, powers);
    channel_powers(to, count, goals);
    approach_powers(powers, goals, count, share);
    for (int i = 0; i < count; i++)
        channels[i] = powers[i] == goals[i]
                          ? to[i]
                          : (ChannelSettings){power_level(powers[i]), to[i].delay_ms, false};
}

static void approach_lines(LineSettings *lines, const LineSettings *to, double share) {
    for (int i = 0; i < MAX_LINES; i++) {
        lines[i].hall = (float)between(lines[i].hall, to[i].hall, share);
        for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
            lines[i].loudspeakers[l] =
                (float)between(lines[i].loudspeakers[l], to[i].loudspeakers[l], share);
    }
}

static void approach_decay(ReverbSettings *reverb, const ReverbSettings *to, double share) {
    const ReverbSettings from = *reverb;
    *reverb = *to;
    reverb->t60_s = between(from.t60_s, to->t60_s, share);
    reverb->bass_ratio = between(from.bass_ratio, to->bass_ratio, share);
    reverb->treble_ratio = between(from.treble_ratio, to->treble_ratio, share);
    reverb->modulation = between(from.modulation, to->modulation, share);
    for (int band = 0; band < OCTAVE_BANDS; band++)
        reverb->t60_trim[band] = between(from.t60_trim[band], to->t60_trim[band], share);
}

// Makes the wanted kind of reverberator the main one, and the others leaving ones. With no place
// left, the quietest gives its power to the next.
static void lead_with(ChainSettings *settings, const ReverbSettings *wanted) {
    if (reverb_same_kind(&settings->reverb, wanted))
        return;
    ReverbSettings *leaving = settings->leaving;
    const ReverbSettings old = settings->reverb;
    int index = 0;
    while (index < settings->leaving_count && !reverb_same_kind(&leaving[index], wanted))
        index++;
    settings->reverb = index < settings->leaving_count ? leaving[index] : *wanted;
    if (index == settings->leaving_count)
        settings->reverb.level_db = settings->reverb.early_db = OFF_DB;
    if (index < MAX_LEAVING_REVERBS) {
        leaving[index] = old;
        settings->leaving_count = max_int(settings->leaving_count, index + 1);
        return;
    }
    index = 0;
    for (int i = 1; i < MAX_LEAVING_REVERBS; i++)
        if (reverb_power(&leaving[i]) < reverb_power(&leaving[index]))
            index = i;
    settings->reverb.level_db = power_level(reverb_power(&leaving[index]));
    leaving[index] = old;
}

// No reverberator is the short path of one that is silent, and in that form it can be faded.
static void as_levels(ReverbSettings *reverb) {
    if (reverb->placement != REVERB_NONE)
        return;
    reverb->placement = REVERB_BEFORE;
    reverb->level_db = OFF_DB;
    reverb->early_db = 0.0;
}

static void approach_paths(ChainSettings *settings, const ChainSettings *to, double share) {
    enum { REVERBS = 1 + MAX_LEAVING_REVERBS, LEVELS = 2 * REVERBS + EARLY_KINDS };
    ReverbSettings wanted = to->reverb;
    if (settings->reverb.placement != REVERB_NONE || wanted.placement != REVERB_NONE) {
        as_levels(&settings->reverb);
        as_levels(&wanted);
        lead_with(settings, &wanted);
    }
    const ReverbSettings from = settings->reverb;
    // A silent reverberator has no decay to fade from or to.
    if (wanted.level_db > OFF_DB)
        approach_decay(&settings->reverb, &wanted, from.level_db > OFF_DB ? share : 1.0);
    settings->reverb.level_db = from.level_db;
    settings->reverb.early_db = from.early_db;

    double *levels_db[LEVELS], powers[LEVELS], goals[LEVELS] = {0};
    int count = 0;
    for (int kind = 0; kind < EARLY_KINDS; kind++) {
        goals[count] = level_power(to->early_db[kind]);
        levels_db[count++] = &settings->early_db[kind];
    }
    goals[count] = level_power(wanted.level_db);
    goals[count + 1] = level_power(wanted.early_db);
    for (int i = -1; i < settings->leaving_count; i++) {
        ReverbSettings *reverb = i < 0 ? &settings->reverb : &settings->leaving[i];
        levels_db[count++] = &reverb->level_db;
        levels_db[count++] = &reverb->early_db;
    }
    for (int i = 0; i < count; i++)
        powers[i] = level_power(*levels_db[i]);
    approach_powers(powers, goals, count, share);
    for (int i = 0; i < count; i++)
        if (powers[i] != level_power(*levels_db[i]))
            *levels_db[i] = power_level(powers[i]);
}

// More variation is safer, so it comes at once. Less lowers the limit, so it comes in steps; but
// without a routing a loop at rest has a limit of another kind, and comes to rest in one step.
static double approach_variation(double from_hz, const ChainSettings *to, double share) {
    const double to_hz = chain_variation_hz(to);
    return to_hz == 0.0 && !to->routing ? from_hz : fmax(between(from_hz, to_hz, share), to_hz);
}

void chain_settings_approach(ChainSettings *settings, const ChainSettings *to, double share) {
    if (share >= 1.0) {
        *settings = *to;
        return;
    }
    approach_channels(settings->microphones, to->microphones, MAX_MICROPHONES, share);
    approach_channels(settings->loudspeakers, to->loudspeakers, MAX_LOUDSPEAKERS, share);
    approach_paths(settings, to, share);
    approach_lines(settings->lines, to->lines, share);
    for (int band = 0; band < OCTAVE_BANDS; band++)
        settings->eq_db[band] = between(settings->eq_db[band], to->eq_db[band], share);
    settings->highpass_hz = to->highpass_hz;
    settings->variation_hz = approach_variation(chain_variation_hz(settings), to, share);
    settings->routing = to->routing;
}

static double channels_db(const ChannelSettings *channels, int count) {
    double powers[MAX_LOUDSPEAKERS];
    channel_powers(channels, count, powers);
    return power_level(total(powers, count));
}

static double paths_db(const ChainSettings *settings) {
    double power = reverb_power(&settings->reverb);
    for (int i = 0; i < settings->leaving_count; i++)
        power += reverb_power(&settings->leaving[i]);
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        power += level_power(settings->early_db[kind]);
    return power_level(power);
}

double chain_settings_longest_step(const ChainSettings *from, const ChainSettings *to,
                                   double master_move_db, int microphones, int loudspeakers) {
    const double moves_db[] = {
        master_move_db,
        channels_db(to->microphones, microphones) - channels_db(from->microphones, microphones),
        channels_db(to->loudspeakers, loudspeakers) - channels_db(from->loudspeakers, loudspeakers),
        paths_db(to) - paths_db(from)};
    double opposed_db = 0.0;
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        double rise_db = fmax(to->eq_db[band] - from->eq_db[band], 0.0);
        double fall_db = fmax(from->eq_db[band] - to->eq_db[band], 0.0);
        for (size_t i = 0; i < COUNT_OF(moves_db); i++) {
            rise_db += fmax(moves_db[i], 0.0);
            fall_db += fmax(-moves_db[i], 0.0);
        }
        opposed_db = fmax(opposed_db, fmin(rise_db, fall_db));
    }
    return opposed_db > MOST_OPPOSED_DB ? fmax(MOST_OPPOSED_DB / opposed_db, 0.1) : 1.0;
}
