#include "render/listener/howl/growth.h"

#include <string.h>

#include "render/listener/kernels_simd.h"

enum {
    SCALES = 6,
    MIXES = 8, // more inputs share transforms: a howl reaches them all
    COHERENCE_HOPS = 6,
    LINE_FRAMES = 10,
    LINE_STEADY_FRAMES = 7,
    HELD_FRAMES = 4,
    LEADING_STEADY_HOPS = 24,
    FIRST_BIN = 1,
};

// The lengths of the fits to the strongest bin, in frames.
static const int spans[] = {LINE_FRAMES, 16, 24, 32, 40, 50, TREND_FRAMES};

#define HIGHEST_HZ 20000.0
#define FLOOR_POWER 1e-16F
#define RECORD_FALL_DB_PER_S 3.0
#define RECORD_DB 3.0 // a sound that is quieter than the one just before it can wait

#define LINE_RISE_DB 4.0F
#define LINE_CLEAN 8.0F // rise over residual
#define LINE_PROMINENCE_DB 4.0F
#define LINE_STEADINESS 0.75F
#define LINE_FAINTEST_DB (-30.0) // against the record, LINE_AHEAD_S from now
#define LINE_AHEAD_S 0.2
#define LEADING_DB 6.0 // a lone sine's bin lies 1.8 to 3.2 dB under the sum of all bins
#define SWELL_RISE_DB 6.0F
#define SWELL_CLEAN 4.0F
#define RUNAWAY_CLEAN 20.0F
#define RUNAWAY_BEND 0.15F // of the rise
#define RUNAWAY_LEADING_DB 7.0

// Each scale's frames are twice as long as those of the one before.
typedef struct {
    Trend trend;
    Growth growth;
    int line_left; // frames for which the line still counts
} Scale;

struct GrowthDetector {
    const ListenerFft *fft;
    const History *inputs;
    const HowlLoop *loop;
    const float *weights;
    int mixes, bins, last_bin, strongest;
    double hop_s, gain_db;
    double total_db, record_db; // of the whole spectrum, now and at its recent highest
    uint64_t hops, hop_end;
    float complex *spectrum;
    float *sums;    // over the mixes, in the parts of a trend's row
    float *earlier; // for each of the last COHERENCE_HOPS: each mix's bins, and their joint length
    TrendBasis bases[COUNT_OF(spans)];
    TrendFits fits;
    Scale scales[SCALES];
    Growth found;
};

Status growth_new(const ListenerFft *fft, const History *inputs, GrowthDetector **out, Error *err) {
    AUTO(GrowthDetector) detector = NEW(GrowthDetector, 1);
    if (!detector)
        return FAIL_MEMORY(err);
    detector->fft = fft;
    detector->inputs = inputs;
    detector->record_db = -INFINITY;
    detector->mixes = min_int(inputs->channels, MIXES);
    detector->last_bin = min_int((int)(HIGHEST_HZ / listener_bin_hz(fft)), (int)fft->size / 2 - 1);
    detector->bins = (detector->last_bin + 1 + TREND_BLOCK) / TREND_BLOCK * TREND_BLOCK;
    detector->hop_s = (double)listener_hop(fft) / fft->rate_hz;
    const size_t bins = (size_t)detector->bins;
    detector->spectrum = NEW(float complex, fft->size / 2 + TREND_BLOCK);
    detector->sums = NEW(float, TREND_ROW_PARTS *bins);
    detector->earlier = NEW(float, (2 * detector->mixes + 1) * bins * COHERENCE_HOPS);
    detector->fits = (TrendFits){NEW(float, bins), NEW(float, bins), NEW(float, bins)};
    if (!detector->spectrum || !detector->sums || !detector->earlier || !detector->fits.rise_db ||
        !detector->fits.bend_db || !detector->fits.residual_db)
        return FAIL_MEMORY(err);
    for (int s = 0; s < SCALES; s++)
        TRY(trend_init(&detector->scales[s].trend, detector->bins, err));
    for (size_t i = 0; i < COUNT_OF(spans); i++)
        trend_basis(spans[i], &detector->bases[i]);
    *out = STEAL(detector);
    return STATUS_OK;
}

void growth_free(GrowthDetector *detector) {
    if (!detector)
        return;
    for (int s = 0; s < SCALES; s++)
        trend_release(&detector->scales[s].trend);
    mem_free(detector->fits.rise_db);
    mem_free(detector->fits.bend_db);
    mem_free(detector->fits.residual_db);
    mem_free(detector->spectrum);
    mem_free(detector->sums);
    mem_free(detector->earlier);
    mem_free(detector);
}

void growth_begin(GrowthDetector *detector, const HowlLoop *loop, const float *weights,
                  double gain_db) {
    detector->loop = loop;
    detector->weights = weights;
    detector->gain_db = gain_db;
    detector->hop_end = detector->inputs->now;
    detector->hops++;
    memset(detector->sums, 0, (size_t)detector->bins * TREND_ROW_PARTS * sizeof(float));
}

