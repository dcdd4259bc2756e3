#include "store/preset_tuning.h"

#include <string.h>

Status setup_tune_hall(const Setup *setup, const Venue *venue, const RoomRise *rise, TuneHall *out,
                       Error *err) {
    *out = (TuneHall){.loop = setup_loop(setup), .rise = rise, .margin_db = venue->guard.margin_db};
    return venue_seating(venue, setup->room, &out->seating, err);
}

bool preset_is_tunable(const Preset *preset, const Setup *setup) {
    return preset_has_target(preset) && (!preset->target.lift || setup->routing);
}

void preset_take_sound(Preset *preset, const ChainSettings *settings, double gain_db) {
    preset->reverb = settings->reverb;
    memcpy(preset->eq_db, settings->eq_db, sizeof preset->eq_db);
    memcpy(preset->early_db, settings->early_db, sizeof preset->early_db);
    preset->gain_db = gain_db;
}

Status preset_tune(Preset *preset, Tuner *tuner, const ChainSettings *settings, Tuning *out,
                   Error *err) {
    const PresetTarget *asked = &preset->target;
    TuneTarget target = {{0},           asked->added_db,   asked->edt_s,
                         asked->c80_db, asked->support_db, asked->lift};
    memcpy(target.t60_s, asked->t60_s, sizeof target.t60_s);
    TRY(tune(tuner, &target, settings, out, err));
    preset_take_sound(preset, &out->settings, out->gain_db);
    const RoomParameters middle = hearing_middle(&out->on);
    preset->tuning = (PresetTuning){.tuned = true,
                                    .met = tuning_is_met(out),
                                    .t30_s = parameters_reverberation_s(&middle),
                                    .edt_s = middle.edt_s,
                                    .c80_db = middle.c80_db,
                                    .added_db = hearing_added_db(&out->on, &out->off),
                                    .setup = preset->tuning.setup};
    return STATUS_OK;
}
