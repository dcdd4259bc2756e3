// A tuning as JSON and in words.
#include "core/text.h"
#include "optimize/tune.h"

enum { SENTENCE = 512 };

static const struct {
    const char *key, *reason;
} OUTCOMES[] = {
    [TUNE_NOT_ASKED] = {"not-asked", NULL},
    [TUNE_MET] = {"met", NULL},
    [TUNE_HALL_TOO_LONG] = {"hall-too-long",
                            "the hall alone rings longer than that, and the system can only add"},
    [TUNE_MARGIN] = {"margin", "the margin against feedback keeps the system too quiet"},
    [TUNE_LEVEL_TOO_LOW] =
        {"level-too-low", "the added level that the preset asks for is too low to carry the decay"},
    [TUNE_LEVEL_TOO_HIGH] =
        {"level-too-high",
         "the added level that the preset asks for lengthens the decay by itself"},
    [TUNE_OUT_OF_BAND] = {"out-of-band", "the filters and the loudspeakers give too little there"},
    [TUNE_REVERBERATOR] = {"reverberator",
                           "the preset's reverberator is off or at the end of its range"},
    [TUNE_UNSETTLED] = {"unsettled", "the corrections did not settle; the room may have changed "
                                     "since it was measured"},
    [TUNE_UNHEARD] = {"unheard", "noise or the sample rate hides the decay"},
    [TUNE_CONFLICT] = {"conflict",
                       "this layout cannot give it together with the rest of the target"},
};

static bool is_missed(TuneOutcome outcome) { return OUTCOMES[outcome].reason != NULL; }

bool tuning_is_met(const Tuning *tuning) {
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (is_missed(tuning->outcomes[band]))
            return false;
    return !is_missed(tuning->level_outcome) && !is_missed(tuning->edt_outcome) &&
           !is_missed(tuning->c80_outcome) && !is_missed(tuning->support_outcome) &&
           !is_missed(tuning->speech_outcome);
}

static json_t *parameters_to_json(const RoomParameters *parameters) {
    return json_pack("{so so so}", "t30_s", json_rounded(parameters->t30_s, 3), "edt_s",
                     json_rounded(parameters->edt_s, 3), "c80_db",
                     json_rounded(parameters->c80_db, 2));
}

static json_t *band_to_json(const Tuning *tuning, int band) {
    const double target_s = tuning->target.t60_s[band];
    return json_pack(
        "{sf so ss so so so so so so}", "hz", band_at(octave_hz(band), BANDS_OCTAVE).hz, "target_s",
        json_rounded(target_s > 0.0 ? target_s : NAN, 3), "outcome",
        OUTCOMES[tuning->outcomes[band]].key, "off", parameters_to_json(&tuning->off.bands[band]),
        "on", parameters_to_json(&tuning->on.bands[band]), "predicted",
        parameters_to_json(&tuning->predicted.bands[band]), "added_db",
        json_rounded(hearing_band_added_db(&tuning->on, &tuning->off, band), 2), "reverb_t60_s",
        json_rounded(tuning->reverb_t60_s[band], 3), "eq_db",
        json_rounded(tuning->settings.eq_db[band], 2));
}

static json_t *middle_to_json(const Hearing *hearing) {
    const RoomParameters middle = hearing_middle(hearing);
    json_t *object = parameters_to_json(&middle);
    json_object_set_new(object, "sti", json_rounded(hearing->sti, 3));
    json_object_set_new(object, "c50_db", json_rounded(hearing->c50_db, 2));
    return object;
}

json_t *tuning_to_json(const Tuning *tuning) {
    json_t *object = json_pack(
        "{sb sb si sb ss ss ss ss ss so so s[] s[]}", "met", tuning_is_met(tuning), "measured",
        tuning->takes > 0, "takes", tuning->takes, "natural", tuning->natural, "level_outcome",
        OUTCOMES[tuning->level_outcome].key, "edt_outcome", OUTCOMES[tuning->edt_outcome].key,
        "c80_outcome", OUTCOMES[tuning->c80_outcome].key, "support_outcome",
        OUTCOMES[tuning->support_outcome].key, "speech_outcome",
        OUTCOMES[tuning->speech_outcome].key, "off", middle_to_json(&tuning->off), "on",
        middle_to_json(&tuning->on), "advice", "bands");
    for (int i = 0; i < tuning->advice_count; i++)
        json_array_append_new(json_object_get(object, "advice"),
                              json_text(tuning->advice[i].message));
    const struct {
        const char *key;
        double value;
    } numbers[] = {{"gain_db", tuning->gain_db},
                   {"gbi_db", tuning->gbi_db},
                   {"margin_db", tuning->gbi_db - tuning->gain_db},
                   {"critical_hz", tuning->critical_hz},
                   {"shortfall_db", tuning->shortfall_db},
                   {"target_added_db", tuning->target.added_db},
                   {"target_edt_s", tuning->target.edt_s},
                   {"target_c80_db", tuning->target.c80_db},
                   {"target_support_db", tuning->target.support_db},
                   {"support_db", tuning->on.support_db - tuning->off.support_db},
                   {"reflections_db", tuning->settings.early_db[EARLY_REFLECTIONS]},
                   {"added_db", hearing_added_db(&tuning->on, &tuning->off)},
                   {"colouration", tuning->on.colouration},
                   {"colouration_off", tuning->off.colouration}};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        json_object_set_new(object, numbers[i].key, json_rounded(numbers[i].value, 2));
    for (int band = 0; band < OCTAVE_BANDS; band++)
        json_array_append_new(json_object_get(object, "bands"), band_to_json(tuning, band));
    return object;
}

