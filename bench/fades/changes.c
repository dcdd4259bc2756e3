#include "bench/fades/changes.h"

#define FULL_DB 24.0 // over any ceiling, so that the guard sets the gain
#define CUE_S 2.0
#define RIDE_S 1.0
#define MESSAGE_S 0.02

static ChainSettings preset(const Installation *installation, const char *name) {
    return staged_hall_preset(installation->hall, installation->setup, name);
}

static ChainSettings placed(const Installation *installation, ReverbPlacement placement,
                            const FdnDesign *design) {
    ChainSettings settings = preset(installation, "chamber");
    settings.reverb.placement = placement;
    settings.reverb.design = design;
    return settings;
}

// As after a restart: no limit but the first preset's is known.
static FadeScene *start(const Installation *installation) {
    const ChainSettings settings = preset(installation, "chamber");
    FadeScene *scene =
        fade_scene_new(installation->setup, installation->hall->room->all, &settings, FULL_DB);
    fade_scene_settle(scene);
    fade_scene_play(scene, 2.0);
    return scene;
}

// In the worst, `took_s` is the error of the time.
static void finish(FadeScene *scene, double asked_s, Course *worst) {
    const Course course = fade_scene_course(scene);
    worst->dip_db = fmax(worst->dip_db, course.dip_db);
    worst->gain_dip_db = fmax(worst->gain_dip_db, course.gain_dip_db);
    worst->swell_db = fmax(worst->swell_db, course.swell_db);
    worst->start_s = fmax(worst->start_s, course.start_s);
    worst->took_s = fmax(worst->took_s, fabs(course.took_s - asked_s));
}

static Course cues(const Installation *installation, const ChainSettings *list, size_t count) {
    AUTO(FadeScene) scene = start(installation);
    Course worst = {0};
    for (size_t i = 0; i < count; i++) {
        fade_scene_mark(scene);
        scene->settings = list[i];
        fade_scene_ask(scene, FULL_DB, CUE_S);
        finish(scene, CUE_S, &worst);
    }
    return worst;
}

static Course between_presets(const Installation *installation) {
    const ChainSettings list[] = {preset(installation, "choir"), preset(installation, "speech"),
                                  preset(installation, "symphony"), preset(installation, "lift"),
                                  preset(installation, "chamber")};
    return cues(installation, list, COUNT_OF(list));
}

static Course between_placements(const Installation *installation) {
    const ChainSettings list[] = {placed(installation, REVERB_AFTER, NULL),
                                  placed(installation, REVERB_AFTER, installation->design),
                                  placed(installation, REVERB_NONE, NULL),
                                  placed(installation, REVERB_BEFORE, NULL)};
    return cues(installation, list, COUNT_OF(list));
}

static Course overtaken(const Installation *installation) {
    AUTO(FadeScene) scene = start(installation);
    Course worst = {0};
    fade_scene_mark(scene);
    scene->settings = placed(installation, REVERB_AFTER, NULL);
    fade_scene_ask(scene, FULL_DB, CUE_S);
    fade_scene_play(scene, CUE_S / 2.0);
    scene->settings = preset(installation, "symphony");
    fade_scene_ask(scene, FULL_DB, CUE_S);
    finish(scene, 1.5 * CUE_S, &worst);
    return worst;
}

// A fader goes from 0 to 1, and later back.
static Course ride(const Installation *installation,
                   void (*move)(FadeScene *scene, double position)) {
    AUTO(FadeScene) scene = start(installation);
    Course worst = {0};
    const int messages = (int)lround(RIDE_S / MESSAGE_S);
    for (int back = 0; back < 2; back++) {
        fade_scene_mark(scene);
        const double start_s = scene->now_s;
        for (int i = 1; i <= messages; i++) {
            move(scene, (double)(back ? messages - i : i) / messages);
            fade_scene_ask(scene, FULL_DB, -1.0);
            fade_scene_play(scene, start_s + i * MESSAGE_S - scene->now_s);
        }
        finish(scene, RIDE_S, &worst);
    }
    return worst;
}

static void move_zone(FadeScene *scene, double position) {
    for (int l = 0; l < scene->config.loudspeakers / 3; l++)
        scene->settings.loudspeakers[l].trim_db = -6.0 * position;
}

static void move_trim(FadeScene *scene, double position) {
    scene->settings.microphones[0].trim_db = -12.0 * position;
}

static void move_band(FadeScene *scene, double position) {
    scene->settings.eq_db[OCTAVE_1KHZ] = 6.0 * position;
}

static void move_decay(FadeScene *scene, double position) {
    scene->settings.reverb.t60_s = 1.2 + position;
}

static Course zone(const Installation *installation) { return ride(installation, move_zone); }
static Course trim(const Installation *installation) { return ride(installation, move_trim); }
static Course band(const Installation *installation) { return ride(installation, move_band); }
static Course decay(const Installation *installation) { return ride(installation, move_decay); }

// It ends in silence, so only the swell means anything.
static Course all_muted(const Installation *installation) {
    AUTO(FadeScene) scene = start(installation);
    fade_scene_mark(scene);
    for (int m = 0; m < scene->config.microphones; m++)
        scene->settings.microphones[m].muted = true;
    fade_scene_ask(scene, FULL_DB, -1.0);
    const Course course = fade_scene_course(scene);
    return (Course){.swell_db = course.swell_db, .start_s = course.start_s};
}

const ChangeKind CHANGE_KINDS[] = {{"Cues between presets and lift", 3.0, between_presets},
                                   {"Cues between placements and designs", 3.0, between_placements},
                                   {"A cue that is overtaken", 3.0, overtaken},
                                   {"A zone ridden by 6 dB", 1.5, zone},
                                   {"A microphone ridden by 12 dB", 1.5, trim},
                                   {"An EQ band ridden by 6 dB", 1.5, band},
                                   {"The decay ridden by 1 s", 1.5, decay},
                                   {"All microphones muted", 1.5, all_muted},
                                   {0}};
