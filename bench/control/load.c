#include "bench/control/load.h"

#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "core/progress.h"
#include "core/random.h"
#include "daemon/remote/net_address.h"
#include "daemon/remote/osc/message.h"

enum { STALLED_CLIENTS = 4 };

#define LONGEST_S 30.0

static struct {
    LoadKind kind;
    int port;
    double per_s, reached_per_s;
    atomic_bool stop;
    pthread_t thread;
} load;

int dial(int port, int type) {
    NetAddress address;
    net_address_parse("127.0.0.1", port, &address);
    const int fd = socket(AF_INET, type, 0);
    if (fd >= 0 && connect(fd, &address.any, net_address_size(&address)) != 0) {
        close(fd);
        return -1;
    }
    return fd;
}

static void send_cut(int fd, const char *address, const char *types, double number, size_t cut) {
    size_t bytes = 0;
    AUTO_FREE uint8_t *packet = osc_encode(address, types, (Value[]){value_number(number)}, &bytes);
    send(fd, packet, bytes - cut, MSG_NOSIGNAL | MSG_DONTWAIT);
}

void send_number(int fd, const char *address, double number) {
    send_cut(fd, address, "f", number, 0);
}

static void send_one(int fd, long count, Random *random) {
    static const char *const mixed[][2] = {
        {"/aula/fade", "f"},          {"/aula/margin", ""}, {"/aula/loudspeaker/*/mute", ""},
        {"/aula/status", ""},         {"/aula/gian", "f"},  {"/aula/fade", "f"},
        {"/eos/out/active/cue", "f"}, {"/aula/gain", ""}};
    if (load.kind == LOAD_FADER) {
        send_number(fd, "/aula/gain", LOW_DB + (HIGH_DB - LOW_DB) * fabs(sin((double)count / 200)));
    } else if (load.kind == LOAD_MIXED) {
        const int pick = random_below(random, COUNT_OF(mixed));
        send_cut(fd, mixed[pick][0], mixed[pick][1], 1, 0);
    } else if (load.kind == LOAD_STALLED) {
        send_cut(fd, count < STALLED_CLIENTS ? "/aula/subscribe" : "/aula/status", "", 0, 0);
    } else if (count % 2) {
        send_cut(fd, "/aula/gain", "f", 0, 1 + (size_t)random_below(random, 7));
    } else {
        uint64_t noise[16];
        for (size_t i = 0; i < COUNT_OF(noise); i++)
            noise[i] = random_bits(random);
        if (count % 4)
            memcpy(noise, "#bundle", 8);
        send(fd, noise, (size_t)random_below(random, sizeof noise), 0);
    }
}

static void *run(void *unused) {
    const int sockets = load.kind == LOAD_STALLED ? STALLED_CLIENTS : 1;
    int fds[STALLED_CLIENTS];
    for (int i = 0; i < sockets; i++)
        fds[i] = dial(load.port, load.kind == LOAD_STALLED ? SOCK_STREAM : SOCK_DGRAM);
    Random random = {1};
    long count = 0;
    const double start_s = clock_now_s();
    while (!load.stop && clock_now_s() - start_s < LONGEST_S) {
        if ((double)count >= (clock_now_s() - start_s) * load.per_s) {
            clock_sleep_s(0.0005);
            continue;
        }
        send_one(fds[count % sockets], count, &random);
        count++;
    }
    load.reached_per_s = (double)count / (clock_now_s() - start_s);
    for (int i = 0; i < sockets; i++)
        close(fds[i]);
    return unused;
}

void load_start(LoadKind kind, int port, double per_s) {
    load.kind = kind;
    load.port = port;
    load.per_s = per_s;
    load.stop = false;
    pthread_create(&load.thread, NULL, run, NULL);
}

double load_stop(void) {
    load.stop = true;
    pthread_join(load.thread, NULL);
    return load.reached_per_s;
}
