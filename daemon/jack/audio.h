// The daemon's work in each period, and the hand-over of objects to it. It knows nothing of JACK.
#pragma once

#include <stdatomic.h>

#include "measure/rig.h"
#include "render/engine.h"
#include "render/listener/listener.h"

// A take while the audio thread plays and records it.
typedef struct {
    Take *take;
    size_t frame; // the audio thread's
    float level;  // likewise; falls to 0 once the take is stopped
    atomic_bool stop;
    atomic_bool ended;
} LiveTake;

typedef struct {
    // Fixed before audio runs.
    int microphones, audience, lines; // the inputs, in this order
    int loudspeakers, performers;     // the outputs; only a take plays on a performer's
    float ceiling;

    // Set by the control thread, which frees an old object only after audio_wait.
    _Atomic(Engine *) engine;
    _Atomic(Listener *) listener;
    _Atomic(LiveTake *) take;
    atomic_bool ducking;  // whether the listener may lower the gain
    atomic_bool silenced; // panic: the outputs fall to nothing within one period

    // Set by the link. Periods that no clock paces are not the room's, and get silence.
    atomic_bool freewheeling;

    // Set by the audio thread.
    atomic_uint_fast64_t turns;  // odd while it is inside a period
    atomic_uint_fast64_t frames; // played
    atomic_uint_fast64_t busy_ns;
    float gate;
} AudioPath;

// The audio thread.
void audio_process(AudioPath *audio, const float *const *inputs, float *const *outputs,
                   size_t frames);

// Any other thread. Returns once the audio thread holds nothing that was taken away before the
// call, which takes a period at most. False if it seems stuck; such objects must then be left
// alone.
bool audio_wait(AudioPath *audio);

// Panic. The outputs stay shut until audio_open_gate.
static inline void audio_shut_gate(AudioPath *audio) { atomic_store(&audio->silenced, true); }
static inline void audio_open_gate(AudioPath *audio) { atomic_store(&audio->silenced, false); }
static inline bool audio_gate_shut(const AudioPath *audio) { return atomic_load(&audio->silenced); }

static inline uint64_t audio_periods(AudioPath *audio) { return atomic_load(&audio->turns) / 2; }
