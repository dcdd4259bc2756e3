// Levels are relative to a loudspeaker's direct sound at 1 m. Image sources carry the energy at
// first, and hand it over to noise that arrives at the diffuse rate, 4 pi c / V per second.
#include "measure/simulation/simulate.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "core/maths/biquad.h"
#include "core/maths/fft.h"
#include "core/parallel.h"
#include "core/random.h"
#include "core/units.h"
#include "measure/sinc.h"

#define SOUND_M_S 343.0
#define GAIN_AT_1M 0.25
#define CONVERTER_S 0.001
#define LOW_LIMIT_HZ 55.0
#define HIGH_LIMIT_HZ 16000.0
#define RING_S 0.08    // of the loudspeaker's band limits
#define OMNI_SHARE 0.6 // the rest of a loudspeaker's pattern is a figure of eight
#define CARDIOID_SHARE 0.5
#define LN_1000 6.90775527898 // 60 dB as an amplitude

enum { IMAGE_ORDER = 3, SECTIONS = 3 };

typedef struct {
    const HallOptions *options;
    HallLayout layout;
    Matrix *room;
    Biquad band[SECTIONS];
    double reflection; // of a wall, as an amplitude
    double mixing_s;   // from the direct sound until the tail has taken over
    double diffuse;    // a loudspeaker's tail as an amplitude per sample, extended back to time 0
    size_t block, blocks;
    fftwf_plan inverse;
    const float *shape;    // [block][bin]: band limits, and decay beyond that of the middle octaves
    const float *window;   // [block]
    const float *envelope; // [frame]: the decay of the middle octaves
    float *scratch;        // [worker][scratch_floats]
    size_t scratch_floats;
} Hall;

// Each end has the pattern share + (1 - share) cos(angle).
typedef struct {
    const Point *source, *microphone;
    double source_share, microphone_share;
    Point target; // that the microphone faces
} Ends;

HallOptions hall_defaults(int microphones, int loudspeakers, double t60_s) {
    return (HallOptions){.microphones = microphones,
                         .loudspeakers = loudspeakers,
                         .t60_s = t60_s,
                         .bass_ratio = 1.15,
                         .treble_ratio = 0.8,
                         .rate_hz = 48000,
                         .seed = 1};
}

double hall_t60_s(const HallOptions *options, double hz) {
    if (hz < 500.0)
        return options->t60_s * pow(options->bass_ratio, fmin(log2(500.0 / fmax(hz, 1.0)), 2) / 2);
    const double above = fmax(log2(hz / 1000.0), 0.0) / 2.0; // air takes ever more
    return options->t60_s * pow(options->treble_ratio, above * above);
}

static double distance_m(const Point *a, const Point *b) {
    return hypot(hypot(a->m[0] - b->m[0], a->m[1] - b->m[1]), a->m[2] - b->m[2]);
}

// The tail's share of the energy.
static double tail_share(const Hall *hall, double after_direct_s) {
    const double x = clamp(after_direct_s / hall->mixing_s, 0.0, 1.0);
    return x * x * (3.0 - 2.0 * x);
}

static void add_impulse(const Hall *hall, float *path, double at_s, double gain) {
    const double position = at_s * hall->room->rate_hz + SINC_HALF;
    if (position + SINC_TAPS >= (double)hall->room->frames)
        return;
    float weights[SINC_TAPS];
    sinc_weights(position - floor(position), weights);
    for (int k = 0; k < SINC_TAPS; k++)
        path[(size_t)position + 1 + k - SINC_HALF] += (float)gain * weights[k];
}

static double pattern(double share, double dot, double lengths) {
    return lengths > 0.0 ? share + (1.0 - share) * dot / lengths : 1.0;
}

static double diffuse_power(double share) { return share * share + pow(1.0 - share, 2) / 3.0; }

