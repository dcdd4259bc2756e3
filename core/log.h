// One line per event on standard error, with journal priorities under systemd. Control characters
// are replaced. Never for the audio thread.
#pragma once

#include "core/error.h"

void log_error(const char *format, ...) PRINTF_LIKE(1, 2);
void log_warning(const char *format, ...) PRINTF_LIKE(1, 2);
void log_info(const char *format, ...) PRINTF_LIKE(1, 2);

// From now on a thread writes the lines, so a log that nobody reads holds up no caller. Up to 256
// lines wait; further ones are dropped, and counted in the log.
void log_in_background(void);
void log_flush(void); // before the process ends; waits a second at most
