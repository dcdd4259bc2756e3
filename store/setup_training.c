// How a venue's filters come to be.
#include "core/io/matrix_folder.h"
#include "core/log.h"
#include "optimize/audience.h"
#include "store/setup.h"

#define MAX_RAISE_DB 12.0

// A loudspeaker takes every microphone, unless its zones list some.
static void route_zones(const Venue *venue, VenueTraining *out) {
    const int microphones = venue->microphone_count;
    bool listed[MAX_LOUDSPEAKERS] = {false};
    for (const VenueZone *zone = venue->zones; zone < venue->zones + venue->zone_count; zone++)
        for (int i = 0; i < zone->loudspeakers.count; i++) {
            const int l = zone->loudspeakers.index[i];
            out->loudspeaker_db[l] += zone->weight_db;
            if (zone->weight_db != 0.0)
                out->options.loudspeaker_db = out->loudspeaker_db;
            for (int k = 0; k < zone->microphones.count; k++) {
                out->routes[l * microphones + zone->microphones.index[k]] = listed[l] = true;
                out->options.routes = out->routes;
            }
        }
    for (int path = 0; path < venue->loudspeaker_count * microphones; path++)
        out->routes[path] |= !listed[path / microphones];
}

// A channel that the file mutes may be opened later, so the filters must not depend on that.
static void unmuted_settings(const Venue *venue, ChainSettings *settings) {
    venue_settings(venue, settings);
    for (int m = 0; m < MAX_MICROPHONES; m++)
        settings->microphones[m].muted = false;
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        settings->loudspeakers[l].muted = false;
}

void venue_training(const Venue *venue, VenueTraining *out) {
    *out = (VenueTraining){.options = train_defaults()};
    TrainOptions *options = &out->options;
    if (venue->optimize.taps)
        options->taps = venue->optimize.taps;
    if (venue->optimize.low_hz > 0.0)
        options->low_hz = venue->optimize.low_hz;
    if (venue->optimize.high_hz > 0.0)
        options->high_hz = venue->optimize.high_hz;
    if (venue->optimize.loss >= 0 && venue->optimize.loss < LOSS_COUNT)
        options->loss = venue->optimize.loss;
    options->robust = venue->optimize.robust;
    options->seed = (uint64_t)venue->optimize.seed;
    options->budget_s = venue->optimize.budget_s;
    for (int band = 0; band < OCTAVE_BANDS; band++)
        options->target_db[band] = venue->optimize.target_db[band];
    // Eigenvalues say nothing about a loop that is mixed ahead of the filters.
    bool mixes = venue->base.reverb.placement == REVERB_BEFORE;
    for (int i = 0; i < venue->preset_count; i++)
        mixes |= venue->presets[i].reverb.placement == REVERB_BEFORE;
    options->bound = mixes ? BOUND_SINGULAR : BOUND_EIGEN;
    if (venue->optimize.bound >= 0)
        options->bound = venue->optimize.bound;
    // One set of filters serves every preset, so it is not fitted to one reverberator after it.
    unmuted_settings(venue, &out->settings);
    out->settings.reverb.placement = mixes ? REVERB_BEFORE : REVERB_NONE;
    options->settings = &out->settings;
    route_zones(venue, out);
}

Status setup_scale_filters(const Venue *venue, const Room *room, Matrix *filters,
                           Progress *progress, Error *err) {
    ChainSettings settings;
    Gbi gbi;
    unmuted_settings(venue, &settings);
    TRY(gbi_compute(&(Loop){room->system, filters, &settings}, venue->guard.trust, progress, &gbi,
                    err));
    // The optimiser's own scale is near; a large step would only make up for odd settings.
    matrix_scale(filters, db_to_gain(fmin(gbi.gbi_db[venue->guard.trust] - 0.005, MAX_RAISE_DB)));
    return STATUS_OK;
}

Status setup_untrained_filters(const Venue *venue, const Room *room, Progress *progress,
                               Matrix **out, Error *err) {
    VenueTraining training;
    venue_training(venue, &training);
    const char *folder = venue->optimize.filters;
    AUTO(Matrix) filters = NULL;
    if (!folder[0]) {
        TRY(train_plain_filters(room->system, &training.options, &filters, err));
        TRY(setup_scale_filters(venue, room, filters, progress, err));
        *out = STEAL(filters);
        return STATUS_OK;
    }
    TRY(matrix_folder_read(folder, room->system->rate_hz, &filters, err));
    TRY(room_check_shape(folder, filters->microphones, filters->loudspeakers, venue, err));
    bool changed = false;
    TRY(train_band_limit(filters, &training.options, &changed, err));
    if (changed)
        log_warning("%s has much energy out of band, and plays band-limited", folder);
    *out = STEAL(filters);
    return STATUS_OK;
}

static Position position_of(const VenueChannel *channel) {
    const double *m = channel->position_m;
    return (Position){channel->placed, {m[0], m[1], m[2]}};
}

Status venue_seating(const Venue *venue, const Room *room, Seating *out, Error *err) {
    Layout layout = {0};
    for (int m = 0; m < venue->microphone_count + venue->audience_count; m++) {
        layout.on_stage[m] =
            m < venue->microphone_count && venue->microphones[m].role == ROLE_STAGE;
        layout.microphones[m] = position_of(&venue->microphones[m]);
    }
    for (int l = 0; l < venue->loudspeaker_count; l++)
        layout.loudspeakers[l] = position_of(&venue->loudspeakers[l]);
    for (int p = 0; p < venue->performer_count; p++)
        layout.performers[p] = position_of(&venue->performers[p]);
    const Hall hall = {room->all, room->system->microphones, room->stage, &layout};
    return seating_choose(&hall, venue->measure.stage_loudspeaker, out, err);
}

bool venue_has_stage(const Venue *venue) {
    bool any = venue->performer_count > 0;
    for (int m = 0; m < venue->microphone_count; m++)
        any |= venue->microphones[m].role == ROLE_STAGE;
    return any;
}

Status setup_for_audience(const Venue *venue, Room *room, int period_frames, Progress *progress,
                          Setup **out, Error *err) {
    VenueTraining training;
    venue_training(venue, &training);
    AudienceRequest request = {.options = &training.options,
                               .bands_unheard = room->bands_unheard,
                               .period_ms = 1e3 * period_frames / room->all->rate_hz};
    AUTO(Matrix) filters = NULL;
    AUTO_FREE Routing *routing = NULL;
    AUTO(LoopEnergy) energy = NULL;
    TRY(venue_seating(venue, room, &request.seating, err));
    TRY(train_for_audience(&request, progress, &filters, &routing, err));
    TRY(loop_energy_new(room->system, filters, false, progress, &energy, err));

    ChainSettings settings;
    Limit limit;
    unmuted_settings(venue, &settings);
    setup_complete_settings(&(Setup){.room = room, .routing = routing}, &settings);
    limit_by_energy(
        &(KnownLoop){room->system, filters, energy, room->bands_unheard, venue->guard.trust},
        &settings, NULL, &limit);
    const double scale = db_to_gain(fmin(limit.db - 0.005, MAX_RAISE_DB));
    matrix_scale(filters, scale);
    for (int i = 0; i < routing->tap_count; i++)
        routing->taps[i].gain *= (float)scale;
    return setup_new_routed(room, STEAL(filters), routing, venue->guard.trust, progress, out, err);
}
