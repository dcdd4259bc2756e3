// A measurement and the filters that play in it, loaded. It never changes once made, so
// any thread that holds a reference may read it.
#pragma once

#include "optimize/limit.h"
#include "optimize/seating.h"
#include "optimize/train.h"
#include "render/routing.h"
#include "store/room.h"

typedef struct {
    atomic_int references;
    Room *room;
    Matrix *filters;
    Routing *routing; // null unless the filters were trained for the audience
    LoopEnergy *energy;
    Trust trust;
    double line_gain; // undoes the filters' scale, which depends on the preamplifiers
} Setup;

// Slow. Keeps the room and takes the filters, whatever the outcome.
NODISCARD Status setup_new(Room *room, Matrix *filters, Trust trust, Progress *progress,
                           Setup **out, Error *err);
// The same with a copy of a routing, which may be null.
NODISCARD Status setup_new_routed(Room *room, Matrix *filters, const Routing *routing, Trust trust,
                                  Progress *progress, Setup **out, Error *err);

// Slow. Both refuse a stored setup that does not fit the venue.
NODISCARD Status setup_read_pair(const Venue *venue, const StoredSetup *stored, Matrix **room_out,
                                 Matrix **filters_out, Error *err);
NODISCARD Status setup_load(const Venue *venue, const StoredSetup *stored, Progress *progress,
                            Setup **out, Error *err);
// Gives null for filters that have none. Free it with mem_free.
NODISCARD Status setup_read_routing(const StoredMatrix *stored, const Matrix *filters,
                                    Routing **out, Error *err);
Setup *setup_keep(Setup *setup); // accepts null
void setup_release(Setup *setup);
DEFINE_AUTO(Setup, setup_release)

// Whether one engine can crossfade from the first to the second. Either may be null.
bool setup_same_engine(const Setup *a, const Setup *b);

// Completes a show's settings for this setup, once: its routing, the variation that goes with it,
// and a mute for each channel that the measurement did not hear.
void setup_complete_settings(const Setup *setup, ChainSettings *settings);
void settings_take_routing(ChainSettings *settings, const Routing *routing); // a part of that

KnownLoop setup_loop(const Setup *setup);

// Slow. The trusted limit of a show's settings. `room` takes the place of the setup's own, and
// `rise` is allowed for; either may be null.
NODISCARD Status setup_limit_db(const Setup *setup, const Room *room, const ChainSettings *settings,
                                const RoomRise *rise, Progress *progress, double *limit_db,
                                Error *err);

// The venue's wishes as the optimiser takes them; `options` points into the rest.
typedef struct {
    TrainOptions options;
    ChainSettings settings;
    bool routes[MAX_LOUDSPEAKERS * MAX_MICROPHONES];
    double loudspeaker_db[MAX_LOUDSPEAKERS];
} VenueTraining;

void venue_training(const Venue *venue, VenueTraining *out);

// The room must outlive the result.
NODISCARD Status venue_seating(const Venue *venue, const Room *room, Seating *out, Error *err);
bool venue_has_stage(const Venue *venue); // a stage microphone, or a performer's place

// Slow. Trains for the audience, and scales the result as setup_scale_filters does. `period_frames`
// is JACK's, or 0.
NODISCARD Status setup_for_audience(const Venue *venue, Room *room, int period_frames,
                                    Progress *progress, Setup **out, Error *err);

// Slow. Scales filters so that the trusted limit is 0 dB with the venue file's own settings. A gain
// then means the same in every venue, and after every retraining.
NODISCARD Status setup_scale_filters(const Venue *venue, const Room *room, Matrix *filters,
                                     Progress *progress, Error *err);

// Slow. What plays until filters are trained: those that the venue file names, or plain ones.
NODISCARD Status setup_untrained_filters(const Venue *venue, const Room *room, Progress *progress,
                                         Matrix **out, Error *err);
