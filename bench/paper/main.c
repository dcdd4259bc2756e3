// The paper's experiments on its own room: Tables 1 and 2, Figures 5 and 6, and the in-line system.
#include <stdio.h>
#include <string.h>

#include "core/io/matrix_folder.h"
#include "core/maths/fft.h"
#include "core/random.h"
#include "optimize/train.h"
#include "optimize/train/score.h"

enum { SYSTEM_MICROPHONES = 4, FFT_SIZE = 96000, ROWS = 7, RANDOM_SEEDS = 3 };

// Mean and standard deviation in dB of |F11|, by [system][order][row]: random, then the six losses.
static const double PUBLISHED[2][2][ROWS][2] = {
    {{{-26.63, 7.076},
      {-26.49, 4.687},
      {-26.30, 4.920},
      {-27.88, 5.651},
      {-27.53, 5.547},
      {-27.59, 5.437},
      {-27.41, 5.445}},
     {{-26.74, 7.369},
      {-27.16, 2.762},
      {-26.85, 2.786},
      {-29.26, 5.532},
      {-29.37, 5.432},
      {-29.72, 5.333},
      {-29.53, 5.275}}},
    {{{-28.24, 6.776},
      {-28.81, 3.147},
      {-28.47, 3.214},
      {-33.01, 5.818},
      {-33.34, 5.865},
      {-31.72, 5.618},
      {-31.58, 5.539}},
     {{-28.38, 6.792},
      {-29.70, 0.558},
      {-29.52, 0.778},
      {-33.56, 5.995},
      {-33.28, 6.037},
      {-34.15, 5.471},
      {-31.35, 5.411}}},
};

typedef struct {
    double mean_db, deviation_db; // of |F11|
    double peak_db, spread_db, usable_db, out_of_band;
} Result;

static void normalise(Matrix *filters) {
    double energy = 0.0;
    for (size_t i = 0; i < matrix_samples(filters); i++)
        energy += (double)filters->samples[i] * filters->samples[i];
    matrix_scale(filters, 1.0 / sqrt(energy));
}

static Status random_filters(const Matrix *room, int taps, int seed, Matrix **out, Error *err) {
    TRY(matrix_new(room->microphones, room->loudspeakers, (size_t)taps, room->rate_hz, out, err));
    Random random = {(uint64_t)seed};
    for (size_t i = 0; i < matrix_samples(*out); i++)
        (*out)->samples[i] = (float)random_uniform(&random, -1.0, 1.0);
    normalise(*out);
    return STATUS_OK;
}

static Status trained_filters(const Matrix *room, int taps, Loss loss, Matrix **out, Error *err) {
    TrainOptions options = train_defaults();
    options.taps = taps;
    options.loss = loss;
    options.robust = TRUST_MEASURED;
    TRY(train_filters(&room, 1, &options, NULL, out, err));
    normalise(*out);
    return STATUS_OK;
}

static Status measure_first_element(const Matrix *room, const Matrix *filters, Result *result,
                                    Error *err) {
    const size_t frames = room->frames + filters->frames - 1;
    AUTO_FREE float *path = NEW(float, frames);
    AUTO_FREE double *sum = NEW(double, FFT_SIZE);
    AUTO_FREE double complex *spectrum = NEW(double complex, FFT_SIZE / 2 + 1);
    fftw_plan plan = fft_plan_double(FFT_REAL, FFT_SIZE);
    if (!path || !sum || !spectrum || !plan)
        return FAIL_MEMORY(err);
    for (int l = 0; l < room->loudspeakers; l++) {
        TRY(fft_convolve(matrix_path(room, 0, l), room->frames, matrix_path(filters, 0, l),
                         filters->frames, path, err));
        for (size_t i = 0; i < frames; i++)
            sum[i % FFT_SIZE] += path[i];
    }
    fftw_execute_dft_r2c(plan, sum, spectrum);
    double mean = 0.0;
    double square = 0.0;
    // The room's files fall by up to 40 dB beyond this range.
    const int first = (int)(20.0 * FFT_SIZE / room->rate_hz);
    const int end = min_int((int)(20000.0 * FFT_SIZE / room->rate_hz), FFT_SIZE / 2);
    for (int bin = first; bin < end; bin++) {
        const double db = gain_to_db(cabs(spectrum[bin]));
        mean += db / (end - first);
        square += db * db / (end - first);
    }
    result->mean_db = mean;
    result->deviation_db = sqrt(square - mean * mean);
    return STATUS_OK;
}

static Status assess(const Matrix *room, const Matrix *filters, Result *result, Error *err) {
    FilterScore score;
    Gbi gbi;
    TRY(score_filters(room, NULL, filters, NULL, &score, err));
    TRY(gbi_compute(&(Loop){room, filters, NULL}, TRUST_MEASURED, NULL, &gbi, err));
    *result = (Result){.peak_db = -gbi.gbi_db[TRUST_MEASURED],
                       .spread_db = score.spread_db,
                       .usable_db = score.usable_db,
                       .out_of_band = score.out_of_band};
    return measure_first_element(room, filters, result, err);
}

