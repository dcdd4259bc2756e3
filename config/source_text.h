// Rewrites a file into text that libconfig 1.5 reads rightly, and refuses what it would misread.
//
// Comments go; arrays become lists, which may mix 1 and 2.5; trailing commas go; every number
// becomes a decimal that cannot overflow; @include is followed from the including file's folder.
#pragma once

#include "core/json.h"

// Stands for the dot of a key such as guard.margin_db, which libconfig does not allow.
#define SOURCE_DOT "*"

enum { MAX_SOURCE_BYTES = 256 << 10 };

typedef struct {
    char *text;
    json_t *places; // for each line of the text, "file:line"
} SourceText;

NODISCARD Status source_text_read(const char *path, SourceText **out, Error *err);
void source_text_free(SourceText *text);
DEFINE_AUTO(SourceText, source_text_free)

const char *source_text_place(const SourceText *text, unsigned line);
