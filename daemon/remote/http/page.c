#include "daemon/remote/http/page.h"

#include <string.h>

#include "daemon/remote/http/oscquery.h"

enum { HISTORY_SHOWN = 40 };

static const PageFile files[] = {
#include "page/files.inc"
};

const PageFile *page_file(const char *path) {
    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (strcmp(path, files[i].path) == 0)
            return &files[i];
    return NULL;
}

static json_t *all_values(Remote *remote, const Snapshot *now) {
    json_t *values = json_object();
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++) {
        const int size = row->flags & CAN_READ ? family_size(remote->controller, row->family) : 0;
        for (Target target = {row, 0}; target.member < size; target.member++) {
            char address[MAX_OSC_ADDRESS];
            target_address(remote->controller, target, address);
            json_object_set_new(values, address, parameter_json(now, target));
        }
    }
    return values;
}

static json_t *curve_of(const Gbi *limit) {
    json_t *points = json_array();
    for (int i = 0; limit && i < GBI_CURVE_POINTS; i++)
        if (isfinite(limit->curve_db[i]))
            json_array_append_new(points, json_pack("[oo]", json_rounded(gbi_curve_hz(i), 1),
                                                    json_rounded(limit->curve_db[i], 1)));
    return points;
}

json_t *page_view(Remote *remote) {
    const Snapshot now = remote_snapshot(remote);
    const JobView *job = &now.view->job;
    json_t *presets = json_array(), *alarms = json_array();
    for (int i = 0; i < now.preset_count; i++)
        json_array_append_new(presets, json_text(now.presets[i].name));
    for (int i = 0; i < now.view->alarm_count; i++)
        json_array_append_new(alarms, json_text(now.view->alarms[i].message));
    return json_pack("{so so so so sO? so so so}", "values", all_values(remote, &now), "presets",
                     presets, "alarms", alarms, "curve", curve_of(now.view->limit), "job_summary",
                     json_object_get(job->result, "summary"), "status",
                     controller_status(remote->controller), "bank", remote_presets(remote),
                     "history", remote_history(remote, HISTORY_SHOWN));
}

static json_t *places(const VenueChannel *channels, int count, bool with_roles) {
    json_t *list = json_array();
    for (const VenueChannel *channel = channels; channel < channels + count; channel++) {
        const char *role = channel->role == ROLE_STAGE ? "stage" : "room";
        json_array_append_new(
            list, json_pack("{so so? ss*}", "name", json_text(channel->name), "position_m",
                            channel->placed ? json_reals(channel->position_m, 3) : NULL, "role",
                            with_roles ? role : NULL));
    }
    return list;
}

static json_t *numbers(const ChannelList *channels) {
    json_t *list = json_array();
    for (int i = 0; i < channels->count; i++)
        json_array_append_new(list, json_integer(channels->index[i] + 1));
    return list;
}

static json_t *zones(const Venue *venue) {
    json_t *list = json_array();
    for (const VenueZone *zone = venue->zones; zone < venue->zones + venue->zone_count; zone++)
        json_array_append_new(list, json_pack("{so so so}", "name", json_text(zone->name),
                                              "loudspeakers", numbers(&zone->loudspeakers),
                                              "microphones", numbers(&zone->microphones)));
    return list;
}

static json_t *controls(void) {
    json_t *list = json_array();
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++) {
        const char *type = row->type == TYPE_NUMBER   ? "number"
                           : row->type == TYPE_SWITCH ? "switch"
                           : row->type == TYPE_CHOICE ? "choice"
                                                      : NULL;
        if (!type || !(row->flags & CAN_WRITE))
            continue;
        json_t *choices = json_array();
        for (int i = 0; row->choices && row->choices[i]; i++)
            json_array_append_new(choices, json_string(row->choices[i]));
        json_array_append_new(list,
                              json_pack("{ss ss sf sf ss? ss so}", "address", row->address, "type",
                                        type, "low", row->low, "high", row->high, "unit", row->unit,
                                        "help", row->help, "choices", choices));
    }
    return list;
}

json_t *page_layout(Remote *remote) {
    const Venue *venue = controller_venue(remote->controller);
    const int system = venue->microphone_count;
    return json_pack("{sb so so so so so so}", "pin", venue->http.pin[0] != 0, "microphones",
                     places(venue->microphones, system, true), "audience",
                     places(venue->microphones + system, venue->audience_count, false),
                     "loudspeakers", places(venue->loudspeakers, venue->loudspeaker_count, false),
                     "performers", places(venue->performers, venue->performer_count, false),
                     "zones", zones(venue), "controls", controls());
}
