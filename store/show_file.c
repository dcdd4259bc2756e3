// Version 1 knew the zones by their order, and had no evacuation mute.
#include "store/show_file.h"

#include "config/venue_parts.h"
#include "core/io/files.h"
#include "store/designs.h"
#include "store/preset_parts.h"

#define FORMAT "aula-show"
enum { VERSION = 2 };

// Each channel is stored beside the venue file's values of that time, to tell later edits.
typedef struct {
    ChannelSettings asked, venue;
} StoredChannel;

static const Field channel_fields[] = {
    {FIELD(StoredChannel, asked, "asked", FIELD_GROUP), .members = channel_settings_fields},
    {FIELD(StoredChannel, venue, "venue", FIELD_GROUP), .members = channel_settings_fields},
    {0}};

static Status read_channels(const json_t *list, const VenueChannel *venue, int count,
                            ChannelSettings *out, Error *err) {
    for (int i = 0; i < min_int(count, (int)json_array_size(list)); i++) {
        StoredChannel channel = {0};
        TRY(fields_read(&(Node){.value = json_array_get(list, (size_t)i)}, channel_fields, &channel,
                        err));
        out[i] = channel.asked;
        show_follow_venue(&out[i], &channel.venue, &venue[i].settings);
    }
    return STATUS_OK;
}

static json_t *write_channels(const ChannelSettings *asked, const VenueChannel *venue, int count) {
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(
            list, fields_write(channel_fields, &(StoredChannel){asked[i], venue[i].settings}));
    return list;
}

static const Field duck_fields[] = {
    {FIELD(StoredDuck, return_db, "return_db", FIELD_NUMBER), RANGE(OFF_DB, 0)},
    {FIELD(StoredDuck, strikes, "strikes", FIELD_INTEGER), RANGE(0, 1e9)},
    {FIELD(StoredDuck, latched, "latched", FIELD_SWITCH)},
    {0}};

static Status read_sound(const json_t *root, const Venue *venue, Preset *sound, Error *err) {
    TRY(preset_from_json(json_object_get(root, "sound"), sound, err));
    const Node node = node_member(&(Node){.value = root}, "zones");
    if (node.value) {
        Roster zones;
        int from[MAX_ZONES];
        TRY(roster_from_json(&node, MAX_ZONES, &zones, err));
        zones_follow(&zones, venue, from);
        preset_move_zones(sound, from);
    }
    if (designs_attach(sound, NULL) != STATUS_OK)
        designs_follow(sound, venue);
    return STATUS_OK;
}

static Status parse_show(json_t *root, const Venue *venue, const PresetBank *bank, Show *show,
                         StoredDuck *duck, Error *err) {
    int muted = 1;
    int locked = 0;
    int follows = 0;
    json_t *ducked = NULL;
    json_t *microphones = NULL;
    json_t *loudspeakers = NULL;
    json_error_t fault;
    if (json_unpack_ex(root, &fault, 0, "{s:b, s:b, s:b, s:o, s:o, s:o}", "muted", &muted, "locked",
                       &locked, "follows_preset", &follows, "duck", &ducked, "microphones",
                       &microphones, "loudspeakers", &loudspeakers) != 0)
        return FAIL(err, STATUS_INVALID, "%s", fault.text);
    show->muted = muted;
    show->locked = locked;
    show->evacuated = json_is_true(json_object_get(root, "evacuated"));
    TRY(fields_read(&(Node){ducked, NULL, "duck"}, duck_fields, duck, err));
    TRY(read_sound(root, venue, &show->sound, err));
    if (follows)
        show_follow_preset(&show->sound, preset_bank_origin(bank, venue, &show->sound));
    show->muted |= state_preset_usable(&show->sound, NULL) != STATUS_OK;
    TRY(read_channels(microphones, venue->microphones, venue->microphone_count, show->microphones,
                      err));
    return read_channels(loudspeakers, venue->loudspeakers, venue->loudspeaker_count,
                         show->loudspeakers, err);
}

static Status fresh_show(const Venue *venue, Show *show, StoredDuck *duck, Error *err) {
    show_init(show, venue);
    *duck = (StoredDuck){0};
    return designs_attach(&show->sound, err);
}

Status state_read_show(const Venue *venue, const PresetBank *bank, Show *out, StoredDuck *duck,
                       Error *err) {
    char path[MAX_PATH];
    StoredDuck unwanted;
    AUTO(json_t) root = NULL;
    duck = duck ? duck : &unwanted;
    TRY(fresh_show(venue, out, duck, err));
    TRY(path_join(path, venue->state_dir, "show.json", err));
    if (!path_exists(path))
        return STATUS_OK;
    TRY(json_open(path, FORMAT, VERSION, &root, err));
    if (parse_show(root, venue, bank, out, duck, err) == STATUS_OK)
        return STATUS_OK;
    error_prefix(err, "%s cannot be used", path);
    TRY(fresh_show(venue, out, duck, err));
    out->evacuated = json_is_true(json_object_get(root, "evacuated"));
    return STATUS_INVALID;
}

Status state_write_show(const Venue *venue, const PresetBank *bank, const Show *show,
                        const StoredDuck *duck, Error *err) {
    char path[MAX_PATH];
    TRY(path_join(path, venue->state_dir, "show.json", err));
    const bool follows =
        show_plays_preset(&show->sound, preset_bank_origin(bank, venue, &show->sound));
    AUTO(json_t)
    root = json_pack(
        "{s:b, s:b, s:b, s:b, s:o, s:o, s:o, s:o, s:o}", "muted", show->muted, "evacuated",
        show->evacuated, "locked", show->locked, "follows_preset", follows, "duck",
        fields_write(duck_fields, duck), "sound", preset_to_stored_json(&show->sound), "zones",
        roster_to_json(&bank->zones), "microphones",
        write_channels(show->microphones, venue->microphones, venue->microphone_count),
        "loudspeakers",
        write_channels(show->loudspeakers, venue->loudspeakers, venue->loudspeaker_count));
    return root ? json_store(path, FORMAT, VERSION, root, err) : FAIL_MEMORY(err);
}
