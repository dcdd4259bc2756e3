#include "render/listener/gauge/room_model.h"

#include <string.h>

#include "core/maths/biquad.h"
#include "core/units.h"
#include "render/listener/health/direct_sound.h"

#define ENERGY_HZ 2000.0
#define LONGEST_DECAY 2.5 // times the measured one

typedef struct {
    const ListenerFft *fft;
    float complex *spectrum;
    size_t frames, start, direct_frames;
    double direct, reflected, late; // energies
} Analysis;

static size_t direct_start(const Matrix *room, const float *path) {
    const size_t reach = min_size((size_t)(DIRECT_REACH_S * room->rate_hz), room->frames);
    const size_t lead = (size_t)(DIRECT_LEAD_S * room->rate_hz);
    const size_t onset = path_onset(path, reach);
    return path[onset] != 0.0F ? max_size(onset, lead) - lead : reach;
}

// The direct sound from `from` on, or with `reflections` all else.
static void make_piece(const Analysis *analysis, const float *path, size_t from, bool reflections,
                       size_t piece, GaugeBins *out) {
    const ListenerFft *fft = analysis->fft;
    const size_t hop = listener_hop(fft), middle = analysis->start + piece * hop;
    memset(fft->block, 0, fft->size * sizeof(float));
    for (size_t t = piece > 0 ? middle - hop : middle; t < min_size(middle + hop, analysis->frames);
         t++) {
        const float direct = t >= from ? direct_window(t - from, analysis->direct_frames) : 0.0F;
        fft->block[(fft->size + t - middle) % fft->size] =
            path[t] * (reflections ? 1.0F - direct : direct) *
            (1.0F - fabsf((float)t - (float)middle) / (float)hop);
    }
    listener_fft_run(fft, analysis->spectrum);
    for (int k = 0; k < GAUGE_BINS; k++)
        gauge_set_bin(out, k, analysis->spectrum[GAUGE_FIRST_BIN + k]);
}

static void model_path(Analysis *analysis, const float *path, size_t from, PathModel *out) {
    const size_t hop = listener_hop(analysis->fft);
    // What of it lies in a third piece is at that piece's very edge.
    const size_t piece = (from - analysis->start + analysis->direct_frames / 8) / hop;
    out->direct_piece = (int)min_size(piece, GAUGE_PIECES - DIRECT_PIECES);
    for (size_t p = 0; p < DIRECT_PIECES; p++)
        make_piece(analysis, path, from, false, (size_t)out->direct_piece + p, &out->direct[p]);
    for (size_t p = 0; p < GAUGE_PIECES; p++)
        make_piece(analysis, path, from, true, p, &out->reflections[p]);
    // The treble decays faster than the band that is read.
    const Biquad band = biquad_lowpass(ENERGY_HZ, M_SQRT1_2, analysis->fft->rate_hz);
    BiquadState state = {0};
    for (size_t t = from; t < analysis->frames; t++) {
        const double sample = biquad_step(&band, &state, path[t]), energy = sample * sample;
        *(t < from + analysis->direct_frames ? &analysis->direct : &analysis->reflected) += energy;
        analysis->late += t > analysis->start + (GAUGE_PIECES - 1) * hop ? energy : 0.0;
    }
}

Status room_model_init(RoomModel *model, const Matrix *room, int microphones,
                       const ListenerFft *fft, Error *err) {
    const int outputs = room->loudspeakers;
    *model = (RoomModel){.count = min_int(microphones, GAUGE_MOST_PATHS / outputs),
                         .start = (size_t)(DIRECT_REACH_S * room->rate_hz)};
    const int paths = model->count * outputs;
    model->paths = NEW(PathModel, paths);
    AUTO_FREE float complex *spectrum = NEW(float complex, fft->size / 2 + 1);
    if (!model->paths || !spectrum)
        return FAIL_MEMORY(err);
    for (int i = 0; i < model->count; i++)
        model->microphones[i] = i * microphones / model->count;
    size_t starts[GAUGE_MOST_PATHS];
    for (int i = 0; i < paths; i++) {
        starts[i] =
            direct_start(room, matrix_path(room, model->microphones[i / outputs], i % outputs));
        model->start = min_size(model->start, starts[i]);
    }
    Analysis analysis = {.fft = fft,
                         .spectrum = spectrum,
                         .frames = room->frames,
                         .start = model->start,
                         .direct_frames = (size_t)(DIRECT_S * room->rate_hz)};
    for (int i = 0; i < paths; i++)
        model_path(&analysis, matrix_path(room, model->microphones[i / outputs], i % outputs),
                   starts[i], &model->paths[i]);
    model->direct_share = analysis.direct / (analysis.direct + analysis.reflected + 1e-60);
    model->late_share = clamp(analysis.late / (analysis.reflected + 1e-60), 0.0, 0.9);
    return STATUS_OK;
}

void room_model_release(RoomModel *model) { mem_free(model->paths); }

// In a diffuse field the reflections start as strongly as before, and their energy is in proportion
// to the decay time.
static double early_energy(const RoomModel *model, double decay) {
    return model->direct_share +
           (1.0 - model->direct_share) * decay * (1.0 - pow(model->late_share, 1.0 / decay));
}

double room_model_liveliness(const RoomModel *model, double early) {
    const double wanted = early * early_energy(model, 1.0);
    double low = 1.0, high = LONGEST_DECAY;
    for (int step = 0; step < 8; step++) {
        const double middle = 0.5 * (low + high);
        *(early_energy(model, middle) < wanted ? &low : &high) = middle;
    }
    return fmax(model->direct_share + (1.0 - model->direct_share) * low, fmax(early, 1.0));
}
