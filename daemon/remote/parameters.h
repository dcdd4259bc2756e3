// The one table of everything that can be set, read or triggered. OSC, OSCQuery, the page and
// docs/reference/osc-reference.md all come from it. For the control thread.
#pragma once

#include "daemon/control/controller.h"
#include "daemon/remote/request.h"

#define ADDRESS_ERROR "/aula/error"
#define ADDRESS_ALARM "/aula/alarm"
#define ADDRESS_PANIC "/aula/panic"
#define ADDRESS_EVACUATE "/aula/evacuate"
#define ADDRESS_HEARTBEAT "/aula/heartbeat"
#define ADDRESS_PRESETS "/aula/presets"
#define ADDRESS_JOB_STARTED "/aula/job/started"

// What the '#' in an address stands for.
typedef enum {
    FAMILY_NONE,
    FAMILY_MICROPHONE,
    FAMILY_LOUDSPEAKER,
    FAMILY_ZONE,
    FAMILY_BAND,
    FAMILY_PRESET,
    FAMILY_LINE,
    FAMILY_SEND, // two of them: a line, then a zone
} Family;

typedef enum {
    TYPE_NUMBER,
    TYPE_INTEGER,
    TYPE_SWITCH,
    TYPE_TEXT,
    TYPE_CHOICE, // one of `choices`, by name or counted from 0
    TYPE_PRESET, // by name or number
    TYPE_TRIGGER,
    TYPE_MESSAGE, // has the arguments `signature`, and only makes sense over OSC
} ParameterType;

typedef enum {
    CAN_READ = 1 << 0, // these two are OSCQuery's ACCESS bits
    CAN_WRITE = 1 << 1,
    NO_PATTERN = 1 << 2, // only its exact address sets it off
    CLAMPS = 1 << 3,     // a number out of range is taken to the nearer end, not refused
    RELEASES = 1 << 4,   // like a trigger, it ignores the 0 that a button sends when let go
    TAKES_FADE = 1 << 5, // a second argument is a fade time
    ALWAYS = 1 << 6,     // a trigger that fires even on arguments that make no sense
    METER = 1 << 7,      // changes all the time, so it yields to the others
    COSTLY = 1 << 8,     // writes to the disk
    ROUTINE = 1 << 9,    // stays out of the history
} ParameterFlag;

// The messages that are about the conversation, not the hall.
typedef enum {
    TALK_NONE,
    TALK_STATUS,
    TALK_PRESETS,
    TALK_HISTORY,
    TALK_GET,
    TALK_REPORT,
    TALK_PING,
    TALK_SUBSCRIBE,
    TALK_UNSUBSCRIBE,
    TALK_OUTGOING, // only ever sent
} Talk;

typedef struct Remote Remote;
typedef struct Parameter Parameter;

// One address: a row of the table, and which member of its family.
typedef struct {
    const Parameter *parameter;
    int member;
} Target;

// The daemon at one moment. Valid until the next change.
typedef struct {
    const Venue *venue;
    const Show *show;
    const View *view;
    const PresetBank *bank;
    const Preset *presets; // the bank's
    int preset_count;
    double next_fade_s;
} Snapshot;

// A value that has been checked against its row.
typedef struct {
    double number; // for a choice or a preset, its index
    const char *text;
    double fade_s; // negative if none was given
} Setting;

struct Parameter {
    const char *address;
    ParameterType type;
    unsigned flags;
    double low, high;
    const char *unit; // null for none
    const char *help;
    const char *section; // starts a part of the reference
    Family family;
    const char *const *choices; // ends with a null
    const char *signature;
    Talk talk;
    JobKind job;

    // Without `get` or `set`, the value is the double or bool at offset + member * stride: in the
    // Show if it can be written, otherwise in the View.
    size_t offset, stride;
    Value (*get)(const Snapshot *now, int member);
    Status (*set)(Remote *remote, Target target, Setting setting, Error *err);
};

extern const Parameter parameters[];
extern const int parameter_count;

// No venue has more addresses than this.
enum { MAX_TARGETS = 3328 };

Value parameter_get(const Snapshot *now, Target target); // VALUE_NONE where it is unknown
const char *parameter_osc_types(const Parameter *parameter);

// The faders' law, 40 log10(position): 0 dB at the top, -12 dB half way, and off at the bottom.
double fader_to_db(double position);
double fader_from_db(double gain_db);