static Ends ends_of(const Hall *hall, int m, int l) {
    const HallOptions *options = hall->options;
    const Point *microphone = &hall->layout.microphones[m];
    Ends ends = {&hall->layout.loudspeakers[l],
                 microphone,
                 l < options->loudspeakers ? OMNI_SHARE : 1.0,
                 options->stage[m] ? CARDIOID_SHARE : 1.0,
                 {{microphone->m[0], microphone->m[1], 0.0}}};
    const Point *performers = hall->layout.loudspeakers + options->loudspeakers;
    for (int p = 0; p < options->performers; p++)
        if (p == 0 || distance_m(microphone, &performers[p]) < distance_m(microphone, &ends.target))
            ends.target = performers[p];
    return ends;
}

// Every loudspeaker faces the middle of the hall.
static void add_image(const Hall *hall, const Ends *ends, const int order[3], float *path) {
    const Point *source = ends->source, *microphone = ends->microphone;
    const double *size = hall->layout.size.m;
    const Point middle = {{size[0] / 2, size[1] / 2, size[2] / 2}};
    Point image;
    double facing = 0.0, faced = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        const bool mirrored = order[axis] % 2 != 0;
        const double inside = mirrored ? size[axis] - source->m[axis] : source->m[axis];
        image.m[axis] = order[axis] * size[axis] + inside;
        facing += (middle.m[axis] - inside) * (microphone->m[axis] - image.m[axis]);
        faced +=
            (ends->target.m[axis] - microphone->m[axis]) * (image.m[axis] - microphone->m[axis]);
    }
    const double way_m = distance_m(&image, microphone);
    const double later_s = (way_m - distance_m(source, microphone)) / SOUND_M_S;
    if (later_s >= hall->mixing_s)
        return;
    const double sent = pattern(ends->source_share, facing, way_m * distance_m(source, &middle));
    const double taken =
        pattern(ends->microphone_share, faced, way_m * distance_m(microphone, &ends->target));
    const double walls = pow(hall->reflection, abs(order[0]) + abs(order[1]) + abs(order[2]));
    add_impulse(hall, path, CONVERTER_S + way_m / SOUND_M_S,
                sent * taken * walls / fmax(way_m, 0.5) * sqrt(1.0 - tail_share(hall, later_s)));
}

static void add_images(const Hall *hall, const Ends *ends, float *path) {
    for (int x = -IMAGE_ORDER; x <= IMAGE_ORDER; x++)
        for (int y = -IMAGE_ORDER; y <= IMAGE_ORDER; y++)
            for (int z = -IMAGE_ORDER; z <= IMAGE_ORDER; z++)
                if (abs(x) + abs(y) + abs(z) <= IMAGE_ORDER)
                    add_image(hall, ends, (int[]){x, y, z}, path);
}

// Noise of unit power with the hall's shape, from half-overlapping blocks of random spectra.
// It starts half a block into `noise`.
static void make_noise(const Hall *hall, Random *random, float *spectrum, float *block,
                       float *noise) {
    const size_t hop = hall->block / 2;
    memset(noise, 0, hop * sizeof *noise);
    for (size_t b = 0; b < hall->blocks; b++) {
        const float *shape = hall->shape + b * hop;
        for (size_t k = 0; k < hop; k += 2) {
            const uint64_t bits = random_bits(random);
            spectrum[2 * k] = shape[k] * (int16_t)bits;
            spectrum[2 * k + 1] = shape[k] * (int16_t)(bits >> 16);
            spectrum[2 * k + 2] = shape[k + 1] * (int16_t)(bits >> 32);
            spectrum[2 * k + 3] = shape[k + 1] * (int16_t)(bits >> 48);
        }
        spectrum[2 * hop] = spectrum[2 * hop + 1] = 0.0F;
        fftwf_execute_dft_c2r(hall->inverse, (fftwf_complex *)spectrum, block);
        float *to = noise + b * hop;
        for (size_t n = 0; n < hop; n++) {
            to[n] += block[n] * hall->window[n];
            to[hop + n] = block[hop + n] * hall->window[hop + n];
        }
    }
}

