#include "core/io/sofa_file.h"

#include <hdf5.h>
#include <string.h>

#include "core/capacity.h"
#include "core/maths/resample.h"
#include "core/units.h"

enum { MAX_RANK = 4, MAX_MEASUREMENTS = 1 << 16 };

typedef struct {
    size_t side[MAX_RANK]; // 1 past its rank
    size_t count;          // 0 for a variable that the file lacks
    float *values;
} Variable;

typedef struct {
    Variable responses, rate, delay, source, listener, view;
    size_t *source_of, *listener_of; // [measurement]
    size_t sources, listeners;
} Sofa;

static void sofa_free(Sofa *s) {
    if (!s)
        return;
    const Variable all[] = {s->responses, s->rate, s->delay, s->source, s->listener, s->view};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        mem_free(all[i].values);
    mem_free(s->source_of);
    mem_free(s->listener_of);
    mem_free(s);
}
DEFINE_AUTO(Sofa, sofa_free)

static Status read_dataset(hid_t dataset, const char *name, Variable *v, Error *err) {
    hsize_t sides[H5S_MAX_RANK] = {0};
    const hid_t space = H5Dget_space(dataset);
    const int rank = H5Sget_simple_extent_dims(space, sides, NULL);
    H5Sclose(space);
    double count = 1.0;
    for (int i = 0; i < rank; i++) {
        count *= (double)sides[i];
        if (i < MAX_RANK)
            v->side[i] = (size_t)sides[i];
    }
    if (rank < 0 || rank > MAX_RANK || count > (double)MAX_SAMPLES)
        return FAIL(err, STATUS_LIMIT,
                    "%s passes the limit of %d dimensions and %llu numbers; save a part of it",
                    name, MAX_RANK, MAX_SAMPLES);
    v->count = (size_t)count;
    v->values = NEW(float, v->count + 1);
    if (!v->values)
        return FAIL_MEMORY(err);
    if (H5Dread(dataset, H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, H5P_DEFAULT, v->values) < 0)
        return FAIL(err, STATUS_INVALID, "%s is damaged; copy the file again", name);
    return STATUS_OK;
}

static Status read_variable(hid_t file, const char *name, Variable *v, Error *err) {
    *v = (Variable){.side = {1, 1, 1, 1}};
    const hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);
    if (dataset < 0)
        return STATUS_OK;
    const Status status = read_dataset(dataset, name, v, err);
    H5Dclose(dataset);
    return status;
}

static Status read_variables(const char *path, Sofa *s, Error *err) {
    const struct {
        const char *name;
        Variable *variable;
    } wanted[] = {{"Data.IR", &s->responses},         {"Data.SamplingRate", &s->rate},
                  {"Data.Delay", &s->delay},          {"SourcePosition", &s->source},
                  {"ListenerPosition", &s->listener}, {"ListenerView", &s->view}};
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    const hid_t file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (file < 0)
        return FAIL(err, STATUS_INVALID, "it is truncated, damaged or no SOFA file; copy it again");
    Status status = STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < COUNT_OF(wanted); i++)
        status = read_variable(file, wanted[i].name, wanted[i].variable, err);
    H5Fclose(file);
    return status;
}

static Status check(const Sofa *s, Error *err) {
    if (s->responses.count == 0 || s->rate.count == 0)
        return FAIL(err, STATUS_INVALID,
                    "it lacks Data.IR or Data.SamplingRate; save it with the data type FIR, not as "
                    "spectra or filter sections");
    if (s->responses.side[0] > MAX_MEASUREMENTS)
        return FAIL(err, STATUS_LIMIT, "it has more than %d measurements; save a part of it",
                    MAX_MEASUREMENTS);
    for (size_t i = 1; i < s->rate.count; i++)
        if (s->rate.values[i] != s->rate.values[0])
            return FAIL(err, STATUS_INVALID, "its measurements differ in rate; resample them");
    for (size_t i = 0; i < s->delay.count; i++)
        if (!(s->delay.values[i] >= 0.0F &&
              s->delay.values[i] <= MAX_RESPONSE_S * s->rate.values[0]))
            return FAIL(err, STATUS_INVALID,
                        "Data.Delay holds %g; it must be samples, for 0 to %d s",
                        s->delay.values[i], MAX_RESPONSE_S);
    // netCDF fills what was never written with about 1e37.
    for (size_t i = 0; i < s->responses.count; i++)
        if (fabsf(s->responses.values[i]) > 1e36F)
            return FAIL(err, STATUS_INVALID, "Data.IR has gaps; export it again");
    return STATUS_OK;
}

