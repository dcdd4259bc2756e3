#include <stdio.h>

#include "cli/command.h"
#include "core/io/matrix_folder.h"
#include "store/venue_hall.h"
#include "store/venue_load.h"

static Status check_filters(const Venue *venue, Error *err) {
    if (!venue->optimize.filters[0])
        return STATUS_OK;
    AUTO(Matrix) filters = NULL;
    TRY(matrix_folder_read(venue->optimize.filters, 0, &filters, err));
    return room_check_shape(venue->optimize.filters, filters->microphones, filters->loudspeakers,
                            venue, err);
}

static json_t *channel_names(const VenueChannel *channels, int count) {
    json_t *names = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(names, json_text(channels[i].name));
    return names;
}

static int stage_microphones(const Venue *venue) {
    int count = 0;
    for (int m = 0; m < venue->microphone_count; m++)
        count += venue->microphones[m].role == ROLE_STAGE;
    return count;
}

static void print_json(const Venue *venue, const PresetBank *bank, const VenueLoad *load) {
    json_t *presets = json_array();
    for (int i = 0; i < venue->preset_count; i++)
        json_array_append_new(presets, preset_to_json(&venue->presets[i]));
    AUTO(json_t) result =
        json_pack("{s:o, s:i, s:i, s:i, s:o, s:o, s:i, s:o, s:i, s:s, s:f, s:o}", "name",
                  json_text(venue->name), "microphones", venue->microphone_count, "audience",
                  venue->audience_count, "loudspeakers", venue->loudspeaker_count,
                  "microphone_names", channel_names(venue->microphones, venue->microphone_count),
                  "loudspeaker_names", channel_names(venue->loudspeakers, venue->loudspeaker_count),
                  "zones", venue->zone_count, "state_dir", json_text(venue->state_dir), "osc_port",
                  venue->osc.port, "trust", venue_trust_names[venue->guard.trust], "margin_db",
                  venue->guard.margin_db, "presets", presets);
    json_object_set_new(result, "stage_microphones", json_integer(stage_microphones(venue)));
    json_object_set_new(result, "performers", json_integer(venue->performer_count));
    json_object_set_new(result, "lines", json_integer(venue->line_count));
    json_object_set_new(result, "overrides", preset_bank_overrides(bank, venue));
    json_object_set_new(result, "advice", venue_stage_advice(venue));
    if (load)
        json_object_set_new(result, "load",
                            json_pack("{s:o, s:i, s:i, s:i, s:I, s:b}", "share",
                                      json_rounded(load->share, 4), "threads", load->config.threads,
                                      "rate_hz", load->config.rate_hz, "period_frames",
                                      load->config.period_frames, "memory_bytes",
                                      (json_int_t)load->memory_bytes, "fits", load->fits));
    json_print(result, stdout);
}

static void print_text(const Venue *venue, const PresetBank *bank, const VenueLoad *load) {
    printf("%s is valid: %d microphones, %d in the audience, %d loudspeakers, %d zones.\n",
           venue->name, venue->microphone_count, venue->audience_count, venue->loudspeaker_count,
           venue->zone_count);
    printf("Stage: %d of the microphones, %d performers' places, %d line inputs.\n",
           stage_microphones(venue), venue->performer_count, venue->line_count);
    AUTO(json_t) advice = venue_stage_advice(venue);
    for (size_t i = 0; i < json_array_size(advice); i++)
        puts(json_string_value(json_array_get(advice, i)));
    printf("Guard: %g dB under the '%s' limit. OSC: %s port %d.\nPresets:", venue->guard.margin_db,
           venue_trust_names[venue->guard.trust], venue->osc.address, venue->osc.port);
    for (int i = 0; i < bank->count; i++)
        printf("%s %d %s", i ? "," : "", bank->presets[i].number, bank->presets[i].name);
    putchar('\n');
    if (load)
        printf(
            "Load on this machine: about %.1f %% of a period of %d at %d Hz, on %d thread%s, and "
            "%.0f MB.\n",
            100.0 * load->share, load->config.period_frames, load->config.rate_hz,
            load->config.threads, load->config.threads == 1 ? "" : "s",
            ceil(1e-6 * (double)load->memory_bytes));
}

static void read_bank(const Venue *venue, PresetBank *bank) {
    Error why;
    if (state_read_presets(venue, bank, &why) != STATUS_OK)
        fprintf(stderr, "aula: warning: %s\n", why.message);
    AUTO(json_t) overrides = preset_bank_overrides(bank, venue);
    for (size_t i = 0; i < json_array_size(overrides); i++)
        fprintf(stderr, "aula: warning: %s\n", json_string_value(json_array_get(overrides, i)));
}

static Status run(const Args *args, Error *err) {
    int period_frames = 128;
    int rate_hz = 0;
    TRY(args_int(args, "period", 16, MAX_PERIOD_FRAMES, &period_frames, err));
    TRY(args_int(args, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz, err));
    AUTO(Venue) venue = NULL;
    TRY(venue_read(args_operand(args, 0), &venue, err));
    TRY(check_filters(venue, err));
    AUTO_FREE PresetBank *bank = NEW(PresetBank, 1);
    if (!bank)
        return FAIL_MEMORY(err);
    read_bank(venue, bank);
    VenueLoad estimate;
    const VenueLoad *load = args_has(args, "no-load") ? NULL : &estimate;
    if (load)
        TRY(venue_estimate_load(venue, rate_hz, period_frames, &estimate, err));
    if (args_has(args, "json"))
        print_json(venue, bank, load);
    else
        print_text(venue, bank, load);
    if (load && !load->fits)
        fputs("aula: warning: this machine cannot hold the venue; use a longer period, fewer taps "
              "(optimize.taps) or a faster machine\n",
              stderr);
    return STATUS_OK;
}

const Command cmd_check = {
    .name = "check",
    .operands = "VENUE",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Validate a venue file, and estimate its load on this machine",
    .example = "aula check /etc/aula/venue.cfg --period 64",
    .options =
        (const Option[]){{"period", "FRAMES", "the JACK period to estimate for (default 128)"},
                         {"rate", "HZ", "the sample rate (default: the venue's, or 48000)"},
                         {"no-load", NULL, "only validate"},
                         {"json", NULL, "print JSON"},
                         {0}},
    .run = run};
