#include "cli/output/gbi_output.h"

#include "core/text.h"

static const char *const TRUST_NAMES[TRUST_LEVELS] = {"measured", "drift", "change"};

// A null list stands for the loudspeakers.
static int channel_number(const ChannelList *list, int channel) {
    return (list ? list->index[channel] : channel) + 1;
}

static int failure_number(const Failure *failure, const ChannelList *microphones) {
    return channel_number(failure->is_microphone ? microphones : NULL, failure->channel);
}

static const char *failure_kind(const Failure *failure) {
    return failure->is_microphone ? "microphone" : "loudspeaker";
}

static double failure_cost_db(const GbiReport *report) {
    return report->gbi.gbi_db[TRUST_MEASURED] - report->failure.gbi_db;
}

static json_t *causes_to_json(const Cause *causes, const ChannelList *list) {
    json_t *array = json_array();
    for (int i = 0; i < GBI_CAUSES && causes[i].channel >= 0; i++)
        json_array_append_new(array, json_pack("{si so}", "channel",
                                               channel_number(list, causes[i].channel), "share",
                                               json_rounded(causes[i].share, 3)));
    return array;
}

static json_t *point_to_json(const CriticalPoint *point, const ChannelList *microphones) {
    return json_pack("{so so so so}", "hz", json_rounded(point->hz, 2), "gbi_db",
                     json_rounded(point->gbi_db, 3), "microphones",
                     causes_to_json(point->microphones, microphones), "loudspeakers",
                     causes_to_json(point->loudspeakers, NULL));
}

static void add_curves(json_t *object, const GbiReport *report) {
    json_t *curve = json_array(), *histogram = json_array();
    for (int point = 0; point < GBI_CURVE_POINTS; point++)
        json_array_append_new(curve,
                              json_pack("{so so}", "hz", json_rounded(gbi_curve_hz(point), 1), "db",
                                        json_rounded(report->gbi.curve_db[point], 2)));
    for (int bin = 0; bin < GBI_HISTOGRAM_BINS; bin++)
        json_array_append_new(histogram, json_pack("{si so}", "below_db", bin, "share",
                                                   json_rounded(report->histogram[bin], 5)));
    json_object_set_new(object, "curve", curve);
    json_object_set_new(object, "histogram", histogram);
}

json_t *gbi_to_json(const GbiReport *report, const ChannelList *microphones, bool curves) {
    json_t *limits = json_object(), *critical = json_array();
    for (int trust = 0; trust < TRUST_LEVELS; trust++) {
        json_t *limit = point_to_json(&report->limits[trust], microphones);
        json_object_set_new(limit, "bounded", json_boolean(report->bounded[trust]));
        json_object_set_new(limits, TRUST_NAMES[trust], limit);
    }
    for (int i = 0; i < report->critical_count; i++)
        json_array_append_new(critical, point_to_json(&report->critical[i], microphones));
    const Failure *failure = &report->failure;
    json_t *worst =
        json_pack("{ss si so so so sb}", "kind", failure_kind(failure), "channel",
                  failure_number(failure, microphones), "hz", json_rounded(failure->hz, 2),
                  "gbi_db", json_rounded(failure->gbi_db, 3), "cost_db",
                  json_rounded(failure_cost_db(report), 3), "exhaustive", failure->exhaustive);
    const double *gbi_db = report->gbi.gbi_db;
    json_t *object =
        json_pack("{so so so so so so}", "gbi_db", json_rounded(gbi_db[TRUST_MEASURED], 3),
                  "gbi_drift_db", json_rounded(gbi_db[TRUST_DRIFT], 3), "gbi_change_db",
                  json_rounded(gbi_db[TRUST_CHANGE], 3), "limits", limits, "critical", critical,
                  "worst_failure", worst);
    if (curves)
        add_curves(object, report);
    return object;
}

static void describe_causes(char *text, size_t size, const Cause *causes, const ChannelList *list) {
    text[0] = '\0';
    for (int i = 0; i < GBI_CAUSES && causes[i].channel >= 0; i++)
        if (i == 0 || causes[i].share >= 0.05)
            text_append(text, size, "%s%d (%.0f %%)", i ? ", " : "",
                        channel_number(list, causes[i].channel), 100.0 * causes[i].share);
}

static void print_point(const char *name, const CriticalPoint *point, const ChannelList *list,
                        FILE *stream) {
    char microphones[96], loudspeakers[96];
    describe_causes(microphones, sizeof microphones, point->microphones, list);
    describe_causes(loudspeakers, sizeof loudspeakers, point->loudspeakers, NULL);
    fprintf(stream, "%-16s %7.2f %9.1f   %-32s %s\n", name, point->gbi_db, point->hz, microphones,
            loudspeakers);
}

static void print_curves(const GbiReport *report, FILE *stream) {
    fprintf(stream, "\n%9s  %s\n", "Hz", "Largest eigenvalue, dB");
    for (int point = 0; point < GBI_CURVE_POINTS; point++)
        fprintf(stream, "%9.1f  %.2f\n", gbi_curve_hz(point), report->gbi.curve_db[point]);
    fprintf(stream, "\n%9s  %s\n", "dB below", "Eigenvalues, %");
    for (int bin = 0; bin < GBI_HISTOGRAM_BINS; bin++)
        fprintf(stream, "%9d  %.2f\n", bin, 100.0 * report->histogram[bin]);
}

void gbi_print(const GbiReport *report, const ChannelList *microphones, bool curves, FILE *stream) {
    static const char *const names[TRUST_LEVELS] = {"As measured", "With drift", "After a change"};
    if (report->gbi.gbi_db[TRUST_CHANGE] >= -OFF_DB) {
        fprintf(stream, "The loop is open: no sound comes back through these filters.\n");
        return;
    }
    fprintf(stream, "%-16s %7s %9s   %-32s %s\n", "", "GBI, dB", "Hz", "Microphones",
            "Loudspeakers");
    for (int trust = 0; trust < TRUST_LEVELS; trust++)
        print_point(names[trust], &report->limits[trust], microphones, stream);
    fputc('\n', stream);
    for (int i = 0; i < report->critical_count; i++)
        print_point(i == 0 ? "Highest peaks" : "", &report->critical[i], microphones, stream);

    const Failure *failure = &report->failure;
    if (failure_cost_db(report) > 0.005)
        fprintf(stream,
                "\nWorst single failure: without %s %d the limit falls by %.2f dB, to %.2f dB "
                "at %.1f Hz.\n",
                failure_kind(failure), failure_number(failure, microphones),
                failure_cost_db(report), failure->gbi_db, failure->hz);
    else
        fprintf(stream, "\nNo single failure lowers the limit.\n");
    if (!failure->exhaustive)
        fprintf(stream,
                "Failures were tried at a sample of frequencies; --exhaustive tries all.\n");
    if (report->bounded[TRUST_DRIFT])
        fprintf(stream, "%s for any reverberator with this peak gain ahead of the filters.\n",
                report->bounded[TRUST_MEASURED] ? "All three limits hold"
                                                : "The limits for drift and change hold");
    if (curves)
        print_curves(report, stream);
}
