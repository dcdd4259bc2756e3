#include "store/setup.h"

#include "store/routing_json.h"

#define USUAL_VARIATION_HZ 1.1

static double find_line_gain(const Matrix *filters) {
    double energy = 0.0;
    for (int l = 0; l < filters->loudspeakers; l++)
        for (int m = 0; m < filters->microphones; m++)
            energy += matrix_path_energy(filters, m, l) / filters->loudspeakers;
    return energy > 0.0 ? 1.0 / sqrt(energy) : 0.0;
}

Status setup_new_routed(Room *room, Matrix *filters, const Routing *routing, Trust trust,
                        Progress *progress, Setup **out, Error *err) {
    AUTO(Setup) setup = NEW(Setup, 1);
    if (!setup) {
        matrix_free(filters);
        return FAIL_MEMORY(err);
    }
    setup->references = 1;
    setup->room = room_keep(room);
    setup->filters = filters;
    setup->trust = trust;
    setup->line_gain = find_line_gain(filters);
    if (routing) {
        setup->routing = NEW(Routing, 1);
        if (!setup->routing)
            return FAIL_MEMORY(err);
        *setup->routing = *routing;
    }
    TRY(loop_energy_new(room->system, filters, !routing, progress, &setup->energy, err));
    *out = STEAL(setup);
    return STATUS_OK;
}

Status setup_new(Room *room, Matrix *filters, Trust trust, Progress *progress, Setup **out,
                 Error *err) {
    return setup_new_routed(room, filters, NULL, trust, progress, out, err);
}

Status setup_read_pair(const Venue *venue, const StoredSetup *stored, Matrix **room_out,
                       Matrix **filters_out, Error *err) {
    AUTO(Matrix) all = NULL;
    AUTO(Matrix) filters = NULL;
    TRY(state_read_matrix(&stored->measurement, &all, err));
    TRY(room_check_shape(stored->measurement.folder, min_int(stored->microphones, all->microphones),
                         all->loudspeakers, venue, err));
    TRY(state_read_matrix(&stored->filters, &filters, err));
    TRY(room_check_shape(stored->filters.folder, filters->microphones, filters->loudspeakers, venue,
                         err));
    if (filters->rate_hz != all->rate_hz)
        return FAIL(err, STATUS_INVALID, "%s is at %d Hz, but its measurement is at %d Hz",
                    stored->filters.folder, filters->rate_hz, all->rate_hz);
    *room_out = STEAL(all);
    *filters_out = STEAL(filters);
    return STATUS_OK;
}

Status setup_read_routing(const StoredMatrix *stored, const Matrix *filters, Routing **out,
                          Error *err) {
    AUTO(json_t) notes = state_read_notes(stored);
    const json_t *object = json_object_get(notes, "routing");
    *out = NULL;
    if (!object)
        return STATUS_OK;
    AUTO_FREE Routing *routing = NEW(Routing, 1);
    if (!routing)
        return FAIL_MEMORY(err);
    const Status status = routing_from_json(object, filters, routing, err);
    if (status == STATUS_OK)
        *out = STEAL(routing);
    else
        error_prefix(err, "%s/notes.json", stored->folder);
    return status;
}

Status setup_load(const Venue *venue, const StoredSetup *stored, Progress *progress, Setup **out,
                  Error *err) {
    AUTO(Matrix) all = NULL;
    AUTO(Matrix) filters = NULL;
    AUTO_FREE Routing *routing = NULL;
    TRY(setup_read_pair(venue, stored, &all, &filters, err));
    TRY(setup_read_routing(&stored->filters, filters, &routing, err));
    AUTO(Room) room = NULL;
    TRY(room_new(STEAL(all), venue->microphone_count, &room, err));
    room_load_extras(&stored->measurement, room);
    return setup_new_routed(room, STEAL(filters), routing, venue->guard.trust, progress, out, err);
}

Setup *setup_keep(Setup *setup) {
    if (setup)
        atomic_fetch_add(&setup->references, 1);
    return setup;
}

void setup_release(Setup *setup) {
    if (!setup || atomic_fetch_sub(&setup->references, 1) > 1)
        return;
    loop_energy_free(setup->energy);
    mem_free(setup->routing);
    matrix_free(setup->filters);
    room_release(setup->room);
    mem_free(setup);
}

bool setup_same_engine(const Setup *a, const Setup *b) {
    return a == b || (a && b && a->room == b->room && !a->routing && !b->routing);
}

void settings_take_routing(ChainSettings *settings, const Routing *routing) {
    settings->routing = routing;
    if (isnan(settings->variation_hz))
        settings->variation_hz = routing ? USUAL_VARIATION_HZ : 0.0;
    // Without early taps, voice lift takes the short path through the filters.
    if (!routing)
        settings->reverb.early_db =
            fmax(settings->reverb.early_db, fmin(settings->early_db[EARLY_LIFT], 0.0));
}

void setup_complete_settings(const Setup *setup, ChainSettings *settings) {
    room_mute_unheard(setup->room, settings);
    settings_take_routing(settings, setup->routing);
    for (int line = 0; line < MAX_LINES; line++)
        settings->lines[line].hall *= (float)setup->line_gain;
}

KnownLoop setup_loop(const Setup *setup) {
    return (KnownLoop){setup->room->system, setup->filters, setup->energy,
                       setup->room->bands_unheard, setup->trust};
}

Status setup_limit_db(const Setup *setup, const Room *room, const ChainSettings *settings,
                      const RoomRise *rise, Progress *progress, double *limit_db, Error *err) {
    ChainSettings complete = *settings;
    setup_complete_settings(setup, &complete);
    KnownLoop loop = setup_loop(setup);
    AUTO(LoopEnergy) energy = NULL;
    if (room && room != setup->room) {
        TRY(loop_energy_new(room->system, setup->filters, !setup->routing, progress, &energy, err));
        loop = (KnownLoop){room->system, setup->filters, energy, room->bands_unheard, setup->trust};
    }
    Limit limit;
    TRY(limit_find(&loop, &complete, rise, progress, &limit, err));
    *limit_db = limit.db;
    return STATUS_OK;
}
