#include "daemon/guard/watch.h"

#include <stdio.h>

#define EASED_ALARM_DB 1.0
#define INTERVAL_S 0.02
#define RESET_TAKES_S 0.3
#define SUSPICION_STEP_DB 1.0 // a smaller move of an estimate is not worth a new check

void watch_hand_over(Watch *watch, Listener *fresh, double ceiling_db,
                     const ChainSettings *settings) {
    const ListenerReport old = watch->heard;
    for (int m = 0; m < MAX_MICROPHONES; m++)
        watch->inherited[m] |= !watch->outdated && old.microphones[m].health != HEALTH_OK;
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        watch->inherited[MAX_MICROPHONES + l] |=
            !watch->outdated && old.loudspeakers[l].health != HEALTH_OK;
    watch->heard = (ListenerReport){.trips = old.trips,
                                    .howl_hz = old.howl_hz,
                                    .howl_cause = old.howl_cause,
                                    .howl_microphone = old.howl_microphone,
                                    .howl_loudspeaker = old.howl_loudspeaker,
                                    .eased_db = watch->outdated ? 0.0 : old.eased_db,
                                    .rise_db = watch->outdated ? 0.0 : old.rise_db,
                                    .rise_hz = old.rise_hz,
                                    .duck_db = fmin(old.duck_db, watch->duck.return_db),
                                    .return_db = watch->duck.return_db,
                                    .strikes = watch->duck.strikes,
                                    .latched = watch->duck.latched,
                                    .margin_db = NAN};
    watch->resetting = watch->outdated = false;
    for (int m = 0; m < MAX_MICROPHONES; m++)
        watch->heard.microphones[m].peak_db = OFF_DB;
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        watch->heard.loudspeakers[l].peak_db = OFF_DB;
    if (!fresh)
        return;
    listener_set_ceiling(fresh, ceiling_db);
    listener_expect(fresh, settings);
    listener_resume(fresh, &watch->heard);
}

void watch_forget_channels(Watch *watch) {
    for (size_t i = 0; i < COUNT_OF(watch->inherited); i++)
        watch->inherited[i] = false;
    watch->outdated = true;
}

void watch_reset(Watch *watch, Listener *listener, double now_s) {
    if (listener)
        listener_reset(listener);
    watch->resetting = listener != NULL;
    watch->reset_until_s = now_s + RESET_TAKES_S;
    watch->duck = (StoredDuck){0};
    watch->heard.latched = false;
    watch->heard.duck_db = 0.0;
    for (size_t i = 0; i < COUNT_OF(watch->inherited); i++)
        watch->inherited[i] = false;
    for (int m = 0; m < MAX_MICROPHONES; m++)
        watch->inputs_seen[m] = false;
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        watch->outputs_seen[l] = false;
}

static void raise_howl(Alarms *alarms, const ListenerReport *heard, const char *action) {
    char advice[128] = "look for a moved microphone or a raised preamplifier, then remeasure";
    const char *event = "the loop began to ring at";
    if (heard->howl_cause == HOWL_LOUDER) {
        event = "the loop is louder than measured and has no margin left, near";
        snprintf(advice, sizeof advice,
                 "look for a raised preamplifier or amplifier, then remeasure");
    } else if (heard->howl_cause == HOWL_NEW_PATH) {
        snprintf(
            advice, sizeof advice,
            "microphone %d hears loudspeaker %d far more than was measured; check their places "
            "and cables, then remeasure",
            heard->howl_microphone + 1, heard->howl_loudspeaker + 1);
    } else if (heard->howl_cause == HOWL_LINE) {
        event = "a line input began to ring at";
        snprintf(advice, sizeof advice, "turn down the live microphone on it, then reset");
    }
    alarms_clear(alarms, "howl", 0);
    Alarm *alarm =
        alarms_raise(alarms, "howl", 0, "%s %.0f Hz%s; %s", event, heard->howl_hz, action, advice);
    if (alarm)
        alarm->hz = heard->howl_hz;
}

static void watch_easing(const ListenerReport *heard, Alarms *alarms, bool ducking) {
    if (heard->eased_db < -EASED_ALARM_DB)
        alarms_raise(alarms, "eased", 0,
                     "the room is %.0f dB louder or livelier than measured%s; look for a raised "
                     "level or opened curtains, then remeasure",
                     heard->rise_db, ducking ? ", and the gain has eased down" : "");
    else if (heard->eased_db == 0.0)
        alarms_clear(alarms, "eased", 0);
}

