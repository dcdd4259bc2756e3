#include "tests/support/loop_oracle.h"

#include <lapacke.h>

#include "core/maths/fft.h"
#include "core/random.h"
#include "render/offline/response.h"
#include "tests/support/check.h"

Matrix *test_noise_matrix(int microphones, int loudspeakers, size_t frames, int rate_hz,
                          double t60_s, size_t delay_frames, uint64_t seed) {
    Matrix *matrix = NULL;
    CHECK_OK(matrix_new(microphones, loudspeakers, frames, rate_hz, &matrix, &test_error));
    Random random = {seed};
    const double fall = db_to_gain(-60.0 / (t60_s * rate_hz));
    for (size_t start = 0; start < matrix_samples(matrix); start += frames) {
        double level = 0.02;
        for (size_t frame = delay_frames; frame < frames; frame++) {
            matrix->samples[start + frame] = (float)(level * random_uniform(&random, -1.0, 1.0));
            level *= fall;
        }
    }
    return matrix;
}

// [bin][path] at (bin + offset) / size cycles per frame.
static float complex *spectra(const float *samples, size_t paths, size_t frames, size_t size,
                              size_t bins, double offset) {
    AUTO_FREE float complex *turn = NEW(float complex, frames);
    AUTO_FREE float complex *signal = NEW(float complex, size);
    AUTO_FREE float complex *spectrum = NEW(float complex, size);
    float complex *all = NEW(float complex, paths *bins);
    fftwf_plan plan = fft_plan(FFT_COMPLEX, size);
    CHECK(turn && signal && spectrum && all && plan, "out of memory");
    for (size_t frame = 0; frame < frames; frame++)
        turn[frame] = (float complex)cexp(-2.0 * M_PI * I * offset * (double)frame / (double)size);
    for (size_t path = 0; path < paths; path++) {
        memset(signal, 0, size * sizeof *signal);
        for (size_t frame = 0; frame < frames; frame++)
            signal[frame % size] += turn[frame] * samples[path * frames + frame];
        fftwf_execute_dft(plan, signal, spectrum);
        for (size_t bin = 0; bin < bins; bin++)
            all[bin * paths + path] = spectrum[bin];
    }
    return all;
}

// The largest value of a square matrix, or 0 if its norm shows that it is below `least`.
static double largest_value(double complex *f, int size, bool singular, double least) {
    double squares = 0.0;
    for (int i = 0; i < size * size; i++)
        squares += creal(f[i] * conj(f[i]));
    if (squares < least * least)
        return 0.0;
    if (singular) {
        double values[MAX_MICROPHONES], spare[MAX_MICROPHONES];
        CHECK(!LAPACKE_zgesvd(LAPACK_COL_MAJOR, 'N', 'N', size, size, f, size, values, NULL, 1,
                              NULL, 1, spare),
              "no singular values");
        return values[0];
    }
    double complex values[MAX_MICROPHONES];
    CHECK(!LAPACKE_zgeev(LAPACK_COL_MAJOR, 'N', 'N', size, f, size, values, NULL, 1, NULL, 1),
          "no eigenvalues");
    double largest = 0.0;
    for (int i = 0; i < size; i++)
        largest = fmax(largest, cabs(values[i]));
    return largest;
}

// One bin of each stage; the last three may be null.
typedef struct {
    const float complex *room, *filters, *input, *output, *mixer;
} Stages;

// From the signal at microphone `from` to what microphone `to` hears of it.
static void fill_loop(Stages at, int microphones, int loudspeakers, double complex *f) {
    memset(f, 0, (size_t)microphones * (size_t)microphones * sizeof *f);
    for (int from = 0; from < microphones; from++)
        for (int l = 0; l < loudspeakers; l++) {
            double complex played = at.mixer ? 0.0 : at.filters[l * microphones + from];
            for (int k = 0; at.mixer && k < microphones; k++)
                played += at.filters[l * microphones + k] * at.mixer[k * microphones + from];
            played *= at.output ? at.output[l] : 1.0;
            for (int to = 0; to < microphones; to++)
                f[from * microphones + to] +=
                    (at.input ? at.input[to] : 1.0) * at.room[l * microphones + to] * played;
        }
}

static double largest_at_offset(const Loop *loop, const ChainResponse *chain, Oracle oracle,
                                double offset, double largest) {
    const size_t m = (size_t)loop->room->microphones, l = (size_t)loop->room->loudspeakers;
    const size_t bins = oracle.size / 2 + 1;
    const size_t size = (size_t)lround(oracle.size / sqrt(1.0 + oracle.warmer_degrees / 293.15));
    AUTO_FREE float complex *room =
        spectra(loop->room->samples, m * l, loop->room->frames, oracle.size, bins, offset);
    AUTO_FREE float complex *filters =
        spectra(loop->filters->samples, m * l, loop->filters->frames, size, bins, offset);
    AUTO_FREE float complex *input =
        chain ? spectra(chain->input->samples, m, chain->input->frames, size, bins, offset) : NULL;
    AUTO_FREE float complex *output =
        chain ? spectra(chain->output->samples, l, chain->output->frames, size, bins, offset)
              : NULL;
    const Matrix *mixing = chain ? chain->mixer : NULL;
    AUTO_FREE float complex *mixer =
        mixing ? spectra(mixing->samples, m * m, mixing->frames, size, bins, offset) : NULL;
    AUTO_FREE double complex *f = NEW(double complex, m *m);
    CHECK(f, "out of memory");
    for (size_t bin = 0; bin < bins; bin++) {
        const Stages at = {room + bin * m * l, filters + bin * m * l,
                           input ? input + bin * m : NULL, output ? output + bin * l : NULL,
                           mixer ? mixer + bin * m * m : NULL};
        fill_loop(at, (int)m, (int)l, f);
        largest = fmax(largest, largest_value(f, (int)m, oracle.singular, largest));
    }
    return largest;
}

double oracle_gbi_db(const Loop *loop, Oracle oracle) {
    AUTO(ChainResponse) chain = NULL;
    if (loop->settings)
        CHECK_OK(chain_response_new(loop->settings, loop->room->microphones,
                                    loop->room->loudspeakers, loop->room->rate_hz, !oracle.singular,
                                    &chain, &test_error));
    double largest = 0.0;
    for (int step = 0; step < oracle.density; step++)
        largest = largest_at_offset(loop, chain, oracle, (double)step / oracle.density, largest);
    return -gain_to_db(largest);
}
