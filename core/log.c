#include "core/log.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#include "core/progress.h"
#include "core/text.h"

#define FLUSH_PATIENCE_S 1.0

enum { LINE_BYTES = 1056, WAITING_LINES = 256 };

static struct {
    pthread_mutex_t lock; // never held while writing
    pthread_cond_t filled;
    bool on;
    unsigned put, written, dropped;
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .filled = PTHREAD_COND_INITIALIZER};
static char waiting[WAITING_LINES][LINE_BYTES];

static void write_line(const char *line) {
    for (size_t left = strlen(line); left > 0;) {
        const ssize_t bytes = write(STDERR_FILENO, line, left);
        if (bytes > 0) {
            line += bytes;
            left -= (size_t)bytes;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            return;
        }
    }
}

static void make_line(int priority, const char *text, char line[LINE_BYTES]) {
    const char *label = priority == LOG_ERR       ? "error: "
                        : priority == LOG_WARNING ? "warning: "
                                                  : "";
    if (getenv("JOURNAL_STREAM"))
        snprintf(line, LINE_BYTES, "<%d>%s\n", priority, text);
    else
        snprintf(line, LINE_BYTES, "aulad: %s%s\n", label, text);
}

static void *write_queue(void *unused) {
    pthread_mutex_lock(&queue.lock);
    while (queue.on) {
        if (queue.written != queue.put) {
            const char *line = waiting[queue.written % WAITING_LINES];
            pthread_mutex_unlock(&queue.lock);
            write_line(line);
            pthread_mutex_lock(&queue.lock);
            queue.written++;
        } else if (queue.dropped) {
            char text[80];
            snprintf(text, sizeof text, "%u lines were dropped while the log was not read",
                     queue.dropped);
            make_line(LOG_WARNING, text, waiting[queue.put++ % WAITING_LINES]);
            queue.dropped = 0;
        } else {
            pthread_cond_wait(&queue.filled, &queue.lock);
        }
    }
    pthread_mutex_unlock(&queue.lock);
    return unused;
}

void log_in_background(void) {
    pthread_t thread;
    pthread_mutex_lock(&queue.lock);
    queue.on = pthread_create(&thread, NULL, write_queue, NULL) == 0;
    if (queue.on)
        pthread_detach(thread);
    pthread_mutex_unlock(&queue.lock);
}

void log_flush(void) {
    for (const double until_s = clock_now_s() + FLUSH_PATIENCE_S; clock_now_s() < until_s;) {
        pthread_mutex_lock(&queue.lock);
        const bool empty = queue.written == queue.put && !queue.dropped;
        pthread_mutex_unlock(&queue.lock);
        if (empty)
            return;
        clock_sleep_s(0.002);
    }
}

PRINTF_LIKE(2, 0)
static void log_line(int priority, const char *format, va_list arguments) {
    char text[1024], line[LINE_BYTES];
    vsnprintf(text, sizeof text, format, arguments);
    text_make_printable(text);
    make_line(priority, text, line);
    pthread_mutex_lock(&queue.lock);
    const bool queued = queue.on;
    if (queued && queue.put - queue.written == WAITING_LINES)
        queue.dropped++;
    else if (queued)
        text_copy(waiting[queue.put++ % WAITING_LINES], LINE_BYTES, line);
    pthread_cond_signal(&queue.filled);
    pthread_mutex_unlock(&queue.lock);
    if (!queued)
        write_line(line);
}

void log_error(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_line(LOG_ERR, format, arguments);
    va_end(arguments);
}

void log_warning(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_line(LOG_WARNING, format, arguments);
    va_end(arguments);
}

void log_info(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    log_line(LOG_INFO, format, arguments);
    va_end(arguments);
}
