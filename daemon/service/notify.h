// What the daemon tells systemd. Without a NOTIFY_SOCKET these do nothing. None blocks: what the
// manager has no room for is offered again by service_tick.
#pragma once

#include "daemon/control/controller.h"

typedef struct {
    double watchdog_s; // 0 if there is none
    double fed_s, told_s;
    char phase[64]; // not yet delivered; otherwise empty
    char line[320];
} Service;

void service_init(Service *service);
void service_ready(Service *service);
void service_reloading(Service *service);
void service_stopping(Service *service);

// Keeps the status line current, and feeds the watchdog while the daemon is really alive.
void service_tick(Service *service, Controller *controller, double now_s);
