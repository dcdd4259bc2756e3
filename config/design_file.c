#include "config/design_file.h"

#include <string.h>

#include "config/design_format.h"
#include "core/text.h"
#include "render/reverb/fdn_render.h"

// Reading checks the shape of the file; the ranges are left to fdn_design_check.

static Status known_keys(json_t *object, const char *what, const char *const *keys, size_t count,
                         Error *err) {
    if (!json_is_object(object))
        return FAIL(err, STATUS_INVALID, "%s must be an object", what);
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *key = json_object_iter_key(at);
        size_t i = 0;
        while (i < count && strcmp(key, keys[i]) != 0)
            i++;
        if (i < count)
            continue;
        const char *nearest = text_nearest(key, keys, count);
        if (nearest)
            return FAIL(err, STATUS_INVALID, "unknown key \"%.40s\"; did you mean \"%s\"?", key,
                        nearest);
        return FAIL(err, STATUS_INVALID, "unknown key \"%.40s\"; remove it", key);
    }
    return STATUS_OK;
}

static Status read_reals(const json_t *array, const char *name, double *values, int count,
                         Error *err) {
    if (!json_get_reals(array, values, (size_t)count))
        return FAIL(err, STATUS_INVALID, "%s must be a list of %d numbers", name, count);
    return STATUS_OK;
}

// An absent one stays as it is.
static Status read_int(const json_t *value, const char *name, int *out, Error *err) {
    if (!value)
        return STATUS_OK;
    const double number = json_number_value(value);
    if (!json_is_number(value) || number != floor(number) || fabs(number) > 1e9)
        return FAIL(err, STATUS_INVALID, "%s must be a whole number of at most nine digits", name);
    *out = (int)number;
    return STATUS_OK;
}

static Status read_ints(const json_t *array, const char *name, int *values, int count, Error *err) {
    if (json_array_size(array) != (size_t)count)
        return FAIL(err, STATUS_INVALID, "%s must be a list of %d whole numbers", name, count);
    for (int i = 0; i < count; i++)
        TRY(read_int(json_array_get(array, (size_t)i), name, &values[i], err));
    return STATUS_OK;
}

static Status read_flag(const json_t *object, const char *key, bool *out, Error *err) {
    const json_t *value = json_object_get(object, key);
    if (value && !json_is_boolean(value))
        return FAIL(err, STATUS_INVALID, "%s must be true or false", key);
    *out = json_is_true(value);
    return STATUS_OK;
}

// An absent list is empty.
static Status read_length(const json_t *array, const char *name, int least, int most, int *out,
                          Error *err) {
    const size_t size = json_array_size(array);
    if ((array && !json_is_array(array)) || size < (size_t)least || size > (size_t)most)
        return FAIL(err, STATUS_INVALID, "%s must be a list of %d to %d items", name, least, most);
    *out = (int)size;
    return STATUS_OK;
}

static Status read_name(const json_t *value, const char *name, const char *const *choices,
                        int count, int *out, Error *err) {
    char all[128] = "";
    for (int i = 0; i < count; i++) {
        if (json_is_string(value) && strcmp(json_string_value(value), choices[i]) == 0) {
            *out = i;
            return STATUS_OK;
        }
        text_append(all, sizeof all, "%s%s", i ? ", " : "", choices[i]);
    }
    return FAIL(err, STATUS_INVALID, "%s must be one of %s", name, all);
}

static Status read_pair(const json_t *pair, const char *name, int *delay_frames, double *gain,
                        Error *err) {
    if (json_array_size(pair) != 2 || !json_is_number(json_array_get(pair, 1)))
        return FAIL(err, STATUS_INVALID, "each item of %s must be [delay, gain]", name);
    *gain = json_number_value(json_array_get(pair, 1));
    return read_int(json_array_get(pair, 0), name, delay_frames, err);
}

static Status read_allpasses(const json_t *array, const char *name, FdnAllpass *allpass, int count,
                             Error *err) {
    for (int i = 0; i < count; i++)
        TRY(read_pair(json_array_get(array, (size_t)i), name, &allpass[i].delay_frames,
                      &allpass[i].gain, err));
    return STATUS_OK;
}

