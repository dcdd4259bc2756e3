#include <string.h>

#include "cli/command.h"
#include "cli/output/analysis_table.h"
#include "cli/response_file.h"
#include "core/audio.h"
#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "core/parallel.h"
#include "core/text.h"
#include "measure/analysis/sti.h"

enum { NO_SLOPES = -1 };

typedef struct {
    Band bands[MAX_BANDS];
    int slopes; // a count, SLOPES_AUTOMATIC or NO_SLOPES
    double snr_db[STI_BANDS];
    const float **responses;
    size_t frames;
    size_t lead; // ahead of time zero
    Analysis analysis;
    atomic_bool out_of_memory;
} Job;

static void job_free(Job *job) {
    mem_free(job->responses);
    mem_free(job->analysis.channel);
    mem_free(job->analysis.loudspeaker);
    mem_free(job->analysis.onset_s);
    mem_free(job->analysis.sti);
    mem_free(job->analysis.parameters);
    mem_free(job->analysis.slopes);
    mem_free(job);
}
DEFINE_AUTO(Job, job_free)

static Status job_reserve(Job *job, size_t responses, Error *err) {
    Analysis *a = &job->analysis;
    job->responses = NEW(const float *, responses);
    a->channel = NEW(int, responses);
    a->loudspeaker = NEW(int, responses);
    a->onset_s = NEW(double, responses);
    a->sti = NEW(double, responses);
    a->parameters = NEW(RoomParameters, responses * MAX_BANDS);
    if (job->slopes != NO_SLOPES)
        a->slopes = NEW(DecaySlopes, responses * MAX_BANDS);
    if (!job->responses || !a->channel || !a->loudspeaker || !a->onset_s || !a->sti ||
        !a->parameters || (job->slopes != NO_SLOPES && !a->slopes))
        return FAIL_MEMORY(err);
    return STATUS_OK;
}

static void job_add(Job *job, const float *response, int channel, int loudspeaker) {
    const size_t index = job->analysis.responses++;
    job->responses[index] = response;
    job->analysis.channel[index] = channel;
    job->analysis.loudspeaker[index] = loudspeaker;
}

static Status parse_list(const Args *args, const char *option, const char *fallback, int available,
                         ChannelList *out, Error *err) {
    const char *text = args_has(args, option) ? args_text(args, option) : fallback;
    const Status status =
        channels_parse(text && strcmp(text, "all") == 0 ? NULL : text, available, out, err);
    if (status != STATUS_OK)
        error_prefix(err, "--%s", option);
    return status;
}

static Status parse_snr(const Args *args, double snr_db[STI_BANDS], Error *err) {
    char text[256] = "";
    int count = 0;
    bool good = true;
    snr_db[0] = INFINITY;
    if (args_has(args, "snr")) {
        text_copy(text, sizeof text, args_text(args, "snr"));
        for (char *rest = text, *word; good && (word = strsep(&rest, ","));)
            good = count < STI_BANDS && text_to_number(word, &snr_db[count++]);
    }
    if (!good || (count > 1 && count < STI_BANDS))
        return FAIL(err, STATUS_USAGE,
                    "--snr takes one number of dB, or seven for 125 Hz to 8 kHz with commas "
                    "between them, not '%s'",
                    args_text(args, "snr"));
    for (int band = 1; count <= 1 && band < STI_BANDS; band++)
        snr_db[band] = snr_db[0];
    return STATUS_OK;
}

static Status add_file(Job *job, const Args *args, const Audio *audio, Error *err) {
    const char *path = args_operand(args, 0);
    if (args_has(args, "loudspeakers"))
        return FAIL(err, STATUS_USAGE, "--loudspeakers needs a matrix folder, and %s is a file",
                    path);
    if (audio->frames > (size_t)MAX_RESPONSE_S * 2 * (size_t)audio->rate_hz)
        return FAIL(err, STATUS_LIMIT, "%s: longer than %d s; cut it to the impulse response", path,
                    2 * MAX_RESPONSE_S);
    ChannelList channels;
    TRY(parse_list(args, "channel", "1", audio->channels, &channels, err));
    TRY(job_reserve(job, (size_t)channels.count, err));
    for (int i = 0; i < channels.count; i++)
        job_add(job, audio_channel(audio, channels.index[i]), channels.index[i] + 1, 0);
    job->frames = audio->frames;
    job->analysis.rate_hz = audio->rate_hz;
    return STATUS_OK;
}

static Status add_folder(Job *job, const Args *args, const Matrix *room, Error *err) {
    ChannelList microphones;
    ChannelList loudspeakers;
    TRY(parse_list(args, "channel", NULL, room->microphones, &microphones, err));
    TRY(parse_list(args, "loudspeakers", NULL, room->loudspeakers, &loudspeakers, err));
    TRY(job_reserve(job, (size_t)microphones.count * (size_t)loudspeakers.count, err));
    for (int l = 0; l < loudspeakers.count; l++)
        for (int m = 0; m < microphones.count; m++)
            job_add(job, matrix_path(room, microphones.index[m], loudspeakers.index[l]),
                    microphones.index[m] + 1, loudspeakers.index[l] + 1);
    job->frames = room->frames;
    job->analysis.rate_hz = room->rate_hz;
    return STATUS_OK;
}

