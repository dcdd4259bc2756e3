#include "cli/report/verdict.h"

#include <string.h>
#include <strings.h>

#include "core/text.h"
#include "measure/sentences.h"

#define COLOURED 1.3 // of colouration_of; a natural hall has 1

static bool is_tuned(const PresetResult *result) {
    return result->preset.tuning.tuned && !result->stale;
}

// Whether a target is met is the tuner's word alone. Version 1 of the presets' file kept none.
static bool has_verdict(const PresetResult *result) {
    return is_tuned(result) && !isnan(result->preset.tuning.t30_s);
}

static void warn_of_target(const PresetResult *result, json_t *warnings) {
    const char *name = result->preset.name;
    if (has_verdict(result) && !result->preset.tuning.met)
        sentence_add(warnings,
                     "The preset %s misses its target, and is the nearest that tuning "
                     "found. 'aula commission' says what would help.",
                     name);
}

static void warn_of_untuned(const Report *report, json_t *warnings) {
    char names[256] = "";
    for (const PresetResult *p = report->presets; p < report->presets + report->preset_count; p++)
        if (preset_has_target(&p->preset) && !is_tuned(p))
            text_append(names, sizeof names, "%s%s", names[0] ? ", " : "", p->preset.name);
    if (names[0])
        sentence_add(warnings, "Not tuned on this measurement: %s. Run 'aula ctl tune'.", names);
}

static void warn_of_preset(const PresetResult *result, json_t *warnings) {
    const double held_db = result->preset.gain_db - result->gain_db;
    warn_of_target(result, warnings);
    if (held_db > HELD_BACK_DB)
        sentence_add(warnings, "The guard holds %s %.1f dB below the gain that it asks for.",
                     result->preset.name, held_db);
}

static void warn_of_colour(const Report *report, json_t *warnings) {
    char names[256] = "";
    for (const PresetResult *p = report->presets; p < report->presets + report->preset_count; p++)
        if (p->figures.colouration > COLOURED * fmax(report->hall.colouration, 1.0))
            text_append(names, sizeof names, "%s%s", names[0] ? ", " : "", p->preset.name);
    if (names[0])
        sentence_add(warnings,
                     "The decay is less even than a natural hall's in: %s. Listen for tones that "
                     "ring on.",
                     names);
}

static bool listed(const json_t *list, const json_t *sentence) {
    for (size_t i = 0; i < json_array_size(list); i++)
        if (json_equal(json_array_get(list, i), sentence))
            return true;
    return false;
}

// A warning that begins with a channel's number gains that channel's name.
static void add_name(json_t *warning, ChannelName number, const char *name) {
    const char *text = json_string_value(warning);
    const size_t length = strlen(number.text);
    if (!name[0] || strcasecmp(name, number.text) == 0 || strncmp(text, number.text, length) != 0 ||
        text[length] != ' ' || text[length + 1] == '(')
        return;
    char named[1024] = "";
    text_append(named, sizeof named, "%s (%s)%s", number.text, name, text + length);
    json_string_set(warning, named);
}

static json_t *measurement_warnings(const Report *report) {
    const Venue *venue = report->installation->venue;
    json_t *warnings = json_deep_copy(json_object_get(report->wiring, "warnings"));
    const json_t *noted = json_object_get(report->notes, "warnings");
    for (size_t i = 0; i < json_array_size(noted); i++)
        if (json_is_string(json_array_get(noted, i)) && !listed(warnings, json_array_get(noted, i)))
            json_array_append_new(warnings, json_copy(json_array_get(noted, i)));
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        json_t *warning = json_array_get(warnings, i);
        for (int l = 0; l < venue->loudspeaker_count; l++)
            add_name(warning, loudspeaker_name(l), venue->loudspeakers[l].name);
        for (int m = 0; m < venue->microphone_count + venue->audience_count; m++)
            add_name(warning, microphone_name(m, venue->microphone_count),
                     venue->microphones[m].name);
    }
    return warnings;
}

static void warn(const Report *report, json_t *warnings) {
    const Installation *installation = report->installation;
    if (!installation->stored.trained)
        sentence_add(warnings, "The filters have not been trained yet. Run 'aula commission'.");
    if (installation->stored.caution_db > 0.0)
        sentence_add(warnings,
                     "The hall has changed since this measurement, and the guard takes %.1f dB off "
                     "every limit. Measure again.",
                     installation->stored.caution_db);
    AUTO(json_t) measured = measurement_warnings(report);
    json_array_extend(warnings, measured);
    if (installation->venue->guard.trust != TRUST_CHANGE)
        sentence_add(warnings,
                     "The guard is set to trust the hall as it was measured%s. An audience "
                     "or new scenery may use up the margin.",
                     installation->venue->guard.trust == TRUST_DRIFT ? ", give or take 2 °C" : "");
    if (!report->seating.in_audience)
        sentence_add(warnings, "No microphone was in the audience, so these figures are for the "
                               "places of the system's own.");
    for (int i = 0; i < installation->bank.count; i++) {
        const Preset *preset = &installation->bank.presets[i];
        if (preset->gain_db > OFF_DB && !installation_plays(preset))
            sentence_add(warnings,
                         "The preset %s cannot play: its reverberator's file is unreadable.",
                         preset->name);
    }
    for (int i = 0; i < report->preset_count; i++)
        warn_of_preset(&report->presets[i], warnings);
    warn_of_untuned(report, warnings);
    warn_of_colour(report, warnings);
}