// The peak is the mean of a few draws; the rest is the first one's.
static Status assess_random(const Matrix *room, int taps, Result *result, Error *err) {
    double peak_db = 0.0;
    for (int seed = RANDOM_SEEDS; seed > 0; seed--) {
        AUTO(Matrix) filters = NULL;
        TRY(random_filters(room, taps, seed, &filters, err));
        TRY(assess(room, filters, result, err));
        peak_db += result->peak_db / RANDOM_SEEDS;
    }
    result->peak_db = peak_db;
    return STATUS_OK;
}

static Status print_table(const Matrix *room, int taps, const double (*published)[2], Error *err) {
    printf("\n%d x %d, %d taps   |F11| deviation    mean over random   peak below  eigenvalue  "
           "usable  out of\n"
           "                   ours   paper       ours   paper       random      spread      "
           "gain    band\n",
           room->microphones, room->loudspeakers, taps);
    Result random;
    TRY(assess_random(room, taps, &random, err));
    for (int row = 0; row < ROWS; row++) {
        const Loss loss = (Loss)(LOSS_MSE_MAGN + row - 1);
        Result result = random;
        AUTO(Matrix) filters = NULL;
        if (row > 0) {
            TRY(trained_filters(room, taps, loss, &filters, err));
            TRY(assess(room, filters, &result, err));
        }
        printf("%-16s %6.2f  %6.2f    %7.1f %7.1f    %7.1f      %6.2f    %7.1f   %5.2f\n",
               row ? loss_names[loss] : "random", result.deviation_db, published[row][1],
               result.mean_db - random.mean_db, published[row][0] - published[0][0],
               random.peak_db - result.peak_db, result.spread_db, result.usable_db,
               result.out_of_band);
    }
    return STATUS_OK;
}

// Each loudspeaker gets its own white Gaussian noise that falls by 60 dB in a second.
static Status add_reverberators(const Matrix *room, Matrix **out, Error *err) {
    const size_t frames = (size_t)room->rate_hz;
    AUTO_FREE float *noise = NEW(float, frames);
    if (!noise)
        return FAIL_MEMORY(err);
    TRY(matrix_new(room->microphones, room->loudspeakers, room->frames + frames - 1, room->rate_hz,
                   out, err));
    Random random = {1};
    for (int l = 0; l < room->loudspeakers; l++) {
        for (size_t i = 0; i < frames; i++)
            noise[i] =
                (float)(random_normal(&random) * db_to_gain(-60.0 * (double)i / (double)frames));
        for (int m = 0; m < room->microphones; m++)
            TRY(fft_convolve(matrix_path(room, m, l), room->frames, noise, frames,
                             matrix_path(*out, m, l), err));
    }
    return STATUS_OK;
}

static Status print_in_line(const Matrix *room, Error *err) {
    AUTO(Matrix) loop = NULL;
    AUTO(Matrix) filters = NULL;
    Result random, trained;
    TRY(add_reverberators(room, &loop, err));
    TRY(assess_random(loop, 100, &random, err));
    TRY(trained_filters(loop, 100, LOSS_MSE_ALLEVS, &filters, err));
    TRY(assess(loop, filters, &trained, err));
    printf("\nIn line, with a 1 s noise reverberator per loudspeaker (mse-allevs, 100 taps):\n"
           "stable up to %.1f dB above the untrained limit (paper: 6); usable gain up by %.1f dB\n",
           random.peak_db - trained.peak_db, trained.usable_db - random.usable_db);
    return STATUS_OK;
}

static Status run(const char *folder, Error *err) {
    AUTO(Matrix) all = NULL;
    AUTO(Matrix) small = NULL;
    AUTO(Matrix) full = NULL;
    const ChannelList two = channels_range(0, 2);
    const ChannelList four = channels_range(0, SYSTEM_MICROPHONES);
    TRY(matrix_folder_read(folder, 0, &all, err));
    TRY(matrix_select(all, &two, &two, &small, err));
    TRY(matrix_select(all, &four, NULL, &full, err));
    puts("Filters of unit norm; all but the last column in dB. The paper's peaks lie from 7.75 dB\n"
         "(2 x 2, 100 taps, mse-magn) to 22.0 dB (4 x 13, 1000 taps, mse-allevs) below random,\n"
         "the latter with a spread under 0.5 dB. Our |F11| is taken from 20 Hz to 20 kHz.");
    for (int system = 0; system < 2; system++)
        for (int order = 0; order < 2; order++)
            TRY(print_table(system ? full : small, order ? 1000 : 100, PUBLISHED[system][order],
                            err));
    return print_in_line(full, err);
}

int main(int argc, char **argv) {
    Error err = {"usage: bench-paper ROOM"};
    if (argc == 2 && run(argv[1], &err) == STATUS_OK)
        return 0;
    fprintf(stderr, "%s\n", err.message);
    return 1;
}
