// The genetic method: its two kinds of fitness, and the design of the fittest individual.
#include "core/parallel.h"
#include "optimize/fit/genetic_rig.h"
#include "optimize/fit/methods.h"
#include "optimize/fit/population.h"
#include "render/reverb/fdn_render.h"

// The paper wishes the detector's times to follow the length of the response.
#define ATTACK_SHARE 0.02
#define RELEASE_SHARE 0.03
#define SPECTRAL_DEPTH_DB 45.0

enum { ENVELOPE_HOPS = 2000, SPECTRAL_HOPS = 60, FIRST_OCTAVE = 1 };

typedef struct {
    GeneticRig rig;
    VectorPath path;
    size_t scratch_floats, trace_floats; // for each worker, and for each individual
    float *scratch, *traces, *wanted;
    int valid_hops[GENETIC_MAX_BANDS]; // in which a band of the target is clear of its noise
    Population population;
    int first_unjudged;
} Search;

static void search_free(Search *s) {
    mem_free(s->scratch);
    mem_free(s->traces);
    mem_free(s->wanted);
    mem_free(s);
}
DEFINE_AUTO(Search, search_free)

// Equation 4, once both envelopes have the same area: no gene sets the level.
static double envelope_error(const Search *s, const float *trace) {
    double area = 1e-30;
    double wanted_area = 1e-30;
    for (int hop = 0; hop < s->rig.hops; hop++) {
        area += trace[hop];
        wanted_area += s->wanted[hop];
    }
    double error = 0.0;
    for (int hop = 0; hop < s->rig.hops; hop++)
        error += fabs(trace[hop] / area - s->wanted[hop] / wanted_area);
    return error;
}

// The mean distance in dB between each octave's energies over time, once both have the same sum:
// the tone filter will see to that.
static double spectral_error(const Search *s, const float *trace) {
    const int bands = s->rig.bands;
    double error = 0.0;
    for (int band = 0; band < bands; band++) {
        double sum = 1e-30;
        double wanted_sum = 1e-30;
        for (int hop = 0; hop < s->rig.hops; hop++) {
            sum += trace[hop * bands + band];
            wanted_sum += s->wanted[hop * bands + band];
        }
        for (int hop = 0; hop < s->valid_hops[band]; hop++)
            error += fabs(power_to_db(trace[hop * bands + band] / sum + 1e-12) -
                          power_to_db(s->wanted[hop * bands + band] / wanted_sum + 1e-12)) /
                     s->valid_hops[band];
    }
    return error / bands;
}

static void judge_batch(void *context, size_t batch, int worker) {
    Search *s = context;
    const int lanes = cpu_path_lanes(s->path);
    const int first = s->first_unjudged + (int)batch * lanes;
    Individual *member = s->population.member;
    const Genome *genomes[GENETIC_MAX_LANES];
    for (int lane = 0; lane < lanes; lane++)
        genomes[lane] = &member[min_int(first + lane, POPULATION - 1)].genome;
    float *traces = s->traces + (size_t)worker * GENETIC_MAX_LANES * s->trace_floats;
    SIMD_SELECT(genetic_play, s->path)
    (&s->rig, genomes, s->scratch + (size_t)worker * s->scratch_floats, traces);
    for (int lane = 0; lane < lanes && first + lane < POPULATION; lane++) {
        const float *trace = traces + (size_t)lane * s->trace_floats;
        member[first + lane].error =
            s->rig.bands ? spectral_error(s, trace) : envelope_error(s, trace);
    }
}

static void judge_and_rank(Search *s) {
    const int lanes = cpu_path_lanes(s->path);
    s->first_unjudged = 0;
    while (!isnan(s->population.member[s->first_unjudged].error))
        s->first_unjudged++;
    parallel_for((size_t)(POPULATION - s->first_unjudged + lanes - 1) / (size_t)lanes, judge_batch,
                 s);
    population_rank(&s->population);
}

static void set_up_trace(Search *s, const FitTarget *target, Fitness fitness, size_t frames) {
    GeneticRig *rig = &s->rig;
    const size_t hops = fitness == FITNESS_SPECTRAL ? SPECTRAL_HOPS : ENVELOPE_HOPS;
    rig->hop_frames = (int)((frames + hops - 1) / hops);
    rig->hops = (int)(frames / (size_t)rig->hop_frames);
    rig->attack = exp(-1.0 / (ATTACK_SHARE * (double)frames));
    rig->release = exp(-1.0 / (RELEASE_SHARE * (double)frames));
    rig->bands = fitness == FITNESS_SPECTRAL ? target->grid.octaves : 0;
    for (int band = 0; band < rig->bands; band++) {
        const BandProfile *p = &target->profile.band[band];
        const Band edges = target->grid.band[band];
        biquad_bandpass(edges.low_hz, edges.high_hz, rig->rate_hz, GENETIC_BAND_SECTIONS,
                        rig->band[band]);
        const double depth_db = fmin(p->parameters.range_db - 10.0, SPECTRAL_DEPTH_DB);
        const double valid = p->t30_s * depth_db / 60.0 * rig->rate_hz / rig->hop_frames;
        s->valid_hops[band] = valid > 0.0 ? (int)fmin(valid, rig->hops) : 0;
    }
}

