#include "daemon/remote/osc/udp.h"

#include <errno.h>
#include <linux/filter.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum {
    RECEIVE_BUFFER_BYTES = 1 << 20, // the system may grant less
    UDP_HEADER = 8,
    RATE_LIMITS = 16,
    PANIC_BYTES = 64,
};

typedef struct {
    NetAddress sender;
    int64_t stamp_ns; // by the calendar clock; it arrived no later
    bool exact;       // nor any earlier
    size_t bytes;
} Datagram;

// A flood fills a socket's queue, and the kernel then drops whatever comes, panic included. So the
// kernel is asked to steer panic to a second socket on the same port: its own lane. The evacuation
// mute counts as a panic here.
struct OscUdp {
    OscService *service;
    NetAddress address;
    int fd, lane_fd;
    RateLimit rate_limits[RATE_LIMITS]; // shared out by a hash of the sender

    bool panic_waits, panic_fired;
    Datagram panic;
    uint8_t panic_data[PANIC_BYTES];
    uint8_t data[MAX_OSC_PACKET];
};

// Tests the payload at `offset` against a padded address, and returns `hit` or goes on after that.
static struct sock_filter *put_test(struct sock_filter *code, const uint8_t *name, uint32_t words,
                                    uint32_t offset, uint32_t hit) {
    for (uint32_t word = 0; word < words; word++) {
        *code++ = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset + 4 * word);
        *code++ = (struct sock_filter)BPF_JUMP(
            BPF_JMP | BPF_JEQ | BPF_K, osc_read_word(name + 4 * word), 0, 2 * (words - word) - 1);
    }
    *code++ = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, hit);
    return code;
}

// Gives the socket a program that yields `hit` for panic and for the evacuation mute.
static bool attach_panic_test(int fd, int option, uint32_t offset, uint32_t hit) {
    static const uint8_t panic[12] = ADDRESS_PANIC, evacuate[16] = ADDRESS_EVACUATE;
    struct sock_filter code[(2 * 3 + 1) + (2 * 4 + 1) + 1];
    *put_test(put_test(code, panic, 3, offset, hit), evacuate, 4, offset, hit) =
        (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0);
    const struct sock_fprog program = {COUNT_OF(code), code};
    return setsockopt(fd, SOL_SOCKET, option, &program, sizeof program) == 0;
}

// Without the lane, panic shares the one queue. The filter keeps broadcasts, which reach both
// sockets, out of it.
static void open_lane(OscUdp *udp) {
    const int on = 1;
    if (setsockopt(udp->fd, SOL_SOCKET, SO_REUSEPORT, &on, sizeof on) != 0 ||
        net_bind(&udp->address, SOCK_DGRAM, true, "osc", &udp->lane_fd, NULL) != STATUS_OK)
        return;
    if (!attach_panic_test(udp->lane_fd, SO_ATTACH_REUSEPORT_CBPF, 0, 1) ||
        !attach_panic_test(udp->lane_fd, SO_ATTACH_FILTER, UDP_HEADER, UINT32_MAX)) {
        close(udp->lane_fd);
        udp->lane_fd = -1;
    }
}

static bool watch(int poller, int fd) {
    const int on = 1, bytes = RECEIVE_BUFFER_BYTES;
    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
    return epoll_ctl(poller, EPOLL_CTL_ADD, fd, &(struct epoll_event){.events = EPOLLIN}) == 0;
}

Status osc_udp_open(OscService *service, const NetAddress *address, int poller, OscUdp **out,
                    Error *err) {
    AUTO_FREE OscUdp *udp = NEW(OscUdp, 1);
    if (!udp)
        return FAIL_MEMORY(err);
    udp->service = service;
    udp->address = *address;
    udp->lane_fd = -1;
    TRY(net_bind(address, SOCK_DGRAM, false, "osc", &udp->fd, err));
    open_lane(udp);
    if (!watch(poller, udp->fd) || (udp->lane_fd >= 0 && !watch(poller, udp->lane_fd))) {
        error_format(err, "osc: cannot watch the UDP socket: %s", strerror(errno));
        osc_udp_close(STEAL(udp));
        return STATUS_IO;
    }
    *out = STEAL(udp);
    return STATUS_OK;
}

void osc_udp_close(OscUdp *udp) {
    if (!udp)
        return;
    if (udp->lane_fd >= 0)
        close(udp->lane_fd);
    close(udp->fd);
    mem_free(udp);
}

