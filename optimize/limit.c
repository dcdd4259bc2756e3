#include "optimize/limit.h"

#define UNHEARD_DB 10.0 // hum or noise may have hidden this much of a band

static void lower_band(Limit *limit, int band, double by_db) {
    if (by_db <= 0.0 || limit->band_db[band] >= -OFF_DB)
        return;
    limit->band_db[band] = fmax(limit->band_db[band] - by_db, 2.0 * OFF_DB);
    limit->db = fmin(limit->db, limit->band_db[band]);
}

static void allow_for_unheard(const KnownLoop *loop, Limit *limit) {
    for (int band = 0; loop->bands_unheard && band < GAIN_BANDS; band++)
        lower_band(limit, band, loop->bands_unheard[band] ? UNHEARD_DB : 0.0);
}

static bool has_risen(const RoomRise *rise) {
    for (int band = 0; rise && band < GAIN_BANDS; band++)
        if (room_rise_band_db(rise, band) > 0.0)
            return true;
    return false;
}

void limit_by_energy(const KnownLoop *loop, const ChainSettings *settings, const RoomRise *rise,
                     Limit *out) {
    EnergyLimit found;
    loop_energy_limit(loop->energy, settings, NULL, &found);
    out->gbi = energy_limit_as_gbi(&found, loop->trust);
    out->measured = found.limits;
    if (has_risen(rise))
        loop_energy_limit(loop->energy, settings, rise, &found);
    out->db = -OFF_DB;
    for (int band = 0; band < GAIN_BANDS; band++) {
        out->band_db[band] = fmin(found.limits.band_db[band], out->measured.band_db[band]);
        lower_band(out, band, energy_allowance_db(loop->trust));
        out->db = fmin(out->db, out->band_db[band]);
    }
    allow_for_unheard(loop, out);
}

static double open_rise_db(const float *rises_db, const ChannelSettings *channels, int count) {
    double rise_db = 0.0;
    for (int i = 0; i < count; i++)
        if (!channels[i].muted && channels[i].trim_db > OFF_DB)
            rise_db = fmax(rise_db, rises_db[i]);
    return rise_db;
}

void limit_allow_for(Limit *limit, const KnownLoop *loop, const ChainSettings *settings,
                     const RoomRise *rise) {
    const Matrix *room = loop->room;
    for (int band = 0; rise && band < GAIN_BANDS; band++)
        lower_band(
            limit, band,
            open_rise_db(rise->microphones_db[band], settings->microphones, room->microphones) +
                open_rise_db(rise->loudspeakers_db[band], settings->loudspeakers,
                             room->loudspeakers));
}

Status limit_find(const KnownLoop *loop, const ChainSettings *settings, const RoomRise *rise,
                  Progress *progress, Limit *out, Error *err) {
    if (!needs_eigenvalues(settings)) {
        limit_by_energy(loop, settings, rise, out);
        return STATUS_OK;
    }
    limit_by_energy(loop, settings, NULL, out); // for the channels' shares
    TRY(gbi_with_bands(&(Loop){loop->room, loop->filters, settings}, loop->trust, progress,
                       &out->gbi, out->band_db, err));
    out->db = out->gbi.gbi_db[loop->trust];
    for (int band = 0; band < GAIN_BANDS; band++) {
        double peak_db = OFF_DB;
        for (int point = 0; point < GAIN_BAND_POINTS; point++)
            peak_db = fmax(peak_db, out->gbi.curve_db[band * GAIN_BAND_POINTS + point]);
        out->measured.band_db[band] = fmax(-peak_db, out->gbi.gbi_db[TRUST_MEASURED]);
    }
    allow_for_unheard(loop, out);
    limit_allow_for(out, loop, settings, rise);
    return STATUS_OK;
}
