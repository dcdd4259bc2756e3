#include "cli/preview.h"

#include "core/io/matrix_folder.h"
#include "core/text.h"

enum { DEFAULT_SOURCE = 2 }; // the same as in `aula room`

static Status find_preset(const Venue *venue, const char *name, Preset *out, Error *err) {
    AUTO_FREE PresetBank *bank = NEW(PresetBank, 1);
    if (!bank)
        return FAIL_MEMORY(err);
    TRY(state_read_presets(venue, bank, err));
    const int index = presets_find(bank->presets, bank->count, name);
    if (index >= 0) {
        *out = bank->presets[index];
        return state_preset_usable(out, err);
    }
    char names[400] = "";
    for (int i = 0; i < bank->count; i++)
        text_append(names, sizeof names, "%s%s", i ? ", " : "", bank->presets[i].name);
    return FAIL(err, STATUS_INVALID, "%s has no preset '%s'; it has %s", venue->path, name, names);
}

// The channels are as the operator left them, and so is the sound unless a preset is named.
static Status read_sound(const Args *args, Preview *preview, Error *err) {
    AUTO_FREE Show *show = NEW(Show, 1);
    if (!show)
        return FAIL_MEMORY(err);
    TRY(state_read_show(preview->venue, NULL, show, NULL, err));
    if (args_has(args, "preset"))
        TRY(find_preset(preview->venue, args_text(args, "preset"), &show->sound, err));
    else
        TRY(state_preset_usable(&show->sound, err));
    show_settings(show, &show->sound, preview->venue, &preview->settings);
    preview->gain_db = show->sound.gain_db;
    return STATUS_OK;
}

static Status read_matrix(const Args *args, const char *option, const StoredMatrix *stored,
                          int rate_hz, Matrix **out, Error *err) {
    if (args_has(args, option))
        return matrix_folder_read(args_text(args, option), rate_hz, out, err);
    if (!args_has(args, "venue"))
        return FAIL(err, STATUS_USAGE, "--%s is needed, or a --venue to take it from", option);
    if (!stored->folder[0])
        return FAIL(err, STATUS_INVALID, "%s has no stored %s; measure the venue, or give --%s",
                    args_text(args, "venue"), option, option);
    TRY(state_read_matrix(stored, out, err));
    if (rate_hz == 0 || (*out)->rate_hz == rate_hz)
        return STATUS_OK;
    matrix_free(STEAL(*out));
    return matrix_folder_read(stored->folder, rate_hz, out, err);
}

static Status parse_list(const Args *args, const char *option, int available, ChannelList *list,
                         Error *err) {
    list->count = 0;
    const Status status = args_has(args, option)
                              ? channels_parse(args_text(args, option), available, list, err)
                              : STATUS_OK;
    if (status != STATUS_OK)
        error_prefix(err, "--%s", option);
    return status;
}

static int place_in(const ChannelList *list, int channel) {
    for (int i = 0; i < list->count; i++)
        if (list->index[i] == channel)
            return i;
    return -1;
}

// By default the system has the first microphones that are not the audience's. The audience has the
// rest, or else listens where the system does.
static Status choose_microphones(const Args *args, const Matrix *room, Preview *preview,
                                 Error *err) {
    const int needed = preview->filters->microphones;
    ChannelList order, audience;
    TRY(parse_list(args, "mics", room->microphones, &order, err));
    TRY(parse_list(args, "audience", room->microphones, &audience, err));
    for (int m = 0; m < room->microphones && !args_has(args, "mics"); m++)
        if (order.count < needed && (place_in(&audience, m) < 0 || room->microphones == needed))
            order.index[order.count++] = m;
    if (order.count != needed)
        return FAIL(err, STATUS_INVALID,
                    "the filters take %d microphones, but %d of the room's are the system's; see "
                    "--mics",
                    needed, order.count);
    for (int m = 0; m < room->microphones && !args_has(args, "audience"); m++)
        if (place_in(&order, m) < 0)
            audience.index[audience.count++] = m;
    if (audience.count == 0)
        audience = order;

    preview->scene.listened.count = audience.count;
    for (int i = 0; i < audience.count; i++) {
        if (place_in(&order, audience.index[i]) < 0)
            order.index[order.count++] = audience.index[i];
        preview->scene.listened.index[i] = place_in(&order, audience.index[i]);
    }
    return matrix_select(room, &order, NULL, &preview->room, err);
}

