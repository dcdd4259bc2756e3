// A reverberator with one input and one output, as plain data that may be copied by assignment.
//
//   H(z) = direct(z) + diffusers(z) * taps(z) * sum over networks of z^-onset * tone(z) *
//   network(z)
//
// A network has the delay lines D(z), their attenuation filters G(z) and the feedback matrix U(z):
//
//   plain        output' (D^-1 - U G)^-1 input
//   transposed   output' (I - U G D)^-1 U G input
//
// With a damped output, the plain form excites its modes alike whatever the decay.
//
// Frames count at the design's rate; at another rate the design plays with the same times.
#pragma once

#include <stdint.h>

#include "core/error.h"
#include "core/memory.h"
#include "render/reverb/design/third_octaves.h"
#include "render/settings.h"

enum {
    FDN_MAX_NETWORKS = 3,
    FDN_MAX_LINES = 32,
    FDN_MAX_STAGES = 4,
    FDN_MAX_LINE_ALLPASSES = 4,
    FDN_MAX_DIFFUSERS = 8,
    FDN_MAX_TAPS = 16,
    FDN_MAX_FILTERS = 8,
    FDN_ENERGY_POINTS = 7,
    FDN_MAX_DIRECT_MS = 50,
    FDN_MAX_DIRECT_FRAMES = MAX_RATE_HZ / 1000 * FDN_MAX_DIRECT_MS,
    FDN_MAX_DELAY_MS = 500, // of any one delay
};

#define FDN_MIN_T60_S 0.02
#define FDN_MAX_T60_S 40.0
#define FDN_MAX_ALLPASS_GAIN 0.99

// (gain + z^-delay) / (1 + gain z^-delay)
typedef struct {
    int delay_frames;
    double gain;
} FdnAllpass;

typedef struct {
    int delay_frames;
    double gain;
} FdnTap;

typedef enum { FDN_LOWPASS, FDN_PEAK, FDN_LOW_SHELF, FDN_HIGH_SHELF } FdnFilterKind;

// As in core/maths/biquad.h: from 10 Hz, with a q of 0.1 to 10 and a gain within 40 dB.
typedef struct {
    FdnFilterKind kind;
    double hz, q, gain_db;
} FdnFilter;

typedef struct {
    int count;
    FdnFilter filter[FDN_MAX_FILTERS];
} FdnFilters;

typedef enum {
    FDN_LOSS_PROPORTIONAL, // each line loses in proportion to its delay, to give t60_s
    FDN_LOSS_COMMON,       // all lines share the filter that the mean delay asks for
    FDN_LOSS_OWN,          // the matrix and the lines' own filters lose; t60_s only says how fast
} FdnLoss;

typedef struct {
    int lines;
    int delay_frames[FDN_MAX_LINES];
    double input[FDN_MAX_LINES];
    double output[FDN_MAX_LINES];
    bool transposed;
    bool damped_output; // plain form: output' G (D^-1 - U G)^-1 input
    int onset_frames;

    // U(z) = S[stages] matrix[stages - 1] ... S[1] matrix[0] S[0], where S[k] delays each line by
    // scatter_frames[k], which may be 0. A plain matrix is one stage. Each matrix[k][row][column]
    // may be any matrix, as long as their norms times the peak gain of line_filters come to at most
    // 1, and to less for FDN_LOSS_OWN. A single lower triangular one counts by its diagonal.
    int stages;
    double matrix[FDN_MAX_STAGES][FDN_MAX_LINES][FDN_MAX_LINES];
    int scatter_frames[FDN_MAX_STAGES + 1][FDN_MAX_LINES];

    // Further parts of G(z).
    int allpasses; // in each line
    FdnAllpass allpass[FDN_MAX_LINES][FDN_MAX_LINE_ALLPASSES];
    int lowpass_order; // 0 for none, 1 for one pole, 2 for a Butterworth section
    double lowpass_hz[FDN_MAX_LINES];
    FdnFilters line_filters; // the same in each line

    FdnLoss loss;
    double t60_s[THIRD_BANDS];
    double tone_db[THIRD_BANDS];
    FdnFilters tone_filters; // in series with tone_db
    bool every_section;      // use all of the third-octave equaliser, even where less would do

    // From fdn_design_calibrate.
    double loop_gain;        // fdn_network_loop_gain
    double line_filter_peak; //
    double tone_filter_peak; //
    // At a T60 of 0.1, 0.2, 0.4, ... s: its energy, over that of echoes that build up at once.
    double build_up_db[FDN_ENERGY_POINTS];
} FdnNetwork;

struct FdnDesign {
    char method[MAX_NAME]; // how it was made; for people
    int rate_hz;
    int direct_frames; // at most FDN_MAX_DIRECT_MS
    float direct[FDN_MAX_DIRECT_FRAMES];
    int diffusers;
    FdnAllpass diffuser[FDN_MAX_DIFFUSERS];
    int taps; // feed-forward, and summed; 0 passes the signal as it is
    FdnTap tap[FDN_MAX_TAPS];
    int networks;
    FdnNetwork network[FDN_MAX_NETWORKS];

    // From fdn_design_calibrate, which design_file_read calls. The reverberator stage needs them.
    double power_gain;  // the mean from 100 Hz to 8 kHz, each octave counting alike
    double direct_peak; // the largest gain of the direct filter
};

// One network of `lines` lines: one stage of zeros, a T60 of 1 s, and everything else 0.
NODISCARD Status fdn_design_new(int lines, int rate_hz, FdnDesign **out, Error *err);
void fdn_design_free(FdnDesign *design);
DEFINE_AUTO(FdnDesign, fdn_design_free)

// Every range above. A design that passes is stable.
NODISCARD Status fdn_design_check(const FdnDesign *design, Error *err);

// The one slope that stands for all of a design's networks, which count by their energy.
typedef struct {
    double t60_s;
    double level_db; // at its start, apart from a constant
} FdnTail;

FdnTail fdn_design_tail(const FdnDesign *design, double hz);

// Sets t60_s, the ratios and the trims to the values at which the design plays as it was made.
// Other values scale its decay, band by band.
void fdn_design_decay(const FdnDesign *design, ReverbSettings *settings);

void fdn_network_set_t60(FdnNetwork *network, double t60_s); // the same in every band
bool fdn_network_is_triangular(const FdnNetwork *network);
bool fdn_network_scatters(const FdnNetwork *network); // any of scatter_frames is above 0

// The most that one trip round the loop can gain without the filters that t60_s asks for.
double fdn_network_loop_gain(const FdnNetwork *network, int rate_hz);

// What a trip through a line adds to its delay_frames: its allpasses and the scattering.
double fdn_network_extra_frames(const FdnNetwork *network, int line);
double fdn_network_mean_frames(const FdnNetwork *network); // of a whole trip

// The prime nearest to `frames` that is not among the `taken`.
int fdn_nearest_prime(double frames, const int *taken, int taken_count);
