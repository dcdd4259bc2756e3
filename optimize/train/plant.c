#include "optimize/train/plant.h"

#include "optimize/room_change.h"
#include "render/offline/response.h"

// A transducer this far below the strongest of its kind is dead: what was measured is noise.
static const double DEAD_DB = -40.0;
static const double BASS_BLOCKS_PER_S = 250.0;
static const double BASS_ALLOWANCE = 10.0; // for a room's noise, which is strongest in the bass

// The grid is twice as dense as the responses' length asks, and a tail keeps its shape over about
// four times that. Its early part keeps it over a step of THINNEST_HZ.
enum { MOST_THINNING = 3 };
static const double THINNEST_HZ = 6.0;

typedef struct {
    double microphones[MAX_MICROPHONES], loudspeakers[MAX_LOUDSPEAKERS];
} PerTransducer;

static double trim_gain(const ChannelSettings *channel) {
    return channel->muted ? 0.0 : db_to_gain(channel->trim_db);
}

static PerTransducer find_trims(const PlantRequest *request) {
    const ChainSettings *settings = request->settings;
    PerTransducer trims = {0};
    for (int m = 0; m < request->rooms[0]->microphones; m++)
        trims.microphones[m] = settings ? trim_gain(&settings->microphones[m]) : 1.0;
    for (int l = 0; l < request->rooms[0]->loudspeakers; l++)
        trims.loudspeakers[l] = settings ? trim_gain(&settings->loudspeakers[l]) : 1.0;
    return trims;
}

static PerTransducer find_energies(const PlantRequest *request, const PerTransducer *trims) {
    PerTransducer energies = {0};
    for (int r = 0; r < request->room_count; r++)
        for (int m = 0; m < request->rooms[r]->microphones; m++)
            for (int l = 0; l < request->rooms[r]->loudspeakers; l++) {
                const double gain = trims->microphones[m] * trims->loudspeakers[l];
                const double energy = gain * gain * matrix_path_energy(request->rooms[r], m, l);
                energies.microphones[m] += energy / request->room_count;
                energies.loudspeakers[l] += energy / request->room_count;
            }
    return energies;
}

// The energy that a loudspeaker would have if all the spectrum were as loud as its bass. Sums of
// samples are a low-pass filter that leaves white noise its energy.
static double bass_energy(const Matrix *room, const PerTransducer *trims, int l) {
    const size_t block = (size_t)(room->rate_hz / BASS_BLOCKS_PER_S);
    double energy = 0.0;
    for (int m = 0; m < room->microphones; m++)
        for (size_t first = 0; first + block <= room->frames; first += block) {
            double sum = 0.0;
            for (size_t i = first; i < first + block; i++)
                sum += matrix_path(room, m, l)[i];
            energy += pow(sum * trims->microphones[m] * trims->loudspeakers[l], 2.0);
        }
    return energy;
}

// `room` is null for microphones. A subwoofer has little energy in all, so it is judged by its
// bass.
static ChannelList find_live(const double *energies, int count, const Matrix *room,
                             const PerTransducer *trims) {
    double least = 0.0;
    for (int i = 0; i < count; i++)
        least = fmax(least, energies[i] * pow(10.0, DEAD_DB / 10.0));
    ChannelList live = {0};
    for (int i = 0; i < count; i++)
        if (energies[i] > least || (room && bass_energy(room, trims, i) > BASS_ALLOWANCE * least))
            live.index[live.count++] = i;
    return live;
}

static Status choose_channels(Plant *plant, const PlantRequest *request, const PerTransducer *trims,
                              Error *err) {
    const Matrix *room = request->rooms[0];
    const PerTransducer energies = find_energies(request, trims);
    double total = 0.0;
    for (int m = 0; m < room->microphones; m++)
        total += energies.microphones[m];
    if (!isfinite(total) || total < 1e-24)
        return FAIL(err, STATUS_INVALID,
                    "no loudspeaker reaches any microphone; check the wiring and the mutes, and "
                    "measure again");

    plant->mixed = request->settings && request->settings->reverb.placement == REVERB_BEFORE;
    // Behind a mixer, even a dead microphone's input of the filters carries sound.
    plant->microphones = plant->mixed
                             ? channels_range(0, room->microphones)
                             : find_live(energies.microphones, room->microphones, NULL, trims);
    plant->loudspeakers = find_live(energies.loudspeakers, room->loudspeakers, room, trims);
    for (int m = 0; m < plant->microphones.count; m++) {
        const double own = energies.microphones[plant->microphones.index[m]];
        const bool levelled = request->levelled && !plant->mixed;
        plant->levelling[m] = 1.0 / sqrt(levelled ? own : total / plant->microphones.count);
    }
    double loudest = 0.0;
    for (int l = 0; l < plant->loudspeakers.count; l++) {
        const double *db = request->loudspeaker_db;
        plant->weighting[l] = db ? db_to_gain(db[plant->loudspeakers.index[l]]) : 1.0;
        loudest = fmax(loudest, plant->weighting[l]);
    }
    for (int l = 0; l < plant->loudspeakers.count; l++)
        plant->weighting[l] /= loudest;
    return STATUS_OK;
}

