// Follows the tokens of a libconfig file, to say what is wrong where libconfig says "syntax error".
#pragma once

#include <stdbool.h>

#include "core/error.h"

enum { MAX_SOURCE_DEPTH = 16 };

typedef enum {
    TOKEN_KEY, // a word ahead of = or :
    TOKEN_WORD,
    TOKEN_NUMBER,
    TOKEN_STRING,
    TOKEN_ASSIGN,
    TOKEN_SEPARATOR,
    TOKEN_OPEN,
    TOKEN_CLOSE,
    TOKEN_END,
} TokenKind;

typedef struct {
    TokenKind kind;
    int line;
    char text[48];
} Token;

typedef enum { WANT_KEY, WANT_ASSIGN, WANT_VALUE, WANT_SEPARATOR } Want;

// Starts as zeros.
typedef struct {
    Want want;
    Token key, last;
    int depth;
    Token open[MAX_SOURCE_DEPTH]; // the brackets, from 1
} Grammar;

// The message lacks the place, which is `*line`.
NODISCARD Status grammar_take(Grammar *grammar, Token token, int *line, Error *err);

static inline bool grammar_in_list(const Grammar *grammar) {
    return grammar->depth > 0 && grammar->open[grammar->depth].text[0] != '{';
}
