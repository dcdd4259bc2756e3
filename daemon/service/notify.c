#include "daemon/service/notify.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "core/text.h"
#include "daemon/control/lifecycle.h"

#define STATUS_INTERVAL_S 0.5

void service_init(Service *service) {
    uint64_t microseconds = 0;
    *service = (Service){0};
    if (sd_watchdog_enabled(0, &microseconds) > 0)
        service->watchdog_s = 1e-6 * (double)microseconds;
}

// The protocol of sd_notify(3), which would wait for room.
static bool deliver(const char *text) {
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!path || strlen(path) >= sizeof address.sun_path)
        return true;
    text_copy(address.sun_path, sizeof address.sun_path, path);
    if (path[0] == '@')
        address.sun_path[0] = '\0';
    const socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path));
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    const bool done =
        sendto(fd, text, strlen(text), MSG_NOSIGNAL, (struct sockaddr *)&address, size) >= 0 ||
        errno != EAGAIN;
    close(fd);
    return done;
}

static void enter_phase(Service *service, const char *text) {
    text_copy(service->phase, sizeof service->phase, deliver(text) ? "" : text);
}

void service_ready(Service *service) { enter_phase(service, "READY=1"); }
void service_stopping(Service *service) { enter_phase(service, "STOPPING=1"); }

void service_reloading(Service *service) {
    char text[sizeof service->phase] = "";
    text_append(text, sizeof text, "RELOADING=1\nMONOTONIC_USEC=%.0f", 1e6 * clock_now_s());
    enter_phase(service, text);
}

static void describe(const View *view, char *line, size_t size) {
    text_append(line, size, "%s", view->state);
    if (view->gain_db > OFF_DB)
        text_append(line, size, ", gain %.1f dB, margin %.1f dB", view->gain_db, view->margin_db);
    if (view->alarm_count > 0)
        text_append(line, size, ", %d alarm%s: %s", view->alarm_count,
                    view->alarm_count == 1 ? "" : "s", view->alarms[view->alarm_count - 1].message);
    else if (view->reason[0] && strcmp(view->reason, view->state) != 0)
        text_append(line, size, ": %s", view->reason);
    text_make_printable(line);
}

void service_tick(Service *service, Controller *controller, double now_s) {
    if (service->phase[0] && deliver(service->phase))
        service->phase[0] = '\0';
    if (service->watchdog_s > 0.0 && now_s - service->fed_s > service->watchdog_s / 4.0 &&
        controller_alive(controller) && deliver("WATCHDOG=1"))
        service->fed_s = now_s;
    if (now_s - service->told_s < STATUS_INTERVAL_S)
        return;
    service->told_s = now_s;
    char line[sizeof service->line] = "STATUS=";
    describe(controller_view(controller), line, sizeof line);
    if (strcmp(line, service->line) != 0 && deliver(line))
        text_copy(service->line, sizeof service->line, line);
}