static void append_change(char *text, const char *name, double off, double on, int decimals,
                          const char *unit) {
    if (isfinite(off) && isfinite(on))
        text_append(text, SENTENCE, " %s %.*f to %.*f%s,", name, decimals, off, decimals, on, unit);
    else if (isfinite(on))
        text_append(text, SENTENCE, " %s %.*f%s,", name, decimals, on, unit);
}

static json_t *describe_sound(const Tuning *tuning) {
    const RoomParameters off = hearing_middle(&tuning->off), on = hearing_middle(&tuning->on);
    char text[SENTENCE] = "";
    text_append(text, SENTENCE, "%s:",
                tuning->takes == 0   ? "Predicted"
                : tuning->decay_only ? "Measured for the decay, and otherwise predicted"
                                     : "Measured");
    append_change(text, "reverberation time", parameters_reverberation_s(&off),
                  parameters_reverberation_s(&on), 2, " s");
    if (tuning->target.lift) {
        append_change(text, "STI", tuning->off.sti, tuning->on.sti, 2, " at the back");
        append_change(text, "C50", tuning->off.c50_db, tuning->on.c50_db, 1, " dB there");
    } else {
        append_change(text, "EDT", off.edt_s, on.edt_s, 2, " s");
        append_change(text, "C80", off.c80_db, on.c80_db, 1, " dB");
    }
    append_change(text, "colouration", tuning->off.colouration, tuning->on.colouration, 2, "");
    const double added_db = hearing_added_db(&tuning->on, &tuning->off);
    if (isfinite(added_db))
        text_append(text, SENTENCE, " %.1f dB added,", added_db);
    text_append(text, SENTENCE, " with a margin of %.1f dB.", tuning->gbi_db - tuning->gain_db);
    return json_text(text);
}

// Null if no band has this outcome.
static json_t *describe_missed(const Tuning *tuning, TuneOutcome outcome) {
    char list[SENTENCE] = "", text[2 * SENTENCE] = "";
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        if (tuning->outcomes[band] != outcome)
            continue;
        text_append(list, sizeof list, "%s%g Hz", list[0] ? ", " : "",
                    band_at(octave_hz(band), BANDS_OCTAVE).hz);
        if (outcome != TUNE_UNHEARD)
            text_append(list, sizeof list, " (%.2f s for %.2f s)",
                        hearing_decay_s(&tuning->on, band), tuning->target.t60_s[band]);
    }
    if (!list[0])
        return NULL;
    text_append(text, sizeof text, "The target is %s at %s: %s.",
                outcome == TUNE_UNHEARD ? "unchecked" : "missed", list, OUTCOMES[outcome].reason);
    return json_text(text);
}

static void add_sentence(json_t *list, const char *format, ...) PRINTF_LIKE(2, 3);
static void add_sentence(json_t *list, const char *format, ...) {
    va_list values;
    va_start(values, format);
    json_array_append_new(list, json_vsprintf(format, values));
    va_end(values);
}

static void add_missed_figures(const Tuning *tuning, json_t *list) {
    const TuneTarget *target = &tuning->target;
    const struct {
        const char *name, *unit;
        TuneOutcome outcome;
        double wanted;
        int decimals;
    } figures[] = {{"added level", "dB", tuning->level_outcome, target->added_db, 1},
                   {"EDT", "s", tuning->edt_outcome, target->edt_s, 2},
                   {"C80", "dB", tuning->c80_outcome, target->c80_db, 1},
                   {"stage support", "dB", tuning->support_outcome, target->support_db, 1}};
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        if (is_missed(figures[i].outcome))
            add_sentence(list, "The %s of %.*f %s%s is missed: %s.", figures[i].name,
                         figures[i].decimals, figures[i].wanted, figures[i].unit,
                         tuning->natural && i < 3 ? ", as in a natural hall," : "",
                         OUTCOMES[figures[i].outcome].reason);
    if (is_missed(tuning->speech_outcome))
        add_sentence(list, "Speech is not noticeably clearer at the back: %s.",
                     tuning->speech_outcome == TUNE_CONFLICT
                         ? "more gain would add reverberation faster than clarity"
                         : OUTCOMES[tuning->speech_outcome].reason);
}

json_t *tuning_sentences(const Tuning *tuning) {
    json_t *list = json_array();
    if (tuning->gain_db <= OFF_DB) {
        add_sentence(
            list, "The hall alone rings at least as long as the target, so the system stays off.");
        return list;
    }
    if (tuning_is_met(tuning))
        add_sentence(list, "The target is met%s.",
                     tuning->target.lift ? "" : " within 5 % and 1 dB");
    for (TuneOutcome outcome = TUNE_HALL_TOO_LONG; outcome <= TUNE_UNHEARD; outcome++)
        json_array_append_new(list, describe_missed(tuning, outcome));
    add_missed_figures(tuning, list);
    json_array_append_new(list, describe_sound(tuning));
    if (tuning->advice_count > 0)
        add_sentence(
            list, "The target would take about %.0f dB more gain than feedback at %.0f Hz allows.",
            fmax(tuning->shortfall_db, 1.0), tuning->critical_hz);
    for (int i = 0; i < tuning->advice_count; i++)
        add_sentence(list, "%s", tuning->advice[i].message);
    if (tuning->unmeasured.message[0])
        add_sentence(list, "It could not be measured with the system on: %s.",
                     tuning->unmeasured.message);
    return list;
}
