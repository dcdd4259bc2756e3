#include "render/listener/howl/round_trip.h"

#include "render/listener/health/direct_sound.h"

#define PROMPT_S 0.008
#define FILTER_DELAY_S 0.008 // the listener does not see the filters; this is usual for 1000 taps
#define NETWORK_DELAY_S 0.02 // a reverberator's first echoes
#define LARGEST_EXCESS_DB 20.0
#define T60_PER_TIME_CONSTANT (6.0 * M_LN10)

// Enough paths for a mean; a large room has thousands.
enum { PATHS_READ = 256 };

LoopStage howl_room_stage(const Matrix *room) {
    const LoopStage ordinary = {.delay_s = 0.02, .prompt_share = 0.2, .tail_s = 0.06};
    if (!room)
        return ordinary;
    const int paths = room->microphones * room->loudspeakers;
    const size_t prompt_frames = (size_t)(PROMPT_S * room->rate_hz);
    double total = 0.0, late = 0.0, onset_moment = 0.0, late_moment = 0.0;
    for (int p = 0; p < paths; p += (paths / PATHS_READ) | 1) {
        const float *path = room->samples + (size_t)p * room->frames;
        const size_t onset = path_onset(path, room->frames);
        for (size_t i = onset; i < room->frames; i++) {
            const double energy = (double)path[i] * path[i];
            total += energy;
            onset_moment += energy * (double)onset;
            if (i - onset > prompt_frames) {
                late += energy;
                late_moment += energy * (double)(i - onset);
            }
        }
    }
    if (!(total > 0.0) || !isfinite(total))
        return ordinary;
    return (LoopStage){.delay_s = onset_moment / total / room->rate_hz,
                       .prompt_share = 1.0 - late / total,
                       .tail_s = late > 0.0 ? late_moment / late / room->rate_hz : 0.0};
}

static double mean_delay_s(const ChannelSettings *channels, int count) {
    double sum_ms = 0.0;
    for (int c = 0; c < count; c++)
        sum_ms += channels[c].delay_ms;
    return 1e-3 * sum_ms / count;
}

LoopStage howl_chain_stage(const ChainSettings *settings, int microphones, int loudspeakers) {
    LoopStage stage = {.delay_s = FILTER_DELAY_S, .prompt_share = 1.0};
    if (!settings)
        return stage;
    stage.delay_s += mean_delay_s(settings->microphones, microphones) +
                     mean_delay_s(settings->loudspeakers, loudspeakers);
    const ReverbSettings *reverb = &settings->reverb;
    const double early = pow(level_to_gain(reverb->early_db), 2.0);
    const double late = pow(level_to_gain(reverb->level_db), 2.0);
    if (reverb->placement == REVERB_NONE || late == 0.0)
        return stage;
    stage.prompt_share = early / (early + late);
    stage.tail_s = reverb->t60_s / T60_PER_TIME_CONSTANT;
    // The tail's own delay belongs to the stage as far as the tail is the stage.
    const double wait_s = NETWORK_DELAY_S + 1e-3 * reverb->predelay_ms;
    stage.delay_s += (1.0 - stage.prompt_share) * wait_s;
    stage.tail_s += stage.prompt_share * wait_s;
    return stage;
}

// What is left of a stage's energy under the weight exp(-rate t), its delay aside.
static double passed_share(const LoopStage *stage, double rate) {
    return stage->prompt_share + (1.0 - stage->prompt_share) / (1.0 + rate * stage->tail_s);
}

static double energy_rate(double db_per_s) { return fmax(db_per_s, 0.0) * M_LN10 / 10.0; }

// A growing mode meets the loop's response weighted by its own growth; that loss is its excess.
double howl_loop_excess_db(const HowlLoop *loop, double db_per_s) {
    const double rate = energy_rate(db_per_s);
    return fmax(db_per_s, 0.0) * (loop->room.delay_s + loop->chain.delay_s) -
           power_to_db(passed_share(&loop->room, rate) * passed_share(&loop->chain, rate));
}

// The room may have shrunk to a microphone right beside a loudspeaker.
bool howl_loop_can_grow(const HowlLoop *loop, double db_per_s) {
    const HowlLoop shortest = {.room.prompt_share = 1.0, .chain = loop->chain};
    return db_per_s > 0.0 && howl_loop_excess_db(&shortest, db_per_s) <= LARGEST_EXCESS_DB;
}
