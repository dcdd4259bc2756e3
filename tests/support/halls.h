// Small simulated halls and what a measurement says of them, for tests.
#pragma once

#include "core/json.h"
#include "core/maths/biquad.h"
#include "core/matrix.h"

Matrix *test_hall(int microphones, int loudspeakers, double t60_s, int rate_hz, int seed);

// Filters the paths of one microphone and one loudspeaker; -1 stands for all.
void test_filter_paths(Matrix *room, int microphone, int loudspeaker, Biquad filter);

// Fails the test unless a list of sentences has exactly `count`, among them all the `words`, which
// end with a null.
void test_sentences(const json_t *list, size_t count, const char *const *words);
#define CHECK_SENTENCES(list, count, ...)                                                          \
    test_sentences(list, count, (const char *const[]){__VA_ARGS__, NULL})
