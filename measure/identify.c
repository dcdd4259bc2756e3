#include "measure/identify.h"

#include "core/maths/biquad.h"
#include "core/random.h"
#include "measure/session/survey.h"

#define BURST_S 0.3
#define EVERY_S 0.5
#define EDGE_S 0.01

static const double below_ceiling_db[] = {24.0, 18.0, 12.0, 6.0, 6.0, 6.0};

// Pink from 125 Hz to 8 kHz, as the sum of its octaves, with a peak of 1.
static void make_burst(float *burst, float *octave, size_t frames, int rate_hz) {
    Random random = {1};
    for (int band = BAND_125HZ; band <= BAND_8KHZ && octave_hz(band) < rate_hz / 3.0; band++) {
        const double hz = octave_hz(band);
        Biquad sections[2];
        biquad_bandpass(hz * M_SQRT1_2, hz * M_SQRT2, rate_hz, 2, sections);
        for (size_t n = 0; n < frames; n++)
            octave[n] = (float)(random_uniform(&random, -1.0, 1.0) / sqrt(hz));
        biquad_filter(sections, 2, octave, frames);
        for (size_t n = 0; n < frames; n++)
            burst[n] += octave[n];
    }
    float peak = 0.0F;
    for (size_t n = 0; n < frames; n++)
        peak = fmaxf(peak, fabsf(burst[n]));
    for (size_t n = 0; n < frames; n++)
        burst[n] *= (float)fmin((double)min_size(n, frames - n) / (EDGE_S * rate_hz), 1.0) / peak;
}

Status measure_identify(const Rig *rig, int loudspeaker, const MeasureOptions *options,
                        Progress *progress, Error *err) {
    TRY(measure_options_check(rig, options, err));
    if (loudspeaker < 0 || loudspeaker >= rig->loudspeakers)
        return FAIL(err, STATUS_USAGE, "there is no loudspeaker %d; choose from 1 to %d",
                    loudspeaker + 1, rig->loudspeakers);
    const size_t frames = (size_t)(BURST_S * rig->rate_hz),
                 every = (size_t)(EVERY_S * rig->rate_hz);
    AUTO_FREE float *burst = NEW(float, frames);
    AUTO_FREE float *octave = NEW(float, frames);
    if (!burst || !octave)
        return FAIL_MEMORY(err);
    make_burst(burst, octave, frames, rig->rate_hz);
    Cue cues[COUNT_OF(below_ceiling_db)];
    for (size_t i = 0; i < COUNT_OF(cues); i++)
        cues[i] = (Cue){loudspeaker, i * every, burst, frames,
                        (float)db_to_gain(options->ceiling_db - below_ceiling_db[i])};
    AUTO(Audio) recording = NULL;
    TRY(audio_new(rig->microphones, COUNT_OF(cues) * every, rig->rate_hz, &recording, err));
    TRY(progress_step(progress, "playing bursts of noise", 0.0, err));
    Take take = {.cues = cues, .cue_count = COUNT_OF(cues), .recording = recording};
    return rig->run(rig->context, &take, err);
}
