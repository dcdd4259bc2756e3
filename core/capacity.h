// The limits of size. Input past them is refused before any work starts.
#pragma once

enum {
    MAX_MICROPHONES = 128, // audience microphones included
    MAX_LOUDSPEAKERS = 256,
    MAX_PERFORMERS = 8,
    MAX_LINES = 16,
    MAX_FILTER_TAPS = 262144,
    MAX_RESPONSE_S = 30,
    MIN_RATE_HZ = 8000,
    MAX_RATE_HZ = 192000,
    MAX_PERIOD_FRAMES = 8192,
    MAX_NAME = 64, // bytes of UTF-8, with the terminator
    MAX_PATH = 4096,
};

// Samples in one matrix or audio file: 4 GiB as floats.
#define MAX_SAMPLES (1ULL << 30)
