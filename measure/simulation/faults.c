#include "measure/simulation/faults.h"

#include <complex.h>
#include <string.h>

#include "core/parallel.h"
#include "core/random.h"
#include "core/units.h"
#include "measure/sinc.h"

#define BANG_DECAY_S 0.02
#define MAINS_WANDER_HZ 0.03
#define MAINS_WANDER_S 40.0

enum {
    SLIP_FRAMES = 1024, // the buffer between two clocks; when it is used up, the latency jumps back
    LINE_FRAMES = 16384,
};

struct FaultStream {
    Faults faults;
    int microphones, loudspeakers, rate_hz;
    uint64_t frame;
    Random random;
    float *lines; // [microphone][LINE_FRAMES]
};

void faults_none(Faults *faults) {
    *faults = (Faults){.noise_db = -INFINITY,
                       .hum_db = -INFINITY,
                       .hum_hz = 50.0,
                       .distortion_db = -12.0,
                       .clip_db = INFINITY,
                       .bang_s = -1.0,
                       .bang_db = -20.0,
                       .seed = 1};
    for (int m = 0; m < MAX_MICROPHONES; m++)
        faults->microphones[m] = (Wiring){1.0, m};
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        faults->loudspeakers[l] = (Wiring){1.0, l};
}

typedef struct {
    const Matrix *cool;
    Matrix *warm;
    double speed;
} Warming;

static void warm_loudspeaker(void *context, size_t l, int worker) {
    (void)worker;
    const Warming *job = context;
    for (size_t n = 0; n < job->warm->frames; n++) {
        const double position = (double)n * job->speed;
        const long first = (long)position + 1 - SINC_HALF;
        const long low = first < 0 ? -first : 0;
        const long high = (long)fmin(SINC_TAPS, (double)job->cool->frames - (double)first);
        float weights[SINC_TAPS];
        sinc_weights(position - floor(position), weights);
        for (int m = 0; m < job->cool->microphones; m++) {
            const float *path = matrix_path(job->cool, m, (int)l);
            float sum = 0.0F;
            for (long k = low; k < high; k++)
                sum += weights[k] * path[first + k];
            matrix_path(job->warm, m, (int)l)[n] = sum * (float)job->speed;
        }
    }
}

Status faults_warm(const Matrix *room, double warmer_c, Matrix **out, Error *err) {
    Warming job = {.cool = room, .speed = sqrt(1.0 + warmer_c / 293.15)};
    TRY(matrix_new(room->microphones, room->loudspeakers,
                   (size_t)ceil((double)room->frames / job.speed), room->rate_hz, &job.warm, err));
    parallel_for((size_t)room->loudspeakers, warm_loudspeaker, &job);
    *out = job.warm;
    return STATUS_OK;
}

Status fault_stream_new(const Faults *faults, int microphones, int loudspeakers, int rate_hz,
                        FaultStream **out, Error *err) {
    AUTO(FaultStream) stream = NEW(FaultStream, 1);
    if (!stream)
        return FAIL_MEMORY(err);
    *stream = (FaultStream){.faults = *faults,
                            .microphones = microphones,
                            .loudspeakers = loudspeakers,
                            .rate_hz = rate_hz,
                            .random = {faults->seed},
                            .lines = NEW(float, (size_t)LINE_FRAMES *(size_t)microphones)};
    if (!stream->lines)
        return FAIL_MEMORY(err);
    *out = STEAL(stream);
    return STATUS_OK;
}

void fault_stream_free(FaultStream *stream) {
    if (stream)
        mem_free(stream->lines);
    mem_free(stream);
}

static double now_s(const FaultStream *stream, size_t offset) {
    return (double)(stream->frame + offset) / stream->rate_hz;
}

static Wiring wiring_now(const FaultStream *stream, const Wiring *wiring, int channel) {
    return now_s(stream, 0) >= stream->faults.start_s ? wiring[channel] : (Wiring){1.0, channel};
}

// With u = x / level, u + a u^2 - b u^3 has the harmonics a / 2 and b / 4, here of equal size, and
// a fundamental of 1 - 3 b / 4. Small signals pass unchanged, and the curve stops at its top.
static void distort(const Faults *faults, float *signal, size_t frames) {
    const double each = faults->distortion * M_SQRT1_2;
    const double harmonic = each / (1.0 + 3.0 * each);
    const float a = (float)(2.0 * harmonic), b = (float)(4.0 * harmonic);
    const float level = (float)db_to_gain(faults->distortion_db), top = 1.0F / sqrtf(3.0F * b);
    for (size_t n = 0; n < frames; n++) {
        const float u = fminf(fmaxf(signal[n] / level, -top), top);
        signal[n] = level * u * (1.0F + u * (a - b * u));
    }
}

