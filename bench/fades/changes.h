// The kinds of change that an operator can ask for.
#pragma once

#include "tests/support/fade_scene.h"
#include "tests/support/staged_hall.h"

typedef struct {
    const StagedHall *hall;
    Setup *setup;
    const FdnDesign *design;
} Installation;

typedef struct {
    const char *name;
    double most_dip_db;
    Course (*worst)(const Installation *installation); // of its changes, figure by figure
} ChangeKind;

// Ends with a null name.
extern const ChangeKind CHANGE_KINDS[];