static Status analyse_response(Job *job, size_t index) {
    Analysis *a = &job->analysis;
    const size_t onset = response_start(job->responses[index], job->frames, a->rate_hz);
    a->onset_s[index] = ((double)onset - (double)job->lead) / a->rate_hz;
    for (int band = 0; band < a->bands; band++) {
        AUTO(Envelope) envelope = NULL;
        AUTO(DecayCurve) curve = NULL;
        TRY(envelope_new(job->responses[index] + onset, job->frames - onset, a->rate_hz,
                         job->bands[band], &envelope, NULL));
        TRY(decay_curve_new(envelope, &curve, NULL));
        a->parameters[index * a->bands + band] = parameters_of_decay(envelope, curve);
        if (a->slopes)
            TRY(slopes_fit(envelope, curve, job->slopes, &a->slopes[index * a->bands + band],
                           NULL));
    }
    return sti_of_response(job->responses[index], job->frames, a->rate_hz, job->snr_db,
                           &a->sti[index], NULL);
}

static void analyse_one(void *context, size_t index, int worker) {
    (void)worker;
    Job *job = context;
    if (analyse_response(job, index) != STATUS_OK)
        atomic_store(&job->out_of_memory, true);
}

static bool all_silent(const Job *job) {
    for (size_t index = 0; index < job->analysis.responses; index++)
        for (size_t frame = 0; frame < job->frames; frame++)
            if (job->responses[index][frame] != 0.0F)
                return false;
    return true;
}

static Status print(const Args *args, const Analysis *analysis, Error *err) {
    const bool each = args_has(args, "each") || (analysis->slopes && analysis->responses > 1);
    if (args_has(args, "json")) {
        AUTO(json_t) result = analysis_to_json(analysis, each);
        if (!result)
            return FAIL_MEMORY(err);
        json_print(result, stdout);
    } else if (args_has(args, "csv")) {
        analysis_print_csv(analysis, each, stdout);
    } else {
        analysis_print_table(analysis, each, stdout);
    }
    return STATUS_OK;
}

static Status run(const Args *args, Error *err) {
    static const char *const widths[] = {"octave", "third", NULL};
    static const char *const slope_counts[] = {"auto", "1", "2", "3", NULL};
    if (args_has(args, "json") && args_has(args, "csv"))
        return FAIL(err, STATUS_USAGE, "give --json or --csv, not both");
    AUTO(Job) job = NEW(Job, 1);
    if (!job)
        return FAIL_MEMORY(err);
    int width = BANDS_OCTAVE;
    job->slopes = NO_SLOPES;
    TRY(args_choice(args, "bands", widths, &width, err));
    TRY(args_choice(args, "slopes", slope_counts, &job->slopes, err));
    TRY(parse_snr(args, job->snr_db, err));

    const char *path = args_operand(args, 0);
    AUTO(Audio) audio = NULL;
    AUTO(Matrix) room = NULL;
    if (path_is_folder(path) || (path_ends_with(path, ".sofa") && args_has(args, "loudspeakers"))) {
        TRY(matrix_folder_read_paths(path, &room, err));
        TRY(add_folder(job, args, room, err));
    } else {
        FileFacts facts;
        TRY(response_file_read(args, path, &audio, &facts, err));
        job->lead = facts.lead;
        TRY(add_file(job, args, audio, err));
    }
    if (all_silent(job))
        return FAIL(err, STATUS_INVALID, "%s: silent; check the recording, or give --channel",
                    path);

    const bool thirds = width == BANDS_THIRD;
    job->analysis.bands = bands_between(thirds ? 50.0 : 63.0, thirds ? 16000.0 : 8000.0,
                                        (BandWidth)width, job->analysis.rate_hz, job->bands);
    parallel_for(job->analysis.responses, analyse_one, job);
    if (atomic_load(&job->out_of_memory))
        return FAIL_MEMORY(err);
    return print(args, &job->analysis, err);
}

const Command cmd_analyze = {
    .name = "analyze",
    .operands = "FILE|ROOM",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Room parameters (ISO 3382) of an impulse response or a matrix folder",
    .details = "Gives EDT, T20, T30, C50, C80, D50 and centre time per band, with the onset found\n"
               "and the noise compensated. A band with too little range says so and gives no\n"
               "number. Also gives STI (IEC 60268-16). Several responses are given as their mean.",
    .example = "aula analyze hall.wav --bands third --slopes auto",
    .options =
        (const Option[]){
            {"bands", "WIDTH", "octave (default) or third"},
            {"channel", "LIST", "such as 2, 1-4 or all (default: 1 of a file, all of a folder)"},
            {"loudspeakers", "LIST", "of a folder (default: all) or a SOFA file"},
            {"slopes", "COUNT", "also fit exponential slopes and noise: auto, 1, 2 or 3"},
            {"snr", "DB", "speech over noise, for STI: one value, or seven from 125 Hz to 8 kHz"},
            RESPONSE_FILE_OPTIONS,
            {"each", NULL, "give every response, not only the mean"},
            {"csv", NULL, "print CSV"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
