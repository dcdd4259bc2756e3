// /metrics, in Prometheus's text format.
#pragma once

#include <stdio.h>

#include "daemon/remote/remote.h"

void metrics_write(Remote *remote, FILE *out);
