// Real sockets on loopback, with the fake controller. The test decides when the daemon's side runs,
// so queues can be filled to the brim without depending on timing.
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "daemon/remote/network.h"
#include "daemon/remote/osc/client.h"
#include "daemon/remote/osc/tcp.h"
#include "tests/daemon/fake_controller.h"
#include "tests/support/check.h"

#define PANIC "/aula/panic\0,\0\0"
#define UNMUTE "/aula/mute\0\0,F\0"
#define STATUS "/aula/status\0\0\0\0,\0\0"
#define PUT(fd, packet) assert_int_equal(send(fd, packet, sizeof(packet), 0), sizeof(packet))

static Controller fake;
static Network *network;
static double now_s;

static enum { AS_GIVEN, ON_READING, SET_BACK_BEFORE_PANIC, STAMP_KINDS } stamps;
static int stamped_on_reading;

// Stands in for the C library's, to bring about the stamps that a kernel gives only now and then.
ssize_t recvmsg(int fd, struct msghdr *message, int flags) {
    struct timespec now, stamp;
    clock_gettime(CLOCK_REALTIME, &now);
    const ssize_t bytes = syscall(SYS_recvmsg, fd, message, flags);
    struct cmsghdr *header = bytes < 0 ? NULL : CMSG_FIRSTHDR(message);
    if (!header)
        return bytes;
    memcpy(&stamp, CMSG_DATA(header), sizeof stamp);
    stamped_on_reading +=
        stamp.tv_sec == now.tv_sec ? stamp.tv_nsec >= now.tv_nsec : stamp.tv_sec > now.tv_sec;
    if (stamps == ON_READING)
        stamp = now;
    if (stamps == SET_BACK_BEFORE_PANIC && memcmp(message->msg_iov->iov_base, PANIC, 12) != 0)
        stamp.tv_sec += 3600;
    memcpy(CMSG_DATA(header), &stamp, sizeof stamp);
    return bytes;
}

static int open_network(void **state) {
    (void)state;
    stamps = AS_GIVEN;
    fake_controller_init(&fake, MAX_MICROPHONES, MAX_LOUDSPEAKERS);
    for (int attempt = 0; attempt < 100; attempt++) {
        fake.venue.osc.port = 10000 + (getpid() * 7 + attempt) % 10000;
        if (network_open(&fake, &network, &test_error) == STATUS_OK)
            return 0;
    }
    return -1;
}

static int close_network(void **state) {
    (void)state;
    network_close(network);
    return 0;
}

static void serve(void) {
    do
        network_service(network, now_s += 0.1);
    while (poll(&(struct pollfd){network_fd(network), POLLIN, 0}, 1, 10) > 0);
    network_service(network, now_s += 0.1);
}

static int dial(int type) {
    NetAddress address;
    assert_true(net_address_parse("127.0.0.1", fake.venue.osc.port, &address));
    const int fd = socket(AF_INET, type, 0);
    CHECK(fd >= 0 && connect(fd, &address.any, net_address_size(&address)) == 0, "no connection");
    return fd;
}

TEST(panic_gets_through_a_full_queue_and_is_not_undone_by_it) {
    enum { FLOOD = 20000 };
    const int fd = dial(SOCK_DGRAM);
    for (stamps = AS_GIVEN; stamps < STAMP_KINDS; stamps++) {
        fake.show.muted = false;
        fake.commits = 0;
        for (int i = 0; i < FLOOD; i++)
            PUT(fd, UNMUTE);
        PUT(fd, PANIC);
        network_service(network, now_s);
        CHECK(fake.show.muted, "stamps of kind %d: the panic waited", stamps);
        serve();
        CHECK_BETWEEN(fake.commits, 1, FLOOD - 1); // the queue did overflow
        CHECK(fake.show.muted, "stamps of kind %d: the panic was undone", stamps);
    }
    close(fd);
}

TEST(so_does_the_evacuation_mute) {
    const int fd = dial(SOCK_DGRAM);
    for (int i = 0; i < 20000; i++)
        PUT(fd, "/aula/evacuate_release\0\0,\0\0");
    PUT(fd, "/aula/evacuate\0\0,\0\0");
    network_service(network, now_s);
    assert_true(fake.view.evacuated);
    serve();
    assert_true(fake.view.evacuated);
    CHECK_BETWEEN(fake.evacuations, 100, 19999);
    close(fd);
}

TEST(what_is_sent_after_panic_counts) {
    const int fd = dial(SOCK_DGRAM);
    int tries = 0;
    do { // the kernel starts to stamp arrivals some time after it is asked to
        stamped_on_reading = fake.panics = 0;
        PUT(fd, PANIC);
        PUT(fd, UNMUTE);
        serve();
    } while (stamped_on_reading && ++tries < 3000);
    assert_int_equal(fake.panics, 1);
    assert_false(fake.show.muted);
    close(fd);
}

