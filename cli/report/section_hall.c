// The installation: its stage, channels and zones, and the paths between them.
#include "cli/report/figures.h"
#include "cli/report/html.h"
#include "cli/report/sections.h"

static void write_stage(FILE *page, const Report *report) {
    const VenueChannel *microphones;
    const int count = report_channels(report, CHANNEL_MICROPHONE, &microphones);
    int on_stage = 0;
    for (int m = 0; m < count; m++)
        on_stage += microphones[m].role == ROLE_STAGE;
    fputs("<section id='stage'><h2>The stage and the hall</h2><p>", page);
    if (on_stage > 0)
        fprintf(page, "%d of the %d microphones listen%s to the stage. ", on_stage, count,
                on_stage == 1 ? "s" : "");
    const int places = report->seating.source_count;
    if (report->seating.stage)
        fprintf(page, "The figures are for a performer at %d place%s on the stage", places,
                places == 1 ? "" : "s");
    else
        fprintf(page,
                "No place on the stage was measured, so loudspeaker %d stands in for the "
                "performer",
                report->seating.stand_in + 1);
    fprintf(page, ", heard at %d %s.</p>", report->seating.listener_count,
            !report->seating.in_audience          ? "of the system's own microphones"
            : report->seating.listener_count == 1 ? "seat"
                                                  : "seats");
    figure_plan(page, report);
    fputs("</section>\n", page);
}

// Runs of numbers are joined, as in 1–4, 7.
static void write_numbers(FILE *page, const ChannelList *list) {
    for (int first = 0, last = 0; first < list->count; first = ++last) {
        while (last + 1 < list->count && list->index[last + 1] == list->index[last] + 1)
            last++;
        fprintf(page, "%s%d", first ? ", " : "", list->index[first] + 1);
        if (last > first)
            fprintf(page, "–%d", list->index[last] + 1);
    }
}

static void write_zones(FILE *page, const Venue *venue) {
    if (venue->zone_count == 0)
        return;
    fputs("<h3>Zones</h3><ul class='names'>", page);
    for (const VenueZone *zone = venue->zones; zone < venue->zones + venue->zone_count; zone++) {
        fputs("<li><span>", page);
        html_text(page, zone->name);
        fputs(" <small>loudspeakers ", page);
        write_numbers(page, &zone->loudspeakers);
        fputs(zone->microphones.count > 0 ? ", from microphones " : "", page);
        write_numbers(page, &zone->microphones);
        fputs("</small></span></li>\n", page);
    }
    fputs("</ul>", page);
}

static void write_names(FILE *page, const Report *report, ChannelKind kind, const char *title) {
    const VenueChannel *channels;
    const int count = report_channels(report, kind, &channels);
    if (count == 0)
        return;
    fprintf(page, "<h3>%s</h3><ul class='names'>", title);
    for (int i = 0; i < count; i++) {
        const json_t *faults = report_faults(report, kind, i);
        fprintf(page, "<li><i>%d</i><span>", i + 1);
        html_text(page, channels[i].name);
        if (kind == CHANNEL_MICROPHONE)
            fprintf(page, " <small>(%s)</small>",
                    channels[i].role == ROLE_STAGE ? "stage" : "room");
        for (size_t f = 0; f < json_array_size(faults); f++)
            fprintf(page, " <b class='missed'>%s</b>",
                    json_string_value(json_array_get(faults, f)));
        fputs("</span></li>\n", page);
    }
    fputs("</ul>", page);
}

static void write_channels(FILE *page, const Report *report) {
    if (!report->installation->from_venue)
        return;
    fputs("<section id='channels'><h2>Channels and zones</h2>", page);
    write_names(page, report, CHANNEL_MICROPHONE, "Microphones");
    write_names(page, report, CHANNEL_LOUDSPEAKER, "Loudspeakers");
    write_zones(page, report->installation->venue);
    write_names(page, report, CHANNEL_PERFORMER, "Performers' places");
    write_names(page, report, CHANNEL_AUDIENCE, "Audience microphones");
    fputs("</section>\n", page);
}

static double coupling_db(const Report *report, int microphone, int loudspeaker) {
    const double energy = matrix_path_energy(report->room, microphone, loudspeaker);
    return energy > 0.0 ? power_to_db(energy) : NAN;
}

static double snr_db(const Report *report, int microphone, int loudspeaker) {
    const json_t *row =
        json_array_get(json_object_get(report->notes, "snr_db"), (size_t)microphone);
    const json_t *value = json_array_get(row, (size_t)loudspeaker);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static void write_paths(FILE *page, const Report *report) {
    fputs("<section id='coupling'><h2>Which microphone hears which loudspeaker</h2><p>The level of "
          "each path through the hall. Dark cells feed back most. A pale row or column is a weak "
          "channel, and a cross is a path that was not heard.</p>",
          page);
    figure_heat_map(page, report, coupling_db, "The level of each path");
    fputs("</section>\n", page);
    if (!json_object_get(report->notes, "snr_db"))
        return;
    fputs("<section id='quality'><h2>How clearly they were measured</h2><p>Each path's level above "
          "the hall's background noise. From 25 dB on, the noise hardly moves the limit.</p>",
          page);
    figure_heat_map(page, report, snr_db, "The signal-to-noise ratio of each path");
    fputs("</section>\n", page);
}

void sections_of_hall(FILE *page, const Report *report) {
    write_stage(page, report);
    write_channels(page, report);
    write_paths(page, report);
}