static void make_path(void *context, size_t index, int worker) {
    const Hall *hall = context;
    const Matrix *room = hall->room;
    const int m = (int)index % room->microphones, l = (int)index / room->microphones;
    const Ends ends = ends_of(hall, m, l);
    const double direct_s = CONVERTER_S + distance_m(ends.source, ends.microphone) / SOUND_M_S;
    const size_t direct = (size_t)(direct_s * room->rate_hz) + SINC_HALF;
    const size_t early = direct + (size_t)((hall->mixing_s + RING_S) * room->rate_hz);
    float *path = matrix_path(room, m, l);
    add_images(hall, &ends, path);
    biquad_filter(hall->band, SECTIONS, path, min_size(early, room->frames));

    Random seeds = {hall->options->seed};
    Random of_loudspeaker = {random_bits(&seeds) + (uint64_t)l};
    const float gain = (float)(GAIN_AT_1M * db_to_gain(random_uniform(&of_loudspeaker, -1, 1)));
    Random of_path = {random_bits(&of_loudspeaker) + (uint64_t)m};
    of_path.state = random_bits(&of_path);
    float *scratch = hall->scratch + (size_t)worker * hall->scratch_floats;
    float *noise = scratch + 3 * hall->block;
    make_noise(hall, &of_path, scratch, scratch + 2 * hall->block, noise);
    noise += hall->block / 2;
    for (size_t n = 0; n < min_size(early, room->frames); n++)
        noise[n] *= (float)sqrt(tail_share(hall, ((double)n - (double)direct) / room->rate_hz));
    const float diffuse =
        (float)sqrt(diffuse_power(ends.source_share) * diffuse_power(ends.microphone_share) /
                    diffuse_power(OMNI_SHARE));
    for (size_t n = 0; n < room->frames; n++)
        path[n] = gain * (path[n] + diffuse * noise[n] * hall->envelope[n]);
}

static void fill_tables(const Hall *hall, float *shape, float *window, float *envelope) {
    const double rate_hz = hall->room->rate_hz, t60_s = hall->options->t60_s;
    const size_t hop = hall->block / 2;
    const double unit = sqrt(1.5 / (double)hall->block) / 32768.0; // for uniform 16-bit numbers
    for (size_t k = 0; k < hop; k++) {
        const double hz = (double)k * rate_hz / (double)hall->block;
        const double band = unit * cabs(biquad_response(hall->band, SECTIONS, hz, rate_hz));
        const double faster = LN_1000 * (1.0 / hall_t60_s(hall->options, hz) - 1.0 / t60_s);
        for (size_t b = 0; b < hall->blocks; b++) {
            const double gain = band * exp(-faster * (double)(b * hop) / rate_hz);
            shape[b * hop + k] = gain < 1e-20 ? 0.0F : (float)gain;
        }
    }
    for (size_t n = 0; n < hall->block; n++)
        window[n] = (float)sin(M_PI * ((double)n + 0.5) / (double)hall->block);
    for (size_t n = 0; n < hall->room->frames; n++)
        envelope[n] = (float)(hall->diffuse * exp(-LN_1000 * (double)n / rate_hz / t60_s));
}

