#include "store/show.h"

void show_init(Show *show, const Venue *venue) {
    *show = (Show){.sound = venue->base};
    for (int m = 0; m < venue->microphone_count; m++)
        show->microphones[m] = venue->microphones[m].settings;
    for (int l = 0; l < venue->loudspeaker_count; l++)
        show->loudspeakers[l] = venue->loudspeakers[l].settings;
}

// A loudspeaker in several zones takes the loudest of their sends.
static void line_settings(const PresetLine *line, const ChannelSettings *channel,
                          const Venue *venue, LineSettings *out) {
    if (line->muted || channel->muted)
        return;
    const double gain = level_to_gain(line->level_db) * level_to_gain(channel->trim_db);
    out->hall = (float)(gain * level_to_gain(line->hall_db));
    for (int zone = 0; zone < venue->zone_count; zone++) {
        const ChannelList *members = &venue->zones[zone].loudspeakers;
        const float send = (float)(gain * level_to_gain(line->sends_db[zone]));
        for (int i = 0; i < members->count; i++)
            out->loudspeakers[members->index[i]] =
                fmaxf(out->loudspeakers[members->index[i]], send);
    }
}

void show_settings(const Show *show, const Preset *sound, const Venue *venue, ChainSettings *out) {
    chain_settings_neutral(out);
    out->highpass_hz = venue->highpass_hz;
    out->reverb = sound->reverb;
    out->variation_hz = sound->variation_hz;
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        out->early_db[kind] = sound->early_db[kind];
    for (int band = 0; band < OCTAVE_BANDS; band++)
        out->eq_db[band] = sound->eq_db[band];
    for (int m = 0; m < venue->microphone_count; m++)
        out->microphones[m] = show->microphones[m];
    for (int l = 0; l < venue->loudspeaker_count; l++)
        out->loudspeakers[l] = show->loudspeakers[l];
    for (int line = 0; line < venue->line_count; line++)
        line_settings(&sound->lines[line], &venue->lines[line].settings, venue, &out->lines[line]);
    for (int zone = 0; zone < venue->zone_count; zone++) {
        const ChannelList *members = &venue->zones[zone].loudspeakers;
        for (int i = 0; i < members->count; i++) {
            ChannelSettings *loudspeaker = &out->loudspeakers[members->index[i]];
            loudspeaker->trim_db =
                clamp(loudspeaker->trim_db + sound->zones[zone].trim_db, OFF_DB, MAX_TRIM_DB);
            loudspeaker->muted |= sound->zones[zone].muted;
        }
    }
}

void venue_settings(const Venue *venue, ChainSettings *out) {
    Show show;
    show_init(&show, venue);
    show_settings(&show, &show.sound, venue, out);
}

bool show_plays_preset(const Preset *sound, const Preset *preset) {
    return preset && preset_sounds_like(sound, preset) &&
           (!preset->name[0] || sound->gain_db == preset->gain_db);
}

void show_follow_preset(Preset *sound, const Preset *preset) {
    if (!preset)
        return;
    const double gain_db = preset->name[0] ? preset->gain_db : sound->gain_db;
    *sound = *preset;
    sound->gain_db = gain_db;
}

void show_follow_venue(ChannelSettings *channel, const ChannelSettings *before,
                       const ChannelSettings *now) {
    if (now->trim_db != before->trim_db)
        channel->trim_db = now->trim_db;
    if (now->delay_ms != before->delay_ms)
        channel->delay_ms = now->delay_ms;
    if (now->muted != before->muted)
        channel->muted = now->muted;
}
