#include <limits.h>
#include <sys/stat.h>

#include "cli/command.h"
#include "cli/output/optimize_output.h"
#include "cli/zones.h"
#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "measure/analysis/raw_room.h"

static const double AIRWORTHY_SHARE = 0.01;

typedef struct {
    TrainOptions options;
    ChainSettings settings;
    ChannelList microphones;
    bool routes[MAX_LOUDSPEAKERS * MAX_MICROPHONES];
    double weights_db[MAX_LOUDSPEAKERS];
    Matrix *rooms[MAX_TRAIN_ROOMS];
    Matrix *audience, *start;
} Job;

static void job_free(Job *job) {
    for (int r = 0; r < MAX_TRAIN_ROOMS; r++)
        matrix_free(job->rooms[r]);
    matrix_free(job->audience);
    matrix_free(job->start);
    mem_free(job);
}
DEFINE_AUTO(Job, job_free)

static Status about(const char *subject, Status status, Error *err) {
    if (status != STATUS_OK)
        error_prefix(err, "%s", subject);
    return status;
}

static Status read_chain(const Args *args, Job *job, Error *err) {
    static const char *const placements[] = {"none", "before", "after", NULL};
    int placement = REVERB_NONE;
    TRY(args_choice(args, "reverb", placements, &placement, err));
    if (placement != REVERB_AFTER && args_has(args, "t60"))
        return FAIL(err, STATUS_USAGE, "--t60 needs --reverb after");
    if (placement == REVERB_NONE)
        return STATUS_OK;
    chain_settings_neutral(&job->settings);
    job->settings.reverb.placement = (ReverbPlacement)placement;
    job->options.settings = &job->settings;
    job->options.bound = placement == REVERB_BEFORE ? BOUND_SINGULAR : BOUND_EIGEN;
    return args_number(args, "t60", MIN_T60_S, MAX_T60_S, &job->settings.reverb.t60_s, err);
}

static Status read_method(const Args *args, TrainOptions *options, Error *err) {
    int loss = (int)options->loss;
    int robust = (int)options->robust;
    int bound = (int)options->bound;
    int seed = (int)options->seed;
    TRY(args_choice(args, "loss", loss_names, &loss, err));
    TRY(args_choice(args, "robust", robust_names, &robust, err));
    TRY(args_choice(args, "bound", bound_names, &bound, err));
    TRY(args_int(args, "seed", 0, INT_MAX, &seed, err));
    TRY(args_int(args, "taps", MIN_TRAIN_TAPS, MAX_TRAIN_TAPS, &options->taps, err));
    TRY(args_number(args, "effort", MIN_TRAIN_EFFORT, MAX_TRAIN_EFFORT, &options->effort, err));
    TRY(args_number(args, "budget", 0.01, 1e6, &options->budget_s, err));
    options->loss = (Loss)loss;
    options->robust = (Trust)robust;
    options->bound = (Bound)bound;
    options->seed = (uint64_t)seed;
    return STATUS_OK;
}

