// The daemon's transition and engine in a closed loop, with steady noise at the microphones, faster
// than real time. The worker's checks take a set time.
#pragma once

#include "core/random.h"
#include "daemon/guard/transition.h"
#include "render/offline/closed_loop.h"

#define SCENE_MARGIN_DB 3.0
#define SCENE_BLOCK_S 0.02

enum { SCENE_BLOCKS = 1024 };

typedef struct FadeScene {
    Transition transition;
    ChainSettings settings; // as wanted; a test edits them, and calls fade_scene_ask
    double check_s;
    bool muted, quiet;                       // the system; the noise
    void (*each_period)(struct FadeScene *); // may be null
    void *context;

    EngineConfig config;
    ClosedLoop *loop;
    int seats;
    Random random;
    Check check;
    double check_left_s, now_s;
    uint64_t periods;

    // Since the last fade_scene_mark: the master gain, and the added power at the room's audience
    // microphones, or else at the loudspeakers.
    double marked_s, powers[SCENE_BLOCKS], gains_db[SCENE_BLOCKS], counts[SCENE_BLOCKS];
    double started_s, ended_s; // the first and the last step of the settings
} FadeScene;

// `room` is the real one, and `settings` are complete. It starts silent, as after a restart.
FadeScene *fade_scene_new(Setup *setup, const Matrix *room, const ChainSettings *settings,
                          double gain_db);
void fade_scene_free(FadeScene *scene);
DEFINE_AUTO(FadeScene, fade_scene_free)

// A cue, or an edit if the fade is negative.
void fade_scene_ask(FadeScene *scene, double gain_db, double fade_s);
void fade_scene_play(FadeScene *scene, double seconds);
void fade_scene_settle(FadeScene *scene);

// Plays the second that a change is compared with, from which the course is recorded.
void fade_scene_mark(FadeScene *scene);

typedef struct {
    double dip_db, swell_db; // of the level over 0.2 s, past the nearer of the two ends
    double gain_dip_db;
    double start_s, took_s;
} Course;

// Plays until the change is over and the level has come to rest.
Course fade_scene_course(FadeScene *scene);
