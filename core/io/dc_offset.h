// The constant that a converter or a program has added to an impulse response.
#pragma once

#include <stddef.h>

// 0 unless the later half of the response rests on a steady value. Zeros that pad either end are
// no part of the recording, and carry no offset.
double dc_offset_of(const float *response, size_t frames);

void dc_offset_remove(float *response, size_t frames, double offset);
