// Putting numbers in order.
#pragma once

#include <stddef.h>

// Not for the audio thread.
void sort_doubles(double *values, size_t count);

// Safe on the audio thread. Reorders the values, of which there is at least one. Of an even count
// it gives the mean of the middle two.
float median_in_place(float *values, int count);
