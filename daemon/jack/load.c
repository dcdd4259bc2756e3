#include "daemon/jack/load.h"

// Overload is this share of the period, or this many xruns, in each of so many windows in a row.
#define OVERLOAD_SHARE 0.97
#define RECOVERED_SHARE 0.8
enum { SUSTAINED_WINDOWS = 3, MANY_XRUNS = 5 };

void load_add_window(Load *load, const LoadCounts *counts, int rate_hz, Alarms *alarms) {
    const double played = (double)(counts->frames - load->before.frames);
    const double busy_s = 1e-9 * (double)(counts->busy_ns - load->before.busy_ns);
    load->share = played > 0.0 ? busy_s * rate_hz / played : 0.0;
    const bool heavy = load->share > (load->overloaded ? RECOVERED_SHARE : OVERLOAD_SHARE);
    load->heavy_windows = heavy != load->overloaded ? load->heavy_windows + 1 : 0;
    if (load->heavy_windows == SUSTAINED_WINDOWS) {
        load->overloaded = heavy;
        load->heavy_windows = 0;
    }
    const bool dropping = counts->xruns - load->before.xruns >= MANY_XRUNS;
    load->xrun_windows = dropping ? min_int(load->xrun_windows + 1, SUSTAINED_WINDOWS) : 0;
    if (load->overloaded)
        alarms_raise(alarms, "overload", 0,
                     "muted: the engine takes %.0f %% of each period; use a longer period, fewer "
                     "taps or a faster machine",
                     100.0 * load->share);
    else
        alarms_clear(alarms, "overload", 0);
    if (load->xrun_windows == SUSTAINED_WINDOWS)
        alarms_raise(alarms, "xruns", 0,
                     "JACK keeps dropping audio; use a longer period, and run 'aula doctor'");
    load->before = *counts;
}