static Status read_filters(const json_t *array, const char *name, FdnFilters *out, Error *err) {
    static const char *const keys[] = {"kind", "hz", "q", "gain_db"};
    TRY(read_length(array, name, 0, FDN_MAX_FILTERS, &out->count, err));
    for (int i = 0; i < out->count; i++) {
        json_t *item = json_array_get(array, (size_t)i);
        TRY(known_keys(item, "a filter", keys, COUNT_OF(keys), err));
        int kind = 0;
        TRY(read_name(json_object_get(item, "kind"), "a filter's kind", DESIGN_FILTER_NAMES,
                      COUNT_OF(DESIGN_FILTER_NAMES), &kind, err));
        out->filter[i] = (FdnFilter){
            (FdnFilterKind)kind, json_get_number(item, "hz", NAN), json_get_number(item, "q", NAN),
            json_get_number(item, "gain_db", kind == FDN_LOWPASS ? 0 : NAN)};
    }
    return STATUS_OK;
}

static Status read_curve(const json_t *value, const char *name, double curve[THIRD_BANDS],
                         Error *err) {
    if (json_is_number(value)) {
        for (int band = 0; band < THIRD_BANDS; band++)
            curve[band] = json_number_value(value);
    } else if (!json_get_reals(value, curve, THIRD_BANDS)) {
        return FAIL(err, STATUS_INVALID,
                    "%s must be one number, or %d for the third octaves from 20 Hz to 20 kHz", name,
                    THIRD_BANDS);
    }
    return STATUS_OK;
}

static Status read_mixing(const json_t *object, FdnNetwork *network, Error *err) {
    const json_t *matrices = json_object_get(object, "matrices");
    TRY(read_length(matrices, "matrices", 1, FDN_MAX_STAGES, &network->stages, err));
    for (int stage = 0; stage < network->stages; stage++) {
        const json_t *rows = json_array_get(matrices, (size_t)stage);
        if (json_array_size(rows) != (size_t)network->lines)
            return FAIL(err, STATUS_INVALID, "each of the matrices must have %d rows",
                        network->lines);
        for (int i = 0; i < network->lines; i++)
            TRY(read_reals(json_array_get(rows, (size_t)i), "a row of the matrices",
                           network->matrix[stage][i], network->lines, err));
    }
    const json_t *scatter = json_object_get(object, "scatter");
    if (scatter && json_array_size(scatter) != (size_t)network->stages + 1)
        return FAIL(err, STATUS_INVALID, "scatter must have one more list than there are matrices");
    for (int stage = 0; scatter && stage <= network->stages; stage++)
        TRY(read_ints(json_array_get(scatter, (size_t)stage), "each item of scatter",
                      network->scatter_frames[stage], network->lines, err));
    return STATUS_OK;
}

static Status read_line_parts(const json_t *object, FdnNetwork *network, Error *err) {
    const json_t *allpasses = json_object_get(object, "allpasses");
    if (allpasses && json_array_size(allpasses) != (size_t)network->lines)
        return FAIL(err, STATUS_INVALID, "allpasses must have one list for each line");
    for (int i = 0; allpasses && i < network->lines; i++) {
        const json_t *line = json_array_get(allpasses, (size_t)i);
        TRY(read_length(line, "a line's allpasses", network->allpasses,
                        i ? network->allpasses : FDN_MAX_LINE_ALLPASSES, &network->allpasses, err));
        TRY(read_allpasses(line, "allpasses", network->allpass[i], network->allpasses, err));
    }
    const json_t *lowpass = json_object_get(object, "lowpass_hz");
    network->lowpass_order = lowpass != NULL;
    TRY(read_int(json_object_get(object, "lowpass_order"), "lowpass_order", &network->lowpass_order,
                 err));
    if (network->lowpass_order != 0)
        TRY(read_reals(lowpass, "lowpass_hz", network->lowpass_hz, network->lines, err));
    return read_filters(json_object_get(object, "line_filters"), "line_filters",
                        &network->line_filters, err);
}

