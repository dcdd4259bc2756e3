#include "store/state.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "core/text.h"

enum { SETUP_VERSION = 2, NOTES_VERSION = 1 };

static const char *const shelves[] = {"measurements", "filters"};

static const Field matrix_fields[] = {{FIELD(StoredMatrix, folder, "folder", FIELD_TEXT)},
                                      {FIELD(StoredMatrix, checksum, "checksum", FIELD_TEXT)},
                                      {0}};

static const Field setup_fields[] = {
    {FIELD(StoredSetup, measurement, "measurement", FIELD_GROUP), .members = matrix_fields},
    {FIELD(StoredSetup, filters, "filters", FIELD_GROUP), .members = matrix_fields},
    {FIELD(StoredSetup, microphones, "microphones", FIELD_INTEGER), RANGE(0, MAX_MICROPHONES)},
    {FIELD(StoredSetup, trained, "trained", FIELD_SWITCH)},
    {.key = "evidence", .kind = FIELD_OTHER},
    {.key = "caution_db", .kind = FIELD_OTHER}, // these two are version 1's evidence
    {.key = "doubted", .kind = FIELD_OTHER},
    {FIELD(StoredSetup, wiring, "wiring", FIELD_TEXT)},
    {0}};

static const Field setups_fields[] = {
    {.key = "format", .kind = FIELD_OTHER},
    {.key = "version", .kind = FIELD_OTHER},
    {FIELD(StoredSetups, current, "current", FIELD_GROUP), .members = setup_fields},
    {FIELD(StoredSetups, previous, "previous", FIELD_GROUP), .members = setup_fields},
    {0}};

// Calls `visit` for each entry of a folder, the highest name first.
static void each_entry(const char *folder,
                       void (*visit)(void *context, const char *path, const char *name),
                       void *context) {
    struct dirent **entries = NULL;
    for (int i = scandir(folder, &entries, NULL, versionsort); i-- > 0; free(entries[i])) {
        char path[MAX_PATH];
        if (path_join(path, folder, entries[i]->d_name, NULL) == STATUS_OK)
            visit(context, path, entries[i]->d_name);
    }
    free(entries);
}

static void remove_if_draft(void *context, const char *path, const char *name) {
    (void)context;
    if (file_is_draft(name))
        folder_remove(path);
}

