#include "cli/output/optimize_output.h"

#include "core/text.h"

static void print_figure(FILE *stream, const char *name, double db, const char *remark) {
    if (isfinite(db))
        fprintf(stream, "  %-24s %6.1f dB  %s\n", name, db, remark);
}

void optimize_print(const OptimizeSummary *summary, FILE *stream) {
    const TrainOptions *options = summary->options;
    const FilterScore *score = &summary->score;
    char folder[MAX_PATH];
    text_copy(folder, sizeof folder, summary->folder);
    text_make_printable(folder);
    fprintf(stream, "%s: %d x %d filters of %d taps (%s, %s, %s), trained in %.1f s\n", folder,
            summary->filters->microphones, summary->filters->loudspeakers, options->taps,
            loss_names[options->loss], robust_names[options->robust], bound_names[options->bound],
            summary->training_s);
    print_figure(stream, "Usable gain", score->usable_db,
                 summary->at_audience ? "added level at the limit, at the audience microphone"
                                      : "added level at the limit, in the diffuse field");
    print_figure(stream, "  with drift", score->usable_drift_db, "air 2 degrees warmer or cooler");
    print_figure(stream, "Tilt", score->tilt_db, "loudest octave over the quietest");
    print_figure(stream, "Crest", score->crest_db, "largest eigenvalue over their RMS");
    print_figure(stream, "Largest singular value", score->singular_db,
                 "over the largest eigenvalue");
    print_figure(stream, "Microphone spread", score->microphone_spread_db,
                 "most used over least used");
    print_figure(stream, "Loudspeaker spread", score->loudspeaker_spread_db, "likewise");
    fprintf(stream, "  %-24s %6.1f %%   of the energy, below 30 Hz and above 18 kHz\n",
            "Out of band", 100.0 * score->out_of_band);
    fprintf(stream, "'aula gbi' gives the limits of stability.\n");
}

json_t *optimize_to_json(const OptimizeSummary *summary) {
    const TrainOptions *options = summary->options;
    const FilterScore *score = &summary->score;
    AUTO(json_t)
    result = json_pack("{s:o, s:i, s:i, s:i, s:i, s:s, s:s, s:s, s:I, s:b}", "filters",
                       json_text(summary->folder), "microphones", summary->filters->microphones,
                       "loudspeakers", summary->filters->loudspeakers, "rate_hz",
                       summary->filters->rate_hz, "taps", options->taps, "loss",
                       loss_names[options->loss], "robust", robust_names[options->robust], "bound",
                       bound_names[options->bound], "seed", (json_int_t)options->seed,
                       "at_audience", summary->at_audience);
    const struct {
        const char *key;
        double value;
    } figures[] = {
        {"training_s", summary->training_s},
        {"usable_db", score->usable_db},
        {"usable_drift_db", score->usable_drift_db},
        {"tilt_db", score->tilt_db},
        {"crest_db", score->crest_db},
        {"spread_db", score->spread_db},
        {"singular_db", score->singular_db},
        {"mic_spread_db", score->microphone_spread_db},
        {"loudspeaker_spread_db", score->loudspeaker_spread_db},
        {"out_of_band", score->out_of_band},
    };
    for (size_t i = 0; result && i < COUNT_OF(figures); i++)
        if (json_object_set_new(result, figures[i].key, json_rounded(figures[i].value, 3)) != 0)
            return NULL;
    return STEAL(result);
}
