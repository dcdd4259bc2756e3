#include "core/channels.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>

ChannelList channels_range(int first, int count) {
    ChannelList list = {.count = count};
    for (int i = 0; i < count; i++)
        list.index[i] = first + i;
    return list;
}

// Steps over a number and the spaces around it; 0 if there is none.
static long take_number(const char **text) {
    while (**text == ' ')
        ++*text;
    if (!isdigit((unsigned char)**text))
        return 0;
    char *end = NULL;
    const long number = strtol(*text, &end, 10);
    for (*text = end; **text == ' ';)
        ++*text;
    return number;
}

Status channels_parse(const char *text, int available, ChannelList *out, Error *err) {
    if (!text && available > MAX_LOUDSPEAKERS)
        return FAIL(err, STATUS_LIMIT, "%d channels pass the limit of %d; list some of them",
                    available, MAX_LOUDSPEAKERS);
    if (!text) {
        *out = channels_range(0, available);
        return STATUS_OK;
    }
    bool seen[MAX_LOUDSPEAKERS] = {false};
    out->count = 0;
    for (const char *at = text;; at++) {
        const long first = take_number(&at);
        long last = first;
        if (*at == '-') {
            at++;
            last = take_number(&at);
        }
        if (first < 1 || last < first || (*at && *at != ','))
            return FAIL(err, STATUS_USAGE,
                        "'%s' is not a list of channels; count from 1, as in 1-4,7", text);
        if (last > available)
            return FAIL(err, STATUS_USAGE, "'%s' names channel %ld, but there are only %d", text,
                        last, available);
        if (last > MAX_LOUDSPEAKERS)
            return FAIL(err, STATUS_USAGE,
                        "'%s' names channel %ld; only the first %d can be listed", text, last,
                        MAX_LOUDSPEAKERS);
        for (long channel = first; channel <= last; channel++) {
            if (seen[channel - 1])
                return FAIL(err, STATUS_USAGE, "'%s' names channel %ld twice; list it once", text,
                            channel);
            seen[channel - 1] = true;
            out->index[out->count++] = (int)channel - 1;
        }
        if (!*at)
            return STATUS_OK;
    }
}
