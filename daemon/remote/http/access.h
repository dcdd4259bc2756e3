// Who may look at the page, who may run a show from it, and who may do a technician's work.
#pragma once

#include "daemon/remote/net_address.h"

typedef struct {
    NetAddress from, to; // the two ends of the connection
    // Headers; null when absent.
    const char *host, *origin, *authorization;
    bool forwarded; // a proxy has added one of its headers
} Visitor;

typedef enum {
    ACCESS_FOREIGN_HOST,   // as after DNS rebinding
    ACCESS_FOREIGN_ORIGIN, // another site's page
    ACCESS_READ,
    ACCESS_CHANGE,
} Access;

Access http_access(const VenueHttp *settings, const Visitor *visitor);

// Whether setting this row of the parameter table is a technician's work. All but the show's own
// controls are, so that a new row is guarded until it is listed.
bool pin_guards(const char *row_address);

enum { PIN_GUESSES = 5, PIN_GUESS_EVERY_S = 60 }; // so many at once, and then one in each such time

// Wrong guesses, of all visitors together. Starts zeroed.
typedef struct {
    double forgotten_s; // when the last of them stops counting
} PinGuesses;

typedef enum { PIN_RIGHT, PIN_MISSING, PIN_WRONG, PIN_WAIT } PinVerdict;

// Anything is right where the venue sets no PIN. While it says PIN_WAIT, it does not look at
// `given`, which may be null.
PinVerdict pin_check(const VenueHttp *settings, const char *given, double now_s,
                     PinGuesses *guesses);
double pin_wait_s(const PinGuesses *guesses, double now_s); // until the next guess; 0 for at once
