#include "cli/setup/export.h"

#include <string.h>

#include "core/units.h"

static void put_warning(const Export *export, FILE *file) {
    fprintf(
        file,
        "# Filters from Aula for %d microphones and %d loudspeakers, at %d Hz and a gain of %g "
        "dB.\n"
        "# Nothing guards this loop. Start with the amplifiers down; 'aula gbi' gives the limit.\n",
        export->filters->microphones, export->filters->loudspeakers, export->filters->rate_hz,
        export->gain_db);
}

// jconvolver wants a backslash before either kind of quote; YAML forbids one before the single.
static void put_escaped(FILE *file, const char *text, const char *special) {
    for (; *text; text++)
        fprintf(file, "%s%c", strchr(special, *text) ? "\\" : "", *text);
}

void export_jconvolver(const Export *export, FILE *file) {
    const Matrix *filters = export->filters;
    put_warning(export, file);
    fputs("/cd \"", file);
    put_escaped(file, export->folder, "\"'\\");
    fprintf(file, "\"\n/convolver/new %d %d %d %zu 1.0\n", filters->microphones,
            filters->loudspeakers, export->period_frames,
            max_size(filters->frames, (size_t) export->period_frames));
    for (int m = 1; m <= filters->microphones; m++)
        fprintf(file, "/input/name %d mic_%d\n", m, m);
    for (int l = 1; l <= filters->loudspeakers; l++)
        fprintf(file, "/output/name %d ls_%d\n", l, l);
    fputs("# input output gain delay offset length channel file\n", file);
    for (int l = 1; l <= filters->loudspeakers; l++)
        for (int m = 1; m <= filters->microphones; m++)
            if (matrix_path_energy(filters, m - 1, l - 1) > 0.0)
                fprintf(file, "/impulse/read %d %d %.9g 0 0 0 %d ls%02d.wav\n", m, l,
                        db_to_gain(export->gain_db), m, l);
}

// CamillaDSP filters one channel at a time, so a mixer gives each path a channel, and another sums
// them.
static void put_camilla_mixers(const Export *export, FILE *file) {
    const int microphones = export->filters->microphones;
    const int loudspeakers = export->filters->loudspeakers;
    const int paths = microphones * loudspeakers;
    fprintf(file, "mixers:\n  spread:\n    channels: {in: %d, out: %d}\n    mapping:\n",
            microphones, paths);
    for (int path = 0; path < paths; path++)
        fprintf(file, "      - {dest: %d, sources: [{channel: %d, gain: 0}]}\n", path,
                path % microphones);
    fprintf(file, "  sum:\n    channels: {in: %d, out: %d}\n    mapping:\n", paths, loudspeakers);
    for (int l = 0; l < loudspeakers; l++) {
        fprintf(file, "      - dest: %d\n        sources:\n", l);
        for (int m = 0; m < microphones; m++)
            fprintf(file, "          - {channel: %d, gain: %.4f}\n", l * microphones + m,
                    export->gain_db);
    }
}

// ALSA is the back end that every Linux build has. The sample format is left to CamillaDSP, whose
// versions name it differently.
static void put_camilla_device(const Export *export, const char *side, int channels, FILE *file) {
    fprintf(file, "  %s: {type: Alsa, channels: %d, device: \"", side, channels);
    put_escaped(file, export->device ? export->device : "hw:NAME_YOUR_CARD", "\"\\");
    fputs("\"}\n", file);
}

void export_camilladsp(const Export *export, FILE *file) {
    const Matrix *filters = export->filters;
    const int microphones = filters->microphones;
    const int paths = microphones * filters->loudspeakers;
    put_warning(export, file);
    fputs("# The loop closes over the first channels of the card that 'device' names; see 'aplay "
          "-l'.\n",
          file);
    fprintf(file, "devices:\n  samplerate: %d\n  chunksize: %d\n", filters->rate_hz,
            export->period_frames);
    put_camilla_device(export, "capture", microphones, file);
    put_camilla_device(export, "playback", filters->loudspeakers, file);
    put_camilla_mixers(export, file);
    fputs("filters:\n", file);
    for (int path = 0; path < paths; path++) {
        fprintf(file, "  mic%d_ls%d:\n    type: Conv\n    parameters: {type: Wav, filename: \"",
                path % microphones + 1, path / microphones + 1);
        put_escaped(file, export->folder, "\"\\");
        fprintf(file, "/ls%02d.wav\", channel: %d}\n", path / microphones + 1, path % microphones);
    }
    fputs("pipeline:\n  - {type: Mixer, name: spread}\n", file);
    for (int path = 0; path < paths; path++)
        fprintf(file, "  - {type: Filter, channels: [%d], names: [mic%d_ls%d]}\n", path,
                path % microphones + 1, path / microphones + 1);
    fputs("  - {type: Mixer, name: sum}\n", file);
}
