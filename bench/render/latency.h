// The time from a microphone to a loudspeaker through each path of the chain.
#pragma once

void print_latencies(void);
