// fdn_report_print of cli/output/fdn_report.h.
#include "cli/output/fdn_report.h"

#include "optimize/fdn/modes.h"

enum { BAR_WIDTH = 40, BINS_PER_ROW = 3 };

static double figure(const json_t *object, const char *key) {
    return json_get_number(object, key, NAN);
}
static double item(const json_t *array, size_t index) {
    return json_number_value(json_array_get(array, index));
}

static void print_row(const char *label, const json_t *array, int decimals, FILE *stream) {
    fprintf(stream, "%-8s", label);
    for (size_t i = 0; i < json_array_size(array); i++)
        fprintf(stream, " %7.*f", decimals, item(array, i));
    fputc('\n', stream);
}

static void print_bands(const char *label, const json_t *bands, const char *key, int decimals,
                        FILE *stream) {
    fprintf(stream, "%-8s", label);
    for (size_t i = 0; i < json_array_size(bands); i++)
        fprintf(stream, " %6.*f", decimals, figure(json_array_get(bands, i), key));
    fputc('\n', stream);
}

static void print_bar(double share, FILE *stream) {
    for (long i = 0; i < lround(ceil(share * BAR_WIDTH)); i++)
        fputc('#', stream);
    fputc('\n', stream);
}

// Rows of three bins, one of them centred on the median.
static void print_histogram(const json_t *histogram, FILE *stream) {
    const json_t *counts = json_object_get(histogram, "counts");
    const double first_db = figure(histogram, "first_db");
    double rows[64] = {0};
    double most = 1.0;
    for (size_t bin = 0; bin < json_array_size(counts) && bin < COUNT_OF(rows); bin++) {
        rows[bin / BINS_PER_ROW] += item(counts, bin);
        most = fmax(most, rows[bin / BINS_PER_ROW]);
    }
    for (int row = COUNT_OF(rows) - 1; row >= 0; row--)
        if (rows[row] > 0.0) {
            fprintf(stream, "  %+4.0f dB %6.0f ", first_db + row * BINS_PER_ROW + 1, rows[row]);
            print_bar(rows[row] / most, stream);
        }
}

static void print_modes(const json_t *modes, FILE *stream) {
    if (!json_is_object(modes)) {
        fprintf(stream, "\nModes: more than %d, too many to find\n", MAX_MODES);
        return;
    }
    fprintf(
        stream,
        "\nModes: %.0f at a T60 of %.2f s without filters; they rebuild that response to %.0f dB\n",
        figure(modes, "count"), figure(modes, "t60_s"), figure(modes, "rebuild_error_db"));
    if (!(figure(modes, "rebuild_error_db") < -60.0))
        fputs("That is too poor to trust them: this network's modes cancel beyond double "
              "precision.\n",
              stream);
    if (!isnan(figure(modes, "excitation_db")))
        fprintf(stream,
                "Excitation: spread %.2f dB; the loudest 1 %% lie %.2f dB above the median\n",
                figure(modes, "excitation_db"), figure(modes, "loudest_db"));
    print_histogram(json_object_get(modes, "histogram"), stream);
    const json_t *list = json_object_get(modes, "list");
    if (list)
        fputs("\npole re, pole im, residue re, residue im\n", stream);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *mode = json_array_get(list, i);
        fprintf(stream, "%.17g, %.17g, %.17g, %.17g\n", item(mode, 0), item(mode, 1), item(mode, 2),
                item(mode, 3));
    }
}

static void print_network(const json_t *network, size_t number, FILE *stream) {
    fprintf(stream, "\nNetwork %zu: %s form, matrix density %.2f", number,
            json_is_true(json_object_get(network, "transposed")) ? "transposed" : "plain",
            figure(network, "density"));
    if (figure(network, "stages") > 1.0)
        fprintf(stream, " (the product of %.0f stages)", figure(network, "stages"));
    fputc('\n', stream);
    print_row("delays", json_object_get(network, "delays"), 0, stream);
    print_row("input", json_object_get(network, "input"), 3, stream);
    print_row("output", json_object_get(network, "output"), 3, stream);
    const json_t *matrix = json_object_get(network, "matrix");
    for (size_t i = 0; i < json_array_size(matrix); i++)
        print_row(i ? "" : "matrix", json_array_get(matrix, i), 3, stream);
    fputc('\n', stream);
    print_bands("Hz", json_object_get(network, "bands"), "hz", 0, stream);
    print_bands("T60 s", json_object_get(network, "bands"), "t60_s", 2, stream);
    print_bands("tone dB", json_object_get(network, "bands"), "tone_db", 1, stream);
    print_modes(json_object_get(network, "modes"), stream);
}

static void print_echoes(const json_t *echoes, FILE *stream) {
    static const size_t steps[] = {1, 2, 5, 10, 15, 20, 30, 50, 70, 100};
    if (isnan(figure(echoes, "mixing_time_s")))
        fputs("\nEcho density: never reaches 0.9 of that of noise\n", stream);
    else
        fprintf(stream, "\nEcho density: reaches 0.9 of that of noise at %.0f ms\n",
                1000.0 * figure(echoes, "mixing_time_s"));
    const json_t *values = json_object_get(echoes, "values");
    for (size_t i = 0; i < COUNT_OF(steps) && steps[i] < json_array_size(values); i++) {
        fprintf(stream, "  %4.0f ms %6.2f ", 1000.0 * figure(echoes, "step_s") * (double)steps[i],
                item(values, steps[i]));
        print_bar(item(values, steps[i]), stream);
    }
}

void fdn_report_print(const json_t *report, FILE *stream) {
    fprintf(stream, "Method: %s, at %.0f Hz, with %.0f direct taps\n",
            json_string_value(json_object_get(report, "method")), figure(report, "rate_hz"),
            figure(report, "direct_taps"));
    print_network(report, 1, stream);
    const json_t *further = json_object_get(report, "further_networks");
    for (size_t n = 0; n < json_array_size(further); n++)
        print_network(json_array_get(further, n), n + 2, stream);
    print_echoes(json_object_get(report, "echo_density"), stream);
    const json_t *spectrum = json_object_get(report, "spectrum");
    fprintf(stream, "\nSpectrum: flatness %.3f (noise has 0.56), ripple %.3f dB, crest %.2f dB\n",
            figure(spectrum, "flatness"), figure(spectrum, "ripple_db"),
            figure(spectrum, "crest_db"));
    const json_t *operations = json_object_get(report, "operations");
    fprintf(stream,
            "Operations per sample: %.0f (network %.0f, filters %.0f, direct %.0f); %.0f sections "
            "a line\n",
            figure(operations, "total"), figure(operations, "network"),
            figure(operations, "filters"), figure(operations, "direct"),
            figure(operations, "line_sections"));
}
