#include "daemon/remote/setting.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "config/name.h"
#include "core/text.h"
#include "daemon/remote/targets.h"

bool value_to_number(Value value, double *out) {
    if (value.kind == VALUE_TEXT)
        return text_to_number(value.text, out);
    *out = value.number;
    return value.kind == VALUE_NUMBER && isfinite(value.number);
}

bool value_is_release(Value value) {
    double number;
    return value_to_number(value, &number) && number == 0;
}

// A 32-bit float is rarely the decimal that was typed, and may lie just outside a range's end.
static double tidy(double number) {
    return fabs(number) < 1e3 ? round(number * 1e5) / 1e5 : number;
}

bool value_is_minus_infinity(Value value) {
    return value.kind == VALUE_TEXT ? name_is_minus_infinity(value.text)
                                    : value.kind == VALUE_NUMBER && value.number == -INFINITY;
}

static Status read_number(const Parameter *row, Value value, double *out, Error *err) {
    const bool whole = row->type == TYPE_INTEGER;
    if (row->low == OFF_DB && value_is_minus_infinity(value))
        value = value_number(OFF_DB);
    if (value_to_number(value, out)) {
        *out = row->flags & CLAMPS ? clamp(tidy(*out), row->low, row->high) : tidy(*out);
        if (*out >= row->low && *out <= row->high && (!whole || *out == floor(*out)))
            return STATUS_OK;
    }
    if (row->flags & CLAMPS)
        return FAIL(err, STATUS_INVALID, "takes a finite number, in %s, or -inf", row->unit);
    return FAIL(err, STATUS_INVALID, "takes a %snumber from %g to %g", whole ? "whole " : "",
                row->low, row->high);
}

static int find_word(const char *const *words, Value value) {
    for (int i = 0; value.kind == VALUE_TEXT && words[i]; i++)
        if (strcasecmp(words[i], value.text) == 0)
            return i;
    return -1;
}

static Status read_switch(Value value, double *out, Error *err) {
    static const char *const words[] = {"off", "on", "false", "true", NULL};
    const int word = find_word(words, value);
    if (word < 0 && !value_to_number(value, out))
        return FAIL(err, STATUS_INVALID, "takes 1 or 0, true or false, or on or off");
    *out = word < 0 ? *out != 0 : word % 2;
    return STATUS_OK;
}

static Status read_choice(const Parameter *row, Value value, double *out, Error *err) {
    const int word = find_word(row->choices, value);
    double number = word;
    char list[128] = "";
    const bool known = word >= 0 || value_to_number(value, &number);
    for (int i = 0; row->choices[i]; i++) {
        *out = i;
        if (known && number == i)
            return STATUS_OK;
        text_append(list, sizeof list, "%s%s (%d)", i ? ", " : "", row->choices[i], i);
    }
    return FAIL(err, STATUS_INVALID, "takes one of %s", list);
}

static Status read_preset(const Controller *controller, Value value, double *out, Error *err) {
    const PresetBank *bank = controller_bank(controller);
    double number;
    *out = value.kind == VALUE_TEXT ? family_find(controller, FAMILY_PRESET, value.text) : -1;
    if (*out < 0 && value_to_number(value, &number) && number == floor(number))
        *out = preset_bank_find(bank, (int)clamp(number, 0, MAX_NUMBER));
    if (*out >= 0)
        return STATUS_OK;
    char list[512] = "";
    for (int i = 0; i < bank->count; i++)
        text_append(list, sizeof list, "%s%d %s", i ? ", " : "", bank->presets[i].number,
                    bank->presets[i].name);
    return FAIL(err, STATUS_INVALID, "no such preset; give a number or a name: %s", list);
}

static Status read_name(Value value, const char **out, Error *err) {
    *out = value.text;
    return value.kind == VALUE_TEXT ? STATUS_OK
                                    : FAIL(err, STATUS_INVALID, "takes a name, as a string");
}

static Status read_press(Value value, Error *err) {
    double number;
    if (value.kind == VALUE_NONE || value.kind == VALUE_IMPULSE || value_to_number(value, &number))
        return STATUS_OK;
    return FAIL(err, STATUS_INVALID, "takes no argument, or a button's 1 and 0");
}

static Status read_fade(Value value, double *out, Error *err) {
    if (value.kind == VALUE_NONE ||
        (value_to_number(value, out) && *out >= 0 && *out <= MAX_FADE_S))
        return STATUS_OK;
    return FAIL(err, STATUS_INVALID, "the fade time is a number from 0 to %g s", MAX_FADE_S);
}

Status setting_from_request(const Controller *controller, const Parameter *row,
                            const Request *request, Setting *out, Error *err) {
    const Value value = request->values[0];
    *out = (Setting){.fade_s = -1};
    if (row->flags & ALWAYS)
        return STATUS_OK;
    if (request->count > (row->flags & TAKES_FADE ? 2 : 1))
        return FAIL(err, STATUS_INVALID, "takes %s at most, and got %d",
                    row->flags & TAKES_FADE ? "two arguments" : "one argument", request->count);
    TRY(read_fade(request->values[1], &out->fade_s, err));
    switch (row->type) {
    case TYPE_NUMBER:
    case TYPE_INTEGER:
        return read_number(row, value, &out->number, err);
    case TYPE_SWITCH:
        return read_switch(value, &out->number, err);
    case TYPE_CHOICE:
        return read_choice(row, value, &out->number, err);
    case TYPE_PRESET:
        return read_preset(controller, value, &out->number, err);
    case TYPE_TEXT:
        return read_name(value, &out->text, err);
    default:
        return read_press(value, err);
    }
}
