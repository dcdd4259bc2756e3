#include "store/venue_hall.h"

#include <string.h>

#include "measure/sentences.h"

#define NEAR_M 2.0 // a loudspeaker this close to a microphone sets the limit for all

// The microphones, the audience's, the loudspeakers and the performers; null after them.
static const VenueChannel *channel_at(const Venue *venue, int index) {
    const int inputs = venue->microphone_count + venue->audience_count;
    const int place = index - inputs - venue->loudspeaker_count;
    if (index < inputs)
        return &venue->microphones[index];
    if (place < 0)
        return &venue->loudspeakers[index - inputs];
    return place < venue->performer_count ? &venue->performers[place] : NULL;
}

// The first channel without a position, if others have one.
static const VenueChannel *left_unplaced(const Venue *venue) {
    const VenueChannel *unplaced = NULL;
    bool any = false;
    for (int i = 0; channel_at(venue, i); i++) {
        const VenueChannel *channel = channel_at(venue, i);
        any |= channel->placed;
        unplaced = unplaced || channel->placed ? unplaced : channel;
    }
    return any ? unplaced : NULL;
}

Status venue_hall(const Venue *venue, HallOptions *options, HallLayout *layout, Error *err) {
    options->microphones = venue->microphone_count;
    options->audience = venue->audience_count;
    options->loudspeakers = venue->loudspeaker_count;
    options->performers = venue->performer_count;
    options->layout = NULL;
    for (int m = 0; m < venue->microphone_count; m++)
        options->stage[m] = venue->microphones[m].role == ROLE_STAGE;
    const VenueChannel *unplaced = left_unplaced(venue);
    if (unplaced)
        return FAIL(err, STATUS_INVALID,
                    "%s: %s has no position; give one to every channel, or to none", venue->path,
                    unplaced->name);
    if (!venue->microphones[0].placed)
        return STATUS_OK;
    const int inputs = venue->microphone_count + venue->audience_count;
    for (int i = 0; channel_at(venue, i); i++) {
        Point *point = i < inputs ? &layout->microphones[i] : &layout->loudspeakers[i - inputs];
        memcpy(point->m, channel_at(venue, i)->position_m, sizeof point->m);
    }
    const Status status = hall_enclose(options, layout, err);
    if (status != STATUS_OK)
        error_prefix(err, "%s", venue->path);
    options->layout = layout;
    return status;
}

static Status take_columns(const Matrix *hall, int first, int count, Matrix **out, Error *err) {
    ChannelList columns = {.count = count};
    for (int i = 0; i < count; i++)
        columns.index[i] = first + i;
    return matrix_select(hall, NULL, &columns, out, err);
}

Status venue_simulate(const Venue *venue, const HallOptions *options, Room **out, Error *err) {
    HallOptions complete = *options;
    HallLayout layout;
    TRY(venue_hall(venue, &complete, &layout, err));
    AUTO(Matrix) hall = NULL;
    AUTO(Matrix) stage = NULL;
    TRY(simulate_hall(&complete, &hall, err));
    if (venue->performer_count > 0)
        TRY(take_columns(hall, venue->loudspeaker_count, venue->performer_count, &stage, err));
    hall->loudspeakers = venue->loudspeaker_count; // the last columns end its samples
    TRY(room_new(STEAL(hall), venue->microphone_count, out, err));
    (*out)->stage = STEAL(stage);
    return STATUS_OK;
}

static void name_near_loudspeaker(const Venue *venue, const VenueChannel *microphone,
                                  json_t *advice) {
    for (int l = 0; l < venue->loudspeaker_count && microphone->placed; l++) {
        const VenueChannel *loudspeaker = &venue->loudspeakers[l];
        const double *a = microphone->position_m, *b = loudspeaker->position_m;
        const double apart_m = hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]);
        if (loudspeaker->placed && apart_m < NEAR_M)
            sentence_add(advice,
                         "Only %.1f m lie between %s and %s, which costs gain. Move them apart.",
                         apart_m, microphone->name, loudspeaker->name);
    }
}

json_t *venue_stage_advice(const Venue *venue) {
    json_t *advice = json_array();
    bool any_stage = false;
    for (int m = 0; m < venue->microphone_count; m++) {
        any_stage |= venue->microphones[m].role == ROLE_STAGE;
        name_near_loudspeaker(venue, &venue->microphones[m], advice);
    }
    if (venue->performer_count > 0 && !any_stage)
        sentence_add(
            advice,
            "No microphone has role = \"stage\". Give it to those that face the performers.");
    if (venue->performer_count == 0 && any_stage)
        sentence_add(advice, "There are no performers' places, so a loudspeaker will stand in for "
                             "the whole stage. Add two or more.");
    if (venue->performer_count > 0 && venue->audience_count == 0)
        sentence_add(advice, "There are no audience microphones, so nothing will be measured at "
                             "the seats. Add some for commissioning.");
    if (left_unplaced(venue))
        sentence_add(advice, "Some channels have a position, but %s has none.",
                     left_unplaced(venue)->name);
    return advice;
}
