// The constants are upper envelopes of what tests/support/true_limit.h finds in simulated halls
// from 1x2 to 8x16.
#include "optimize/energy/crest.h"

#include "core/units.h"

#define HALF_STILL_HZ 0.12

double crest_db(const Diversity *diversity) {
    const double outputs = fmin(diversity->channels, diversity->loudspeakers);
    const double rank = fmin(diversity->microphones, outputs);
    const double paths = diversity->microphones * outputs;
    const double diffuse = diversity->diffuse_share, random = diversity->random_share;

    // At rest the reverberators have peaks of their own.
    const double plain_db = 3.0 + 7.0 / sqrt(rank) + 3.0 * random;
    const double still_db = plain_db + sqrt(diffuse) * fmax(12.0 - plain_db, 0.0);
    const double turned_db =
        diversity->channels > 1 ? 1.0 + 5.0 / sqrt(paths) + 1.3 * random : plain_db;
    const double varying_db =
        hypot(diffuse * (0.3 + 4.0 / sqrt(paths)), (1.0 - diffuse) * turned_db);
    const double stillness = 1.0 / (1.0 + pow(diversity->variation_hz / HALF_STILL_HZ, 2.0));
    return varying_db + stillness * (still_db - varying_db);
}
