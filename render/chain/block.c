#include "render/chain/block.h"

#include <string.h>

#include "core/memory.h"

float **block_channels_new(int channels, size_t frames) {
    const size_t table_bytes = ((size_t)channels * sizeof(float *) + 63) / 64 * 64;
    const size_t stride = (frames + 15) / 16 * 16;
    float **table = mem_alloc(table_bytes + (size_t)channels * stride * sizeof(float), 1);
    if (!table)
        return NULL;
    float *samples = (float *)((char *)table + table_bytes);
    for (int channel = 0; channel < channels; channel++)
        table[channel] = samples + (size_t)channel * stride;
    return table;
}

void block_silence(float *const *channels, int count, size_t frames) {
    for (int channel = 0; channel < count; channel++)
        memset(channels[channel], 0, frames * sizeof(float));
}
