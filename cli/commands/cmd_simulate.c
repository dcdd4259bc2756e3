#include <limits.h>
#include <string.h>

#include "cli/command.h"
#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "core/json.h"
#include "core/text.h"
#include "store/venue_hall.h"

static Status read_counts(const Args *args, HallOptions *hall, Error *err) {
    const char *given = NULL;
    TRY(args_required(args, "microphones", &given, err));
    TRY(args_required(args, "loudspeakers", &given, err));
    TRY(args_int(args, "microphones", 1, MAX_MICROPHONES, &hall->microphones, err));
    TRY(args_int(args, "loudspeakers", 1, MAX_LOUDSPEAKERS, &hall->loudspeakers, err));
    TRY(args_int(args, "audience", 0, MAX_MICROPHONES - 1, &hall->audience, err));
    TRY(args_int(args, "performers", 0, MAX_PERFORMERS, &hall->performers, err));
    int stage = hall->performers > 0 ? (hall->microphones + 1) / 2 : 0;
    if (args_has(args, "stage-mics") && hall->performers == 0)
        return FAIL(err, STATUS_USAGE, "--stage-mics needs --performers");
    TRY(args_int(args, "stage-mics", 0, hall->microphones, &stage, err));
    for (int m = 0; m < stage; m++)
        hall->stage[m] = true;
    return STATUS_OK;
}

static Status read_venue(const Args *args, HallOptions *hall, HallLayout *layout, Error *err) {
    const char *const counts[] = {"microphones", "loudspeakers", "audience", "performers",
                                  "stage-mics"};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        if (args_has(args, counts[i]))
            return FAIL(err, STATUS_USAGE, "--venue gives the channels, so leave out --%s",
                        counts[i]);
    AUTO(Venue) venue = NULL;
    TRY(venue_read(args_text(args, "venue"), &venue, err));
    if (venue->rate_hz && !args_has(args, "rate"))
        hall->rate_hz = venue->rate_hz;
    return venue_hall(venue, hall, layout, err);
}

static Status read_options(const Args *args, HallOptions *hall, HallLayout *layout, Error *err) {
    const char *given = NULL;
    if (!args_has(args, "venue"))
        TRY(read_counts(args, hall, err));
    TRY(args_required(args, "t60", &given, err));
    int seed = (int)hall->seed;
    TRY(args_number(args, "t60", MIN_HALL_T60_S, MAX_HALL_T60_S, &hall->t60_s, err));
    TRY(args_number(args, "bass-ratio", 0.5, 2.0, &hall->bass_ratio, err));
    TRY(args_number(args, "treble-ratio", 0.25, 1.0, &hall->treble_ratio, err));
    TRY(args_number(args, "volume", MIN_HALL_VOLUME_M3, MAX_HALL_VOLUME_M3, &hall->volume_m3, err));
    TRY(args_int(args, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &hall->rate_hz, err));
    TRY(args_int(args, "seed", 0, INT_MAX, &seed, err));
    hall->seed = (uint64_t)seed;
    return args_has(args, "venue") ? read_venue(args, hall, layout, err) : STATUS_OK;
}

static void append_rows(char *text, size_t size, const char *kind, const Point *points, int count) {
    for (int i = 0; i < count; i++)
        text_append(text, size, "%s%02d,%.3f,%.3f,%.3f\n", kind, i + 1, points[i].m[0],
                    points[i].m[1], points[i].m[2]);
}

static Status write_positions(const char *folder, const HallOptions *hall, const HallLayout *layout,
                              Error *err) {
    char text[48 * (MAX_LOUDSPEAKERS + MAX_MICROPHONES)] = "name,x_m,y_m,z_m\n", path[MAX_PATH];
    append_rows(text, sizeof text, "ls", layout->loudspeakers, hall->loudspeakers);
    append_rows(text, sizeof text, "performer", layout->loudspeakers + hall->loudspeakers,
                hall->performers);
    append_rows(text, sizeof text, "mic", layout->microphones, hall->microphones);
    append_rows(text, sizeof text, "audience", layout->microphones + hall->microphones,
                hall->audience);
    TRY(path_join(path, folder, "positions.csv", err));
    return file_write(path, text, strlen(text), err);
}

static Status run(const Args *args, Error *err) {
    HallOptions hall = hall_defaults(0, 0, 0.0);
    const char *folder = NULL;
    HallLayout given;
    TRY(read_options(args, &hall, &given, err));
    TRY(args_required(args, "output", &folder, err));
    AUTO(Matrix) room = NULL;
    TRY(simulate_hall(&hall, &room, err));
    HallLayout layout;
    hall_layout(&hall, &layout);
    TRY(matrix_folder_write(folder, room, err));
    TRY(write_positions(folder, &hall, &layout, err));

    const double *size = layout.size.m;
    if (!args_has(args, "json")) {
        printf(
            "%s: a hall of %.1f x %.1f x %.1f m, T60 %.2f s, %d microphones, %d in the audience, "
            "%d loudspeakers\n",
            folder, size[0], size[1], size[2], hall.t60_s, hall.microphones, hall.audience,
            hall.loudspeakers);
        if (hall.performers > 0)
            printf("Columns %d-%d are the performers' places.\n", hall.loudspeakers + 1,
                   hall.loudspeakers + hall.performers);
        return STATUS_OK;
    }
    AUTO(json_t)
    result = json_pack("{s:o, s:i, s:i, s:i, s:i, s:f, s:i, s:[ooo]}", "room", json_text(folder),
                       "microphones", hall.microphones, "audience", hall.audience, "loudspeakers",
                       hall.loudspeakers, "performers", hall.performers, "t60_s", hall.t60_s,
                       "rate_hz", hall.rate_hz, "size_m", json_rounded(size[0], 2),
                       json_rounded(size[1], 2), json_rounded(size[2], 2));
    json_print(result, stdout);
    return STATUS_OK;
}

const Command cmd_simulate = {
    .name = "simulate",
    .operands = "",
    .summary = "Make a synthetic hall",
    .details = "Writes a matrix folder with direct sound, early reflections and a diffuse tail, "
               "and positions.csv beside it. The same options give the same hall. The "
               "performers' places are the last columns.",
    .example = "aula simulate --microphones 8 --loudspeakers 16 --t60 0.9 --audience 1 -o hall",
    .options =
        (const Option[]){
            {"venue", "FILE", "take the channels, roles and positions from a venue file"},
            {"microphones", "M", "the system's microphones"},
            {"loudspeakers", "L", "loudspeakers; without performers, number 3 is on the stage"},
            {"t60", "S", "reverberation time at 500 Hz and 1 kHz, 0.1 to 10"},
            {"output", "ROOM", "the matrix folder to write"},
            {"audience", "N", "add audience microphones as the last channels (default 0)"},
            {"performers", "N", "add places on the stage as the last columns (default 0)"},
            {"stage-mics", "N", "the first N microphones are cardioids over it (default: half)"},
            {"bass-ratio", "R", "T60 at 125 Hz over --t60, 0.5 to 2 (default 1.15)"},
            {"treble-ratio", "R", "T60 at 4 kHz over --t60, 0.25 to 1 (default 0.8)"},
            {"volume", "M3", "cubic metres, 50 to 100000 (default: usual for the T60)"},
            {"rate", "HZ", "sample rate (default 48000)"},
            {"seed", "N", "another hall of the same kind (default 1)"},
            {"json", NULL, "print the result as JSON"},
            {0},
        },
    .run = run,
};
