#include "tests/support/howl_scene.h"

#include <string.h>

#include "core/maths/biquad.h"
#include "measure/simulation/faults.h"
#include "optimize/energy/loop_energy.h"
#include "render/listener/health/direct_sound.h"

// What all loudspeakers together bring to one microphone. This makes the signals at the inputs and
// the outputs about equally large, as an installer would.
#define ROW_ENERGY 0.1

enum { STAGE_LOUDSPEAKER = 2 };

static double row_energy(const Matrix *room, int microphone) {
    double energy = 0.0;
    for (int l = 0; l < room->loudspeakers; l++)
        energy += matrix_path_energy(room, microphone, l);
    return energy;
}

static double mean_row_energy(const Matrix *room, int microphones) {
    double energy = 0.0;
    for (int m = 0; m < microphones; m++)
        energy += row_energy(room, m) / microphones;
    return energy;
}

static Status delayed_rows(const Matrix *hall, int first, int count, size_t delay, double gain,
                           Matrix **out, Error *err) {
    TRY(matrix_new(count, hall->loudspeakers, hall->frames + delay, hall->rate_hz, out, err));
    for (int l = 0; l < hall->loudspeakers; l++)
        for (int m = 0; m < count; m++)
            memcpy(matrix_path(*out, m, l) + delay, matrix_path(hall, first + m, l),
                   hall->frames * sizeof(float));
    matrix_scale(*out, gain);
    return STATUS_OK;
}

Status scene_new(const Matrix *hall, int period_frames, Scene **out, Error *err) {
    AUTO(Scene) scene = NEW(Scene, 1);
    if (!scene)
        return FAIL_MEMORY(err);
    const int microphones = hall->microphones - 1;
    const double gain = sqrt(ROW_ENERGY / mean_row_energy(hall, microphones));
    TRY(delayed_rows(hall, 0, microphones, (size_t)period_frames, gain, &scene->room, err));
    TRY(delayed_rows(hall, microphones, 1, (size_t)period_frames, gain, &scene->spare, err));
    AUTO(Matrix) colder = NULL;
    TRY(faults_warm(hall, -2.0, &colder, err));
    TRY(delayed_rows(colder, 0, microphones, (size_t)period_frames, gain, &scene->measured, err));
    const ChannelList stage = channels_range(min_int(STAGE_LOUDSPEAKER, hall->loudspeakers - 1), 1);
    TRY(matrix_select(scene->room, NULL, &stage, &scene->stage, err));
    chain_settings_neutral(&scene->settings);
    scene->period_frames = period_frames;
    scene->hall_gain = gain;
    *out = STEAL(scene);
    return STATUS_OK;
}

void scene_free(Scene *scene) {
    matrix_free(scene->room);
    matrix_free(scene->spare);
    matrix_free(scene->stage);
    matrix_free(scene->measured);
    matrix_free(scene->filters);
    mem_free(scene->routing);
    mem_free(scene);
}

static Status scene_rows(const Scene *scene, const Matrix *hall, double gain_db, Matrix **out,
                         Error *err) {
    return delayed_rows(hall, 0, scene->room->microphones, (size_t)scene->period_frames,
                        scene->hall_gain * db_to_gain(gain_db), out, err);
}

Status scene_set_measured(Scene *scene, const Matrix *hall, Error *err) {
    matrix_free(STEAL(scene->measured));
    return scene_rows(scene, hall, 0.0, &scene->measured, err);
}

Status scene_set_stage(Scene *scene, const Matrix *places, int place, Error *err) {
    AUTO(Matrix) all = NULL;
    TRY(scene_rows(scene, places, 0.0, &all, err));
    matrix_free(STEAL(scene->stage));
    const ChannelList chosen = channels_range(place, 1);
    return matrix_select(all, NULL, &chosen, &scene->stage, err);
}

static Status energy_limit(const Scene *scene, const Matrix *room, EnergyLimit *limit, Error *err) {
    AUTO(LoopEnergy) energy = NULL;
    TRY(loop_energy_new(room, scene->filters, !scene->routing, NULL, &energy, err));
    loop_energy_limit(energy, &scene->settings, NULL, limit);
    return STATUS_OK;
}