static void tell_decay(const Report *report, json_t *summary) {
    const PresetResult *longest = NULL;
    for (const PresetResult *p = report->presets; p < report->presets + report->preset_count; p++)
        if (p->figures.t30_s > (longest ? longest->figures.t30_s : 0.0))
            longest = p;
    const double natural_s = report->hall.t30_s;
    if (longest && !isnan(natural_s))
        sentence_add(
            summary,
            "On its own, the hall lets a sound die away in %.2f s. With the system on, that "
            "becomes as much as %.2f s (%s), and the sound is %.1f dB stronger.",
            natural_s, longest->figures.t30_s, longest->preset.name, longest->figures.added_db);
    if (longest && longest->figures.edt_s < 0.5 * longest->figures.t30_s)
        sentence_add(summary, "The longer decay is quiet: it is heard when the music stops, more "
                              "than while it plays.");
}

static void tell_targets(const Report *report, json_t *summary) {
    int tuned = 0, met = 0;
    for (const PresetResult *p = report->presets; p < report->presets + report->preset_count; p++) {
        tuned += has_verdict(p);
        met += has_verdict(p) && p->preset.tuning.met;
    }
    if (tuned == 1)
        sentence_add(summary, "The tuned preset %s its target.", met ? "meets" : "does not meet");
    else if (tuned > 1)
        sentence_add(summary, "%d of the %d tuned presets %s target.", met, tuned,
                     met == 1 ? "meets its" : "meet their");
}

static void tell_safety(const Report *report, json_t *summary) {
    static const char *const conditions[TRUST_LEVELS] = {
        "as long as the hall stays as it was measured", "with the air up to 2 °C warmer or cooler",
        "with an allowance for an audience and other changes in the hall"};
    double least_db = INFINITY;
    for (int i = 0; i < report->preset_count; i++)
        least_db = fmin(least_db, report_margin_db(&report->presets[i]));
    if (isfinite(least_db))
        sentence_add(summary, "%s at least %.1f dB below the point of howling, %s.",
                     report->preset_count > 1 ? "Every preset stays" : "It stays", least_db,
                     conditions[report->installation->venue->guard.trust]);
    if (report->tuned_here)
        sentence_add(summary,
                     "The presets are shown as tuning would set them, not as they are stored.");
}

// A dead or doubled channel of the system: the hall is not the one that was planned.
static bool miswired(const Report *report) {
    const ChannelKind kinds[] = {CHANNEL_MICROPHONE, CHANNEL_LOUDSPEAKER};
    const int counts[] = {report->system->microphones, report->system->loudspeakers};
    for (size_t side = 0; side < COUNT_OF(kinds); side++)
        for (int c = 0; c < counts[side]; c++) {
            const json_t *faults = report_faults(report, kinds[side], c);
            for (size_t i = 0; i < json_array_size(faults); i++) {
                const char *fault = json_string_value(json_array_get(faults, i));
                if (strcmp(fault, "dead") == 0 || strcmp(fault, "doubled") == 0)
                    return true;
            }
        }
    return false;
}

static json_t *figures_json(const Figures *figures) {
    return json_pack("{so so so so so so}", "t30_s", json_rounded(figures->t30_s, 2), "edt_s",
                     json_rounded(figures->edt_s, 2), "c80_db", json_rounded(figures->c80_db, 2),
                     "c50_db", json_rounded(figures->c50_db, 2), "sti",
                     json_rounded(figures->sti, 3), "colouration",
                     json_rounded(figures->colouration, 2));
}

static json_t *preset_json(const PresetResult *result) {
    json_t *entry = json_pack(
        "{s:o, s:o, s:o, s:o, s:o, s:o}", "name", json_text(result->preset.name), "gain_db",
        json_rounded(result->gain_db, 2), "margin_db", json_rounded(report_margin_db(result), 2),
        "target_s", json_rounded(report_mid_target_s(&result->preset), 2), "met",
        has_verdict(result) ? json_boolean(result->preset.tuning.met) : json_null(), "added_db",
        json_rounded(result->figures.added_db, 2));
    json_object_update_new(entry, figures_json(&result->figures));
    return entry;
}

json_t *verdict_new(const Report *report) {
    json_t *warnings = json_array(), *summary = json_array(), *presets = json_array();
    warn(report, warnings);
    tell_decay(report, summary);
    tell_targets(report, summary);
    tell_safety(report, summary);
    for (int i = 0; i < report->preset_count; i++)
        json_array_append_new(presets, preset_json(&report->presets[i]));

    const StoredSetup *stored = &report->installation->stored;
    const size_t count = json_array_size(warnings);
    const char *obstacle = miswired(report)         ? "the wiring needs mending"
                           : !stored->trained       ? "the filters are not trained"
                           : stored->caution_db > 0 ? "the hall must be measured again"
                           : !report->preset_count  ? "no preset makes a sound"
                                                    : NULL;
    char headline[128] = "The system is ready for use.";
    if (obstacle)
        snprintf(headline, sizeof headline, "The system is not ready: %s.", obstacle);
    else if (count > 0)
        snprintf(headline, sizeof headline, "The system can be used, with %zu %s.", count,
                 count == 1 ? "warning" : "warnings");
    return json_pack("{s:s, s:s, s:o, s:o, s:o, s:o}", "grade",
                     obstacle    ? "not-ready"
                     : count > 0 ? "attention"
                                 : "ready",
                     "headline", headline, "summary", summary, "warnings", warnings, "hall",
                     figures_json(&report->hall), "presets", presets);
}