static Status check_shapes(const Args *args, const Matrix *room, const Preview *preview,
                           Error *err) {
    const Matrix *filters = preview->filters;
    const Venue *venue = preview->venue;
    if (filters->loudspeakers != room->loudspeakers)
        return FAIL(err, STATUS_INVALID,
                    "the filters feed %d loudspeakers, but the room has %d; train filters for it",
                    filters->loudspeakers, room->loudspeakers);
    if (args_has(args, "venue") && (filters->microphones != venue->microphone_count ||
                                    filters->loudspeakers != venue->loudspeaker_count))
        return FAIL(err, STATUS_INVALID,
                    "the filters are for %d microphones and %d loudspeakers, but %s has %d and %d",
                    filters->microphones, filters->loudspeakers, venue->path,
                    venue->microphone_count, venue->loudspeaker_count);
    return STATUS_OK;
}

static Status read_loop(const Args *args, Preview *preview, Error *err) {
    AUTO_FREE StoredSetups *setups = NEW(StoredSetups, 1);
    if (!setups)
        return FAIL_MEMORY(err);
    if (args_has(args, "venue") && !(args_has(args, "room") && args_has(args, "filters")))
        TRY(state_read_setups(preview->venue->state_dir, setups, err));
    if (!args_has(args, "room"))
        preview->rise = setups->current.rise;
    AUTO(Matrix) room = NULL;
    TRY(read_matrix(args, "room", &setups->current.measurement, 0, &room, err));
    TRY(read_matrix(args, "filters", &setups->current.filters, room->rate_hz, &preview->filters,
                    err));
    TRY(check_shapes(args, room, preview, err));
    if (args_has(args, "filters"))
        text_copy(setups->current.filters.folder, MAX_PATH, args_text(args, "filters"));
    TRY(setup_read_routing(&setups->current.filters, preview->filters, &preview->routing, err));
    settings_take_routing(&preview->settings, preview->routing);
    TRY(choose_microphones(args, room, preview, err));

    const int stage = preview->venue->measure.stage_loudspeaker;
    int source = 1 + min_int(stage >= 0 ? stage : DEFAULT_SOURCE, room->loudspeakers - 1);
    TRY(args_int(args, "source", 1, room->loudspeakers, &source, err));
    preview->scene.source = source - 1;
    preview->scene.room = preview->room;
    return STATUS_OK;
}

Status preview_read(const Args *args, Preview **out, Error *err) {
    AUTO(Preview) preview = NEW(Preview, 1);
    if (!preview)
        return FAIL_MEMORY(err);
    if (args_has(args, "venue")) {
        TRY(venue_read(args_text(args, "venue"), &preview->venue, err));
        TRY(read_sound(args, preview, err));
    } else if (args_has(args, "preset")) {
        return FAIL(err, STATUS_USAGE, "--preset needs the --venue that it belongs to");
    } else {
        TRY(venue_new(&preview->venue, err));
        chain_settings_neutral(&preview->settings);
        preview->gain_db = INFINITY;
    }
    TRY(read_loop(args, preview, err));
    *out = STEAL(preview);
    return STATUS_OK;
}

void preview_free(Preview *preview) {
    if (!preview)
        return;
    if (preview->venue)
        venue_free(preview->venue);
    matrix_free(preview->room);
    matrix_free(preview->filters);
    mem_free(preview->routing);
    mem_free(preview);
}

Status preview_limit_db(const Preview *preview, double *gbi_db, Error *err) {
    const ChannelList microphones = channels_range(0, preview->filters->microphones);
    AUTO(Matrix) room = NULL;
    TRY(matrix_select(preview->room, &microphones, NULL, &room, err));
    AUTO(LoopEnergy) energy = NULL;
    TRY(loop_energy_new(room, preview->filters, !preview->routing, cli_progress(), &energy, err));
    const KnownLoop loop = {room, preview->filters, energy, NULL,
                            (Trust)preview->venue->guard.trust};
    Limit limit;
    TRY(limit_find(&loop, &preview->settings, &preview->rise, cli_progress(), &limit, err));
    *gbi_db = limit.db;
    return STATUS_OK;
}