// A side of 1 stands for all.
static float value_at(const Variable *v, size_t first, size_t second, size_t third) {
    if (v->count == 0)
        return 0.0F;
    const size_t row = first % v->side[0] * v->side[1] + second % v->side[1];
    return v->values[(row * v->side[2] + third % v->side[2]) * v->side[3]];
}

static bool same_place(const Variable *v, size_t a, size_t b) {
    for (size_t axis = 0; axis < 3; axis++)
        if (fabsf(value_at(v, a, axis, 0) - value_at(v, b, axis, 0)) > 1e-3F)
            return false;
    return true;
}

// Numbers the places in the order in which they first appear. 0 if there are too many.
static size_t number_places(const Variable *position, const Variable *view, size_t count,
                            size_t *place_of) {
    size_t first[MAX_LOUDSPEAKERS];
    size_t places = 0;
    for (size_t m = 0; m < count; m++) {
        size_t place = 0;
        while (place < places &&
               !(same_place(position, m, first[place]) && same_place(view, m, first[place])))
            place++;
        if (place == COUNT_OF(first))
            return 0;
        if (place == places)
            first[places++] = m;
        place_of[m] = place;
    }
    return places;
}

static bool is_grid(const Sofa *s, size_t measurements) {
    if (s->sources * s->listeners != measurements)
        return false;
    for (size_t a = 0; a < measurements; a++)
        for (size_t b = 0; b < a; b++)
            if (s->source_of[a] == s->source_of[b] && s->listener_of[a] == s->listener_of[b])
                return false;
    return true;
}

static Status arrange(Sofa *s, FileFacts *facts, Error *err) {
    const size_t measurements = s->responses.side[0];
    s->source_of = NEW(size_t, measurements);
    s->listener_of = NEW(size_t, measurements);
    if (!s->source_of || !s->listener_of)
        return FAIL_MEMORY(err);
    s->sources = number_places(&s->source, &(Variable){0}, measurements, s->source_of);
    s->listeners = number_places(&s->listener, &s->view, measurements, s->listener_of);
    if (s->listeners > 1 && is_grid(s, measurements))
        return STATUS_OK;
    if (s->listeners != 1)
        facts->untimed =
            "does not hold each source once at each listener's position; save such a part of it";
    s->sources = measurements;
    s->listeners = 1;
    for (size_t m = 0; m < measurements; m++) {
        s->source_of[m] = m;
        s->listener_of[m] = 0;
    }
    return STATUS_OK;
}

static Status gather(const char *path, const Sofa *s, Audio **out, FileFacts *facts, Error *err) {
    const size_t *side = s->responses.side;
    // The emitters come before time in version 1, and after it in version 2.
    const size_t frames = max_size(side[2], side[3]);
    const size_t emitters = min_size(side[2], side[3]);
    const size_t stride = side[2] >= side[3] ? emitters : 1;
    const size_t microphones = s->listeners * side[1];
    float latest = 0.0F;
    for (size_t i = 0; i < s->delay.count; i++) {
        latest = fmaxf(latest, s->delay.values[i]);
        if (s->delay.values[i] != floorf(s->delay.values[i]))
            facts->lead = SHIFT_REACH;
    }
    AUTO(Audio) audio = NULL;
    TRY(audio_new_for(path, s->sources * emitters * microphones,
                      frames + (size_t)ceilf(latest) + 2 * facts->lead, s->rate.values[0], &audio,
                      err));
    AUTO_FREE float *response = NEW(float, frames);
    if (!response)
        return FAIL_MEMORY(err);
    for (size_t m = 0; m < side[0]; m++)
        for (size_t r = 0; r < side[1]; r++)
            for (size_t e = 0; e < emitters; e++) {
                const float *first = s->responses.values + (m * side[1] + r) * emitters * frames +
                                     (stride > 1 ? e : e * frames);
                for (size_t frame = 0; frame < frames; frame++)
                    response[frame] = first[frame * stride];
                const size_t channel = (s->source_of[m] * emitters + e) * microphones +
                                       s->listener_of[m] * side[1] + r;
                response_shift(response, frames, (double)facts->lead + value_at(&s->delay, m, r, e),
                               audio_channel(audio, (int)channel), audio->frames);
            }
    facts->microphones = (int)microphones;
    *out = STEAL(audio);
    return STATUS_OK;
}

Status sofa_file_read(const char *path, Audio **out, FileFacts *facts, Error *err) {
    AUTO(Sofa) sofa = NEW(Sofa, 1);
    if (!sofa)
        return FAIL_MEMORY(err);
    Status status = read_variables(path, sofa, err);
    if (status == STATUS_OK)
        status = check(sofa, err);
    if (status != STATUS_OK) {
        error_prefix(err, "%s", path);
        return status;
    }
    TRY(arrange(sofa, facts, err));
    return gather(path, sofa, out, facts, err);
}
