#include "optimize/train/balance.h"

// A transducer may stray this far from its share at no cost, since the best filters favour some.
static const double FREE_DB = 2.0;
static const double MOST_STRAY_DB = 3.0;
// Relative to the reward on the level. A cost as high as their sum would oscillate if it were
// quick.
static const double COST_PER_DB = 0.6, LASTING_COST_PER_DB = 2.0;
static const double MEMORY_BATCHES = 200.0;

typedef struct {
    double use_db, weight;
    bool routed;
} Member;

// Members that are wanted equally loud form a zone, whose mean has no free range.
static void find_strays(const Member *members, int count, double *strays_db) {
    double mean_db = 0.0;
    int routed = 0;
    for (int i = 0; i < count; i++) {
        mean_db += members[i].routed ? members[i].use_db : 0.0;
        routed += members[i].routed;
    }
    mean_db /= routed;
    for (int i = 0; i < count; i++) {
        double zone_db = 0.0, lowest_db = INFINITY, highest_db = -INFINITY;
        int size = 0;
        for (int j = 0; j < count; j++)
            if (members[j].routed && members[j].weight == members[i].weight) {
                const double db = members[j].use_db;
                zone_db += db;
                lowest_db = db < lowest_db ? db : lowest_db;
                highest_db = db > highest_db ? db : highest_db;
                size++;
            }
        if (!members[i].routed)
            continue;
        const double own_db = members[i].use_db - 0.5 * (lowest_db + highest_db);
        strays_db[i] = own_db - clamp(own_db, -FREE_DB, FREE_DB) + zone_db / size - mean_db;
    }
}

// The power that each loudspeaker would have if those that play in a band shared it equally.
static void find_fair_shares(const Batch *batch, double *shares) {
    const Bands *bands = batch->bands;
    const int first = batch->plant->microphones.count, end = plant_transducers(batch->plant);
    for (int b = 0; b < bands->count; b++) {
        const Band *band = &bands->list[b];
        double power = 0.0;
        for (int cell = band->first_cell; cell < band->first_cell + band->cells; cell++)
            power += batch->findings[cell].filter_power +
                     batch->findings[batch->bank->points - 1 - cell].filter_power;
        int players = 0;
        for (int i = first; i < end; i++)
            players += bands_outside_for(bands, b, i) == 0.0F;
        for (int i = first; i < end; i++)
            shares[i] += bands_outside_for(bands, b, i) == 0.0F ? power / players : 0.0;
    }
}

void balance_transducers(Balance *balance, Batch *batch) {
    const Plant *plant = batch->plant;
    const int microphones = plant->microphones.count;
    const int loudspeakers = plant->loudspeakers.count;
    const int count = microphones + loudspeakers;
    Member members[MAX_MICROPHONES + MAX_LOUDSPEAKERS] = {0};
    double shares[MAX_MICROPHONES + MAX_LOUDSPEAKERS] = {0};
    find_fair_shares(batch, shares);
    for (int i = 0; i < count; i++) {
        double use = 0.0;
        for (int block = 0; block < batch->blocks; block++)
            use += batch->use[block * count + i];
        const double weight = i >= microphones ? plant->weighting[i - microphones] : 1.0;
        members[i] = (Member){power_to_db(shares[i] > 0.0 ? use / shares[i] : use), weight, false};
    }
    for (int path = 0; path < plant_paths(plant); path++)
        if (batch->bands->routes[path] > 0.0F && shares[microphones + path % loudspeakers] > 0.0)
            members[path / loudspeakers].routed =
                members[microphones + path % loudspeakers].routed = true;
    double strays_db[MAX_MICROPHONES + MAX_LOUDSPEAKERS] = {0};
    find_strays(members, microphones, strays_db);
    find_strays(members + microphones, loudspeakers, strays_db + microphones);
    for (int i = 0; i < count; i++) {
        const double stray_db = clamp(strays_db[i], -MOST_STRAY_DB, MOST_STRAY_DB);
        balance->lasting_db[i] += (float)((stray_db - balance->lasting_db[i]) / MEMORY_BATCHES);
        batch->balance[i] =
            (float)(COST_PER_DB * stray_db + LASTING_COST_PER_DB * balance->lasting_db[i]);
    }
}