static void watch_howls(Watch *watch, Alarms *alarms, bool ducking) {
    const ListenerReport *heard = &watch->heard;
    if (heard->trips > watch->trips_seen) {
        watch->trips_seen = heard->trips;
        watch->resetting = false;
        raise_howl(alarms, heard, ducking ? ", and the gain was lowered" : "");
    }
    // The listener rests during a sweep, and so may take a reset much later.
    watch->resetting &= heard->latched || heard->strikes > 0;
    if (watch->resetting || !ducking)
        return;
    if (heard->latched)
        alarms_raise(
            alarms, "latched", 0,
            "the loop rang again and again, so the gain stays down; mend the cause, then reset");
    // A latched gain does not return.
    const double return_db =
        heard->latched ? fmin(heard->duck_db, heard->return_db) : heard->return_db;
    watch->duck = (StoredDuck){clamp(return_db, OFF_DB, 0.0), heard->strikes, heard->latched};
}

typedef struct {
    const char *noun;
    int count;
    const VenueChannel *venue;
    const ChannelReport *heard;
    const bool *connected;
    bool *seen;
    double *suspicion_db;
    int first_subject;
} Side;

static void watch_channels(Watch *watch, Alarms *alarms, const Side *side) {
    // With none of a side connected the loop is open, and no limit is needed for that.
    bool any = false;
    for (int i = 0; i < side->count; i++)
        any |= side->connected[i];
    for (int i = 0; i < side->count; i++) {
        const ChannelReport *heard = &side->heard[i];
        const int subject = side->first_subject + i;
        side->seen[i] |= side->connected[i];
        if (!side->connected[i] && (side->seen[i] || side->venue[i].port[0]))
            alarms_raise(alarms, "port", subject, "%s %d (%s) is not connected in JACK%s%s",
                         side->noun, i + 1, side->venue[i].name,
                         side->venue[i].port[0] ? "; waiting for " : "", side->venue[i].port);
        else
            alarms_clear(alarms, "port", subject);
        // A new listener has yet to learn the usual levels, so it cannot lift a suspicion.
        bool *inherited = &watch->inherited[subject];
        *inherited &= heard->health == HEALTH_OK;
        if (*inherited)
            continue;
        if (heard->health != HEALTH_OK && side->connected[i])
            alarms_raise(
                alarms, "channel", subject,
                "%s %d (%s) seems %s; check it, and remeasure if it was changed on purpose",
                side->noun, i + 1, side->venue[i].name, health_name(heard->health));
        else
            alarms_clear(alarms, "channel", subject);

        const bool off_level = heard->health == HEALTH_LOUD || heard->health == HEALTH_QUIET;
        double *suspicion_db = &side->suspicion_db[i];
        if (any && (!side->connected[i] || heard->health == HEALTH_DEAD))
            *suspicion_db = OFF_DB;
        else if (!any || heard->health == HEALTH_OK)
            *suspicion_db = 0.0;
        else if (off_level && fabs(heard->offset_db - *suspicion_db) > SUSPICION_STEP_DB)
            *suspicion_db = clamp(ceil((double)heard->offset_db), OFF_DB, -OFF_DB);
    }
}

void watch_tick(Watch *watch, const WatchInput *in, double now_s) {
    const Venue *venue = in->venue;
    Listener *listener = in->listener;
    if (listener && watch->told_changes != in->transition->changes)
        listener_expect(listener, &in->transition->playing);
    watch->told_changes = in->transition->changes;
    if (!listener)
        return;
    LoopLimits limits;
    listener_set_limits(listener, transition_limits(in->transition, &limits) ? &limits : NULL);
    if (now_s < watch->next_s)
        return;
    watch->next_s = now_s + INTERVAL_S;
    listener_report(listener, &watch->heard);
    watch_howls(watch, in->alarms, venue->guard.listen);
    watch_easing(&watch->heard, in->alarms, venue->guard.listen);
    watch_channels(watch, in->alarms,
                   &(Side){"microphone", venue->microphone_count, venue->microphones,
                           watch->heard.microphones, in->jack->inputs, watch->inputs_seen,
                           watch->suspicion.microphones_db, 0});
    watch_channels(watch, in->alarms,
                   &(Side){"loudspeaker", venue->loudspeaker_count, venue->loudspeakers,
                           watch->heard.loudspeakers, in->jack->outputs, watch->outputs_seen,
                           watch->suspicion.loudspeakers_db, MAX_MICROPHONES});
}