static Status read_sound(const Args *args, TrainOptions *options, Error *err) {
    static const char *const names[] = {"band", "target", "tolerance", "weights"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (loss_is_from_paper(options->loss) && args_has(args, names[i]))
            return FAIL(err, STATUS_USAGE, "--%s needs the loss headroom or even", names[i]);
    double band[2] = {options->low_hz, options->high_hz};
    int count;
    TRY(args_numbers(args, "band", 20.0, 20000.0, band, 2, &count, err));
    if (count == 1)
        return FAIL(err, STATUS_USAGE, "--band takes two frequencies, such as 100,8000");
    options->low_hz = band[0];
    options->high_hz = band[1];
    TRY(args_numbers(args, "target", -MAX_TRAIN_LEVEL_DB, MAX_TRAIN_LEVEL_DB, options->target_db,
                     OCTAVE_BANDS, &count, err));
    if (count != 0 && count != OCTAVE_BANDS)
        return FAIL(err, STATUS_USAGE,
                    "--target takes %d levels, for the octaves from 31.5 Hz to 16 kHz",
                    OCTAVE_BANDS);
    return args_number(args, "tolerance", MIN_TOLERANCE_DB, MAX_TRAIN_LEVEL_DB,
                       &options->tolerance_db, err);
}

static Status check_output(const Args *args, const char *folder, Error *err) {
    struct stat output, room;
    if (stat(folder, &output) != 0)
        return STATUS_OK;
    if (!S_ISDIR(output.st_mode))
        return FAIL(err, STATUS_IO, "%s is a file; name a folder for the filters", folder);
    for (int r = 0; r < args_count(args); r++)
        if (stat(args_operand(args, r), &room) == 0 && room.st_dev == output.st_dev &&
            room.st_ino == output.st_ino)
            return FAIL(err, STATUS_USAGE, "%s holds the measurement; name another folder", folder);
    return STATUS_OK;
}

static Status choose_microphones(const Args *args, const Matrix *room, Job *job, Error *err) {
    int audience = 0;
    TRY(args_int(args, "audience", 1, room->microphones, &audience, err));
    ChannelList listed;
    TRY(about("--mics", channels_parse(args_text(args, "mics"), room->microphones, &listed, err),
              err));
    for (int i = 0; i < listed.count; i++)
        if (listed.index[i] != audience - 1)
            job->microphones.index[job->microphones.count++] = listed.index[i];
    if (job->microphones.count == 0 ||
        (args_has(args, "mics") && job->microphones.count < listed.count))
        return FAIL(err, STATUS_USAGE,
                    "--audience %d is one of the system's microphones; name another", audience);
    const ChannelList listener = channels_range(audience - 1, 1);
    return audience ? matrix_select(room, &listener, NULL, &job->audience, err) : STATUS_OK;
}

static Status read_rooms(const Args *args, Job *job, Error *err) {
    Matrix first = {0};
    for (int r = 0; r < args_count(args); r++) {
        AUTO(Matrix) room = NULL;
        TRY(room_folder_read(args_operand(args, r), first.rate_hz, &room, err));
        if (r == 0) {
            first = *room;
            TRY(choose_microphones(args, room, job, err));
        }
        if (room->microphones != first.microphones || room->loudspeakers != first.loudspeakers)
            return FAIL(err, STATUS_INVALID,
                        "%s has %d microphones and %d loudspeakers, but %s has %d and %d; use "
                        "measurements of one installation",
                        args_operand(args, r), room->microphones, room->loudspeakers,
                        args_operand(args, 0), first.microphones, first.loudspeakers);
        TRY(matrix_keep_microphones(&room, &job->microphones, err));
        job->rooms[r] = STEAL(room);
    }
    return STATUS_OK;
}

static Status read_zones(const Args *args, Job *job, Error *err) {
    const int loudspeakers = job->rooms[0]->loudspeakers;
    if (args_has(args, "routes")) {
        job->options.routes = job->routes;
        TRY(about("--routes",
                  zones_parse_routes(args_text(args, "routes"), &job->microphones, loudspeakers,
                                     job->routes, err),
                  err));
    }
    if (!args_has(args, "weights"))
        return STATUS_OK;
    job->options.loudspeaker_db = job->weights_db;
    return about(
        "--weights",
        zones_parse_weights(args_text(args, "weights"), loudspeakers, job->weights_db, err), err);
}

static Status read_job(const Args *args, const char *folder, Job *job, Error *err) {
    job->options = train_defaults();
    TRY(read_chain(args, job, err));
    TRY(read_method(args, &job->options, err));
    TRY(read_sound(args, &job->options, err));
    TRY(check_output(args, folder, err));
    TRY(read_rooms(args, job, err));
    if (args_has(args, "start"))
        TRY(matrix_folder_read(args_text(args, "start"), job->rooms[0]->rate_hz, &job->start, err));
    job->options.start = job->start;
    return read_zones(args, job, err);
}

static Status run(const Args *args, Error *err) {
    OptimizeSummary summary = {0};
    TRY(args_required(args, "output", &summary.folder, err));
    AUTO(Job) job = NEW(Job, 1);
    if (!job)
        return FAIL_MEMORY(err);
    TRY(read_job(args, summary.folder, job, err));

    AUTO(Matrix) filters = NULL;
    const double started_s = clock_now_s();
    TRY(train_filters((const Matrix *const *)job->rooms, args_count(args), &job->options,
                      cli_progress(), &filters, err));
    summary.training_s = clock_now_s() - started_s;
    summary.filters = filters;
    summary.options = &job->options;
    summary.at_audience = job->audience != NULL;
    TRY(score_filters(job->rooms[0], job->audience, filters, cli_progress(), &summary.score, err));
    cli_progress_end();
    TRY(matrix_folder_write(summary.folder, filters, err));

    if (summary.score.out_of_band > AIRWORTHY_SHARE)
        fprintf(stderr,
                "aula: warning: %.0f %% of these filters' energy lies out of band, where it can "
                "harm loudspeakers; the daemon limits them to the venue's band before they play\n",
                100.0 * summary.score.out_of_band);
    if (!args_has(args, "json")) {
        optimize_print(&summary, stdout);
        return STATUS_OK;
    }
    AUTO(json_t) result = optimize_to_json(&summary);
    if (!result)
        return FAIL_MEMORY(err);
    json_print(result, stdout);
    return STATUS_OK;
}

const Command cmd_optimize = {
    .name = "optimize",
    .operands = "ROOM...",
    .min_operands = 1,
    .max_operands = MAX_TRAIN_ROOMS,
    .summary = "Train filters for a measured room",
    .details = "Several rooms are measurements of one venue (empty, full, with curtains), and the\n"
               "filters must suit them all. The summary is for the first, with the filters alone.\n"
               "Losses: headroom gives the most added sound, even the flattest loop; mse-magn,\n"
               "mase-magn, mse-evmax, mase-evmax, mse-allevs and mase-allevs are those of\n"
               "De Bortoli et al., and know no band, target or weights.",
    .example = "aula optimize room -o filters --mics 1-4 --audience 5",
    .options =
        (const Option[]){
            {"output", "DIR", "the matrix folder for the filters"},
            {"mics", "LIST", "the system's microphones, such as 1-4 (default: all)"},
            {"audience", "N", "a microphone for the summary only, which training never sees"},
            {"taps", "N", "the filters' length (default 1000)"},
            {"loss", "NAME", "what to aim for (default headroom)"},
            {"robust", "LEVEL", "none, drift (2 degrees) or change (of the room; default)"},
            {"bound", "KIND", "eigen, or singular for mixing ahead of the filters"},
            {"seed", "N", "another seed gives other filters (default 1)"},
            {"band", "LOW,HIGH", "in Hz (default 63,12000)"},
            {"target", "DB,...", "the wanted level of the ten octaves from 31.5 Hz (default flat)"},
            {"tolerance", "DB", "how far the level may stray from the target (default 3)"},
            {"routes", "GROUPS", "the only paths allowed, such as 1-2:1-6/3-4:7-13 (mics first)"},
            {"weights", "GROUPS", "loudspeakers' levels in dB, such as 1-3:2/7-13:-6"},
            {"reverb", "PLACE", "train for a reverberator before or after the filters"},
            {"t60", "S", "the reverberation time of one after them (default 1.5)"},
            {"start", "DIR", "filters to start from"},
            {"effort", "FACTOR", "multiplies the number of steps (default 1)"},
            {"budget", "S", "finish training within about this time"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
