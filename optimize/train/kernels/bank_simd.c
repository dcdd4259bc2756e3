#include "optimize/train/bank.h"
#include "optimize/train/kernels/shuffle.h"

void SIMD_NAME(bank_advance_path)(const Bank *bank, int path, const Descent *descent,
                                  float *scratch) {
    fftwf_complex *spectrum = (fftwf_complex *)bank_spectrum(bank, path);
    float *taps = bank_taps(bank, path);
    float *velocity = bank->velocity + (taps - bank->weights);
    if (descent) {
        fftwf_execute_dft(bank->inverse, spectrum, (fftwf_complex *)scratch);
        const float rate = descent->rate;
        const float momentum = descent->momentum;
        const float intake = (1.0F - momentum) / (float)bank->points;
        for (int i = 0; i < bank->taps; i += LANES) {
            const CVec turn = c_load(bank->turn + 2 * i);
            const CVec turned = c_load(scratch + 2 * i);
            const Vec gradient = turn.re * turned.re + turn.im * turned.im;
            const Vec speed = momentum * vec_load(velocity + i) + intake * gradient;
            vec_store(velocity + i, speed);
            vec_store(taps + i, vec_load(taps + i) - rate * speed);
        }
    }
    for (int i = 0; i < bank->points; i += LANES)
        c_store(scratch + 2 * i, c_scale(c_load(bank->next_turn + 2 * i), vec_load(taps + i)));
    fftwf_execute_dft(bank->forward, (fftwf_complex *)scratch, spectrum);
}
