// The performers' places, measured one by one after the system's loudspeakers.
#pragma once

#include "measure/session/pass.h"
#include "measure/session/probe.h"

// `hall` is the finished pass over the system's loudspeakers, whose time axis the places share. The
// result has a column for each place, silent if it was not heard. A place that cannot be measured
// costs only a warning, since the guard does not depend on it.
NODISCARD Status places_measure(const Pass *hall, const Probe *probe, json_t *warnings,
                                Matrix **out, Error *err);