TEST(a_panic_that_overtook_a_backlog_does_not_undo_a_later_unmute) {
    const int fd = dial(SOCK_DGRAM);
    for (int i = 0; i < 2000; i++)
        PUT(fd, "/aula/*/*/trim\0\0,i\0\0\0\0\0");
    PUT(fd, PANIC);
    network_service(network, now_s);
    assert_true(fake.show.muted);
    fake.show.muted = false; // as from the page
    serve();
    assert_false(fake.show.muted);
    close(fd);
}

TEST(a_second_daemon_cannot_share_the_port) {
    Network *second = NULL;
    CHECK_FAILS(network_open(&fake, &second, &test_error), STATUS_IO, "another aulad");
}

TEST(an_answer_to_our_own_port_is_not_sent) {
    const int fd = dial(SOCK_DGRAM);
    fake.venue.osc.reply_port = fake.venue.osc.port;
    PUT(fd, "/aula/gain\0\0,\0\0");
    serve();
    assert_int_equal(fake.commits, 0);
    close(fd);
}

TEST(a_client_that_never_reads_is_still_obeyed) {
    const int fd = dial(SOCK_STREAM);
    fake.status_padding = 200000;
    for (int i = 0; i < 100; i++) {
        PUT(fd, STATUS);
        network_service(network, now_s += 1);
    }
    PUT(fd, PANIC);
    while (fake.panics == 0 && poll(&(struct pollfd){network_fd(network), POLLIN, 0}, 1, 5000) > 0)
        network_service(network, now_s);
    assert_int_equal(fake.panics, 1);
    close(fd);
}

TEST(idle_connections_make_way_before_a_desk_does) {
    int idle[2 * MAX_TCP_CLIENTS];
    const int desk = dial(SOCK_STREAM);
    PUT(desk, UNMUTE);
    serve();
    for (size_t i = 0; i < COUNT_OF(idle); i++) {
        idle[i] = dial(SOCK_STREAM);
        network_service(network, now_s += 0.1);
    }
    const int late = dial(SOCK_STREAM);
    PUT(late, PANIC);
    close(late); // as oscsend does
    PUT(desk, PANIC);
    serve();
    assert_int_equal(fake.panics, 2);
    close(desk);
    for (size_t i = 0; i < COUNT_OF(idle); i++)
        close(idle[i]);
}

static atomic_bool stop;

static void *keep_serving(void *unused) {
    while (!atomic_load(&stop))
        serve();
    return unused;
}

static void measure_answer(void *length, const Request *answer) {
    *(size_t *)length = strlen(answer->values[0].text);
}

TEST(the_client_gets_a_status_of_any_size_and_the_daemons_refusals) {
    fake.status_padding = 1 << 20; // just past a power of two, where liblo's encoder overruns
    pthread_t thread;
    AUTO(OscClient) client = NULL;
    size_t length = 0;
    CHECK_OK(osc_client_open("127.0.0.1", fake.venue.osc.port, 30, &client, &test_error));
    assert_int_equal(pthread_create(&thread, NULL, keep_serving, NULL), 0);
    const Status status =
        osc_client_call(client, "/aula/status", "", NULL, measure_answer, &length, &test_error);
    const Status refused = osc_client_call(client, "/aula/gain", "s", (Value[]){value_text("up")},
                                           NULL, NULL, &test_error);
    atomic_store(&stop, true);
    pthread_join(thread, NULL);
    CHECK_OK(status);
    assert_true(length > fake.status_padding);
    CHECK_FAILS(refused, STATUS_FAILED, "/aula/gain: takes a finite number");
    osc_client_set_patience(client, 0.05);
    CHECK_FAILS(osc_client_call(client, "/aula/status", "", NULL, NULL, NULL, &test_error),
                STATUS_IO, "no daemon answers");
}

#define WITH_NETWORK(test) cmocka_unit_test_setup_teardown(test, open_network, close_network)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_NETWORK(panic_gets_through_a_full_queue_and_is_not_undone_by_it),
        WITH_NETWORK(so_does_the_evacuation_mute),
        WITH_NETWORK(what_is_sent_after_panic_counts),
        WITH_NETWORK(a_panic_that_overtook_a_backlog_does_not_undo_a_later_unmute),
        WITH_NETWORK(a_second_daemon_cannot_share_the_port),
        WITH_NETWORK(an_answer_to_our_own_port_is_not_sent),
        WITH_NETWORK(a_client_that_never_reads_is_still_obeyed),
        WITH_NETWORK(idle_connections_make_way_before_a_desk_does),
        WITH_NETWORK(the_client_gets_a_status_of_any_size_and_the_daemons_refusals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
