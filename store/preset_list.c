// What users are told about the preset bank.
#include "core/text.h"
#include "store/preset_parts.h"

enum { BAND_500_HZ = 4, BAND_1_KHZ = 5 };

static double target_s(const Preset *preset) {
    const double *t60_s = preset->target.t60_s;
    const int asked = (t60_s[BAND_500_HZ] > 0.0) + (t60_s[BAND_1_KHZ] > 0.0);
    return asked ? (t60_s[BAND_500_HZ] + t60_s[BAND_1_KHZ]) / asked : NAN;
}

double preset_bank_decay_s(const PresetBank *bank, const Venue *venue, int index) {
    const PresetState state = preset_bank_state(bank, venue, index);
    return state.tuned && !state.stale ? bank->presets[index].tuning.t30_s : NAN;
}

json_t *preset_bank_list(const PresetBank *bank, const Venue *venue) {
    json_t *list = json_array();
    for (int i = 0; i < bank->count; i++) {
        const Preset *preset = &bank->presets[i];
        const PresetState state = preset_bank_state(bank, venue, i);
        json_array_append_new(list,
                              json_pack("{si so so so sb sb so sb sb sb}", "number", preset->number,
                                        "name", json_text(preset->name), "decay_s",
                                        json_rounded(state.tuned ? preset->tuning.t30_s : NAN, 2),
                                        "target_s", json_rounded(target_s(preset), 2), "stored",
                                        state.stored, "tuned", state.tuned, "met",
                                        state.tuned && isfinite(preset->tuning.t30_s)
                                            ? json_boolean(preset->tuning.met)
                                            : json_null(),
                                        "stale", state.stale, "protected", state.protected,
                                        "overrides", state.overrides));
    }
    return list;
}

json_t *preset_bank_overrides(const PresetBank *bank, const Venue *venue) {
    json_t *list = json_array();
    for (int i = 0; i < bank->count; i++) {
        const Preset *preset = &bank->presets[i];
        const Preset *original = preset_bank_original(bank, venue, preset->number);
        if (!original || !bank->stored[i])
            continue;
        const bool sound = preset->wording.sound != original->wording.sound;
        if (!sound && preset->wording.target == original->wording.target)
            continue;
        char text[400] = "";
        text_append(text, sizeof text,
                    "the stored preset '%s' overrides an edit to %s in the venue file; "
                    "`aula ctl %s %d` lets the edit be heard%s",
                    preset->name, sound ? "it" : "its target", sound ? "forget" : "tune",
                    preset->number,
                    preset_bank_state(bank, venue, i).protected ? ", once it is unprotected" : "");
        json_array_append_new(list, json_text(text));
    }
    return list;
}
