// What `aula fdn show` finds out about a design. The text is printed from the JSON.
#pragma once

#include "core/json.h"
#include "core/progress.h"
#include "render/reverb/design/fdn_design.h"

// With `every_mode`, each network also lists its poles and residues.
NODISCARD Status fdn_report(const FdnDesign *design, bool every_mode, Progress *progress,
                            json_t **out, Error *err);

void fdn_report_print(const json_t *report, FILE *stream);