int growth_steps(const GrowthDetector *detector) { return detector->mixes + SCALES + 1; }

static float *earlier_part(const GrowthDetector *detector, int part) {
    const size_t hop = detector->hops % COHERENCE_HOPS;
    return detector->earlier + (hop * (2 * detector->mixes + 1) + part) * detector->bins;
}

static void add_mix(GrowthDetector *detector, int mix) {
    const ListenerFft *fft = detector->fft;
    const History *inputs = detector->inputs;
    memset(fft->block, 0, fft->size * sizeof(float));
    for (int m = mix; m < inputs->channels; m += detector->mixes)
        history_mix(inputs, m, detector->hop_end, detector->weights[m], fft->size, fft->block);
    SIMD_SELECT(listener_multiply, inputs->path)(fft->block, fft->block, fft->window, fft->size);
    listener_fft_run(fft, detector->spectrum);
    SIMD_SELECT(listener_add_bins, inputs->path)
    (detector->sums, earlier_part(detector, 2 * mix), detector->spectrum, (size_t)detector->bins);
}

static void make_finest_row(GrowthDetector *detector, float *row) {
    const VectorPath path = detector->inputs->path;
    const size_t bins = (size_t)detector->bins;
    detector->total_db =
        power_to_db(SIMD_SELECT(listener_sum, path)(detector->sums, bins) + FLOOR_POWER);
    detector->record_db =
        fmax(detector->record_db - RECORD_FALL_DB_PER_S * detector->hop_s, detector->total_db);
    SIMD_SELECT(listener_make_row, path)
    (row, detector->sums, earlier_part(detector, 2 * detector->mixes), FLOOR_POWER, bins);
    int strongest = FIRST_BIN;
    for (int bin = FIRST_BIN; bin <= detector->last_bin; bin++)
        strongest = row[bin] > row[strongest] ? bin : strongest;
    detector->strongest = strongest;
}

static void add_frame(GrowthDetector *detector, int s) {
    Trend *trend = &detector->scales[s].trend;
    if (s == 0) {
        make_finest_row(detector, trend_next(trend));
    } else {
        const Trend *finer = &detector->scales[s - 1].trend;
        SIMD_SELECT(listener_mean, finer->path)
        (trend_next(trend), trend_row(finer, 0), trend_row(finer, 1),
         (size_t)detector->bins * TREND_ROW_PARTS);
    }
    trend_push(trend, detector->gain_db);
}

// Climbs to the line's peak in the newest frame and fits a parabola there.
static double line_hz(const GrowthDetector *detector, int bin) {
    const float *row = trend_row(&detector->scales[0].trend, 0);
    for (int step = 0; step < 2; step++) {
        if (bin > FIRST_BIN && row[bin - 1] > row[bin])
            bin--;
        else if (bin < detector->last_bin && row[bin + 1] > row[bin])
            bin++;
    }
    const double curvature = 2.0 * row[bin] - row[bin - 1] - row[bin + 1];
    const double offset = curvature > 0.0 ? 0.5 * (row[bin + 1] - row[bin - 1]) / curvature : 0.0;
    return (bin + clamp(offset, -0.5, 0.5)) * listener_bin_hz(detector->fft);
}

// Rising, close to a smooth curve, and not levelling off as a note does after its attack.
static bool grows(const TrendFits *fits, int bin, float least_rise_db, float clean) {
    const float rise_db = fits->rise_db[bin];
    return rise_db >= least_rise_db && rise_db >= clean * fits->residual_db[bin] &&
           fits->bend_db[bin] > -0.3F * rise_db;
}

static bool stands_out(const GrowthDetector *detector, const float *row, int bin) {
    if (row[bin] < row[bin - 1] || row[bin] < row[bin + 1])
        return false;
    float sum_db = 0.0F;
    int count = 0;
    for (int distance = 2; distance <= 6; distance++) {
        if (bin - distance >= FIRST_BIN)
            sum_db += row[bin - distance], count++;
        if (bin + distance <= detector->last_bin)
            sum_db += row[bin + distance], count++;
    }
    return row[bin] - sum_db / (float)count >= LINE_PROMINENCE_DB;
}

static Howl fastest_line(GrowthDetector *detector, const Trend *trend, double frame_s) {
    Howl fastest = {0};
    if (trend->usable < LINE_FRAMES)
        return fastest;
    trend_fit(trend, &detector->bases[0], 0, detector->bins, &detector->fits);
    const float *row = trend_row(trend, 0);
    for (int bin = FIRST_BIN; bin <= detector->last_bin; bin++) {
        if (!grows(&detector->fits, bin, LINE_RISE_DB, LINE_CLEAN))
            continue;
        const double db_per_s = detector->fits.rise_db[bin] / ((LINE_FRAMES - 1) * frame_s);
        if (db_per_s > fastest.db_per_s &&
            row[bin] + LINE_AHEAD_S * db_per_s > detector->record_db + LINE_FAINTEST_DB &&
            stands_out(detector, row, bin) &&
            trend_steadiness(trend, bin, LINE_STEADY_FRAMES) >= LINE_STEADINESS &&
            howl_loop_can_grow(detector->loop, db_per_s))
            fastest = (Howl){line_hz(detector, bin), db_per_s};
    }
    return fastest;
}

