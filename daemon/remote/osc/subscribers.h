// Keeps desks in step. Each subscriber has a record of what it was last told, and is sent what
// differs, so there is no queue to grow and the latest value always arrives.
#pragma once

#include "daemon/remote/osc/echoes.h"
#include "daemon/remote/osc/peer.h"
#include "daemon/remote/remote.h"

enum { MAX_SUBSCRIBERS = 16, MESSAGES_PER_UPDATE = 64 };

#define UPDATE_INTERVAL_S 0.05
#define SUBSCRIPTION_S 60.0 // over UDP, since the subscriber was last heard

typedef struct {
    Peer peer;
    Peer source; // where its own messages come from
    bool active;
    double heard_s;
    unsigned last_alarm;
    int next_setting, next_meter; // where the last update ran out of messages
    uint64_t told[MAX_TARGETS];   // a digest of each value; 0 for none yet
    Echoes echoes;
} Subscriber;

// Starts zeroed.
typedef struct {
    double updated_s;
    Subscriber slots[MAX_SUBSCRIBERS];
} Subscribers;

// Subscribing again sends everything again, which mends lost datagrams.
NODISCARD Status subscribers_add(Subscribers *all, const Peer *peer, const Peer *source,
                                 double now_s, Error *err);
void subscribers_remove(Subscribers *all, const Peer *peer);
void subscribers_heard(Subscribers *all, const Peer *peer, double now_s);
// True if the sender is a subscriber, and only sends back what it was told.
bool subscribers_echo(Subscribers *all, const Peer *sender, Target target, Value value,
                      double now_s);
int subscribers_count(const Subscribers *all);

// Does nothing until the next update is due.
void subscribers_update(Subscribers *all, Remote *remote);
