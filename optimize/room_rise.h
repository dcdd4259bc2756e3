#pragma once

#include "core/room_rise.h"
