#include "daemon/control/forecast.h"

#include "optimize/predict.h"
#include "optimize/tune/hearing.h"
#include "render/reverb/reverb.h"

#define WANTED_FOR_S 10.0
#define TAILS 1.5 // feedback draws the decay out, and T30 needs 45 dB of it

enum {
    LOWEST_PRIORITY = 19,
    MAX_ROOM_SAMPLES = 1 << 27, // a larger room would take gigabytes beside the show
};

static Status listen_to(const Forecast *forecast, const Seating *seating, Progress *progress,
                        Audio **heard, Error *err) {
    const Preset *preset = &forecast->next.preset;
    const Venue *venue = forecast->venue_copy;
    if (preset->gain_db <= OFF_DB)
        return predict_natural(seating, heard, err);
    Show show;
    ChainSettings settings;
    double limit_db = 0.0;
    show_init(&show, venue);
    show_settings(&show, preset, venue, &settings);
    TRY(setup_limit_db(forecast->setup, NULL, &settings, NULL, progress, &limit_db, err));
    setup_complete_settings(forecast->setup, &settings);
    const Sound sound = {forecast->setup->filters, &settings,
                         fmin(preset->gain_db, limit_db - venue->guard.margin_db)};
    const double room_s = (double)seating->room->frames / seating->room->rate_hz;
    const double reverb_s = settings.reverb.placement ? reverb_tail_s(&settings.reverb) : 0.0;
    return predict_response(seating, sound,
                            fmin(TAILS * hypot(room_s, reverb_s) + 0.5, MAX_RESPONSE_S), progress,
                            heard, err);
}

static Status predict(void *context, Progress *progress, Error *err) {
    Forecast *forecast = context;
    Seating seating;
    Hearing hearing;
    AUTO(Audio) heard = NULL;
    TRY(venue_seating(forecast->venue_copy, forecast->setup->room, &seating, err));
    seating.source_count = 1; // the decay hardly depends on the performer's place
    TRY(listen_to(forecast, &seating, progress, &heard, err));
    TRY(hearing_of(&seating, heard, NULL, &hearing, err));
    forecast->next.decay_s =
        0.5 * (hearing_decay_s(&hearing, OCTAVE_1KHZ - 1) + hearing_decay_s(&hearing, OCTAVE_1KHZ));
    return STATUS_OK;
}

static const Prediction *find(const Forecast *forecast, const Preset *preset) {
    for (const Prediction *known = forecast->known; known < forecast->known + MAX_PRESETS; known++)
        if (known->preset.number == preset->number && known->preset.gain_db == preset->gain_db &&
            preset_rings_like(&known->preset, preset))
            return known;
    return NULL;
}

static bool playable(const Preset *preset) {
    return preset->reverb.design || !preset->design_path[0];
}

bool forecast_ask(Forecast *forecast, const Preset *preset, double now_s, double *decay_s) {
    const Prediction *known = find(forecast, preset);
    *decay_s = known ? known->decay_s : NAN;
    if (known || !playable(preset) || !forecast->possible)
        return false;
    forecast->wanted_until_s = now_s + WANTED_FOR_S;
    return true;
}

bool forecast_working(const Forecast *forecast) { return forecast->task.running; }

static int first_unknown(const Forecast *forecast, const Console *console) {
    const PresetBank *bank = console_bank(console);
    for (int i = 0; i < bank->count; i++) {
        const Preset *preset = &bank->presets[i];
        if (playable(preset) && isnan(preset_bank_decay_s(bank, console_venue(console), i)) &&
            !find(forecast, preset))
            return i;
    }
    return -1;
}

static void collect(Forecast *forecast) {
    if (!task_collect(&forecast->task))
        return;
    venue_free(STEAL(forecast->venue_copy));
    setup_release(STEAL(forecast->setup));
    if (forecast->place >= 0 && forecast->task.status != STATUS_CANCELLED)
        forecast->known[forecast->place] = forecast->next;
}

static void follow(Forecast *forecast, const Console *console, const ActiveSetup *active) {
    if (forecast->setup_changes == active->changes && forecast->venue == console_venue(console))
        return;
    forecast->setup_changes = active->changes;
    forecast->venue = console_venue(console);
    forecast->place = -1;
    task_cancel(&forecast->task);
    for (int i = 0; i < MAX_PRESETS; i++)
        if (forecast->known[i].preset.number)
            forecast->known[i].preset.number = 0;
}

void forecast_tick(Forecast *forecast, const Console *console, const ActiveSetup *active,
                   bool allowed, double now_s) {
    follow(forecast, console, active);
    collect(forecast);
    forecast->possible =
        allowed && active->setup && matrix_samples(active->setup->room->all) <= MAX_ROOM_SAMPLES;
    if (!forecast->possible)
        task_cancel(&forecast->task);
    if (!forecast->possible || forecast->task.running || now_s >= forecast->wanted_until_s)
        return;
    forecast->place = first_unknown(forecast, console);
    if (forecast->place < 0 ||
        console_copy_venue(console, &forecast->venue_copy, NULL) != STATUS_OK) {
        forecast->wanted_until_s = 0.0;
        return;
    }
    forecast->next = (Prediction){console_bank(console)->presets[forecast->place], NAN};
    forecast->setup = setup_keep(active->setup);
    task_start(&forecast->task, predict, forecast, LOWEST_PRIORITY);
}