Status state_lock(const char *state_dir, int *descriptor, Error *err) {
    TRY(folder_make(state_dir, err));
    // The folder itself is locked: that needs no free space, and nobody can delete the lock.
    const int folder = open(state_dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return FAIL(err, STATUS_IO, "cannot open the state folder %s: %s", state_dir,
                    strerror(errno));
    if (flock(folder, LOCK_EX | LOCK_NB) != 0) {
        close(folder);
        return FAIL(err, STATUS_BUSY,
                    "the state folder %s is in use by another aulad; stop that one, or give this "
                    "venue its own state_dir",
                    state_dir);
    }
    each_entry(state_dir, remove_if_draft, NULL);
    for (size_t i = 0; i < COUNT_OF(shelves); i++) {
        char shelf[MAX_PATH];
        if (path_join(shelf, state_dir, shelves[i], NULL) == STATUS_OK)
            each_entry(shelf, remove_if_draft, NULL);
    }
    *descriptor = folder;
    return STATUS_OK;
}

enum { NAMED_MATRICES = 4 };

static char *named_folder(StoredSetups *setups, int index) {
    StoredSetup *setup = index < 2 ? &setups->current : &setups->previous;
    return index % 2 ? setup->filters.folder : setup->measurement.folder;
}

static long folder_number(const char *name) {
    return name[strspn(name, "0123456789")] || strlen(name) > 9 ? 0 : strtol(name, NULL, 10);
}

void state_heed_evidence(StoredSetup *stored) {
    evidence_rise(&stored->evidence, &stored->rise);
    stored->caution_db = fmin(rise_largest_db(&stored->rise), -OFF_DB);
    stored->outdated = stored->evidence.changed;
}

// Version 1 had one caution for all paths. A failed verify was later than both measurements.
static bool migrate_evidence(const json_t *object, const StoredSetups *setups, StoredSetup *setup) {
    const json_t *caution = json_object_get(object, "caution_db");
    const double caution_db = json_number_value(caution);
    long hearing = folder_number(basename(setup->measurement.folder));
    if (json_is_true(json_object_get(object, "doubted")))
        hearing = 1 + (long)max_size(
                          (size_t)folder_number(basename(setups->current.measurement.folder)),
                          (size_t)folder_number(basename(setups->previous.measurement.folder)));
    setup->evidence.hearing = (int)hearing;
    setup->evidence.changed = caution_db > 0.0;
    rise_add_everywhere(&setup->evidence.found, caution_db);
    return !caution || (json_is_number(caution) && caution_db >= 0.0);
}

static bool read_evidence(const char *state_dir, const json_t *object, const StoredSetups *setups,
                          StoredSetup *setup) {
    const json_t *evidence = json_object_get(object, "evidence");
    if (evidence ? !evidence_from_json(evidence, &setup->evidence)
                 : !migrate_evidence(object, setups, setup))
        return false;
    if (setup->measurement.folder[0])
        evidence_read_suspects(state_dir, &setup->evidence);
    state_heed_evidence(setup);
    return true;
}

Status state_read_setups(const char *state_dir, StoredSetups *out, Error *err) {
    char path[MAX_PATH];
    *out = (StoredSetups){0};
    TRY(path_join(path, state_dir, "setup.json", err));
    if (!path_exists(path))
        return STATUS_OK;
    AUTO(json_t) root = NULL;
    TRY(json_open(path, "aula-setup", SETUP_VERSION, &root, err));
    StoredSetups setups = {0};
    if (fields_read(&(Node){.value = root}, setups_fields, &setups, err) != STATUS_OK) {
        error_prefix(err, "%s is damaged", path);
        return STATUS_INVALID;
    }
    if (!read_evidence(state_dir, json_object_get(root, "current"), &setups, &setups.current) ||
        !read_evidence(state_dir, json_object_get(root, "previous"), &setups, &setups.previous))
        return FAIL(err, STATUS_INVALID,
                    "%s is damaged: its evidence about the room cannot be read", path);
    for (int i = 0; i < NAMED_MATRICES; i++) {
        char *folder = named_folder(&setups, i);
        if (folder[0])
            TRY(path_join(folder, state_dir, folder, err));
    }
    *out = setups;
    return STATUS_OK;
}

int state_next_hearing(const char *state_dir, const StoredSetup *in_use) {
    StoredSetups setups;
    int last = in_use->evidence.hearing;
    if (state_read_setups(state_dir, &setups, NULL) == STATUS_OK)
        last = max_int(last,
                       max_int(setups.current.evidence.hearing, setups.previous.evidence.hearing));
    return last + 1;
}

Status state_write_setups(const char *state_dir, const StoredSetups *setups, Error *err) {
    StoredSetups relative = *setups;
    const size_t length = strlen(state_dir);
    for (int i = 0; i < NAMED_MATRICES; i++) {
        char *folder = named_folder(&relative, i);
        if (strncmp(folder, state_dir, length) == 0)
            text_copy(folder, MAX_PATH, folder + length + strspn(folder + length, "/"));
    }
    char path[MAX_PATH];
    TRY(path_join(path, state_dir, "setup.json", err));
    AUTO(json_t) root = fields_write(setups_fields, &relative);
    if (json_object_set_new(json_object_get(root, "current"), "evidence",
                            evidence_to_json(&setups->current.evidence)) != 0 ||
        json_object_set_new(json_object_get(root, "previous"), "evidence",
                            evidence_to_json(&setups->previous.evidence)) != 0)
        return FAIL_MEMORY(err);
    return json_store(path, "aula-setup", SETUP_VERSION, root, err);
}

// FNV-1a, 64 bits.
#define HASH_START 0xCBF29CE484222325ULL

static uint64_t hash_in(uint64_t hash, uint32_t value) { return (hash ^ value) * 0x100000001B3ULL; }

static void checksum(const Matrix *matrix, char out[24]) {
    uint64_t hash = hash_in(HASH_START, (uint32_t)matrix->rate_hz);
    for (size_t i = 0, count = matrix_samples(matrix); i < count; i++) {
        uint32_t bits = 0;
        memcpy(&bits, &matrix->samples[i], sizeof bits);
        hash = hash_in(hash, bits);
    }
    snprintf(out, 24, "%016" PRIx64, hash);
}

void state_wiring(const Venue *venue, char out[24]) {
    uint64_t hash = HASH_START;
    bool named = false;
    for (int i = 0; i < venue->microphone_count + venue->loudspeaker_count; i++) {
        const int l = i - venue->microphone_count;
        const char *port = l < 0 ? venue->microphones[i].port : venue->loudspeakers[l].port;
        named |= port[0] != '\0';
        for (size_t at = 0; at <= strlen(port); at++)
            hash = hash_in(hash, (unsigned char)port[at]);
    }
    out[0] = '\0';
    if (named)
        snprintf(out, 24, "%016" PRIx64, hash);
}

static void note_highest(void *context, const char *path, const char *name) {
    (void)path;
    long *highest = context;
    if (folder_number(name) > *highest)
        *highest = folder_number(name);
}

static Status write_notes(const char *folder, json_t *notes, Error *err) {
    char path[MAX_PATH];
    char when[32] = "";
    struct tm parts;
    const time_t now = time(NULL);
    strftime(when, sizeof when, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &parts));
    AUTO(json_t) whole = json_pack("{s:s}", "time", when);
    json_object_update_missing(whole, notes);
    TRY(path_join(path, folder, "notes.json", err));
    return json_store(path, "aula-notes", NOTES_VERSION, whole, err);
}

