#include "optimize/train/batch.h"

#include "core/parallel.h"

// Microphones that stand together can all be put into one zone of quiet, which takes the sound from
// the seats near them too. Eigenvalues can be held down without that, by loudspeaker feeds that
// cancel in the filters, so a part of the reward goes to the level at such microphones.
static const double AT_MICROPHONES = 0.3;

Status batch_new(const Plant *plant, const Bank *bank, const Bands *bands,
                 const TrainOptions *options, Batch **out, Error *err) {
    AUTO(Batch) batch = NEW(Batch, 1);
    if (!batch)
        return FAIL_MEMORY(err);
    const int blocks = bank->points / cpu_path_lanes(bank->path);
    const bool may_choose = options->loss == LOSS_HEADROOM && options->bound == BOUND_EIGEN;
    *batch = (Batch){
        .plant = plant,
        .bank = bank,
        .bands = bands,
        .loss = options->loss,
        .bound = options->bound,
        .at_microphones = may_choose ? AT_MICROPHONES * bands->together : 0.0,
        .plans = NEW(BandPlan, bands->count),
        .findings = NEW(Finding, bank->points),
        .use = NEW(float, (size_t)blocks *plant_transducers(plant)),
        .blocks = blocks,
        .worst = NEW(Draw, plant->bins),
    };
    if (!batch->plans || !batch->findings || !batch->use || !batch->worst)
        return FAIL_MEMORY(err);
    TRY(slices_new(plant, bank->path, &batch->slices, err));
    *out = STEAL(batch);
    return STATUS_OK;
}

void batch_free(Batch *batch) {
    if (!batch)
        return;
    mem_free(batch->plans);
    mem_free(batch->findings);
    mem_free(batch->use);
    mem_free(batch->worst);
    slices_free(batch->slices);
    mem_free(batch);
}

static void run_block(void *context, size_t block, int worker) {
    const Batch *batch = context;
    SIMD_SELECT(batch_block, batch->bank->path)(batch, &batch->slices->workers[worker], (int)block);
}

void batch_run(Batch *batch, uint64_t seed, bool learning) {
    batch->seed = seed;
    batch->learning = learning;
    parallel_for((size_t)batch->blocks, run_block, batch);
    // Stored only now, because points also read their neighbours' worst draws.
    for (int point = 0; point < batch->bank->points; point++) {
        const size_t bin = (size_t)bank_bin(batch->bank, point);
        if (bin < batch->plant->bins)
            batch->worst[bin] = batch->findings[point].worst;
    }
}
