// `aulad --supervise jackd ...`. When its sound card goes away, jackd's driver thread ends and the
// process lives on. This ends it then, so that its unit starts it again until the card is back.
#pragma once

// Runs the command, and returns the exit status: 0 after SIGTERM or SIGINT, and otherwise 1. A
// thread may still hang in JACK, so leave with _exit.
int supervise(char **command);
