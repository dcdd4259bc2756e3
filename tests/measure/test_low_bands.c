#include "measure/analysis/parameters.h"
#include "tests/support/check.h"
#include "tests/support/synthetic_decay.h"

enum { SEEDS = 100, RATE_HZ = 8000 };

#define T60_S 0.5

typedef struct {
    double c50_db, c80_db, ts_s;
    int edts;
    double edt_s;
} Means;

// Over the energies, since a mean of ratios has a bias of its own in a narrow band.
static Means means_in(Band band) {
    double early[2] = {0};
    double total = 0.0;
    Means means = {0};
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        AUTO(Audio) audio =
            synthetic_decay((SyntheticDecay){RATE_HZ, 0.6, 0.0, {T60_S}, .seed = seed});
        RoomParameters p;
        CHECK_OK(parameters_in_band(audio->samples, audio->frames, RATE_HZ, band, &p, &test_error));
        CHECK(!isnan(p.t20_s), "a chance dip was taken for a fade with seed %d", (int)seed);
        const double energy = pow(10.0, p.level_db / 10.0);
        total += energy;
        early[0] += energy * p.d50;
        early[1] += energy / (1.0 + pow(10.0, -p.c80_db / 10.0));
        means.ts_s += energy * p.ts_s;
        means.edts += !isnan(p.edt_s);
        means.edt_s += isnan(p.edt_s) ? 0.0 : p.edt_s;
    }
    means.c50_db = power_to_db(early[0] / (total - early[0]));
    means.c80_db = power_to_db(early[1] / (total - early[1]));
    means.ts_s /= total;
    means.edt_s /= max_int(means.edts, 1);
    return means;
}

TEST(clarity_is_free_of_the_band_filters_delay) {
    const Band bands[] = {band_at(63.0, BANDS_OCTAVE), band_at(125.0, BANDS_THIRD)};
    const double rate = decay_reciprocal(T60_S);
    for (size_t i = 0; i < COUNT_OF(bands); i++) {
        const Means means = means_in(bands[i]);
        CHECK_NEAR(means.c50_db, power_to_db(expm1(0.05 * rate)), 0.7);
        CHECK_NEAR(means.c80_db, power_to_db(expm1(0.08 * rate)), 0.7);
        CHECK_NEAR(means.ts_s, 1.0 / rate, 0.004);
        assert_int_equal(means.edts, 0);
    }
}

TEST(a_wider_band_keeps_its_early_decay_time) {
    const Means means = means_in(band_at(250.0, BANDS_OCTAVE));
    assert_int_equal(means.edts, SEEDS);
    CHECK_NEAR(means.edt_s, T60_S, 0.025);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clarity_is_free_of_the_band_filters_delay),
        cmocka_unit_test(a_wider_band_keeps_its_early_decay_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
