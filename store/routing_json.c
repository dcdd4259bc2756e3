#include "store/routing_json.h"

enum { ROUTING_VERSION = 1 };
enum { TAP_KIND, TAP_MICROPHONE, TAP_LOUDSPEAKER, TAP_GAIN, TAP_DELAY_MS, TAP_NUMBERS };

#define MOST_GAIN 1e9
#define LONGEST_TAP_MS 1000.0

json_t *routing_to_json(const Routing *routing, const Matrix *filters) {
    json_t *taps = json_array();
    for (const EarlyTap *tap = routing->taps; tap < routing->taps + routing->tap_count; tap++)
        json_array_append_new(taps, json_pack("[iiiff]", tap->kind, tap->microphone + 1,
                                              tap->loudspeaker + 1, (double)tap->gain,
                                              (double)tap->delay_ms));
    return json_pack("{si sf so so so so}", "version", ROUTING_VERSION, "period_ms",
                     routing->period_ms, "microphone_gain",
                     json_reals(routing->microphone_gain, (size_t)filters->microphones), "delay_ms",
                     json_reals(routing->delay_ms, (size_t)filters->loudspeakers), "early_eq_db",
                     json_reals(routing->early_eq_db, OCTAVE_BANDS), "taps", taps);
}

static bool within(double value, double low, double high) { return value >= low && value <= high; }

static bool read_list(const json_t *object, const char *key, int count, double low, double high,
                      double *out) {
    bool good = json_get_reals(json_object_get(object, key), out, (size_t)count);
    for (int i = 0; good && i < count; i++)
        good = within(out[i], low, high);
    return good;
}

static bool read_tap(const json_t *list, const Matrix *filters, EarlyTap *out) {
    double n[TAP_NUMBERS];
    if (!json_get_reals(list, n, TAP_NUMBERS) || !within(n[TAP_KIND], 0, EARLY_KINDS - 1) ||
        !within(n[TAP_MICROPHONE], 1, filters->microphones) ||
        !within(n[TAP_LOUDSPEAKER], 1, filters->loudspeakers) ||
        !within(n[TAP_GAIN], -MOST_GAIN, MOST_GAIN) || !within(n[TAP_DELAY_MS], 0, LONGEST_TAP_MS))
        return false;
    *out = (EarlyTap){(int)n[TAP_KIND], (int)n[TAP_MICROPHONE] - 1, (int)n[TAP_LOUDSPEAKER] - 1,
                      (float)n[TAP_GAIN], (float)n[TAP_DELAY_MS]};
    return true;
}

Status routing_from_json(const json_t *object, const Matrix *filters, Routing *out, Error *err) {
    if (json_get_number(object, "version", 0) > ROUTING_VERSION)
        return FAIL(err, STATUS_INVALID, "a later release wrote its routing; update Aula");
    const json_t *taps = json_object_get(object, "taps");
    out->period_ms = json_get_number(object, "period_ms", 0.0);
    bool good =
        within(out->period_ms, 0, 2 * LONGEST_TAP_MS) &&
        read_list(object, "microphone_gain", filters->microphones, 0, MOST_GAIN,
                  out->microphone_gain) &&
        read_list(object, "delay_ms", filters->loudspeakers, 0, MAX_DELAY_MS, out->delay_ms) &&
        read_list(object, "early_eq_db", OCTAVE_BANDS, -MAX_EQ_DB, MAX_EQ_DB, out->early_eq_db) &&
        json_is_array(taps) && json_array_size(taps) <= MAX_EARLY_TAPS;
    out->tap_count = good ? (int)json_array_size(taps) : 0;
    for (int i = 0; good && i < out->tap_count; i++)
        good = read_tap(json_array_get(taps, (size_t)i), filters, &out->taps[i]);
    if (!good)
        return FAIL(err, STATUS_INVALID, "its routing is damaged; roll back, or commission again");
    return STATUS_OK;
}
