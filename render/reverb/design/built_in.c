#include "render/reverb/design/built_in.h"

#include <pthread.h>
#include <string.h>

enum { LINES = 8 };

// From: aula fdn design --delays 1009,1103,1201,1319,1439,1571,1721,1873 --t60 1.5
//           --density 0.8 --effort 3
static const int DELAYS[LINES] = {1009, 1103, 1201, 1319, 1439, 1571, 1721, 1873};
static const double INPUT[LINES] = {0.1852102, 0.1538854, 0.1759272,  -0.2006735,
                                    0.8199009, 0.3813710, -0.1872014, 0.1344270};
static const double OUTPUT[LINES] = {-0.5312348, -0.3266433, 0.3965006, 0.3276777,
                                     -0.1779027, 0.3801513,  0.3279056, 1.5230586};
static const double MATRIX[LINES][LINES] = {
    {-0.5749502, 0.1688093, -0.1197976, 0.0330438, 0.1544597, -0.7098097, -0.1103955, 0.2926048},
    {0.0717488, 0.6945365, 0.6699110, 0.0651579, 0.0658549, -0.0727252, 0.1756622, -0.1377020},
    {-0.1213555, 0.2811797, -0.5322375, 0.1389086, 0.0678111, 0.0657683, 0.7350769, -0.2331878},
    {-0.2472795, -0.2355044, 0.2717554, 0.6799741, -0.1352469, 0.2479091, 0.2512180, 0.4520106},
    {-0.1689319, 0.4703011, -0.2424255, -0.1296409, -0.6850453, 0.2808341, -0.2364323, 0.2657947},
    {-0.1973841, 0.2456325, -0.1179371, -0.1103378, 0.6819134, 0.5322232, -0.2108246, 0.2861925},
    {-0.2041137, -0.2233203, 0.2753525, -0.6954347, -0.0831771, 0.0713542, 0.4850068, 0.3190230},
    {0.6922782, 0.1523407, -0.1767533, 0.0197858, 0.0877716, -0.2405745, 0.1338962, 0.6183865},
};

// From fdn_design_calibrate, which could fail for lack of memory here.
static const double BUILD_UP_DB[FDN_ENERGY_POINTS] = {-5.69, -5.43, -3.98, -1.96,
                                                      -0.62, -0.12, 0.00};

// Eight lines alone take a third of a second to sound dense.
static const FdnAllpass DIFFUSERS[] = {{67, 0.62}, {163, -0.62}, {353, 0.62}};

static FdnDesign design;

static void build(void) {
    design.rate_hz = 48000;
    design.power_gain = 1.0;
    for (size_t i = 0; i < COUNT_OF(DIFFUSERS); i++)
        design.diffuser[design.diffusers++] = DIFFUSERS[i];
    FdnNetwork *network = &design.network[design.networks++];
    network->lines = LINES;
    network->stages = 1;
    network->damped_output = true;
    network->loop_gain = network->line_filter_peak = network->tone_filter_peak = 1.0;
    memcpy(network->build_up_db, BUILD_UP_DB, sizeof BUILD_UP_DB);
    fdn_network_set_t60(network, 1.5);
    for (int i = 0; i < LINES; i++) {
        network->delay_frames[i] = DELAYS[i];
        network->input[i] = INPUT[i];
        network->output[i] = OUTPUT[i];
        for (int j = 0; j < LINES; j++)
            network->matrix[0][i][j] = MATRIX[i][j];
    }
}

const FdnDesign *fdn_built_in(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build);
    return &design;
}

const FdnDesign *fdn_design_played(const ReverbSettings *settings) {
    if (settings->placement != REVERB_AFTER)
        return NULL;
    return settings->design ? settings->design : fdn_built_in();
}