// Only delays and reverberators after the filters are kept. The trims go into the rooms' tables,
// and the equaliser and high-pass stay out, or training would undo them.
static Status find_chain(const PlantRequest *request, ChainResponse **out, Error *err) {
    const Matrix *room = request->rooms[0];
    if (!request->settings)
        return STATUS_OK;
    AUTO_FREE ChainSettings *kept = NEW(ChainSettings, 1);
    if (!kept)
        return FAIL_MEMORY(err);
    chain_settings_neutral(kept);
    bool needed = request->settings->reverb.placement == REVERB_AFTER;
    if (needed)
        kept->reverb = request->settings->reverb;
    for (int m = 0; m < room->microphones; m++) {
        kept->microphones[m].delay_ms = request->settings->microphones[m].delay_ms;
        needed |= kept->microphones[m].delay_ms > 0.0;
    }
    for (int l = 0; l < room->loudspeakers; l++) {
        kept->loudspeakers[l].delay_ms = request->settings->loudspeakers[l].delay_ms;
        needed |= kept->loudspeakers[l].delay_ms > 0.0;
    }
    return needed ? chain_response_new(kept, room->microphones, room->loudspeakers, room->rate_hz,
                                       false, out, err)
                  : STATUS_OK;
}

static void choose_grid(Plant *plant, const PlantRequest *request, const ChainResponse *chain) {
    size_t frames = 0;
    for (int r = 0; r < request->room_count; r++)
        frames = max_size(frames, request->rooms[r]->frames);
    if (chain)
        frames += chain->input->frames + chain->output->frames;
    const double share = fmin(request->top_hz / plant->rate_hz, 0.5);
    const double row_bytes = 2.0 * sizeof(float) * plant_paths(plant) * request->room_count *
                             (request->with_parts ? 2 : 1);
    plant->size = max_size(next_power_of_two(2 * frames), request->least_size);
    while (plant->size > request->least_size &&
           share * (double)plant->size * row_bytes > (double)request->most_bytes)
        plant->size /= 2;
    plant->bins = (size_t)(share * (double)plant->size) + 1;
    while (plant->thinning < MOST_THINNING &&
           plant->rate_hz * (2.0 * (1 << plant->thinning)) <= THINNEST_HZ * (double)plant->size)
        plant->thinning++;
}

static Status fill_room(const Plant *plant, const Matrix *room, const PerTransducer *trims,
                        Table *table, Progress *progress, Error *err) {
    AUTO_FREE TableColumn *columns = NEW(TableColumn, plant_paths(plant));
    if (!columns)
        return FAIL_MEMORY(err);
    for (int path = 0; path < plant_paths(plant); path++) {
        const int m = plant->microphones.index[path / plant->loudspeakers.count];
        const int l = plant->loudspeakers.index[path % plant->loudspeakers.count];
        const double gain =
            plant_path_gain(plant, path) * trims->microphones[m] * trims->loudspeakers[l];
        columns[path] = (TableColumn){matrix_path(room, m, l), room->frames, gain};
    }
    return table_fill(table, columns, plant_paths(plant), plant->size, plant->bins, progress, err);
}

static Status fill_parts(Plant *plant, int r, const Matrix *room, const PerTransducer *trims,
                         Progress *progress, Error *err) {
    AUTO(Matrix) direct = NULL;
    TRY(room_first_part(room, DIRECT_S, &direct, err));
    TRY(fill_room(plant, direct, trims, &plant->direct[r], progress, err));
    Table *tail = &plant->tail[r];
    const size_t rows = ((plant->bins - 1) >> plant->thinning) + 1;
    const size_t floats = plant->whole[r].row_floats;
    if (!(tail->values = NEW(float, rows *floats)))
        return FAIL_MEMORY(err);
    tail->row_floats = floats;
    for (size_t row = 0; row < rows; row++) {
        const float *whole = table_row(&plant->whole[r], row << plant->thinning);
        const float *first = table_row(&plant->direct[r], row << plant->thinning);
        for (size_t i = 0; i < floats; i++)
            tail->values[row * floats + i] = whole[i] - first[i];
    }
    return STATUS_OK;
}

static Status fill_chain(Plant *plant, const ChainResponse *chain, Progress *progress, Error *err) {
    TableColumn columns[MAX_MICROPHONES + MAX_LOUDSPEAKERS];
    int count = 0;
    for (int m = 0; m < plant->microphones.count; m++)
        columns[count++] = (TableColumn){audio_channel(chain->input, plant->microphones.index[m]),
                                         chain->input->frames, 1.0};
    for (int l = 0; l < plant->loudspeakers.count; l++)
        columns[count++] = (TableColumn){audio_channel(chain->output, plant->loudspeakers.index[l]),
                                         chain->output->frames, 1.0};
    return table_fill(&plant->chain, columns, count, plant->size, plant->bins, progress, err);
}

Status plant_new(const PlantRequest *request, Progress *progress, Plant **out, Error *err) {
    AUTO(Plant) plant = NEW(Plant, 1);
    if (!plant)
        return FAIL_MEMORY(err);
    plant->rate_hz = request->rooms[0]->rate_hz;
    plant->all_microphones = request->rooms[0]->microphones;
    plant->room_count = request->room_count;
    const PerTransducer trims = find_trims(request);
    TRY(choose_channels(plant, request, &trims, err));
    AUTO(ChainResponse) chain = NULL;
    TRY(find_chain(request, &chain, err));
    choose_grid(plant, request, chain);

    if (chain)
        TRY(fill_chain(plant, chain, progress, err));
    for (int r = 0; r < request->room_count; r++) {
        TRY(fill_room(plant, request->rooms[r], &trims, &plant->whole[r], progress, err));
        if (request->with_parts)
            TRY(fill_parts(plant, r, request->rooms[r], &trims, progress, err));
    }
    *out = STEAL(plant);
    return STATUS_OK;
}

void plant_free(Plant *plant) {
    if (!plant)
        return;
    for (int r = 0; r < plant->room_count; r++) {
        table_release(&plant->whole[r]);
        table_release(&plant->direct[r]);
        table_release(&plant->tail[r]);
    }
    table_release(&plant->chain);
    mem_free(plant);
}