static Status read_network(json_t *object, FdnNetwork *network, Error *err) {
    static const char *const keys[] = {
        "delays", "input",     "output",        "matrices",      "scatter",      "transposed",
        "onset",  "allpasses", "lowpass_order", "lowpass_hz",    "line_filters", "loss",
        "t60_s",  "tone_db",   "tone_filters",  "every_section", "damped_output"};
    TRY(known_keys(object, "it", keys, COUNT_OF(keys), err));
    const json_t *delays = json_object_get(object, "delays");
    TRY(read_length(delays, "delays", 1, FDN_MAX_LINES, &network->lines, err));
    TRY(read_ints(delays, "delays", network->delay_frames, network->lines, err));
    TRY(read_reals(json_object_get(object, "input"), "input", network->input, network->lines, err));
    TRY(read_reals(json_object_get(object, "output"), "output", network->output, network->lines,
                   err));
    TRY(read_mixing(object, network, err));
    TRY(read_flag(object, "transposed", &network->transposed, err));
    TRY(read_flag(object, "damped_output", &network->damped_output, err));
    TRY(read_flag(object, "every_section", &network->every_section, err));
    TRY(read_int(json_object_get(object, "onset"), "onset", &network->onset_frames, err));
    TRY(read_line_parts(object, network, err));
    int loss = FDN_LOSS_PROPORTIONAL;
    if (json_object_get(object, "loss"))
        TRY(read_name(json_object_get(object, "loss"), "loss", DESIGN_LOSS_NAMES,
                      COUNT_OF(DESIGN_LOSS_NAMES), &loss, err));
    network->loss = (FdnLoss)loss;
    TRY(read_curve(json_object_get(object, "t60_s"), "t60_s", network->t60_s, err));
    if (json_object_get(object, "tone_db"))
        TRY(read_curve(json_object_get(object, "tone_db"), "tone_db", network->tone_db, err));
    return read_filters(json_object_get(object, "tone_filters"), "tone_filters",
                        &network->tone_filters, err);
}

static Status read_entry(const json_t *object, FdnDesign *design, Error *err) {
    const json_t *direct = json_object_get(object, "direct");
    TRY(read_length(direct, "direct", 0, FDN_MAX_DIRECT_FRAMES, &design->direct_frames, err));
    for (int n = 0; n < design->direct_frames; n++) {
        const json_t *tap = json_array_get(direct, (size_t)n);
        if (!json_is_number(tap))
            return FAIL(err, STATUS_INVALID, "direct must be a list of numbers");
        design->direct[n] = (float)clamp(json_number_value(tap), -1e30, 1e30);
    }
    const json_t *diffusers = json_object_get(object, "diffusers");
    TRY(read_length(diffusers, "diffusers", 0, FDN_MAX_DIFFUSERS, &design->diffusers, err));
    TRY(read_allpasses(diffusers, "diffusers", design->diffuser, design->diffusers, err));
    const json_t *taps = json_object_get(object, "taps");
    TRY(read_length(taps, "taps", 0, FDN_MAX_TAPS, &design->taps, err));
    for (int i = 0; i < design->taps; i++)
        TRY(read_pair(json_array_get(taps, (size_t)i), "taps", &design->tap[i].delay_frames,
                      &design->tap[i].gain, err));
    return STATUS_OK;
}

static Status read_design(json_t *object, FdnDesign *design, Error *err) {
    static const char *const keys[] = {"format", "version",   "method", "rate_hz",
                                       "direct", "diffusers", "taps",   "networks"};
    TRY(known_keys(object, "the file", keys, COUNT_OF(keys), err));
    const char *method = json_string_value(json_object_get(object, "method"));
    text_copy(design->method, sizeof design->method, method ? method : "");
    text_make_printable(design->method);
    TRY(read_int(json_object_get(object, "rate_hz"), "rate_hz", &design->rate_hz, err));
    TRY(read_entry(object, design, err));
    const json_t *networks = json_object_get(object, "networks");
    TRY(read_length(networks, "networks", 1, FDN_MAX_NETWORKS, &design->networks, err));
    for (int n = 0; n < design->networks; n++) {
        const Status status =
            read_network(json_array_get(networks, (size_t)n), &design->network[n], err);
        if (status != STATUS_OK) {
            error_prefix(err, "network %d", n + 1);
            return status;
        }
    }
    return fdn_design_calibrate(design, err);
}

Status design_file_read(const char *path, FdnDesign **out, Error *err) {
    AUTO(json_t) object = NULL;
    TRY(json_open(path, DESIGN_FORMAT, DESIGN_VERSION, &object, err));
    AUTO(FdnDesign) design = NEW(FdnDesign, 1);
    if (!design)
        return FAIL_MEMORY(err);
    const Status status = read_design(object, design, err);
    if (status != STATUS_OK) {
        error_prefix(err, "%s", path);
        return status;
    }
    *out = STEAL(design);
    return STATUS_OK;
}

Status design_file_write(const char *path, const FdnDesign *design, Error *err) {
    AUTO(FdnDesign) trial = mem_copy(design, sizeof *design);
    if (!trial)
        return FAIL_MEMORY(err);
    TRY(fdn_design_calibrate(trial, err));
    AUTO(json_t) object = design_to_json(design);
    if (!object)
        return FAIL_MEMORY(err);
    return json_store(path, DESIGN_FORMAT, DESIGN_VERSION, object, err);
}