Status state_add_matrix(const char *state_dir, const char *shelf, const Matrix *matrix,
                        json_t *notes, StoredMatrix *out, Error *err) {
    char name[24];
    long highest = 0;
    TRY(path_join(out->folder, state_dir, shelf, err));
    each_entry(out->folder, note_highest, &highest);
    snprintf(name, sizeof name, "%06ld", highest + 1);
    TRY(path_join(out->folder, out->folder, name, err));
    TRY(matrix_folder_write(out->folder, matrix, err));
    checksum(matrix, out->checksum);
    const Status status = write_notes(out->folder, notes, err);
    if (status != STATUS_OK)
        folder_remove(out->folder);
    return status;
}

Status state_read_matrix(const StoredMatrix *stored, Matrix **out, Error *err) {
    AUTO(Matrix) matrix = NULL;
    TRY(matrix_folder_read(stored->folder, 0, &matrix, err));
    char found[sizeof stored->checksum];
    checksum(matrix, found);
    if (stored->checksum[0] && strcmp(found, stored->checksum) != 0)
        return FAIL(err, STATUS_INVALID,
                    "%s is damaged: its samples are not those that were stored", stored->folder);
    *out = STEAL(matrix);
    return STATUS_OK;
}

Status state_add_stage(const StoredMatrix *measurement, const Matrix *stage, Error *err) {
    StoredMatrix stored;
    TRY(path_join(stored.folder, measurement->folder, "stage", err));
    TRY(matrix_folder_write(stored.folder, stage, err));
    checksum(stage, stored.checksum);
    AUTO(json_t) notes = json_pack("{s:s}", "checksum", stored.checksum);
    return write_notes(stored.folder, notes, err);
}

Status state_read_stage(const StoredMatrix *measurement, Matrix **out, Error *err) {
    StoredMatrix stored = {0};
    TRY(path_join(stored.folder, measurement->folder, "stage", err));
    if (!path_exists(stored.folder))
        return STATUS_OK;
    AUTO(json_t) notes = state_read_notes(&stored);
    const char *sum = json_string_value(json_object_get(notes, "checksum"));
    text_copy(stored.checksum, sizeof stored.checksum, sum ? sum : "");
    return state_read_matrix(&stored, out, err);
}

json_t *state_read_notes(const StoredMatrix *stored) {
    char path[MAX_PATH];
    json_t *notes = NULL;
    if (path_join(path, stored->folder, "notes.json", NULL) != STATUS_OK ||
        json_open(path, "aula-notes", NOTES_VERSION, &notes, NULL) != STATUS_OK)
        return NULL;
    return notes;
}

typedef struct {
    StoredSetups setups;
    int left;
} Pruning;

static void prune_entry(void *context, const char *path, const char *name) {
    Pruning *pruning = context;
    if (folder_number(name) == 0 || pruning->left-- > 0)
        return;
    for (int i = 0; i < NAMED_MATRICES; i++)
        if (strcmp(path, named_folder(&pruning->setups, i)) == 0)
            return;
    folder_remove(path);
}

void state_prune(const char *state_dir, const StoredSetups *setups, int keep) {
    for (size_t i = 0; i < COUNT_OF(shelves); i++) {
        char shelf[MAX_PATH];
        Pruning pruning = {*setups, keep};
        if (path_join(shelf, state_dir, shelves[i], NULL) == STATUS_OK)
            each_entry(shelf, prune_entry, &pruning);
    }
}

void state_set_aside(const char *state_dir, const char *name) {
    char path[MAX_PATH];
    char aside[MAX_PATH + 24];
    if (path_join(path, state_dir, name, NULL) != STATUS_OK)
        return;
    snprintf(aside, sizeof aside, "%s.damaged", path);
    for (int number = 2; path_exists(aside); number++)
        snprintf(aside, sizeof aside, "%s.damaged%d", path, number);
    rename(path, aside);
}