static bool at_record(const GrowthDetector *detector) {
    return detector->total_db > detector->record_db - RECORD_DB;
}

static bool leads(const GrowthDetector *detector, double within_db) {
    const float *row = trend_row(&detector->scales[0].trend, 0);
    return row[detector->strongest] > detector->total_db - within_db;
}

static void follow_strongest(GrowthDetector *detector, Scale *scale, double frame_s) {
    const TrendFits *fits = &detector->fits;
    const int bin = detector->strongest;
    scale->growth.swell = scale->growth.runaway = (Howl){0};
    scale->growth.runaway_db = 0.0;
    for (size_t i = 0; i < COUNT_OF(spans) && at_record(detector); i++) {
        if (scale->trend.usable < (unsigned)spans[i])
            return;
        trend_fit(&scale->trend, &detector->bases[i], bin / TREND_BLOCK * TREND_BLOCK, TREND_BLOCK,
                  fits);
        // While the gain is being raised, a healthy loop's own sound rises too.
        const float raised_db = (float)trend_gain_rise_db(&scale->trend, spans[i]);
        const Howl howl = {line_hz(detector, bin), fits->rise_db[bin] / ((spans[i] - 1) * frame_s)};
        if (!howl_loop_can_grow(detector->loop, howl.db_per_s))
            continue;
        if (scale->growth.swell.hz == 0.0 &&
            grows(fits, bin, SWELL_RISE_DB + raised_db, SWELL_CLEAN))
            scale->growth.swell = howl;
        if (grows(fits, bin, (float)scale->growth.runaway_db + raised_db, RUNAWAY_CLEAN) &&
            fabsf(fits->bend_db[bin]) < RUNAWAY_BEND * fits->rise_db[bin] &&
            leads(detector, RUNAWAY_LEADING_DB)) {
            scale->growth.runaway = howl;
            scale->growth.runaway_db = fits->rise_db[bin] - raised_db;
        }
    }
}

static void examine(GrowthDetector *detector, int s) {
    Scale *scale = &detector->scales[s];
    const double frame_s = detector->hop_s * (1 << s);
    const Howl line = fastest_line(detector, &scale->trend, frame_s);
    if (line.hz > 0.0) {
        scale->growth.line = line;
        scale->line_left = HELD_FRAMES;
    } else if (scale->line_left > 0 && --scale->line_left == 0) {
        scale->growth.line = line;
    }
    follow_strongest(detector, scale, frame_s);
}

static Howl faster(Howl a, Howl b) { return b.db_per_s > a.db_per_s ? b : a; }

static void conclude(GrowthDetector *detector) {
    Growth *found = &detector->found;
    *found = (Growth){0};
    for (const Scale *scale = detector->scales; scale < detector->scales + SCALES; scale++) {
        found->line = faster(found->line, scale->growth.line);
        found->swell = faster(found->swell, scale->growth.swell);
        if (scale->growth.runaway_db > found->runaway_db) {
            found->runaway = scale->growth.runaway;
            found->runaway_db = scale->growth.runaway_db;
        }
    }
    const Trend *finest = &detector->scales[0].trend;
    if (found->line.hz == 0.0 && finest->usable >= LEADING_STEADY_HOPS && at_record(detector) &&
        leads(detector, LEADING_DB) &&
        trend_steadiness(finest, detector->strongest, LEADING_STEADY_HOPS) > LINE_STEADINESS)
        found->line.hz = line_hz(detector, detector->strongest);
}

void growth_step(GrowthDetector *detector, int step) {
    const int s = step - detector->mixes;
    if (s < 0) {
        add_mix(detector, step);
    } else if (s == SCALES) {
        conclude(detector);
    } else if (detector->hops % (1U << s) == 0) {
        add_frame(detector, s);
        examine(detector, s);
    }
}

const Growth *growth_found(const GrowthDetector *detector) { return &detector->found; }

void growth_forget(GrowthDetector *detector) {
    for (Scale *scale = detector->scales; scale < detector->scales + SCALES; scale++) {
        scale->trend.usable = 0;
        scale->growth = (Growth){0};
    }
    detector->found = (Growth){0};
}

double growth_loudest_hz(const GrowthDetector *detector) {
    const float *now = trend_row(&detector->scales[0].trend, 0);
    const float *before = trend_row(&detector->scales[0].trend, HOPS_PER_WINDOW);
    int best = FIRST_BIN;
    for (int bin = best; bin <= detector->last_bin; bin++)
        if (3.0F * now[bin] - before[bin] > 3.0F * now[best] - before[best])
            best = bin;
    return line_hz(detector, best);
}
