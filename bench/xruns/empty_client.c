// A JACK client that does nothing for some seconds, and then prints how many xruns it saw.
#include <stdio.h>

#include "cli/setup/jack_probe.h"
#include "core/progress.h"
#include "core/text.h"

static atomic_int xruns;

static int on_process(jack_nframes_t frames, void *unused) {
    (void)frames, (void)unused;
    return 0;
}

static int on_xrun(void *unused) {
    (void)unused;
    xruns++;
    return 0;
}

int main(int argc, char **argv) {
    double seconds = 0.0;
    if (argc != 2 || !text_to_number(argv[1], &seconds))
        return 2;
    AUTO(jack_client_t) client = NULL;
    for (int tries = 0; jack_probe_open(&client, NULL) != STATUS_OK; tries++) {
        if (tries == 100)
            return 1;
        clock_sleep_s(0.1);
    }
    // An active client is refused new callbacks, and would count nothing.
    if (jack_deactivate(client) != 0 || jack_set_process_callback(client, on_process, NULL) != 0 ||
        jack_set_xrun_callback(client, on_xrun, NULL) != 0 || jack_activate(client) != 0)
        return 1;
    clock_sleep_s(seconds);
    printf("%d\n", atomic_load(&xruns));
    return 0;
}
