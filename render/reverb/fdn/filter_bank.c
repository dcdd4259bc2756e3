#include "render/reverb/fdn/filter_bank.h"

enum { MAX_LANES = 16, FIELDS = SHELF_FIELDS + TWO_STAGE_MAX_BELLS * BELL_FIELDS };

typedef struct {
    int rows; // those past it are silent
    int bells;
    bool flat;      // each row is only scaled, by its SHELF_LOW
    float *numbers; // [group of lanes][field][lane]
} Slot;

struct FilterBank {
    RowKernels kernels;
    Slot slot[TUNING_SLOTS];
    Row spare[MAX_LANES];
};

FilterBank *filter_bank_new(int rows, RowKernels kernels) {
    FilterBank *bank = NEW(FilterBank, 1);
    if (!bank)
        return NULL;
    bank->kernels = kernels;
    for (int slot = 0; slot < TUNING_SLOTS; slot++) {
        bank->slot[slot].numbers = NEW(float, (size_t)(rows + MAX_LANES) * FIELDS);
        if (!bank->slot[slot].numbers) {
            filter_bank_free(bank);
            return NULL;
        }
    }
    return bank;
}

void filter_bank_free(FilterBank *bank) {
    if (!bank)
        return;
    for (int slot = 0; slot < TUNING_SLOTS; slot++)
        mem_free(bank->slot[slot].numbers);
    mem_free(bank);
}

// The row's first field; the others follow, one vector apart.
static float *fields_of(const FilterBank *bank, const Slot *slot, int row) {
    const int lane = row % bank->kernels.lanes;
    return slot->numbers + (size_t)(row - lane) * FIELDS + lane;
}

void filter_bank_start(FilterBank *bank, int slot) {
    bank->slot[slot].rows = 0;
    bank->slot[slot].bells = 0;
    bank->slot[slot].flat = true;
}

void filter_bank_set(FilterBank *bank, int slot, int row, const TwoStage *filter) {
    Slot *target = &bank->slot[slot];
    target->rows = max_int(target->rows, row + 1);
    target->bells = filter->bells;
    target->flat = target->flat && two_stage_sections(filter) == 0;

    const int lanes = bank->kernels.lanes;
    float *field = fields_of(bank, target, row);
    const double low = db_to_gain(filter->gain_db - filter->shelf_db / 2);
    const double high = db_to_gain(filter->gain_db + filter->shelf_db / 2);
    const double corner = filter->shelf_centre * db_to_gain(filter->shelf_db / 2);
    const double share = corner / (1.0 + corner);
    field[SHELF_POLE * lanes] = (float)(2.0 * share);
    field[SHELF_HIGH * lanes] = (float)(high + (low - high) * share);
    field[SHELF_LOW * lanes] = (float)low;
    field[SHELF_STATE * lanes] = 0.0F;

    field += SHELF_FIELDS * lanes;
    for (int i = 0; i < filter->bells; i++, field += BELL_FIELDS * lanes) {
        const Bell *bell = &filter->bell[i];
        const double root = db_to_gain(bell->gain_db / 2);
        const double damping = bell->width / root;
        const double keep = 2.0 / (1.0 + bell->centre * (bell->centre + damping));
        field[BELL_KEEP * lanes] = (float)keep;
        field[BELL_TAKE * lanes] = (float)(keep * bell->centre);
        field[BELL_TURN * lanes] = (float)bell->centre;
        field[BELL_MIX * lanes] = (float)(0.5 * damping * (root * root - 1.0));
        field[BELL_BAND * lanes] = 0.0F;
        field[BELL_LOW * lanes] = 0.0F;
    }
}

// At most one vector's worth of rows.
static void run_group(const FilterBank *bank, const Slot *slot, int first, Row *out, const Row *in,
                      int count, size_t frames) {
    const int live = max_int(min_int(count, slot->rows - first), 0);
    float *fields = fields_of(bank, slot, first);
    if (slot->flat)
        for (int i = 0; i < live; i++)
            bank->kernels.mix(&out[i], 1, &fields[SHELF_LOW * bank->kernels.lanes + i], &in[i], 1,
                              frames);
    else if (live > 0)
        bank->kernels.filter(out, in, live, fields, slot->bells, frames);
    for (int i = live; i < count; i++)
        out[i] = (Row){0};
}

void filter_bank_process(FilterBank *bank, Blend blend, int first, Row *rows, int count,
                         size_t frames) {
    const Ramp fading = ramp_between(1.0F, 0.0F, blend.share);
    for (int done = 0; done < count; done += bank->kernels.lanes) {
        const int group = min_int(bank->kernels.lanes, count - done);
        Row *here = rows + done;
        if (blend.from != blend.to)
            run_group(bank, &bank->slot[blend.from], first + done, bank->spare, here, group,
                      frames);
        run_group(bank, &bank->slot[blend.to], first + done, here, here, group, frames);
        if (blend.from != blend.to)
            for (int i = 0; i < group; i++)
                bank->kernels.fade(&here[i], blend.share, &bank->spare[i], fading, frames);
    }
}

static void clear_slot(FilterBank *bank, int slot) {
    const Slot *target = &bank->slot[slot];
    const int lanes = bank->kernels.lanes;
    for (int row = 0; row < target->rows; row++) {
        float *field = fields_of(bank, target, row);
        field[SHELF_STATE * lanes] = 0.0F;
        field += SHELF_FIELDS * lanes;
        for (int i = 0; i < target->bells; i++, field += BELL_FIELDS * lanes) {
            field[BELL_BAND * lanes] = 0.0F;
            field[BELL_LOW * lanes] = 0.0F;
        }
    }
}

void filter_bank_clear(FilterBank *bank, Blend blend) {
    clear_slot(bank, blend.to);
    if (blend.from != blend.to)
        clear_slot(bank, blend.from);
}
