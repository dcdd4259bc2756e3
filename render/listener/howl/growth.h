// Finds sounds that grow exponentially, at time scales from a tenth of a second to twenty seconds.
// A swelling note does so too, so most of what it finds is only a suspicion. For the audio thread,
// apart from making and freeing it.
#pragma once

#include <stdbool.h>

#include "render/listener/fft.h"
#include "render/listener/history.h"
#include "render/listener/howl/round_trip.h"

typedef struct {
    double hz;       // 0 for none
    double db_per_s; // 0 if it was not seen to grow
} Howl;

typedef struct {
    Howl line;         // the fastest steady line that grows, or else one that is most of the sound
    Howl swell;        // the loudest part of the spectrum, if it climbs, steady or not
    Howl runaway;      // a line that is most of the sound, and has grown at an even rate
    double runaway_db; // by this much
} Growth;

typedef struct GrowthDetector GrowthDetector;

// Borrows `fft` and the history, which must hold a window and a hop.
NODISCARD Status growth_new(const ListenerFft *fft, const History *inputs, GrowthDetector **out,
                            Error *err);
void growth_free(GrowthDetector *detector);
DEFINE_AUTO(GrowthDetector, growth_free)

// Each hop's work is growth_begin and then growth_steps calls of growth_step, all before the next
// hop ends. `weights` scale the inputs; they and `loop` are borrowed for that time.
void growth_begin(GrowthDetector *detector, const HowlLoop *loop, const float *weights,
                  double gain_db);
int growth_steps(const GrowthDetector *detector);
void growth_step(GrowthDetector *detector, int step);

// As of the last hop whose work is done.
const Growth *growth_found(const GrowthDetector *detector);
// What has grown so far no longer counts.
void growth_forget(GrowthDetector *detector);

// The frequency of what is loudest and newest, for a howl that was found by other means.
double growth_loudest_hz(const GrowthDetector *detector);
