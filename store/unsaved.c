#include "store/unsaved.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/io/files.h"
#include "core/text.h"

#define HEAD "aula-unsaved 1"

enum { FILE_BYTES = 512 }; // one sector, which a disk writes whole
enum { MUTED, LOCKED, EVACUATED, LATCHED, STRIKES, GAIN, DUCK, NUMBERS };

static int open_file(const char *state_dir, int flags) {
    char path[MAX_PATH];
    if (path_join(path, state_dir, "unsaved.txt", NULL) != STATUS_OK)
        return -1;
    return open(path, flags | O_CLOEXEC, 0666);
}

static void write_line(const char *state_dir, const char *line) {
    char sector[FILE_BYTES];
    memset(sector, '\n', sizeof sector);
    for (size_t i = 0; line[i]; i++)
        sector[i] = line[i];
    const int file = open_file(state_dir, O_WRONLY | O_CREAT);
    if (file < 0)
        return;
    if (pwrite(file, sector, sizeof sector, 0) > 0)
        fdatasync(file);
    close(file);
}

// Empty if there is no file.
static void read_line(const char *state_dir, char line[FILE_BYTES + 1]) {
    const int file = open_file(state_dir, O_RDONLY);
    const ssize_t bytes = file < 0 ? 0 : read(file, line, FILE_BYTES);
    line[bytes > 0 ? bytes : 0] = '\0';
    line[strcspn(line, "\n")] = '\0';
    if (file >= 0)
        close(file);
}

void unsaved_clear(const char *state_dir) {
    char line[FILE_BYTES + 1];
    read_line(state_dir, line);
    if (strcmp(line, HEAD) != 0)
        write_line(state_dir, HEAD);
}

bool unsaved_present(const char *state_dir) {
    char line[FILE_BYTES + 1];
    read_line(state_dir, line);
    return line[0] && strcmp(line, HEAD) != 0;
}

static void append_mutes(char *line, const ChannelSettings *channels, int count) {
    text_append(line, FILE_BYTES, " ");
    for (int i = 0; i < count; i++)
        text_append(line, FILE_BYTES, "%d", channels[i].muted);
}

void unsaved_write(const Venue *venue, const Show *show, const StoredDuck *duck) {
    char line[FILE_BYTES] = HEAD;
    text_append(line, sizeof line, " %d %d %d %d %d %ld %ld", show->muted, show->locked,
                show->evacuated, duck->latched, duck->strikes, lround(100.0 * show->sound.gain_db),
                lround(100.0 * duck->return_db));
    append_mutes(line, show->microphones, venue->microphone_count);
    append_mutes(line, show->loudspeakers, venue->loudspeaker_count);
    write_line(venue->state_dir, line);
}

static void take_mutes(const char *digits, ChannelSettings *channels, int count) {
    for (int i = 0; i < count && digits[i]; i++)
        channels[i].muted = digits[i] != '0';
}

void unsaved_apply(const Venue *venue, Show *show, StoredDuck *duck) {
    char line[FILE_BYTES + 1];
    read_line(venue->state_dir, line);
    bool valid = strncmp(line, HEAD " ", strlen(HEAD " ")) == 0;
    char *rest = valid ? line + strlen(HEAD " ") : NULL;
    double numbers[NUMBERS] = {0};
    for (int i = 0; valid && i < NUMBERS; i++)
        valid = rest && text_to_number(strsep(&rest, " "), &numbers[i]);
    const char *microphones = strsep(&rest, " ");
    if (!valid || !rest) {
        show->muted = true;
        return;
    }
    show->muted = numbers[MUTED] != 0.0;
    show->locked = numbers[LOCKED] != 0.0;
    show->evacuated = numbers[EVACUATED] != 0.0;
    show->sound.gain_db = clamp(numbers[GAIN] / 100.0, OFF_DB, MAX_GAIN_DB);
    *duck = (StoredDuck){clamp(numbers[DUCK] / 100.0, OFF_DB, 0.0),
                         (int)clamp(numbers[STRIKES], 0.0, 1e9), numbers[LATCHED] != 0.0};
    take_mutes(microphones, show->microphones, venue->microphone_count);
    take_mutes(rest, show->loudspeakers, venue->loudspeaker_count);
}
