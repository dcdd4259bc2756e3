#include "store/roster.h"

#include <string.h>
#include <strings.h>

#include "config/name.h"
#include "core/text.h"

typedef enum { BY_SPELLING, BY_NAME, BY_MARK, LIKENESSES } Likeness;

static bool alike(const RosterEntry *a, const RosterEntry *b, Likeness likeness) {
    if (likeness == BY_MARK)
        return a->mark && a->mark == b->mark;
    return likeness == BY_NAME ? name_equal(a->name, b->name) : strcasecmp(a->name, b->name) == 0;
}

static int next_number(Roster *roster) {
    roster->highest += roster->highest + 1 == LIFT_NUMBER ? 2 : 1;
    return roster->highest;
}

// The closest likeness goes first, so that no name takes the entry of another.
static void pair_up(const Roster *roster, const RosterEntry *present, int count, int *places,
                    bool *taken) {
    for (int i = 0; i < count; i++)
        places[i] = -1;
    for (Likeness likeness = 0; likeness < LIKENESSES; likeness++)
        for (int i = 0; i < count; i++)
            for (int old = 0; old < roster->count && places[i] < 0; old++)
                if (!taken[old] && alike(&present[i], &roster->entries[old], likeness)) {
                    places[i] = old;
                    taken[old] = true;
                }
}

void roster_follow(Roster *roster, const RosterEntry *present, int count, int capacity, int *from) {
    const Roster old = *roster;
    bool taken[MAX_ROSTER] = {false};
    int places[MAX_ROSTER];
    pair_up(&old, present, count, places, taken);
    for (int i = 0; i < count; i++) {
        RosterEntry *entry = &roster->entries[i];
        *entry = present[i];
        if (places[i] >= 0) {
            entry->number = old.entries[places[i]].number;
            entry->protected = old.entries[places[i]].protected;
        } else if (!entry->number || roster_find(&old, entry->number) >= 0) {
            entry->number = next_number(roster);
        }
    }
    roster->count = count;
    for (int i = 0; i < old.count && roster->count < capacity; i++)
        if (!taken[i]) {
            places[roster->count] = i;
            roster->entries[roster->count++] = old.entries[i];
        }
    for (int i = 0; from && i < capacity; i++)
        from[i] = i < roster->count ? places[i] : -1;
}

int roster_find(const Roster *roster, int number) {
    for (int i = 0; i < roster->count; i++)
        if (roster->entries[i].number == number)
            return i;
    return -1;
}

int roster_find_name(const Roster *roster, const char *name) {
    for (int i = 0; i < roster->count; i++)
        if (name_equal(roster->entries[i].name, name))
            return i;
    return -1;
}

int roster_add(Roster *roster, const char *name) {
    RosterEntry *entry = &roster->entries[roster->count++];
    *entry = (RosterEntry){.number = next_number(roster)};
    text_copy(entry->name, sizeof entry->name, name);
    return entry->number;
}

void roster_remove(Roster *roster, int place) {
    roster->count--;
    memmove(&roster->entries[place], &roster->entries[place + 1],
            (size_t)(roster->count - place) * sizeof(RosterEntry));
}

static const Field entry_fields[] = {
    {FIELD(RosterEntry, name, "name", FIELD_TEXT)},
    {FIELD(RosterEntry, number, "number", FIELD_INTEGER), RANGE(1, MAX_NUMBER)},
    {FIELD(RosterEntry, mark, "mark", FIELD_INTEGER), RANGE(0, INT32_MAX)},
    {FIELD(RosterEntry, protected, "protected", FIELD_SWITCH)},
    {0}};

static const Field roster_fields[] = {
    {FIELD(Roster, highest, "highest", FIELD_INTEGER), RANGE(0, MAX_NUMBER)},
    {.key = "entries", .kind = FIELD_OTHER},
    {0}};

json_t *roster_to_json(const Roster *roster) {
    json_t *object = fields_write(roster_fields, roster), *entries = json_array();
    for (int i = 0; i < roster->count; i++)
        json_array_append_new(entries, fields_write(entry_fields, &roster->entries[i]));
    json_object_set_new(object, "entries", entries);
    return object;
}

Status roster_from_json(const Node *node, int capacity, Roster *out, Error *err) {
    const Node entries = node_member(node, "entries");
    int count = 0;
    *out = (Roster){0};
    TRY(fields_read(node, roster_fields, out, err));
    TRY(node_list(&entries, capacity, &count, err));
    for (; out->count < count; out->count++) {
        const Node item = node_item(&entries, (size_t)out->count);
        RosterEntry *entry = &out->entries[out->count];
        TRY(fields_read(&item, entry_fields, entry, err));
        if (!entry->number || roster_find(out, entry->number) >= 0)
            return NODE_FAIL(&item, err, "needs a number of its own");
        if (entry->number != LIFT_NUMBER)
            out->highest = max_int(out->highest, entry->number);
    }
    return STATUS_OK;
}
