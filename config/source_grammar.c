#include "config/source_grammar.h"

#include <string.h>
#include <strings.h>

#include "core/text.h"

#define REFUSE(...) FAIL(err, STATUS_INVALID, __VA_ARGS__)

static char closer_of(const Token *open) { return strchr("{}()[]", open->text[0])[1]; }

static Status take_close(Grammar *g, const Token *t, Error *err) {
    if (g->depth == 0)
        return REFUSE("this %s closes nothing; remove it", t->text);
    const Token *open = &g->open[g->depth];
    if ((t->text[0] == '}') == grammar_in_list(g))
        return REFUSE("the %s of line %d is still open at this %s; close it with %c", open->text,
                      open->line, t->text, closer_of(open));
    g->depth--;
    g->want = WANT_SEPARATOR;
    return STATUS_OK;
}

static bool is_switch(const Token *t) {
    return strcasecmp(t->text, "true") == 0 || strcasecmp(t->text, "false") == 0;
}

static Status take_word(const Token *t, Error *err) {
    static const char *const yes[] = {"yes", "on", "y", "enabled", NULL};
    static const char *const no[] = {"no", "off", "n", "disabled", NULL};
    int index = 0;
    if (is_switch(t))
        return STATUS_OK;
    const bool on = text_choose(t->text, yes, &index, NULL) == STATUS_OK;
    if (on || text_choose(t->text, no, &index, NULL) == STATUS_OK)
        return REFUSE("'%s' is not a value; write %s for a switch, or \"%s\" for a word", t->text,
                      on ? "true" : "false", t->text);
    return REFUSE("'%s' is not a value; put text in double quotes, as in \"%s\"", t->text, t->text);
}

static Status fail_key_in_list(const Grammar *g, const Token *t, Error *err) {
    const Token *open = &g->open[g->depth];
    return REFUSE("the key '%s' stands in the list of line %d; put a group's keys in { }, or first "
                  "close the list with %c",
                  t->text, open->line, closer_of(open));
}

static Status take_value(Grammar *g, const Token *t, int *line, Error *err) {
    g->want = WANT_SEPARATOR;
    if (t->kind == TOKEN_WORD)
        return take_word(t, err);
    if (t->kind == TOKEN_NUMBER || t->kind == TOKEN_STRING)
        return STATUS_OK;
    if (t->kind == TOKEN_OPEN) {
        if (g->depth + 1 == MAX_SOURCE_DEPTH)
            return REFUSE("more than %d brackets are open; close some", MAX_SOURCE_DEPTH - 1);
        g->open[++g->depth] = *t;
        g->want = grammar_in_list(g) ? WANT_VALUE : WANT_KEY;
        return STATUS_OK;
    }
    if (!grammar_in_list(g)) {
        *line = g->key.line;
        return REFUSE("'%s' has no value; write one after a single =, or remove the key",
                      g->key.text);
    }
    if (t->kind == TOKEN_CLOSE)
        return take_close(g, t, err);
    if (t->kind == TOKEN_KEY)
        return fail_key_in_list(g, t, err);
    return REFUSE("a value is missing before this '%s'; write one, or remove the '%s'", t->text,
                  t->text);
}

static Status take_key(Grammar *g, const Token *t, Error *err) {
    if (t->kind == TOKEN_CLOSE)
        return take_close(g, t, err);
    if ((t->kind == TOKEN_KEY || t->kind == TOKEN_WORD) && !is_switch(t)) {
        g->key = *t;
        g->want = WANT_ASSIGN;
        return STATUS_OK;
    }
    if (t->kind == TOKEN_SEPARATOR)
        return REFUSE("this '%s' ends nothing; remove it", t->text);
    if (g->last.text[0] == ',')
        return REFUSE("'%s' has several values; put them in ( ), with commas between them",
                      g->key.text);
    return REFUSE("a key is missing before %s; write key = value; with no quotes around the key, "
                  "and a group as key = { ... };",
                  t->text);
}

static Status take_separator(Grammar *g, const Token *t, int *line, Error *err) {
    const bool list = grammar_in_list(g);
    const bool same_line = t->line == g->last.line;
    if (t->kind == TOKEN_CLOSE)
        return take_close(g, t, err);
    if (t->kind == TOKEN_SEPARATOR) {
        g->want = list ? WANT_VALUE : WANT_KEY;
        if (list && t->text[0] == ';')
            return REFUSE(
                "a ; in the list of line %d; put commas between its items, and close it with %c",
                g->open[g->depth].line, closer_of(&g->open[g->depth]));
        return STATUS_OK;
    }
    if (t->kind == TOKEN_WORD && g->last.kind == TOKEN_NUMBER && same_line)
        return REFUSE("'%s %s' is not a number; write %s alone, with no unit", g->last.text,
                      t->text, g->last.text);
    if (list && t->kind == TOKEN_KEY)
        return fail_key_in_list(g, t, err);
    // libconfig would join two strings, in a list too.
    if (list) {
        *line = g->last.line;
        return REFUSE("a comma is missing between %s and %s; add it", g->last.text, t->text);
    }
    if (t->kind == TOKEN_STRING && g->last.kind == TOKEN_STRING)
        return STATUS_OK;
    if (t->kind == TOKEN_NUMBER && same_line)
        return REFUSE(
            "'%s' has several values; write a number without spaces, or a list in ( ) with commas",
            g->key.text);
    return take_key(g, t, err);
}

static Status take(Grammar *g, const Token *t, int *line, Error *err) {
    if (t->kind == TOKEN_END && g->depth > 0) {
        const Token *open = &g->open[g->depth];
        *line = open->line;
        return REFUSE("this %s is never closed; add a %c", open->text, closer_of(open));
    }
    if (g->want == WANT_VALUE)
        return take_value(g, t, line, err);
    if (g->want == WANT_ASSIGN) {
        g->want = WANT_VALUE;
        *line = g->key.line;
        return t->kind == TOKEN_ASSIGN
                   ? STATUS_OK
                   : REFUSE(
                         "an = is missing after '%s'; write key = value; or start a remark with #",
                         g->key.text);
    }
    if (t->kind == TOKEN_END)
        return STATUS_OK;
    return g->want == WANT_KEY ? take_key(g, t, err) : take_separator(g, t, line, err);
}

Status grammar_take(Grammar *grammar, Token token, int *line, Error *err) {
    *line = token.line;
    TRY(take(grammar, &token, line, err));
    grammar->last = token;
    return STATUS_OK;
}
