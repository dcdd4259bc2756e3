#include "daemon/remote/http/access.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

// The name in a Host header, without brackets or port. Any port will do, so that tunnels work.
static bool host_name(const char *header, char name[MAX_ADDRESS]) {
    const bool bracketed = header[0] == '[';
    const char *start = header + bracketed;
    const size_t length = strcspn(start, bracketed ? "]" : ":");
    if (length == 0 || length >= MAX_ADDRESS || (bracketed && !start[length]))
        return false;
    const char *port = start + length + bracketed;
    if (port[0] && (port[0] != ':' || port[1 + strspn(port + 1, "0123456789")]))
        return false;
    snprintf(name, MAX_ADDRESS, "%.*s", (int)length, start);
    return true;
}

static bool names_loopback(const char *name) {
    NetAddress address;
    return strcasecmp(name, "localhost") == 0 ||
           (net_address_parse(name, 0, &address) && net_address_is_loopback(&address));
}

static bool names_us(const VenueHttp *settings, const NetAddress *own, const char *name) {
    for (int i = 0; i < settings->host_count; i++)
        if (strcasecmp(name, settings->hosts[i]) == 0)
            return true;
    NetAddress address;
    return names_loopback(name) ||
           (net_address_parse(name, 0, &address) && net_address_same_host(&address, own));
}

static bool is_own_origin(const char *origin, const char *host) {
    return (strncasecmp(origin, "http://", 7) == 0 && strcasecmp(origin + 7, host) == 0) ||
           (strncasecmp(origin, "https://", 8) == 0 && strcasecmp(origin + 8, host) == 0);
}

// The time taken does not depend on where the two differ.
static bool matches(const char *given, const char *secret) {
    const size_t given_length = strlen(given), length = strlen(secret);
    volatile size_t difference = given_length ^ length;
    for (size_t i = 0; i < given_length; i++)
        difference |= (unsigned char)(given[i] ^ secret[i % length]);
    return difference == 0;
}

static bool bears_token(const char *authorization, const char *token) {
    return token[0] && authorization && strncasecmp(authorization, "Bearer ", 7) == 0 &&
           matches(authorization + 7, token);
}

Access http_access(const VenueHttp *settings, const Visitor *visitor) {
    char name[MAX_ADDRESS];
    if (!visitor->host || !host_name(visitor->host, name) ||
        !names_us(settings, &visitor->to, name))
        return ACCESS_FOREIGN_HOST;
    if (visitor->origin && !is_own_origin(visitor->origin, visitor->host))
        return ACCESS_FOREIGN_ORIGIN;
    // A proxy on this computer connects from loopback on behalf of someone who is elsewhere.
    const bool local =
        net_address_is_loopback(&visitor->from) && names_loopback(name) && !visitor->forwarded;
    return local || bears_token(visitor->authorization, settings->token) ? ACCESS_CHANGE
                                                                         : ACCESS_READ;
}

bool pin_guards(const char *row_address) {
    static const char *const for_the_show[] = {"/aula/gain",
                                               "/aula/fader",
                                               "/aula/fader100",
                                               "/aula/mute",
                                               "/aula/mute_on",
                                               "/aula/mute_off",
                                               "/aula/panic",
                                               "/aula/reset",
                                               "/aula/lock",
                                               "/aula/cancel",
                                               "/aula/preset",
                                               "/aula/recall/#",
                                               "/aula/next_fade",
                                               "/aula/zone/#/trim",
                                               "/aula/zone/#/mute",
                                               "/aula/line/#/level",
                                               "/aula/line/#/mute",
                                               "/aula/microphone/#/mute",
                                               "/aula/loudspeaker/#/mute",
                                               "/aula/evacuate",
                                               "/aula/evacuate_release",
                                               "/aula/heartbeat"};
    for (size_t i = 0; i < COUNT_OF(for_the_show); i++)
        if (strcmp(row_address, for_the_show[i]) == 0)
            return false;
    return true;
}

double pin_wait_s(const PinGuesses *guesses, double now_s) {
    return fmax(guesses->forgotten_s - now_s - (PIN_GUESSES - 1) * PIN_GUESS_EVERY_S, 0.0);
}

// The right PIN gives no guesses back: a script that uses it would lift the limit for everyone.
PinVerdict pin_check(const VenueHttp *settings, const char *given, double now_s,
                     PinGuesses *guesses) {
    if (!settings->pin[0])
        return PIN_RIGHT;
    if (!given || !given[0])
        return PIN_MISSING;
    if (pin_wait_s(guesses, now_s) > 0.0)
        return PIN_WAIT;
    if (matches(given, settings->pin))
        return PIN_RIGHT;
    guesses->forgotten_s = fmax(guesses->forgotten_s, now_s) + PIN_GUESS_EVERY_S;
    return PIN_WRONG;
}
