// The venue file, read and checked.
#pragma once

#include "config/preset.h"
#include "core/channels.h"

enum { MAX_PORT_NAME = 256, MAX_ALLOWED_SENDERS = 32, MAX_ADDRESS = 64, MAX_TOKEN = 128 };

enum { ROLE_ROOM, ROLE_STAGE };

enum { VENUE_LOSS_AUDIENCE = 8 }; // after the losses of optimize/train.h

typedef struct {
    char name[MAX_NAME];
    char port[MAX_PORT_NAME]; // the JACK port to connect to; empty for none
    ChannelSettings settings;
    bool placed; // position_m is known
    double position_m[3];
    int role; // of a microphone
} VenueChannel;

typedef struct {
    char name[MAX_NAME];
    ChannelList loudspeakers;
    ChannelList microphones; // those that may feed it; none listed means all
    double weight_db;        // its share of the trained filters' output
} VenueZone;

typedef struct {
    char address[MAX_ADDRESS]; // numeric; 127.0.0.1 by default
    int port;                  // UDP and TCP
    int reply_port;            // 0 answers to the sender's port
    int allowed_count;         // addresses or networks (a.b.c.d/n), besides loopback
    char allowed[MAX_ALLOWED_SENDERS][MAX_ADDRESS];
} VenueOsc;

typedef struct {
    char address[MAX_ADDRESS];
    int port;              // 0 for no page
    char token[MAX_TOKEN]; // needed for a change from elsewhere; empty allows none
    char pin[MAX_TOKEN];   // guards the technician's screen; empty for none
    int host_count;        // names under which the page may be reached, besides its addresses
    char hosts[MAX_ALLOWED_SENDERS][MAX_ADDRESS];
} VenueHttp;

typedef struct {
    char path[MAX_PATH]; // this and the other paths are absolute
    char name[MAX_NAME];
    char state_dir[MAX_PATH];
    char client_name[MAX_NAME]; // in JACK
    int rate_hz;                // 0 takes the server's
    int threads;                // of the engine; 0 chooses

    int microphone_count;                      // the system's
    int audience_count;                        // for commissioning only
    VenueChannel microphones[MAX_MICROPHONES]; // the system's, then the audience's
    int loudspeaker_count;
    VenueChannel loudspeakers[MAX_LOUDSPEAKERS];
    int performer_count; // places of a measuring loudspeaker; their ports follow the loudspeakers'
    VenueChannel performers[MAX_PERFORMERS];
    int line_count;
    VenueChannel lines[MAX_LINES];
    int zone_count;
    VenueZone zones[MAX_ZONES];
    double highpass_hz;

    struct {
        int trust; // a Trust of optimize/gbi.h
        double margin_db;
        double ceiling_db; // the limiter's, in dBFS
        bool listen;
    } guard;

    struct {
        double heartbeat_s; // the longest wait for the alarm system's all clear; 0 expects none
    } evacuation;

    struct {
        double ceiling_db;
        double sweep_s;
        int repeats;
        bool overlap;
        int history;           // measurements kept
        int stage_loudspeaker; // stands in for the performer; -1 chooses
    } measure;

    struct {
        int taps;                // this and the band are 0 for the optimiser's defaults
        int loss, robust, bound; // as in optimize/train.h; a loss or bound of -1 chooses
        int seed;
        double low_hz, high_hz;
        double target_db[OCTAVE_BANDS];
        double budget_s;
        char filters[MAX_PATH]; // a matrix folder to play until filters are trained; may be empty
    } optimize;

    Preset base;      // the sound before any recall, and what the venue's presets start from
    int preset_count; // the built-in ones first
    Preset presets[MAX_VENUE_PRESETS];

    VenueOsc osc;
    VenueHttp http;

    int design_count;
    FdnDesign *designs[MAX_VENUE_PRESETS + 1];
} Venue;

// Loads the presets' designs too; the venue owns them.
NODISCARD Status venue_read(const char *path, Venue **out, Error *err);
NODISCARD Status venue_new(Venue **out, Error *err); // the defaults, with no channels
void venue_free(Venue *venue);
DEFINE_AUTO(Venue, venue_free)

// The names of guard.trust and of optimize.robust, loss and bound, in the order of
// their values. Each list ends with a null.
extern const char *const venue_trust_names[],
    *const venue_robust_names[], *const venue_loss_names[], *const venue_bound_names[];
