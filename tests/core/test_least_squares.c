#include "core/maths/least_squares.h"
#include "tests/support/check.h"

static void rosenbrock(void *context, const double *x, double *residuals) {
    (void)context;
    residuals[0] = 10.0 * (x[1] - x[0] * x[0]);
    residuals[1] = 1.0 - x[0];
}

static double solve_below(double top, double x[2]) {
    const double low[] = {-5.0, -5.0};
    const double high[] = {top, 5.0};
    const LeastSquares problem = {2, 2, rosenbrock, NULL, low, high, 200, 1e-12};
    double cost = NAN;
    CHECK_OK(least_squares_solve(&problem, x, &cost, &test_error));
    return cost;
}

TEST(follows_rosenbrocks_valley_to_its_end) {
    double x[] = {-1.2, 1.0};
    CHECK_NEAR(solve_below(5.0, x), 0.0, 1e-12);
    CHECK_NEAR(x[0], 1.0, 1e-5);
    CHECK_NEAR(x[1], 1.0, 1e-5);
}

TEST(slides_along_a_bound) {
    double x[] = {3.0, 4.0};
    CHECK_NEAR(solve_below(0.5, x), 0.25, 1e-8);
    CHECK_NEAR(x[0], 0.5, 1e-12);
    CHECK_NEAR(x[1], 0.25, 1e-4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(follows_rosenbrocks_valley_to_its_end),
        cmocka_unit_test(slides_along_a_bound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