void fault_stream_play(FaultStream *stream, const float *const *in, float *const *out,
                       size_t frames) {
    for (int l = 0; l < stream->loudspeakers; l++)
        memset(out[l], 0, frames * sizeof(float));
    for (int l = 0; l < stream->loudspeakers; l++) {
        const Wiring wiring = wiring_now(stream, stream->faults.loudspeakers, l);
        for (size_t n = 0; n < frames; n++)
            out[wiring.transducer][n] += (float)wiring.gain * in[l][n];
    }
    for (int l = 0; l < stream->loudspeakers && stream->faults.distortion > 0.0; l++)
        distort(&stream->faults, out[l], frames);
}

static double delay_frames(const FaultStream *stream, size_t offset) {
    const Faults *faults = &stream->faults;
    const double drifted = 1e-6 * faults->drift_ppm * (double)(stream->frame + offset);
    const double jumped = now_s(stream, offset) >= faults->jump_s ? faults->jump_frames : 0;
    const double start = faults->drift_ppm < 0.0 ? SLIP_FRAMES : 0;
    return SINC_HALF + jumped + start + fmod(drifted, SLIP_FRAMES);
}

static void delay(FaultStream *stream, float *const *signals, size_t frames) {
    for (size_t n = 0; n < frames; n++) {
        const uint64_t newest = stream->frame + n;
        const double back = delay_frames(stream, n);
        const uint64_t first = newest - (uint64_t)ceil(back) + 1 - SINC_HALF;
        float weights[SINC_TAPS];
        sinc_weights(ceil(back) - back, weights);
        for (int m = 0; m < stream->microphones; m++) {
            float *line = stream->lines + (size_t)m * LINE_FRAMES, sum = 0.0F;
            line[newest % LINE_FRAMES] = signals[m][n];
            for (unsigned k = 0; k < SINC_TAPS; k++)
                sum += weights[k] * line[(first + k) % LINE_FRAMES];
            signals[m][n] = sum;
        }
    }
}

// The sum of four uniform numbers: near enough to Gaussian, with unit power, and cheap.
static float noise_sample(Random *random) {
    const uint64_t bits = random_bits(random);
    const int sum =
        (int16_t)bits + (int16_t)(bits >> 16) + (int16_t)(bits >> 32) + (int16_t)(bits >> 48) + 2;
    return (float)sum * (0.8660254F / 32768.0F);
}

static void add_bang(FaultStream *stream, float *const *signals, size_t frames) {
    const double peak = db_to_gain(stream->faults.bang_db);
    for (size_t n = 0; n < frames; n++) {
        const double age = (now_s(stream, n) - stream->faults.bang_s) / BANG_DECAY_S;
        for (int m = 0; m < stream->microphones && age >= 0.0 && age < 14.0; m++)
            signals[m][n] += (float)(peak * exp(-age) * random_uniform(&stream->random, -1, 1));
    }
}

// A ground loop: mostly the fundamental, and some of the second, third, fifth and seventh harmonic.
static void add_hum(const FaultStream *stream, float *const *signals, size_t frames) {
    const double peak = M_SQRT2 * db_to_gain(stream->faults.hum_db) / sqrt(1.1125);
    for (size_t n = 0; n < frames; n++) {
        const double t = now_s(stream, n);
        const double complex z =
            cexp(I * (2.0 * M_PI * stream->faults.hum_hz * t +
                      MAINS_WANDER_HZ * MAINS_WANDER_S * sin(2.0 * M_PI * t / MAINS_WANDER_S)));
        const double complex square = z * z;
        const double hum =
            peak *
            cimag(0.1 * square + z * (1.0 + square * (0.3 + square * (0.1 + 0.05 * square))));
        for (int m = 0; m < stream->microphones; m++)
            signals[m][n] += (float)hum;
    }
}

void fault_stream_record(FaultStream *stream, const float *const *in, float *const *out,
                         size_t frames) {
    const Faults *faults = &stream->faults;
    for (int m = 0; m < stream->microphones; m++) {
        const Wiring wiring = wiring_now(stream, faults->microphones, m);
        for (size_t n = 0; n < frames; n++)
            out[m][n] = (float)wiring.gain * in[wiring.transducer][n];
    }
    if (faults->drift_ppm != 0.0 || faults->jump_frames > 0)
        delay(stream, out, frames);
    if (faults->bang_s >= 0.0)
        add_bang(stream, out, frames);
    if (isfinite(faults->hum_db))
        add_hum(stream, out, frames);
    const float noise = (float)db_to_gain(faults->noise_db);
    const float clip = (float)db_to_gain(faults->clip_db);
    for (int m = 0; m < stream->microphones; m++) {
        for (size_t n = 0; n < frames && noise > 0.0F; n++)
            out[m][n] += noise * noise_sample(&stream->random);
        for (size_t n = 0; n < frames && isfinite(clip); n++)
            out[m][n] = fminf(fmaxf(out[m][n], -clip), clip);
    }
    stream->frame += frames;
}
