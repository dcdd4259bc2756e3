#include "daemon/jack/audio.h"

#include <string.h>
#include <time.h>

#include "core/cpu.h"
#include "core/progress.h"

#define STUCK_S 2.0

enum { GATE_FRAMES = 128 }; // the longest ramp of a panic

static void record(const LiveTake *live, const float *const *inputs, size_t frames) {
    const Audio *recording = live->take->recording;
    for (int m = 0; m < recording->channels; m++) {
        float *to = audio_channel(recording, m) + live->frame;
        for (size_t i = 0; i < frames; i++) {
            const bool finite = isfinite(inputs[m][i]);
            to[i] = finite ? inputs[m][i] : 0.0F;
            live->take->interrupted |= !finite;
        }
    }
}

static void add_cue(const Cue *cue, size_t now, size_t frames, float level, float slope,
                    float ceiling, float *output) {
    const size_t end = min_size(now + frames, cue->start_frame + cue->frames);
    for (size_t t = max_size(now, cue->start_frame); t < end; t++) {
        const float gain = cue->gain * (level + slope * (float)(t - now));
        const float sum = output[t - now] + gain * cue->signal[t - cue->start_frame];
        output[t - now] = isfinite(sum) ? fminf(fmaxf(sum, -ceiling), ceiling) : 0.0F;
    }
}

static void play_take(const AudioPath *audio, LiveTake *live, const float *const *inputs,
                      float *const *outputs, size_t period) {
    const Take *take = live->take;
    const bool stop = atomic_load(&live->stop);
    const size_t frames = min_size(period, take->recording->frames - live->frame);
    const float slope = stop ? -live->level / (float)period : 0.0F;
    record(live, inputs, frames);
    for (const Cue *cue = take->cues; cue < take->cues + take->cue_count; cue++)
        add_cue(cue, live->frame, frames, live->level, slope, audio->ceiling,
                outputs[cue->loudspeaker]);
    live->frame += frames;
    if (stop || live->frame == take->recording->frames)
        atomic_store(&live->ended, true);
}

static void apply_gate(AudioPath *audio, float *const *outputs, size_t frames) {
    const float from = audio->gate;
    audio->gate = atomic_load(&audio->silenced) ? 0.0F : 1.0F;
    if (from == 1.0F && audio->gate == 1.0F)
        return;
    const float ramp_frames = (float)min_size(frames, GATE_FRAMES);
    for (int l = 0; l < audio->loudspeakers + audio->performers; l++)
        for (size_t i = 0; i < frames; i++)
            outputs[l][i] *=
                from + (audio->gate - from) * fminf((float)(i + 1) / ramp_frames, 1.0F);
}

// CPU time, so that a thread that was only kept waiting does not count as overloaded.
static uint64_t busy_clock_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
}

// The engine never hears the audience's microphones.
static void run_engine(const AudioPath *audio, Engine *engine, const float *const *inputs,
                       float *const *outputs, size_t frames) {
    const float *sources[MAX_MICROPHONES + MAX_LINES];
    for (int i = 0; i < audio->microphones + audio->lines; i++)
        sources[i] = inputs[i < audio->microphones ? i : i + audio->audience];
    engine_process(engine, sources, outputs, frames);
}

void audio_process(AudioPath *audio, const float *const *inputs, float *const *outputs,
                   size_t frames) {
    atomic_fetch_add(&audio->turns, 1);
    const uint64_t started_ns = busy_clock_ns();
    cpu_flush_denormals();
    const bool paced = !atomic_load(&audio->freewheeling);
    Engine *engine = paced ? atomic_load(&audio->engine) : NULL;
    Listener *listener = paced ? atomic_load(&audio->listener) : NULL;
    LiveTake *live = paced ? atomic_load(&audio->take) : NULL;
    if (live && atomic_load(&live->ended))
        live = NULL;

    if (engine)
        run_engine(audio, engine, inputs, outputs, frames);
    for (int l = engine ? audio->loudspeakers : 0; l < audio->loudspeakers + audio->performers; l++)
        memset(outputs[l], 0, frames * sizeof(float));
    // With the loop open, sweeps would only teach the listener wrong levels.
    if (listener && frames <= MAX_PERIOD_FRAMES && (!live || live->take->system_on)) {
        listener_pass_sweep(listener, live != NULL);
        listener_hear_lines(listener, inputs + audio->microphones + audio->audience, audio->lines,
                            frames);
        const float duck = listener_process(listener, inputs, (const float *const *)outputs, frames,
                                            engine ? engine_counters(engine).gain : 0.0);
        if (engine)
            engine_duck(engine, atomic_load(&audio->ducking) ? duck : 1.0F);
    }
    if (live)
        play_take(audio, live, inputs, outputs, frames);
    apply_gate(audio, outputs, frames);

    atomic_fetch_add(&audio->frames, frames);
    atomic_fetch_add(&audio->busy_ns, busy_clock_ns() - started_ns);
    atomic_fetch_add(&audio->turns, 1);
}

bool audio_wait(AudioPath *audio) {
    const uint64_t turn = atomic_load(&audio->turns);
    const double deadline_s = clock_now_s() + STUCK_S;
    while (turn % 2 == 1 && atomic_load(&audio->turns) == turn) {
        if (clock_now_s() > deadline_s)
            return false;
        clock_sleep_s(0.0002);
    }
    return true;
}