static void set_acoustics(Hall *hall) {
    const double *size = hall->layout.size.m, rate_hz = hall->options->rate_hz;
    const double box_m3 = size[0] * size[1] * size[2], asked_m3 = hall->options->volume_m3;
    const double volume_m3 = hall->options->layout && asked_m3 > 0.0 ? asked_m3 : box_m3;
    const double surface_m2 = 2.0 * (size[0] * size[1] + size[0] * size[2] + size[1] * size[2]);
    const double free_path_s = 4.0 * box_m3 / surface_m2 / SOUND_M_S;
    const double radiated = diffuse_power(OMNI_SHARE);
    hall->reflection = exp(-LN_1000 * free_path_s / hall->options->t60_s); // Eyring
    hall->mixing_s = 2.5 * free_path_s;
    hall->diffuse = sqrt(radiated * 4.0 * M_PI * SOUND_M_S / volume_m3 / rate_hz);
    // A vented box with a dome tweeter: Butterworth slopes of 24 and 12 dB per octave.
    hall->band[0] = biquad_highpass(LOW_LIMIT_HZ, 0.5412, rate_hz);
    hall->band[1] = biquad_highpass(LOW_LIMIT_HZ, 1.3066, rate_hz);
    hall->band[2] = biquad_lowpass(fmin(HIGH_LIMIT_HZ, 0.42 * rate_hz), M_SQRT1_2, rate_hz);
}

static bool within(double value, double low, double high) { return value >= low && value <= high; }

static Status check_options(const HallOptions *o, Error *err) {
    if (o->microphones < 1 || o->audience < 0 || o->microphones > MAX_MICROPHONES - o->audience ||
        !within(o->performers, 0, MAX_PERFORMERS) ||
        !within(o->loudspeakers, 1, MAX_LOUDSPEAKERS - o->performers))
        return FAIL(err, STATUS_LIMIT,
                    "a hall has 1 to %d microphones, the audience's included, and 1 to %d "
                    "loudspeakers, the performers included",
                    MAX_MICROPHONES, MAX_LOUDSPEAKERS);
    if (!within(o->t60_s, MIN_HALL_T60_S, MAX_HALL_T60_S) || !within(o->bass_ratio, 0.5, 2.0) ||
        !within(o->treble_ratio, 0.25, 1.0) || !within(o->rate_hz, MIN_RATE_HZ, MAX_RATE_HZ) ||
        (o->volume_m3 != 0 && !within(o->volume_m3, MIN_HALL_VOLUME_M3, MAX_HALL_VOLUME_M3)))
        return FAIL(err, STATUS_LIMIT,
                    "the hall's decay, volume or sample rate is out of range; see "
                    "'aula simulate --help'");
    return STATUS_OK;
}

Status simulate_hall(const HallOptions *options, Matrix **out, Error *err) {
    TRY(check_options(options, err));
    Hall hall = {.options = options};
    hall_layout(options, &hall.layout);
    set_acoustics(&hall);
    const double length_s = options->t60_s * fmax(options->bass_ratio, 1.0) +
                            distance_m(&hall.layout.size, &(Point){0}) / SOUND_M_S;
    AUTO(Matrix) room = NULL;
    TRY(matrix_new(options->microphones + options->audience,
                   options->loudspeakers + options->performers,
                   (size_t)(length_s * options->rate_hz), options->rate_hz, &room, err));
    hall.room = room;
    hall.block = next_power_of_two((size_t)options->rate_hz / 25);
    hall.blocks = room->frames / (hall.block / 2) + 2;
    hall.scratch_floats = 4 * hall.block + hall.blocks * hall.block / 2;
    hall.inverse = fft_plan(FFT_REAL_INVERSE, hall.block);
    AUTO_FREE float *shape = NEW(float, hall.block / 2 * hall.blocks);
    AUTO_FREE float *window = NEW(float, hall.block);
    AUTO_FREE float *envelope = NEW(float, room->frames);
    AUTO_FREE float *scratch = NEW(float, (size_t)parallel_workers() * hall.scratch_floats);
    if (!hall.inverse || !shape || !window || !envelope || !scratch)
        return FAIL_MEMORY(err);
    fill_tables(&hall, shape, window, envelope);
    hall.shape = shape;
    hall.window = window;
    hall.envelope = envelope;
    hall.scratch = scratch;
    parallel_for((size_t)room->microphones * (size_t)room->loudspeakers, make_path, &hall);
    *out = STEAL(room);
    return STATUS_OK;
}
