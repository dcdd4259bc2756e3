#include "daemon/remote/targets.h"

#include <stdio.h>
#include <string.h>

#include "config/name.h"
#include "core/text.h"
#include "daemon/remote/pattern.h"

static const char *const band_labels[OCTAVE_BANDS] = {"31",   "63",   "125",  "250",  "500",
                                                      "1000", "2000", "4000", "8000", "16000"};

int family_size(const Controller *controller, Family family) {
    switch (family) {
    case FAMILY_MICROPHONE:
        return controller_venue(controller)->microphone_count;
    case FAMILY_LOUDSPEAKER:
        return controller_venue(controller)->loudspeaker_count;
    case FAMILY_ZONE:
        return controller_venue(controller)->zone_count;
    case FAMILY_BAND:
        return OCTAVE_BANDS;
    case FAMILY_PRESET:
        return controller_bank(controller)->count;
    case FAMILY_LINE:
        return controller_venue(controller)->line_count;
    case FAMILY_SEND:
        return controller_venue(controller)->line_count * controller_venue(controller)->zone_count;
    default:
        return 1;
    }
}

static const char *member_name(const Controller *controller, Family family, int member) {
    switch (family) {
    case FAMILY_MICROPHONE:
        return controller_venue(controller)->microphones[member].name;
    case FAMILY_LOUDSPEAKER:
        return controller_venue(controller)->loudspeakers[member].name;
    case FAMILY_ZONE:
        return controller_venue(controller)->zones[member].name;
    case FAMILY_PRESET:
        return controller_bank(controller)->presets[member].name;
    case FAMILY_LINE:
        return controller_venue(controller)->lines[member].name;
    default:
        return band_labels[member];
    }
}

// Presets and zones keep their numbers; channels have those of their ports.
static int member_number(const Controller *controller, Family family, int member) {
    if (family == FAMILY_PRESET)
        return controller_bank(controller)->presets[member].number;
    return family == FAMILY_ZONE ? controller_bank(controller)->zones.entries[member].number
                                 : member + 1;
}

static char address_character(char c) {
    if (c >= 'A' && c <= 'Z')
        return (char)(c - 'A' + 'a');
    return (unsigned char)c <= ' ' || strchr("#*,/?[]{}", c) ? '_' : c;
}

static bool names_alike(const char *a, const char *b) {
    for (; *a && *b; a++, b++)
        if (address_character(*a) != address_character(*b))
            return false;
    return *a == *b;
}

// The closest likeness goes first.
static int find_by_name(const Controller *controller, Family family, const char *text) {
    const int size = family_size(controller, family);
    for (int i = 0; i < size; i++)
        if (strcmp(text, member_name(controller, family, i)) == 0)
            return i;
    for (int i = 0; i < size; i++)
        if (names_alike(text, member_name(controller, family, i)))
            return i;
    char wanted[MAX_FOLDED_NAME], name[MAX_FOLDED_NAME];
    name_fold(text, wanted);
    for (int i = 0; wanted[0] && i < size; i++) {
        name_fold(member_name(controller, family, i), name);
        if (names_alike(wanted, name))
            return i;
    }
    return -1;
}

int family_find(const Controller *controller, Family family, const char *text) {
    if (!text[0])
        return -1;
    const size_t digits = strspn(text, "0123456789");
    const bool numeric = family != FAMILY_BAND && digits <= 9 && !text[digits];
    // Addresses that we give out number the channels and zones, so there a number is never a name.
    const int named =
        !numeric || family == FAMILY_PRESET ? find_by_name(controller, family, text) : -1;
    if (named >= 0 || !numeric)
        return named;
    const long number = strtol(text, NULL, 10);
    for (int i = 0, size = family_size(controller, family); i < size; i++)
        if (member_number(controller, family, i) == number)
            return i;
    return -1;
}

static void member_label(const Controller *controller, Family family, int member,
                         char out[MAX_NAME]) {
    if (family == FAMILY_BAND || family == FAMILY_PRESET) {
        text_copy(out, MAX_NAME, member_name(controller, family, member));
        for (char *c = out; *c; c++)
            *c = address_character(*c);
        if (family_find(controller, family, out) == member)
            return;
    }
    snprintf(out, MAX_NAME, "%d", member_number(controller, family, member));
}

// What the first and the second '#' of a row stand for; the second may be FAMILY_NONE.
static Family family_at(const Parameter *row, int mark) {
    if (row->family == FAMILY_SEND)
        return mark ? FAMILY_ZONE : FAMILY_LINE;
    return mark ? FAMILY_NONE : row->family;
}

void target_address(const Controller *controller, Target target, char out[MAX_OSC_ADDRESS]) {
    const char *form = target.parameter->address;
    const int inner = family_size(controller, family_at(target.parameter, 1));
    out[0] = '\0';
    for (int mark = 0; strchr(form, '#'); mark++) {
        char label[MAX_NAME];
        member_label(controller, family_at(target.parameter, mark),
                     mark ? target.member % inner : target.member / inner, label);
        const size_t length = strcspn(form, "#");
        text_append(out, MAX_OSC_ADDRESS, "%.*s%s", (int)length, form, label);
        form += length + 1;
    }
    text_append(out, MAX_OSC_ADDRESS, "%s", form);
}