// A still loop's limit hangs on phases that no listener can follow, so it is told the true one.
Status scene_find_limits(Scene *scene, Error *err) {
    if (scene->settings.variation_hz > 0.0) {
        EnergyLimit limit;
        TRY(energy_limit(scene, scene->measured, &limit, err));
        scene->limits = limit.limits;
        return scene_limit(scene, scene->room, &scene->limit_db, err);
    }
    LoopLimits *limits = &scene->limits;
    TRY(gbi_in_bands(&(Loop){scene->room, scene->filters, &scene->settings}, TRUST_MEASURED, NULL,
                     limits->band_db, err));
    scene->limit_db = INFINITY;
    for (int band = 0; band < GAIN_BANDS; band++)
        scene->limit_db = fmin(scene->limit_db, limits->band_db[band]);
    for (int m = 0; m < scene->room->microphones; m++)
        limits->microphone_share[m] = 1.0F / (float)scene->room->microphones;
    for (int l = 0; l < scene->room->loudspeakers; l++)
        limits->loudspeaker_share[l] = 1.0F / (float)scene->room->loudspeakers;
    return STATUS_OK;
}

Status scene_limit(const Scene *scene, const Matrix *room, double *limit_db, Error *err) {
    if (scene->settings.variation_hz > 0.0) {
        EnergyLimit limit;
        TRY(energy_limit(scene, room, &limit, err));
        *limit_db = limit.limit_db;
        return STATUS_OK;
    }
    Gbi gbi;
    TRY(gbi_compute(&(Loop){room, scene->filters, &scene->settings}, TRUST_MEASURED, NULL, &gbi,
                    err));
    *limit_db = gbi.gbi_db[TRUST_MEASURED];
    return STATUS_OK;
}

void scene_approach(Scene *scene, int microphone, double closer_db) {
    const double size = sqrt(matrix_path_energy(scene->stage, microphone, 0));
    matrix_path(scene->stage, microphone, 0)[scene->period_frames] +=
        (float)(size * db_to_gain(closer_db));
}

const char *mishap_name(MishapKind kind) {
    static const char *const names[] = {"one preamplifier", "all preamplifiers", "microphone moved",
                                        "room swapped",     "amplifier dead",    "extra patch",
                                        "one band raised"};
    return names[kind];
}

static void scale_path(Matrix *room, int microphone, int loudspeaker, double gain) {
    float *path = matrix_path(room, microphone, loudspeaker);
    for (size_t i = 0; i < room->frames; i++)
        path[i] *= (float)gain;
}

// It hears the hall from the spare position, and one loudspeaker's direct sound from close by.
static void move_microphone(const Scene *scene, Matrix *room, Random *random) {
    const int m = random_below(random, room->microphones);
    const int near = random_below(random, room->loudspeakers);
    const float *far = matrix_path(scene->room, m, near);
    const size_t lead = (size_t)room->rate_hz / 2000;
    const size_t length = (size_t)room->rate_hz / 300;
    const float *direct = far + max_size(path_onset(far, room->frames), lead) - lead;
    double energy = 0.0;
    for (size_t i = 0; i < length; i++)
        energy += (double)direct[i] * direct[i];
    const double gain =
        db_to_gain(random_uniform(random, 14.0, 22.0)) * sqrt(row_energy(room, m) / energy);
    for (int l = 0; l < room->loudspeakers; l++)
        memcpy(matrix_path(room, m, l), matrix_path(scene->spare, 0, l),
               room->frames * sizeof(float));
    float *path = matrix_path(room, m, near) + scene->period_frames + 3 * lead;
    for (size_t i = 0; i < length; i++)
        path[i] +=
            (float)(gain * direct[i] * fmin(1.0, 3.0 * (double)(length - i) / (double)length));
}

static void raise_band(Matrix *room, double hz) {
    const Biquad peak = biquad_peak(hz, 4.0, 12.0, room->rate_hz);
    for (size_t at = 0; at < matrix_samples(room); at += room->frames) {
        BiquadState state = {0};
        for (size_t i = at; i < at + room->frames; i++)
            room->samples[i] = (float)biquad_step(&peak, &state, room->samples[i]);
    }
}

