// A loop's report as `aula gbi` prints it. Microphones keep the numbers that they have in the room,
// of which `microphones` lists the system's.
#pragma once

#include "core/json.h"
#include "optimize/gbi_report.h"

json_t *gbi_to_json(const GbiReport *report, const ChannelList *microphones, bool curves);
void gbi_print(const GbiReport *report, const ChannelList *microphones, bool curves, FILE *stream);