static Span next_part(const char **address) {
    const char *start = *address + 1;
    *address = strchrnul(start, '/');
    return (Span){start, (size_t)(*address - start)};
}

// Whether the address has the row's form; `member` becomes the parts opposite each '#'.
static bool fits(const char *address, bool by_pattern, const char *form, Span *member) {
    while (*address && *form) {
        const Span part = next_part(&address), name = next_part(&form);
        if (name.start[0] == '#')
            *member++ = part;
        else if (by_pattern ? !pattern_matches(part, name)
                            : part.length != name.length ||
                                  memcmp(part.start, name.start, name.length) != 0)
            return false;
    }
    return *address == *form;
}

// `members` has room for the largest family. Returns how many match.
static int match_members(const Controller *controller, Family family, Span part, int *members) {
    char label[MAX_FOLDED_NAME] = "";
    int count = 0;
    if (family == FAMILY_NONE || !pattern_has_wildcard(part)) {
        if (part.length < sizeof label)
            memcpy(label, part.start, part.length);
        *members = family == FAMILY_NONE ? 0 : family_find(controller, family, label);
        return *members >= 0;
    }
    for (int i = 0, size = family_size(controller, family); i < size; i++) {
        member_label(controller, family, i, label);
        if (pattern_matches(part, (Span){label, strlen(label)}))
            members[count++] = i;
    }
    return count;
}

static void add_members(const Controller *controller, const Parameter *row, const Span parts[2],
                        Targets *out) {
    int outer[MAX_LOUDSPEAKERS], inner[MAX_LOUDSPEAKERS];
    const int outers = match_members(controller, family_at(row, 0), parts[0], outer);
    const int inners = match_members(controller, family_at(row, 1), parts[1], inner);
    const int size = family_size(controller, family_at(row, 1));
    for (int i = 0; i < outers * inners && out->count < MAX_TARGETS; i++)
        out->items[out->count++] = (Target){row, outer[i / inners] * size + inner[i % inners]};
}

void targets_find(const Controller *controller, const char *address, Targets *out) {
    out->count = 0;
    out->by_pattern = pattern_has_wildcard((Span){address, strlen(address)});
    if (address[0] != '/' || (!out->by_pattern && strncmp(address, "/aula/", 6) != 0))
        return;
    for (int i = 0; i < parameter_count && (out->by_pattern || !out->count); i++) {
        const Parameter *row = &parameters[i];
        Span parts[2] = {{"", 0}, {"", 0}};
        if (fits(address, out->by_pattern, row->address, parts))
            add_members(controller, row, parts, out);
    }
}

static void explain_member(const Controller *controller, Family family, Span member, Error *err) {
    static const char *const nouns[] = {[FAMILY_MICROPHONE] = "microphone",
                                        [FAMILY_LOUDSPEAKER] = "loudspeaker",
                                        [FAMILY_ZONE] = "zone",
                                        [FAMILY_PRESET] = "preset",
                                        [FAMILY_LINE] = "line"};
    if (family == FAMILY_BAND)
        error_format(err,
                     "the octaves are 31, 63, 125, 250, 500, 1000, 2000, 4000, 8000 and 16000");
    else if (family == FAMILY_PRESET || family == FAMILY_ZONE)
        error_format(err, "there is no %s '%.*s'; `aula ctl %s` lists them", nouns[family],
                     (int)member.length, member.start,
                     family == FAMILY_ZONE ? "get 'zone/*/name'" : "presets");
    else
        error_format(err, "there is no %s '%.*s'; the venue has %d, counted from 1", nouns[family],
                     (int)member.length, member.start, family_size(controller, family));
}

void targets_explain(const Controller *controller, const char *address, Error *err) {
    const char *forms[160];
    const int count = min_int(parameter_count, COUNT_OF(forms));
    for (int i = 0; i < count; i++) {
        Span parts[2] = {{"", 0}, {"", 0}};
        forms[i] = parameters[i].address + strlen("/aula/");
        if (parameters[i].family && fits(address, false, parameters[i].address, parts)) {
            int members[MAX_LOUDSPEAKERS];
            const int mark = parameters[i].family == FAMILY_SEND &&
                             match_members(controller, FAMILY_LINE, parts[0], members) > 0;
            explain_member(controller, family_at(&parameters[i], mark), parts[mark], err);
            return;
        }
    }
    const bool short_and_ours = strncmp(address, "/aula/", 6) == 0 && strlen(address) < 40;
    const char *nearest = short_and_ours ? text_nearest(address + 6, forms, (size_t)count) : NULL;
    if (nearest)
        error_format(err, "no such address; did you mean /aula/%s?", nearest);
    else
        error_format(err, "no such address; see the OSC reference");
}
