#include "store/room.h"

#include "core/log.h"

Status room_new(Matrix *all, int microphones, Room **out, Error *err) {
    AUTO(Room) room = NEW(Room, 1);
    if (!room) {
        matrix_free(all);
        return FAIL_MEMORY(err);
    }
    room->references = 1;
    room->all = room->system = all;
    const ChannelList system = channels_range(0, microphones);
    if (microphones < all->microphones)
        TRY(matrix_select(all, &system, NULL, &room->system, err));
    for (int m = 0; m < room->system->microphones; m++)
        for (int l = 0; l < all->loudspeakers; l++)
            if (matrix_path_energy(room->system, m, l) > 0.0)
                room->microphones_heard[m] = room->loudspeakers_heard[l] = true;
    *out = STEAL(room);
    return STATUS_OK;
}

void room_mute_unheard(const Room *room, ChainSettings *settings) {
    for (int m = 0; m < room->system->microphones; m++)
        settings->microphones[m].muted |= !room->microphones_heard[m];
    for (int l = 0; l < room->system->loudspeakers; l++)
        settings->loudspeakers[l].muted |= !room->loudspeakers_heard[l];
}

Room *room_keep(Room *room) {
    atomic_fetch_add(&room->references, 1);
    return room;
}

void room_release(Room *room) {
    if (!room || atomic_fetch_sub(&room->references, 1) > 1)
        return;
    if (room->system != room->all)
        matrix_free(room->system);
    matrix_free(room->all);
    matrix_free(room->stage);
    mem_free(room);
}

Status room_check_shape(const char *folder, int microphones, int loudspeakers, const Venue *venue,
                        Error *err) {
    if (microphones == venue->microphone_count && loudspeakers == venue->loudspeaker_count)
        return STATUS_OK;
    return FAIL(err, STATUS_INVALID,
                "%s is for %d microphones and %d loudspeakers, but the venue file has %d and %d",
                folder, microphones, loudspeakers, venue->microphone_count,
                venue->loudspeaker_count);
}

// The guard does not depend on the stage, so the hall plays without one that cannot be used.
static void load_stage(const StoredMatrix *measurement, Room *room) {
    AUTO(Matrix) stage = NULL;
    Error err;
    if (state_read_stage(measurement, &stage, &err) != STATUS_OK)
        log_warning("%s; measure the stage again", err.message);
    else if (stage &&
             (stage->microphones != room->all->microphones || stage->rate_hz != room->all->rate_hz))
        log_warning("the stage in %s does not fit that measurement; measure it again",
                    measurement->folder);
    else
        room->stage = STEAL(stage);
}

void room_read_notes(Room *room, const json_t *notes) {
    const json_t *unheard = json_object_get(notes, "unheard_bands_hz");
    for (size_t i = 0; i < json_array_size(unheard); i++)
        room->bands_unheard[gain_band_of(json_number_value(json_array_get(unheard, i)))] = true;
}

void room_load_extras(const StoredMatrix *measurement, Room *room) {
    AUTO(json_t) notes = state_read_notes(measurement);
    room_read_notes(room, notes);
    load_stage(measurement, room);
}

Status room_load(const Venue *venue, const StoredSetup *stored, Room **out, Error *err) {
    AUTO(Matrix) all = NULL;
    TRY(state_read_matrix(&stored->measurement, &all, err));
    TRY(room_check_shape(stored->measurement.folder, min_int(stored->microphones, all->microphones),
                         all->loudspeakers, venue, err));
    TRY(room_new(STEAL(all), venue->microphone_count, out, err));
    room_load_extras(&stored->measurement, *out);
    return STATUS_OK;
}
