#include "daemon/remote/osc/echoes.h"

#include <string.h>

static bool same_target(Target a, Target b) {
    return a.parameter == b.parameter && a.member == b.member;
}

static Told *told_at(Echoes *echoes, int age) {
    return &echoes->told[(echoes->first + age) % MAX_UNANSWERED];
}

static void drop_oldest(Echoes *echoes) {
    echoes->first = (echoes->first + 1) % MAX_UNANSWERED;
    echoes->count--;
}

static Touch last_touch(const Echoes *echoes, Target target) {
    for (int i = 0; i < MAX_TOUCHED; i++)
        if (same_target(echoes->touched[i].target, target))
            return echoes->touched[i];
    return (Touch){target, 0, -INFINITY, -INFINITY};
}

// Keeps the latest first.
static void touch(Echoes *echoes, Target target, uint64_t digest, double now_s) {
    const Touch last = last_touch(echoes, target);
    int place = 0;
    while (place < MAX_TOUCHED - 1 && !same_target(echoes->touched[place].target, target))
        place++;
    memmove(echoes->touched + 1, echoes->touched, (size_t)place * sizeof(Touch));
    echoes->touched[0] =
        (Touch){target, digest, now_s, digest == last.digest ? last.moved_s : now_s};
}

void echoes_note_told(Echoes *echoes, Target target, int slot, uint64_t digest, double now_s) {
    if (echoes->count == MAX_UNANSWERED)
        drop_oldest(echoes);
    *told_at(echoes, echoes->count++) =
        (Told){digest, now_s, target, slot, now_s - last_touch(echoes, target).set_s < ECHO_S};
}

bool echoes_is_echo(Echoes *echoes, Target target, uint64_t digest, bool quieter, double now_s) {
    int age = 0;
    while (age < echoes->count && told_at(echoes, age)->digest != digest)
        age++;
    const Told *told = age < echoes->count ? told_at(echoes, age) : NULL;
    const bool known = told && echoes->echoing[told->slot];
    const bool shown = told && !told->own && now_s - told->at_s < FIRST_ECHO_S;
    // An echo deals with all that was told before it. So does a command, where none is expected.
    for (int i = 0; i < echoes->count; i++) {
        Told *other = told_at(echoes, i);
        if (same_target(other->target, target) &&
            (known || shown ? i <= age : !echoes->echoing[other->slot]))
            other->digest = 0;
    }
    if (shown)
        echoes->echoing[told->slot] = true;
    if (known || (shown && !quieter))
        return true;
    touch(echoes, target, digest, now_s);
    return false;
}

bool echoes_must_wait(const Echoes *echoes, Target target, int slot, double now_s) {
    return target.parameter->type == TYPE_NUMBER && !echoes->echoing[slot] &&
           now_s - last_touch(echoes, target).moved_s < MOVING_S;
}

int echoes_next_missed(Echoes *echoes, double now_s) {
    while (echoes->count > 0 && now_s - told_at(echoes, 0)->at_s > ECHO_S) {
        const Told told = *told_at(echoes, 0);
        drop_oldest(echoes);
        if (told.digest && echoes->echoing[told.slot]) {
            echoes->echoing[told.slot] = false;
            return told.slot;
        }
    }
    return -1;
}
