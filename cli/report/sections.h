// The report's sections after the verdict, each with its heading and its explanation.
#pragma once

#include <stdio.h>

#include "cli/report/report.h"

// For a report with at least one preset.
NODISCARD Status sections_of_sound(FILE *page, const Report *report, Error *err);
void sections_of_loop(FILE *page, const Report *report);

void sections_of_hall(FILE *page, const Report *report);