static Status search_new(const FitTarget *target, const FitOptions *options, size_t start,
                         Search **out, Error *err) {
    AUTO(Search) s = NEW(Search, 1);
    if (!s)
        return FAIL_MEMORY(err);
    s->rig = genetic_rig(target->rate_hz);
    s->path = cpu_vector_path();
    set_up_trace(s, target, options->fitness, target->usable_frames - start);
    const size_t workers = (size_t)parallel_workers();
    s->scratch_floats = genetic_scratch_floats(&s->rig);
    s->trace_floats = (size_t)s->rig.hops * (size_t)genetic_trace_width(&s->rig);
    s->scratch = NEW(float, workers * s->scratch_floats);
    s->traces = NEW(float, workers *GENETIC_MAX_LANES * s->trace_floats);
    s->wanted = NEW(float, GENETIC_MAX_LANES * s->trace_floats);
    if (!s->scratch || !s->traces || !s->wanted)
        return FAIL_MEMORY(err);
    SIMD_SELECT(genetic_listen, s->path)(&s->rig, target->samples + start, s->scratch, s->wanted);

    // Even the longest line alone cannot ring for more than three times the target's time.
    const double longest_s = (double)s->rig.delay_frames[GENETIC_LINES - 1] / target->rate_hz;
    Population *p = &s->population;
    p->max_norm = db_to_gain(-60.0 * longest_s / (3.0 * target->longest_t60_s));
    p->min_seed_norm = pow(p->max_norm, 12.0);
    p->high_hz = fmin(15000.0, 0.45 * target->rate_hz);
    p->low_hz = p->high_hz / 3.0;
    p->random.state = options->seed;
    *out = STEAL(s);
    return STATUS_OK;
}

static double energy_of(const float *samples, size_t frames) {
    double energy = 0.0;
    for (size_t frame = 0; frame < frames; frame++)
        energy += (double)samples[frame] * samples[frame];
    return energy;
}

static Status measure_octaves(const float *samples, size_t frames, int rate_hz,
                              double level_db[OCTAVE_BANDS], double t60_s[OCTAVE_BANDS],
                              Error *err) {
    RoomParameters octaves[OCTAVE_BANDS];
    TRY(parameters_in_octaves(samples, frames, rate_hz, octaves, err));
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        level_db[band] = band >= FIRST_OCTAVE ? octaves[band].level_db : NAN;
        t60_s[band] = parameters_reverberation_s(&octaves[band]);
    }
    return STATUS_OK;
}

// Gives the network the energy of the part that it replaces, in all or octave by octave, and notes
// how fast it decays.
static Status set_level(const FitTarget *target, Fitness fitness, size_t start, FdnDesign *design,
                        Error *err) {
    FdnNetwork *network = &design->network[0];
    const float *wanted = target->samples + start;
    const size_t frames = target->usable_frames - start;
    const size_t lead = (size_t)network->delay_frames[0];
    const int direct_frames = design->direct_frames;
    AUTO(Audio) audio = NULL;
    design->direct_frames = 0;
    TRY(fdn_render(design, target->rate_hz, lead + 3 * frames, &audio, err));
    design->direct_frames = direct_frames;

    double level_db[OCTAVE_BANDS];
    double tone_db[OCTAVE_BANDS];
    double t60_s[OCTAVE_BANDS];
    TRY(measure_octaves(wanted, frames, target->rate_hz, tone_db, t60_s, err));
    TRY(measure_octaves(audio->samples, audio->frames, target->rate_hz, level_db, t60_s, err));
    if (fit_fill_gaps(t60_s, OCTAVE_BANDS))
        third_curve_from_octaves(t60_s, network->t60_s);
    const double gain_db =
        power_to_db(energy_of(wanted, frames) / energy_of(audio->samples, audio->frames));
    for (int band = 0; band < OCTAVE_BANDS; band++)
        tone_db[band] = fitness == FITNESS_SPECTRAL ? tone_db[band] - level_db[band] : gain_db;
    if (fit_fill_gaps(tone_db, OCTAVE_BANDS))
        third_curve_from_octaves(tone_db, network->tone_db);
    for (int third = 0; third < THIRD_BANDS; third++)
        network->t60_s[third] = clamp(network->t60_s[third], FDN_MIN_T60_S, FDN_MAX_T60_S);
    return STATUS_OK;
}

Status fit_genetic(const FitTarget *target, const FitOptions *options, Progress *progress,
                   FdnDesign *design, Error *err) {
    // The network's first sound is aligned with the onset, or with its place after the FIR.
    const size_t first_sound = (size_t)genetic_rig(target->rate_hz).delay_frames[0];
    const size_t start = target->early_frames ? max_size(target->handover, first_sound) : 0;
    if (target->usable_frames < start + first_sound)
        return FAIL(err, STATUS_INVALID, "the decay is too short for the genetic method's delays");
    AUTO(Search) s = NULL;
    TRY(search_new(target, options, start, &s, err));
    population_seed(&s->population);
    judge_and_rank(s);
    for (int generation = 0; generation < options->rounds; generation++) {
        TRY(progress_step(progress, "evolving", (double)generation / options->rounds, err));
        population_breed(&s->population);
        judge_and_rank(s);
    }
    genetic_rig_build(&s->rig, &s->population.member[0].genome, design);
    TRY(set_level(target, options->fitness, start, design, err));
    design->network[0].onset_frames = start ? (int)(start - first_sound) : 0;
    return STATUS_OK;
}
