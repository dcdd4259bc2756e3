// The start of the measured responses at some of the microphones, in the form in which the gauge
// filters by them. Not for the audio thread, but for room_model_liveliness.
#pragma once

#include "core/matrix.h"
#include "render/listener/fft.h"
#include "render/listener/gauge/bins.h"

// A larger system is read at as many microphones, evenly picked, as have this many paths.
enum { GAUGE_MOST_PATHS = 512, DIRECT_PIECES = 2 };

// A piece is short against the window, so filtering by it is a product of spectra. The pieces fade
// into each other, which interpolates between the frames that they meet.
typedef struct {
    int direct_piece; // the first of those that hold the direct sound
    GaugeBins direct[DIRECT_PIECES];
    GaugeBins reflections[GAUGE_PIECES];
} PathModel;

typedef struct {
    int count; // of the microphones that are read
    int microphones[MAX_MICROPHONES];
    size_t start;        // of the first sound, where the first piece is at its height
    PathModel *paths;    // [microphone that is read][loudspeaker]
    double direct_share; // of all the energy
    double late_share;   // of the reflections' energy, past the last piece
} RoomModel;

NODISCARD Status room_model_init(RoomModel *model, const Matrix *room, int microphones,
                                 const ListenerFft *fft, Error *err);
void room_model_release(RoomModel *model);

// The factor on the whole responses' energy, if a longer decay has put the factor `early` on that
// of the pieces. At least 1.
double room_model_liveliness(const RoomModel *model, double early);
