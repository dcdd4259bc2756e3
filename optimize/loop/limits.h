// The searches behind a loop's three limits.
#pragma once

#include "optimize/loop/search.h"

typedef struct {
    Trust trust;
    Search searches[TRUST_LEVELS];
} Limits;

void limits_init(Limits *limits, const LoopModel *model, Trust trust);

// Makes all searches keep each gain band's peak, and climb it if it is this near the highest.
#define BAND_DEPTH_DB 9.0F
void limits_keep_bands(Limits *limits);
double limits_band_db(const Limits *limits, int band);

// Loads one part of the model and searches it. `measured_db`, if not null, takes the levels that a
// Search calls so, for mem_free.
NODISCARD Status limits_add_part(Limits *limits, LoopModel *model, Probes *probes, int part,
                                 Progress *progress, float **measured_db, Error *err);

void limits_result(const Limits *limits, const LoopModel *model, Gbi *out);

// The frequency at which a peak would ring.
double peak_ringing_hz(const Peak *peak, const LoopModel *model);
