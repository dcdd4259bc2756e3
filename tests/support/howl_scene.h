// A working installation, and things that can go wrong with it, for closed-loop trials of the
// listener.
#pragma once

#include "core/random.h"
#include "optimize/gbi.h"
#include "render/loop_limits.h"
#include "render/routing.h"

typedef struct {
    Matrix *room;     // the system's microphones; it begins with a period of silence
    Matrix *spare;    // the same loudspeakers from one other position
    Matrix *stage;    // a performer, heard by the system's microphones
    Matrix *measured; // the room as the listener knows it: two degrees colder
    Matrix *filters;  // the caller's to set, and the scene's to free
    Routing *routing; // likewise; may be null
    ChainSettings settings;
    int period_frames;
    double hall_gain;
    double limit_db;   // the true gain before instability
    LoopLimits limits; // what the listener is told
} Scene;

// `hall` has one microphone more than the system. The chain starts as the filters alone.
NODISCARD Status scene_new(const Matrix *hall, int period_frames, Scene **out, Error *err);
void scene_free(Scene *scene);
DEFINE_AUTO(Scene, scene_free)

// For a hall of the same shape as scene_new's: as it was measured, or from performers' places.
NODISCARD Status scene_set_measured(Scene *scene, const Matrix *hall, Error *err);
NODISCARD Status scene_set_stage(Scene *scene, const Matrix *places, int place, Error *err);

// Sets `limit_db` and `limits`, once the filters and settings are set.
NODISCARD Status scene_find_limits(Scene *scene, Error *err);
// The limit of the scene's chain in a room.
NODISCARD Status scene_limit(const Scene *scene, const Matrix *room, double *limit_db, Error *err);

// The performer comes so close to a microphone that it hears them `closer_db` louder.
void scene_approach(Scene *scene, int microphone, double closer_db);

typedef enum {
    MISHAP_PREAMPLIFIER,  // one is turned up by 15 to 22 dB
    MISHAP_PREAMPLIFIERS, // all are turned up
    MISHAP_MOVED,         // a microphone ends up close to a loudspeaker
    MISHAP_SWAPPED,       // no path is as it was
    MISHAP_AMPLIFIER,     // the loudspeaker that does most to hold the loop down is dead
    MISHAP_PATCH,         // a cable joins an output to an input
    MISHAP_BAND,          // all loudspeakers gain 12 dB in a third of an octave
    MISHAP_KINDS,
} MishapKind;

typedef struct {
    MishapKind kind;
    Matrix *room;                  // after it, the microphones' gains included
    double gains[MAX_MICROPHONES]; // which the performer gets too
    double limit_db;               // the caller's to set
} Mishap;

const char *mishap_name(MishapKind kind);

// `other` is the room to swap to; the other kinds ignore it.
NODISCARD Status mishap_new(const Scene *scene, MishapKind kind, const Matrix *other,
                            Random *random, Mishap **out, Error *err);
// The room becomes this hall, at the gain that scene_new gave the first, and `gain_db` more.
NODISCARD Status mishap_of_hall(const Scene *scene, const Matrix *hall, double gain_db,
                                Mishap **out, Error *err);
// One microphone and one loudspeaker change their gain. The limit is set to `drop_db` below the
// scene's.
NODISCARD Status mishap_of_gains(const Scene *scene, int microphone, double microphone_gain,
                                 int loudspeaker, double loudspeaker_gain, double drop_db,
                                 Mishap **out, Error *err);
void mishap_free(Mishap *mishap);
DEFINE_AUTO(Mishap, mishap_free)
