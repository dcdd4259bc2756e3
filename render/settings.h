// Everything in the chain that an operator can change, apart from the filters and the master gain.
// Plain data, copied freely.
#pragma once

#include <stdbool.h>

#include "core/capacity.h"
#include "core/units.h"

#define MAX_TRIM_DB 24.0
#define MAX_DELAY_MS 250.0
#define MAX_PREDELAY_MS 250.0
#define MAX_EQ_DB 18.0
#define MAX_HIGHPASS_HZ 500.0
#define MIN_T60_S 0.1
#define MAX_T60_S 10.0
#define MIN_T60_RATIO 0.25
#define MAX_T60_RATIO 4.0
#define MAX_REVERB_LEVEL_DB 12.0

#define MAX_VARIATION_HZ 4.0
#define MAX_EARLY_DB 24.0

enum { MAX_LEAVING_REVERBS = 2 };

typedef struct FdnDesign FdnDesign;
typedef struct Routing Routing;

typedef struct {
    double trim_db;
    double delay_ms;
    bool muted;
} ChannelSettings;

typedef enum {
    REVERB_NONE,
    REVERB_BEFORE, // one M x M reverberator ahead of the filters
    REVERB_AFTER,  // one reverberator per loudspeaker
} ReverbPlacement;

typedef struct {
    ReverbPlacement placement;
    const FdnDesign *design;       // null for the built-in one; must outlive its users
    double t60_s;                  // at 500 Hz and 1 kHz
    double bass_ratio;             // T60 at 125 Hz over t60_s
    double treble_ratio;           // T60 at 4 kHz over t60_s
    double t60_trim[OCTAVE_BANDS]; // further factors per octave, from the tuner; 1 is neutral
    double level_db;               // at 0 the reverberator passes as much energy as it takes
    double early_db;               // the short path around it; OFF_DB for none
    double predelay_ms;            //
    double modulation;             // 0 to 1: how far its modes sway
} ReverbSettings;

// Delayed copies of the stage microphones, sent straight to loudspeakers.
typedef enum {
    EARLY_REFLECTIONS, // to the seats, as from walls and ceiling
    EARLY_SUPPORT,     // back to the stage
    EARLY_LIFT,        // to the back rows, as soon as the performer's own sound allows
    EARLY_KINDS,
} EarlyKind;

// A line input, as gains; zeros are silence.
typedef struct {
    float hall;                           // into the chain, beside the microphones
    float loudspeakers[MAX_LOUDSPEAKERS]; // straight to each
} LineSettings;

typedef struct {
    ChannelSettings microphones[MAX_MICROPHONES];
    ChannelSettings loudspeakers[MAX_LOUDSPEAKERS];
    double highpass_hz; // 0 for none
    double eq_db[OCTAVE_BANDS];
    ReverbSettings reverb;
    double variation_hz;          // the largest shift of the slow time variation; 0 for none
    double early_db[EARLY_KINDS]; // OFF_DB for none; these need a routing
    LineSettings lines[MAX_LINES];
    const Routing *routing; // the filters' own; null if they have none

    // During a fade, the reverberators of other kinds that still have a level.
    int leaving_count;
    ReverbSettings leaving[MAX_LEAVING_REVERBS];
} ChainSettings;

// Settings under which the chain is its filters and nothing else.
void chain_settings_neutral(ChainSettings *settings);

bool reverb_settings_equal(const ReverbSettings *a, const ReverbSettings *b);
bool chain_loops_equal(const ChainSettings *a, const ChainSettings *b); // line inputs aside
bool chain_settings_equal(const ChainSettings *a, const ChainSettings *b);

// Whether one reverberator can glide from the first settings to the second.
bool reverb_same_kind(const ReverbSettings *a, const ReverbSettings *b);
// Ahead of filters that have a routing it is the diffuse network, and otherwise the cascade.
bool reverb_is_diffuse(const ReverbSettings *reverb, const Routing *routing);
double reverb_power(const ReverbSettings *reverb); // of its two levels together

double chain_variation_hz(const ChainSettings *settings); // within its range; 0 for NAN

// The gains on either side of the filters that play all the settings' reverberators at once.
typedef struct {
    int count;
    const ReverbSettings *reverbs[1 + MAX_LEAVING_REVERBS];
    double sends[1 + MAX_LEAVING_REVERBS];
    double wire_before, wire_after;
} ReverbMix;

ReverbMix chain_reverb_mix(const ChainSettings *settings);
