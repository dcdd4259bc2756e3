#include <string.h>
#include <strings.h>

#include "config/venue_parts.h"
#include "core/text.h"

#define SETTINGS_FIELDS(Type, prefix)                                                              \
    {FIELD(Type, prefix trim_db, "trim_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_TRIM_DB)},            \
        {FIELD(Type, prefix delay_ms, "delay_ms", FIELD_NUMBER), RANGE(0, MAX_DELAY_MS)}, {        \
        FIELD(Type, prefix muted, "muted", FIELD_SWITCH)                                           \
    }

const Field channel_settings_fields[] = {SETTINGS_FIELDS(ChannelSettings, ), {0}};

#define MAX_POSITION_M 1000.0

#define NAME_AND_PORT                                                                              \
    {FIELD(VenueChannel, name, "name", FIELD_TEXT)}, {                                             \
        FIELD(VenueChannel, port, "port", FIELD_TEXT)                                              \
    }
#define POSITION                                                                                   \
    { .key = "position", .kind = FIELD_OTHER }

static const char *const roles[] = {"room", "stage", NULL};

static const Field channel_fields[] = {
    NAME_AND_PORT, SETTINGS_FIELDS(VenueChannel, settings.), POSITION, {0}};
static const Field microphone_fields[] = {
    NAME_AND_PORT,
    SETTINGS_FIELDS(VenueChannel, settings.),
    POSITION,
    {FIELD(VenueChannel, role, "role", FIELD_CHOICE), .choices = roles},
    {0}};
static const Field performer_fields[] = {NAME_AND_PORT, POSITION, {0}};
static const Field line_fields[] = {
    NAME_AND_PORT,
    {FIELD(VenueChannel, settings.trim_db, "trim_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_TRIM_DB)},
    {FIELD(VenueChannel, settings.muted, "muted", FIELD_SWITCH)},
    {0}};

typedef struct {
    const char *key, *noun;
    const Field *fields;
    int least, most;
    bool share_ports; // one measuring loudspeaker may be carried to every place
} ChannelKind;

static const Field zone_fields[] = {
    {FIELD(VenueZone, name, "name", FIELD_TEXT)},
    {.key = "loudspeakers", .kind = FIELD_OTHER},
    {.key = "microphones", .kind = FIELD_OTHER},
    {FIELD(VenueZone, weight_db, "weight_db", FIELD_NUMBER), RANGE(-MAX_TRIM_DB, MAX_TRIM_DB)},
    {0}};

static Status read_position(const Node *node, VenueChannel *channel, Error *err) {
    channel->placed = node->value != NULL;
    if (channel->placed && json_array_size(node->value) != 3)
        return NODE_FAIL(node, err, "needs x, y and the height in metres, as in [3.1, 4.0, 4.8]");
    const Field metres = {.kind = FIELD_NUMBER, RANGE(-MAX_POSITION_M, MAX_POSITION_M)};
    for (size_t axis = 0; axis < 3; axis++) {
        const Node item = node_item(node, axis);
        TRY(field_read(&item, &metres, &channel->position_m[axis], err));
    }
    return STATUS_OK;
}

// A count, or a list of groups.
static Status read_list(const Node *root, const ChannelKind *kind, VenueChannel *channels,
                        int *count, Error *err) {
    const Node list = node_member(root, kind->key), *node = &list;
    const bool listed = json_is_array(node->value);
    const Field counted = {.kind = FIELD_INTEGER, RANGE(kind->least, kind->most)};
    TRY(listed ? node_list(node, kind->most, count, err) : field_read(node, &counted, count, err));
    if (*count < kind->least)
        return NODE_FAIL(node, err, "is missing or empty; write a count, as in %s = 4;",
                         node->name);
    for (int i = 0; i < *count; i++) {
        text_append(channels[i].name, MAX_NAME, "%s %d", kind->noun, i + 1);
        if (!listed)
            continue;
        const Node item = node_item(node, (size_t)i);
        TRY(fields_read(&item, kind->fields, &channels[i], err));
        const Node position = node_member(&item, "position");
        TRY(read_position(&position, &channels[i], err));
        if (channels[i].port[0] && !strchr(channels[i].port, ':'))
            return NODE_FAIL(&item, err,
                             "'%s' is not a JACK port; write client:port, as in "
                             "system:capture_1",
                             channels[i].port);
        for (int other = 0; other < i && channels[i].port[0] && !kind->share_ports; other++)
            if (strcmp(channels[other].port, channels[i].port) == 0)
                return NODE_FAIL(&item, err,
                                 "the port %s is used by entry %d too; give each its own",
                                 channels[i].port, other + 1);
    }
    return STATUS_OK;
}

static Status read_zone(const Node *node, Venue *venue, int index, Error *err) {
    VenueZone *zone = &venue->zones[index];
    TRY(fields_read(node, zone_fields, zone, err));
    const Node loudspeakers = node_member(node, "loudspeakers");
    const Node microphones = node_member(node, "microphones");
    if (!zone->name[0] || !loudspeakers.value)
        return NODE_FAIL(node, err,
                         "a zone needs a name and loudspeakers, as in "
                         "{ name = \"stalls\"; loudspeakers = \"1-8\"; }");
    for (int other = 0; other < index; other++)
        if (strcasecmp(venue->zones[other].name, zone->name) == 0)
            return NODE_FAIL(node, err, "two zones are named %s; rename one", zone->name);
    TRY(node_channels(&loudspeakers, venue->loudspeaker_count, &zone->loudspeakers, err));
    if (microphones.value)
        TRY(node_channels(&microphones, venue->microphone_count, &zone->microphones, err));
    return STATUS_OK;
}

Status venue_read_channels(const Node *root, Venue *venue, Error *err) {
    TRY(read_list(
        root,
        &(ChannelKind){"microphones", "microphone", microphone_fields, 1, MAX_MICROPHONES, false},
        venue->microphones, &venue->microphone_count, err));
    const int system = venue->microphone_count;
    TRY(read_list(
        root,
        &(ChannelKind){"audience", "audience", channel_fields, 0, MAX_MICROPHONES - system, false},
        venue->microphones + system, &venue->audience_count, err));
    TRY(read_list(
        root,
        &(ChannelKind){"loudspeakers", "loudspeaker", channel_fields, 1, MAX_LOUDSPEAKERS, false},
        venue->loudspeakers, &venue->loudspeaker_count, err));
    // Places are measured as further outputs.
    const int places = min_int(MAX_PERFORMERS, MAX_LOUDSPEAKERS - venue->loudspeaker_count);
    TRY(read_list(root,
                  &(ChannelKind){"performers", "performer", performer_fields, 0, places, true},
                  venue->performers, &venue->performer_count, err));
    TRY(read_list(root, &(ChannelKind){"lines", "line", line_fields, 0, MAX_LINES, false},
                  venue->lines, &venue->line_count, err));
    const Node node = node_member(root, "zones");
    TRY(node_list(&node, MAX_ZONES, &venue->zone_count, err));
    for (int i = 0; i < venue->zone_count; i++) {
        const Node item = node_item(&node, (size_t)i);
        TRY(read_zone(&item, venue, i, err));
    }
    return STATUS_OK;
}
