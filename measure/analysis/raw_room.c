#include "measure/analysis/raw_room.h"

#include "core/io/dc_offset.h"
#include "core/io/matrix_folder.h"
#include "core/units.h"
#include "measure/analysis/envelope.h"

// No sound card and no flight through a hall take longer.
#define LONGEST_LATENCY_S 0.4
#define KEPT_LEAD_S 0.020

static int remove_offsets(const Audio *paths) {
    int count = 0;
    for (int path = 0; path < paths->channels; path++) {
        const double offset = dc_offset_of(audio_channel(paths, path), paths->frames);
        if (offset != 0.0)
            dc_offset_remove(audio_channel(paths, path), paths->frames, offset);
        count += offset != 0.0;
    }
    return count;
}

// Whether the peak stands clear of all that noise alone would reach.
static bool holds_sound(const float *path, size_t frames) {
    double peak = 0.0;
    double energy = 0.0;
    for (size_t frame = 0; frame < frames; frame++) {
        const double square = (double)path[frame] * path[frame];
        peak = square > peak ? square : peak;
        energy += square;
    }
    return peak * (double)frames > 50.0 * energy;
}

// The same is cut from every path, which leaves a loop's limit as it is.
static size_t needless_lead(const Audio *paths) {
    const size_t kept = (size_t)(KEPT_LEAD_S * paths->rate_hz);
    size_t earliest = paths->frames;
    bool harmonics = false;
    for (int path = 0; path < paths->channels && earliest > 4 * kept; path++) {
        const float *response = audio_channel(paths, path);
        if (!holds_sound(response, paths->frames))
            continue;
        const size_t start = response_start(response, paths->frames, paths->rate_hz);
        harmonics |= start != response_onset(response, paths->frames);
        earliest = min_size(earliest, start);
    }
    if (earliest == paths->frames || earliest <= 4 * kept)
        return 0;
    return harmonics || (double)earliest > LONGEST_LATENCY_S * paths->rate_hz ? earliest - kept : 0;
}

Status room_folder_read(const char *folder, int rate_hz, Matrix **out, Error *err) {
    TRY(matrix_folder_read(folder, rate_hz, out, err));
    Audio paths = matrix_as_audio(*out);
    const int offsets = remove_offsets(&paths);
    if (offsets > 0)
        matrix_folder_notice("%s: a DC offset is taken out of %d of %d responses", folder, offsets,
                             paths.channels);
    const size_t lead = needless_lead(&paths);
    if (lead > 0) {
        matrix_folder_notice("%s: the first %.3f s lie ahead of the sound, and are left out",
                             folder, (double)lead / paths.rate_hz);
        audio_keep(&paths, lead, paths.frames - lead);
        (*out)->frames = paths.frames;
    }
    return STATUS_OK;
}
