#include "cli/installation.h"

#include <string.h>

#include "core/io/matrix_folder.h"
#include "core/text.h"
#include "measure/analysis/raw_room.h"

static Status open_venue(const char *path, bool needs_filters, Installation *installation,
                         Error *err) {
    TRY(venue_read(path, &installation->venue, err));
    const Venue *venue = installation->venue;
    StoredSetups setups;
    TRY(state_read_setups(venue->state_dir, &setups, err));
    if (needs_filters && !setups.current.filters.folder[0])
        return FAIL(err, STATUS_FAILED,
                    "%s has not been measured yet; start aulad and run 'aula commission'", path);
    installation->from_venue = true;
    installation->stored = setups.current;
    TRY(state_read_presets(venue, &installation->bank, err));
    return state_read_show(venue, &installation->bank, &installation->show, NULL, err);
}

static Status invent_venue(Installation *installation, Error *err) {
    TRY(venue_new(&installation->venue, err));
    Venue *venue = installation->venue;
    venue->microphone_count = installation->filters->microphones;
    venue->loudspeaker_count = installation->filters->loudspeakers;
    preset_bank_init(&installation->bank, venue);
    show_init(&installation->show, venue);
    return STATUS_OK;
}

Status installation_open(const char *venue_path, const char *filters_folder, int rate_hz,
                         Installation **out, Error *err) {
    AUTO(Installation) installation = NEW(Installation, 1);
    if (!installation)
        return FAIL_MEMORY(err);
    if (venue_path)
        TRY(open_venue(venue_path, !filters_folder, installation, err));
    if (filters_folder) {
        TRY(matrix_folder_read(filters_folder, rate_hz, &installation->filters, err));
        text_copy(installation->stored.filters.folder, MAX_PATH, filters_folder);
        installation->stored.trained = true;
    } else {
        TRY(state_read_matrix(&installation->stored.filters, &installation->filters, err));
    }
    TRY(setup_read_routing(&installation->stored.filters, installation->filters,
                           &installation->routing, err));
    if (!venue_path)
        TRY(invent_venue(installation, err));
    const Venue *venue = installation->venue;
    const Matrix *filters = installation->filters;
    if (filters->microphones != venue->microphone_count ||
        filters->loudspeakers != venue->loudspeaker_count)
        return FAIL(err, STATUS_INVALID,
                    "%s is for %d microphones and %d loudspeakers, but %s has %d and %d",
                    installation->stored.filters.folder, filters->microphones,
                    filters->loudspeakers, venue->path, venue->microphone_count,
                    venue->loudspeaker_count);
    *out = STEAL(installation);
    return STATUS_OK;
}

void installation_free(Installation *installation) {
    if (!installation)
        return;
    venue_free(installation->venue);
    matrix_free(installation->filters);
    mem_free(installation->routing);
    mem_free(installation);
}

static Status choose(const char *mics, const char *audience, int available, int *system,
                     ChannelList *chosen, Error *err) {
    ChannelList seats = {0};
    if (mics)
        TRY(channels_parse(mics, available, chosen, err));
    else
        *chosen = channels_range(0, *system > 0 ? min_int(*system, available) : available);
    *system = chosen->count;
    if (audience)
        TRY(channels_parse(audience, available, &seats, err));
    else if (!mics)
        seats = channels_range(*system, available - *system);
    for (int i = 0; i < seats.count; i++)
        chosen->index[chosen->count++] = seats.index[i];
    return STATUS_OK;
}

Status installation_read_room(const char *folder, const char *mics, const char *audience,
                              int system, int rate_hz, Matrix **out, int *system_out, Error *err) {
    AUTO(Matrix) whole = NULL;
    TRY(room_folder_read(folder, rate_hz, &whole, err));
    ChannelList chosen;
    const Status status = choose(mics, audience, whole->microphones, &system, &chosen, err);
    if (status != STATUS_OK) {
        error_prefix(err, "%s", folder);
        return status;
    }
    *system_out = system;
    if (mics || audience)
        return matrix_select(whole, &chosen, NULL, out, err);
    *out = STEAL(whole);
    return STATUS_OK;
}

Status installation_system(const Installation *installation, const Matrix *room, int system,
                           Matrix **out, Error *err) {
    const Matrix *filters = installation->filters;
    if (system != filters->microphones || room->loudspeakers != filters->loudspeakers ||
        room->rate_hz != filters->rate_hz)
        return FAIL(
            err, STATUS_INVALID,
            "%s is for %d microphones and %d loudspeakers at %d Hz, but the room has %d and "
            "%d at %d Hz; name the system's microphones with --mics, or use other filters",
            installation->stored.filters.folder, filters->microphones, filters->loudspeakers,
            filters->rate_hz, system, room->loudspeakers, room->rate_hz);
    const ChannelList microphones = channels_range(0, system);
    return matrix_select(room, &microphones, NULL, out, err);
}

Status installation_setup(const Installation *installation, const Matrix *room, bool is_stored,
                          Progress *progress, Setup **out, Error *err) {
    AUTO(Matrix) all = NULL;
    AUTO(Matrix) filters = NULL;
    AUTO(Room) copy = NULL;
    TRY(matrix_select(room, NULL, NULL, &all, err));
    TRY(matrix_select(installation->filters, NULL, NULL, &filters, err));
    TRY(room_new(STEAL(all), filters->microphones, &copy, err));
    if (is_stored)
        room_load_extras(&installation->stored.measurement, copy);
    return setup_new_routed(copy, STEAL(filters), installation->routing,
                            (Trust)installation->venue->guard.trust, progress, out, err);
}

bool installation_plays(const Preset *preset) {
    return preset->gain_db > OFF_DB && (!preset->design_path[0] || preset->reverb.design);
}

Status installation_limit(const Installation *installation, const Preset *preset,
                          const Matrix *system, Progress *progress, Gbi *out, Error *err) {
    ChainSettings settings;
    show_settings(&installation->show, preset, installation->venue, &settings);
    AUTO(Setup) setup = NULL;
    TRY(installation_setup(installation, system, false, progress, &setup, err));
    setup_complete_settings(setup, &settings);
    const KnownLoop loop = setup_loop(setup);
    Limit limit;
    TRY(limit_find(&loop, &settings, NULL, progress, &limit, err));
    *out = limit.gbi;
    return STATUS_OK;
}
