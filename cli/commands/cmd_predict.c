#include "cli/command.h"
#include "measure/analysis/raw_room.h"
#include "store/preset_tuning.h"
#include "store/venue_hall.h"

// The first channels and columns are the venue's, and the columns after them its performers'.
static Status read_room(const char *folder, const Venue *venue, Room **out, Error *err) {
    AUTO(Matrix) whole = NULL;
    AUTO(Matrix) all = NULL;
    AUTO(Room) room = NULL;
    TRY(room_folder_read(folder, venue->rate_hz, &whole, err));
    const int heard = venue->microphone_count + venue->audience_count;
    const int played = venue->loudspeaker_count + venue->performer_count;
    if (whole->microphones < heard || whole->loudspeakers < played)
        return FAIL(
            err, STATUS_INVALID,
            "%s has %d channels and %d files, but %s needs %d for its microphones and "
            "audience, and %d for its loudspeakers and performers; see 'aula simulate --venue'",
            folder, whole->microphones, whole->loudspeakers, venue->path, heard, played);
    const ChannelList microphones = channels_range(0, heard);
    const ChannelList loudspeakers = channels_range(0, venue->loudspeaker_count);
    const ChannelList performers = channels_range(venue->loudspeaker_count, venue->performer_count);
    TRY(matrix_select(whole, &microphones, &loudspeakers, &all, err));
    TRY(room_new(STEAL(all), venue->microphone_count, &room, err));
    if (performers.count > 0)
        TRY(matrix_select(whole, &microphones, &performers, &room->stage, err));
    *out = STEAL(room);
    return STATUS_OK;
}

static Status find_room(const Args *args, const Venue *venue, Room **out, Error *err) {
    if (args_has(args, "room") == args_has(args, "t60"))
        return FAIL(err, STATUS_USAGE, "give either the hall's own decay with --t60, or a --room");
    if (args_has(args, "room"))
        return read_room(args_text(args, "room"), venue, out, err);
    double t60_s = 0.0;
    TRY(args_number(args, "t60", MIN_T60_S, MAX_T60_S, &t60_s, err));
    HallOptions options = hall_defaults(0, 0, t60_s);
    TRY(args_number(args, "volume", 1.0, 1e6, &options.volume_m3, err));
    return venue_simulate(venue, &options, out, err);
}

static Status predict_preset(const Venue *venue, const Setup *setup, Tuner *tuner, Preset preset,
                             json_t *results, Error *err) {
    Show show;
    ChainSettings settings;
    Tuning tuning;
    show_init(&show, venue);
    show_settings(&show, &preset, venue, &settings);
    setup_complete_settings(setup, &settings);
    TRY(preset_tune(&preset, tuner, &settings, &tuning, err));
    json_t *entry = tuning_to_json(&tuning);
    json_object_set_new(entry, "name", json_text(preset.name));
    json_object_set_new(entry, "summary", tuning_sentences(&tuning));
    return json_array_append_new(results, entry) == 0 ? STATUS_OK : FAIL_MEMORY(err);
}

static Status predict(const Args *args, json_t *results, Error *err) {
    AUTO(Venue) venue = NULL;
    TRY(venue_read(args_operand(args, 0), &venue, err));
    const char *name = args_text(args, "preset");
    const int only = name ? presets_find(venue->presets, venue->preset_count, name) : -1;
    if (name && (only < 0 || !preset_has_target(&venue->presets[only])))
        return FAIL(err, STATUS_INVALID, "%s has no preset '%s' with a target; add one",
                    venue->path, name);
    AUTO(Room) room = NULL;
    AUTO(Setup) setup = NULL;
    AUTO(Tuner) tuner = NULL;
    TuneHall hall;
    TRY(find_room(args, venue, &room, err));
    TRY(setup_for_audience(venue, room, 0, cli_progress(), &setup, err));
    TRY(setup_tune_hall(setup, venue, NULL, &hall, err));
    TRY(tuner_new(&hall, NULL, cli_progress(), &tuner, err));
    for (int i = 0; i < venue->preset_count; i++)
        if (name ? i == only : preset_has_target(&venue->presets[i]))
            TRY(predict_preset(venue, setup, tuner, venue->presets[i], results, err));
    return STATUS_OK;
}

static Status run(const Args *args, Error *err) {
    AUTO(json_t) json = json_pack("{s[]}", "presets");
    json_t *results = json_object_get(json, "presets");
    const Status status = results ? predict(args, results, err) : FAIL_MEMORY(err);
    cli_progress_end();
    TRY(status);
    if (args_has(args, "json")) {
        json_print(json, stdout);
        return STATUS_OK;
    }
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *entry = json_array_get(results, i);
        const json_t *summary = json_object_get(entry, "summary");
        printf("%s\n", json_string_value(json_object_get(entry, "name")));
        for (size_t line = 0; line < json_array_size(summary); line++)
            printf("  %s\n", json_string_value(json_array_get(summary, line)));
    }
    return STATUS_OK;
}

const Command cmd_predict = {
    .name = "predict",
    .operands = "VENUE",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Say what a layout would give the audience, before anything is bought",
    .details =
        "Trains and tunes as commissioning would, in a hall that is simulated from the venue\n"
        "file's positions, or in a room from 'aula simulate'. It needs no JACK, and stores\n"
        "nothing.",
    .example = "aula predict venue.cfg --t60 0.8 --volume 4200",
    .options =
        (const Option[]){
            {"t60", "S", "the hall's own reverberation time"},
            {"volume", "M3", "its volume (default: the box round the positions)"},
            {"room", "ROOM",
             "a matrix folder in place of those two, with the performers' files last"},
            {"preset", "NAME", "predict only this preset"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