static bool send_datagram(const Peer *peer, const uint8_t *data, size_t bytes) {
    const OscUdp *udp = peer->link;
    const bool this_host = net_address_same_host(&peer->address, &udp->address) ||
                           net_address_is_loopback(&peer->address);
    // An answer to ourselves would be read as a command.
    if (this_host && net_address_port(&peer->address) == net_address_port(&udp->address))
        return true;
    return sendto(udp->fd, data, bytes, 0, &peer->address.any, net_address_size(&peer->address)) >=
           0;
}

static int64_t nanoseconds(struct timespec time) {
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

// Two kinds of stamp tell nothing of the arrival, and both lie after the call began. The kernel
// stamps on reading what came before it had started to stamp, and the clock may have been set back.
static bool receive(int fd, uint8_t *data, size_t capacity, Datagram *out) {
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof(struct timespec))];
    } control;
    memset(out, 0, sizeof *out);
    struct msghdr message = {.msg_name = &out->sender,
                             .msg_namelen = sizeof out->sender,
                             .msg_iov = &(struct iovec){data, capacity},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    struct timespec began;
    clock_gettime(CLOCK_REALTIME, &began);
    const ssize_t bytes = recvmsg(fd, &message, 0);
    if (bytes < 0)
        return false;
    struct timespec stamp = began;
    if (message.msg_controllen >= CMSG_LEN(sizeof stamp))
        memcpy(&stamp, CMSG_DATA(&control.header), sizeof stamp);
    out->stamp_ns = nanoseconds(stamp);
    out->exact = out->stamp_ns < nanoseconds(began);
    out->bytes = (size_t)bytes;
    return true;
}

static void dispatch(OscUdp *udp, const Datagram *datagram, const uint8_t *data) {
    if (!osc_admits(udp->service, &datagram->sender))
        return;
    Peer peer = {send_datagram, udp, false, datagram->sender};
    unsigned hash = 0;
    for (size_t i = 0; i < sizeof peer.address; i++)
        hash = hash * 31 + ((const uint8_t *)&peer.address)[i];
    const int reply_port = controller_venue(udp->service->remote->controller)->osc.reply_port;
    if (reply_port)
        net_address_set_port(&peer.address, reply_port);
    osc_dispatch(udp->service, &peer, &udp->rate_limits[hash % RATE_LIMITS], data, datagram->bytes);
}

static void fire_panic(OscUdp *udp) {
    if (udp->panic_waits && !udp->panic_fired)
        dispatch(udp, &udp->panic, udp->panic_data);
    udp->panic_fired = true;
}

// Holds the lane's next panic. Returns false if there is none.
static bool fetch_panic(OscUdp *udp) {
    if (!udp->panic_waits && udp->lane_fd >= 0) {
        udp->panic_waits = receive(udp->lane_fd, udp->panic_data, PANIC_BYTES, &udp->panic);
        udp->panic_fired = false;
    }
    return udp->panic_waits;
}

// Panic takes its place in the order of arrival, or an unmute sent before it would undo it. Where
// that order is in doubt, the panic counts as the later.
static void fire_panics_before(OscUdp *udp, int64_t stamp_ns) {
    for (int i = 0; i < 64 && fetch_panic(udp) && udp->panic.stamp_ns < stamp_ns; i++) {
        fire_panic(udp);
        udp->panic_waits = false;
    }
}

// For a datagram that a panic has overtaken. The panic is repeated only if this one undoes it, so
// that it cannot itself undo a later unmute that came another way.
static void dispatch_overtaken(OscUdp *udp, const Datagram *datagram) {
    Controller *controller = udp->service->remote->controller;
    const bool was_muted = controller_show(controller)->muted;
    const bool was_evacuated = controller_view(controller)->evacuated;
    const unsigned job = controller_view(controller)->job.id;
    dispatch(udp, datagram, udp->data);
    if ((was_muted && !controller_show(controller)->muted) ||
        (was_evacuated && !controller_view(controller)->evacuated) ||
        controller_view(controller)->job.id != job)
        dispatch(udp, &udp->panic, udp->panic_data);
}

void osc_udp_service(OscUdp *udp, double deadline_s) {
    do {
        Datagram datagram;
        if (receive(udp->fd, udp->data, sizeof udp->data, &datagram)) {
            if (datagram.exact)
                fire_panics_before(udp, datagram.stamp_ns);
            if (udp->panic_waits && udp->panic_fired)
                dispatch_overtaken(udp, &datagram);
            else
                dispatch(udp, &datagram, udp->data);
        } else if (udp->panic_waits) { // it was fetched before the queue was found empty
            fire_panics_before(udp, udp->panic.stamp_ns + 1);
        } else if (!fetch_panic(udp)) {
            return;
        }
    } while (clock_now_s() < deadline_s);
    // Out of time with a backlog: the panic goes ahead of it.
    if (fetch_panic(udp))
        fire_panic(udp);
}
