// A routing as it is stored, in the notes of its filters.
#pragma once

#include "core/json.h"
#include "core/matrix.h"
#include "render/routing.h"

json_t *routing_to_json(const Routing *routing, const Matrix *filters);
NODISCARD Status routing_from_json(const json_t *object, const Matrix *filters, Routing *out,
                                   Error *err);