static Status kill_amplifier(const Scene *scene, Matrix *room, Random *random, Error *err) {
    enum { TRIED = 4 };
    const int first = random_below(random, room->loudspeakers);
    int worst = first;
    double lowest_db = INFINITY;
    for (int i = 0; i <= TRIED; i++) {
        const int l = i < TRIED ? (first + i) % room->loudspeakers : worst;
        memcpy(room->samples, scene->room->samples, matrix_samples(room) * sizeof(float));
        for (int m = 0; m < room->microphones; m++)
            scale_path(room, m, l, 0.0);
        double limit_db = INFINITY;
        if (i < TRIED)
            TRY(scene_limit(scene, room, &limit_db, err));
        worst = limit_db < lowest_db ? l : worst;
        lowest_db = fmin(lowest_db, limit_db);
    }
    return STATUS_OK;
}

Status mishap_new(const Scene *scene, MishapKind kind, const Matrix *other, Random *random,
                  Mishap **out, Error *err) {
    AUTO(Mishap) mishap = NEW(Mishap, 1);
    if (!mishap)
        return FAIL_MEMORY(err);
    const int microphones = scene->room->microphones;
    mishap->kind = kind;
    for (int m = 0; m < microphones; m++)
        mishap->gains[m] = 1.0;
    if (kind == MISHAP_SWAPPED)
        TRY(delayed_rows(other, 0, microphones, (size_t)scene->period_frames,
                         sqrt(ROW_ENERGY / mean_row_energy(other, microphones)) *
                             db_to_gain(random_uniform(random, 6.0, 12.0)),
                         &mishap->room, err));
    else
        TRY(matrix_select(scene->room, NULL, NULL, &mishap->room, err));
    if (kind == MISHAP_PREAMPLIFIER) {
        const int m = random_below(random, microphones);
        mishap->gains[m] = db_to_gain(random_uniform(random, 15.0, 22.0));
        for (int l = 0; l < mishap->room->loudspeakers; l++)
            scale_path(mishap->room, m, l, mishap->gains[m]);
    } else if (kind == MISHAP_MOVED) {
        move_microphone(scene, mishap->room, random);
    } else if (kind == MISHAP_AMPLIFIER) {
        TRY(kill_amplifier(scene, mishap->room, random, err));
    } else if (kind == MISHAP_PATCH) {
        const int m = random_below(random, microphones);
        const int l = random_below(random, mishap->room->loudspeakers);
        matrix_path(mishap->room, m, l)[scene->period_frames] += 1.0F;
    } else if (kind == MISHAP_BAND) {
        raise_band(mishap->room, 100.0 * exp2(random_uniform(random, 0.0, 4.5)));
    }
    *out = STEAL(mishap);
    return STATUS_OK;
}

Status mishap_of_hall(const Scene *scene, const Matrix *hall, double gain_db, Mishap **out,
                      Error *err) {
    TRY(mishap_new(scene, MISHAP_PREAMPLIFIERS, NULL, NULL, out, err));
    matrix_free(STEAL((*out)->room));
    return scene_rows(scene, hall, gain_db, &(*out)->room, err);
}

Status mishap_of_gains(const Scene *scene, int microphone, double microphone_gain, int loudspeaker,
                       double loudspeaker_gain, double drop_db, Mishap **out, Error *err) {
    TRY(mishap_new(scene, MISHAP_PREAMPLIFIERS, NULL, NULL, out, err));
    Mishap *mishap = *out;
    mishap->gains[microphone] = microphone_gain;
    for (int l = 0; l < mishap->room->loudspeakers; l++)
        scale_path(mishap->room, microphone, l, microphone_gain);
    for (int m = 0; m < mishap->room->microphones; m++)
        scale_path(mishap->room, m, loudspeaker, loudspeaker_gain);
    mishap->limit_db = scene->limit_db - drop_db;
    return STATUS_OK;
}

void mishap_free(Mishap *mishap) {
    matrix_free(mishap->room);
    mem_free(mishap);
}
