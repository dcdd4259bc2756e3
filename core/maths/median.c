#include "core/maths/median.h"

#include <stdlib.h>

static int ascending(const void *a, const void *b) {
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

void sort_doubles(double *values, size_t count) { qsort(values, count, sizeof *values, ascending); }

// Hoare's selection: afterwards nothing before `rank` is larger than it, and nothing after smaller.
static void select_rank(float *values, int count, int rank) {
    for (int low = 0, high = count - 1; low < high;) {
        const float pivot = values[rank];
        int left = low, right = high;
        while (left <= right) {
            while (values[left] < pivot)
                left++;
            while (pivot < values[right])
                right--;
            if (left <= right) {
                const float swapped = values[left];
                values[left++] = values[right];
                values[right--] = swapped;
            }
        }
        low = right < rank ? left : low;
        high = rank < left ? right : high;
    }
}

float median_in_place(float *values, int count) {
    select_rank(values, count, count / 2);
    if (count % 2 == 1)
        return values[count / 2];
    float below = values[0];
    for (int i = 1; i < count / 2; i++)
        below = values[i] > below ? values[i] : below;
    return 0.5F * (below + values[count / 2]);
}
