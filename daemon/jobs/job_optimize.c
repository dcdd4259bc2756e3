// Trains filters on the measurement in use, and brings them in if they are fit to play.
#include "daemon/jobs/job.h"
#include "optimize/energy/spectra.h"
#include "store/routing_json.h"

// Retraining may lose this much level to chance before the old filters are kept.
#define ALLOWED_LOSS_DB 0.5

enum { FIRST_BAND = 2, BANDS = 6 }; // the octaves from 125 Hz to 4 kHz

// The power that reaches each of the filters' inputs from the stage, or else from a diffuse sound.
static void find_pickup(const Setup *setup, double *pickup) {
    const Matrix *sources = setup->room->stage ? setup->room->stage : setup->room->system;
    const int microphones = setup->filters->microphones;
    double mixed = 0.0;
    for (int m = 0; m < microphones; m++) {
        pickup[m] = 0.0;
        for (int l = 0; l < sources->loudspeakers; l++)
            pickup[m] += matrix_path_energy(sources, m, l);
        if (setup->routing)
            mixed += pickup[m] * pow(setup->routing->microphone_gain[m], 2.0) / microphones;
    }
    for (int m = 0; m < microphones && setup->routing; m++)
        pickup[m] = mixed;
}

// The level that the loudspeakers give back at the loop's limit: the mean over the octaves. It
// compares filters in one room, whatever their scale.
static Status usable_level(Job *job, const Setup *setup, double *level_db, Error *err) {
    const Matrix *filters = setup->filters;
    ChainSettings settings;
    AUTO(Spectra) spectra = NULL;
    double pickup[MAX_MICROPHONES] = {0};
    show_settings(job->show, &job->venue->base, job->venue, &settings);
    TRY(setup_limit_db(setup, NULL, &settings, NULL, job->progress, level_db, err));
    TRY(spectra_new(filters, job->progress, &spectra, err));
    find_pickup(setup, pickup);
    for (int band = FIRST_BAND; band < FIRST_BAND + BANDS; band++) {
        const double hz = fmin(octave_hz(band), 0.3 * filters->rate_hz);
        double energy = 0.0;
        for (int m = 0; m < filters->microphones; m++)
            for (int l = 0; l < filters->loudspeakers; l++)
                energy += pickup[m] * spectra_mean_power(spectra, m, l, hz / M_SQRT2, hz * M_SQRT2);
        *level_db += power_to_db(energy) / BANDS;
    }
    return STATUS_OK;
}

// Unless the venue file names a loss, commissioning trains for the audience, and so does a fresh
// training where there is a stage. Otherwise the filters stay of the kind that they are.
static bool is_for_audience(const Job *job, bool from_present) {
    const int loss = job->venue->optimize.loss;
    if (loss >= 0)
        return loss == VENUE_LOSS_AUDIENCE;
    return job->kind == JOB_COMMISSION || job->setup->routing ||
           (!from_present && venue_has_stage(job->venue));
}

static Status train_on_eigenvalues(Job *job, bool from_present, Setup **out, Error *err) {
    VenueTraining training;
    venue_training(job->venue, &training);
    TrainOptions *options = &training.options;
    const Matrix *present = job->setup->filters;
    if (from_present && !job->setup->routing && present->frames <= (size_t)options->taps)
        options->start = present;
    const Matrix *room = job->setup->room->system;
    AUTO(Matrix) filters = NULL;
    TRY(train_filters(&room, 1, options, job->progress, &filters, err));
    bool limited = false;
    TRY(train_band_limit(filters, options, &limited, err));
    if (limited)
        job_say(job, "The filters had much energy out of band, and play band-limited.");
    TRY(setup_scale_filters(job->venue, job->setup->room, filters, job->progress, err));
    return setup_new(job->setup->room, STEAL(filters), job->venue->guard.trust, job->progress, out,
                     err);
}

static Status install(Job *job, Setup *setup, Error *err) {
    const Venue *venue = job->venue;
    const int loss = setup->routing ? VENUE_LOSS_AUDIENCE : max_int(venue->optimize.loss, 0);
    StoredSetup stored = job->stored;
    stored.trained = true;
    AUTO(json_t) notes =
        json_pack("{s:s, s:s, s:i}", "loss", venue_loss_names[loss], "robust",
                  venue_robust_names[venue->optimize.robust], "seed", venue->optimize.seed);
    if (setup->routing &&
        json_object_set_new(notes, "routing", routing_to_json(setup->routing, setup->filters)) != 0)
        return FAIL_MEMORY(err);
    TRY(state_add_matrix(venue->state_dir, "filters", setup->filters, notes, &stored.filters, err));
    return job_install(job, setup, &stored, err);
}

Status job_optimize(Job *job, bool from_present, Error *err) {
    AUTO(Setup) setup = NULL;
    TRY(is_for_audience(job, from_present)
            ? setup_for_audience(job->venue, job->setup->room, job->period_frames, job->progress,
                                 &setup, err)
            : train_on_eigenvalues(job, from_present, &setup, err));
    double old_db = 0.0, new_db = 0.0;
    TRY(usable_level(job, job->setup, &old_db, err));
    TRY(usable_level(job, setup, &new_db, err));
    if (!isfinite(new_db))
        return FAIL(err, STATUS_FAILED, "the training gave unusable filters; the old ones stay");
    json_object_set_new(job->result, "usable_gain_db", json_rounded(new_db - old_db, 2));
    if (from_present && new_db < old_db - ALLOWED_LOSS_DB) {
        job_say(job, "The retrained filters would allow %.1f dB less sound, so the old ones stay.",
                old_db - new_db);
        return STATUS_OK;
    }
    TRY(install(job, setup, err));
    job_say(job,
            "The new filters are in: at the same margin they allow %.1f dB %s sound than the "
            "last.",
            fabs(new_db - old_db), new_db > old_db - 0.05 ? "more" : "less");
    return STATUS_OK;
}
