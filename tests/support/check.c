#include "tests/support/check.h"

#include <stdio.h>

#include "core/io/files.h"

Error test_error;

static char scratch[MAX_PATH];

static void remove_scratch(void) { folder_remove(scratch); }

static const char *join(const char *folder, const char *name) {
    static char paths[8][MAX_PATH];
    static unsigned turn;
    char *path = paths[turn++ % 8];
    CHECK_OK(path_join(path, folder, name, &test_error));
    return path;
}

const char *test_scratch(const char *name) {
    if (!scratch[0]) {
        const char *base = getenv("TMPDIR");
        snprintf(scratch, sizeof scratch, "%s/aula-test-XXXXXX", base ? base : "/tmp");
        CHECK(mkdtemp(scratch), "cannot create %s", scratch);
        atexit(remove_scratch);
    }
    return join(scratch, name);
}

const char *test_shared(const char *name) {
    const char *path = join(AULA_SOURCE_DIR "/../shared", name);
    if (!path_exists(path)) {
        print_message("skipped: ../shared/%s is absent\n", name);
        skip();
    }
    return path;
}

double test_error_db(const float *signal, const float *reference, size_t frames) {
    double error = 0.0;
    double energy = 0.0;
    for (size_t i = 0; i < frames; i++) {
        const double difference = (double)signal[i] - reference[i];
        error += difference * difference;
        energy += (double)reference[i] * reference[i];
    }
    return isfinite(error) ? power_to_db(error) - power_to_db(energy) : INFINITY;
}
