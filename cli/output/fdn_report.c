#include "cli/output/fdn_report.h"

#include "optimize/fdn/analysis.h"
#include "optimize/fdn/square.h"
#include "render/reverb/fdn_render.h"

static const double ECHO_STEP_S = 0.01;
static const double ECHO_SPAN_S = 1.0;

static json_t *integers(const int *values, int count) {
    json_t *array = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(array, json_integer(values[i]));
    return array;
}

// A scattering matrix is given at 0 Hz, where its delays drop out.
static json_t *structure(const FdnNetwork *network) {
    const int n = network->lines;
    Square matrix;
    square_from_stage(network, 0, &matrix);
    for (int stage = 1; stage < network->stages; stage++) {
        Square next;
        square_from_stage(network, stage, &next);
        square_multiply(n, &next, &matrix, &matrix);
    }
    json_t *rows = json_array();
    for (int i = 0; i < n; i++)
        json_array_append_new(rows, json_reals(matrix.at[i], (size_t)n));
    json_t *decay = json_array();
    for (int band = 0; band < OCTAVE_BANDS; band++)
        json_array_append_new(
            decay,
            json_pack("{sfsoso}", "hz", octave_hz(band), "t60_s",
                      json_rounded(third_curve_at(network->t60_s, octave_hz(band)), 3), "tone_db",
                      json_rounded(third_curve_at(network->tone_db, octave_hz(band)), 2)));
    return json_pack("{sosososososisbso}", "delays", integers(network->delay_frames, n), "matrix",
                     rows, "input", json_reals(network->input, (size_t)n), "output",
                     json_reals(network->output, (size_t)n), "density",
                     json_rounded(square_density(n, &matrix), 3), "stages", network->stages,
                     "transposed", network->transposed, "bands", decay);
}

static json_t *mode_list(const Modes *modes) {
    json_t *list = json_array();
    for (int i = 0; i < modes->count; i++) {
        const Mode *mode = &modes->mode[i];
        const double parts[] = {creal(mode->pole), cimag(mode->pole), creal(mode->residue),
                                cimag(mode->residue)};
        json_array_append_new(list, json_reals(parts, COUNT_OF(parts)));
    }
    return list;
}

// Null, without a failure, for a network with too many modes.
static Status decomposition(const FdnDesign *design, int network, bool every_mode,
                            Progress *progress, json_t **out, Error *err) {
    AUTO(FdnDesign) prototype = NULL;
    TRY(modes_prototype(design, network, &prototype, err));
    AUTO(Modes) modes = NULL;
    const Status status = modes_find(prototype, progress, &modes, err);
    *out = json_null();
    if (status != STATUS_OK)
        return status == STATUS_LIMIT && !every_mode ? STATUS_OK : status;
    double error_db = NAN;
    TRY(modes_rebuild_error_db(prototype, modes, progress, &error_db, err));
    ExcitationSummary summary;
    TRY(excitation_summary(modes, &summary, err));
    *out = json_pack("{sisosIsososos{sisiso}}", "count", modes->count, "t60_s",
                     json_rounded(prototype->network[0].t60_s[0], 3), "first_frame",
                     (json_int_t)modes->first_frame, "rebuild_error_db", json_rounded(error_db, 1),
                     "excitation_db", json_rounded(summary.excitation_db, 2), "loudest_db",
                     json_rounded(summary.loudest_db, 2), "histogram", "first_db",
                     EXCITATION_LOWEST_DB, "step_db", 1, "counts",
                     integers(summary.histogram, EXCITATION_BINS));
    if (every_mode)
        json_object_set_new(*out, "list", mode_list(modes));
    return *out ? STATUS_OK : FAIL_MEMORY(err);
}

static Status response_figures(const FdnDesign *design, json_t **out, Error *err) {
    const double seconds = fmin(fdn_design_silence_s(design), 60.0);
    AUTO(Audio) response = NULL;
    TRY(fdn_render(design, design->rate_hz, (size_t)ceil(seconds * design->rate_hz), &response,
                   err));
    Flatness flatness;
    TRY(spectral_flatness(response, &flatness, err));
    json_t *echoes = json_array();
    for (int step = 0; step <= lround(fmin(ECHO_SPAN_S, seconds) / ECHO_STEP_S); step++)
        json_array_append_new(echoes,
                              json_rounded(fdn_echo_density(response, step * ECHO_STEP_S), 3));
    const Operations operations = fdn_operations(design);
    *out = json_pack(
        "{sosisis{sososo}s{sosfso}s{sisisisisisi}}", "method", json_text(design->method), "rate_hz",
        design->rate_hz, "direct_taps", design->direct_frames, "spectrum", "flatness",
        json_rounded(flatness.flatness, 4), "ripple_db", json_rounded(flatness.ripple_db, 4),
        "crest_db", json_rounded(flatness.crest_db, 2), "echo_density", "mixing_time_s",
        json_rounded(fdn_mixing_time_s(response), 3), "step_s", ECHO_STEP_S, "values", echoes,
        "operations", "total", operations.total, "network", operations.network, "filters",
        operations.filters, "direct", operations.direct, "line_sections", operations.line_sections,
        "tone_sections", operations.tone_sections);
    return *out ? STATUS_OK : FAIL_MEMORY(err);
}

// The first network's keys lie at the top; most designs have no other.
Status fdn_report(const FdnDesign *design, bool every_mode, Progress *progress, json_t **out,
                  Error *err) {
    AUTO(json_t) report = NULL;
    TRY(response_figures(design, &report, err));
    AUTO(json_t) further = json_array();
    for (int n = 0; n < design->networks; n++) {
        AUTO(json_t) network = structure(&design->network[n]);
        json_t *modes = NULL;
        TRY(decomposition(design, n, every_mode, progress, &modes, err));
        if (json_object_set_new(network, "modes", modes) != 0 ||
            (n == 0 ? json_object_update(report, network) : json_array_append(further, network)) !=
                0)
            return FAIL_MEMORY(err);
    }
    if (json_object_set(report, "further_networks", further) != 0)
        return FAIL_MEMORY(err);
    *out = STEAL(report);
    return STATUS_OK;
}
