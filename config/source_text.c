#include "config/source_text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "config/source_grammar.h"
#include "core/io/encoding.h"
#include "core/io/files.h"
#include "core/text.h"
#include "core/units.h"

enum { MAX_INCLUDES = 32, TEXT_BYTES = 2 * MAX_SOURCE_BYTES };

typedef struct {
    bool tight, spaced; // the kinds of comma seen: between two digits, or not
} Level;

typedef struct {
    SourceText *out;
    size_t length;
    size_t pending_comma; // where the last token stands, if it is a comma; otherwise 0
    Grammar grammar;
    Level levels[MAX_SOURCE_DEPTH];
    int includes;
    Error *err;
} Writer;

typedef struct {
    const char *path;
    const char *at;
    int line;
} Reader;

#define REFUSE(writer, reader, ...)                                                                \
    (error_format((writer)->err, __VA_ARGS__),                                                     \
     error_prefix((writer)->err, "%s:%d", (reader)->path, (reader)->line), STATUS_INVALID)

static Status rewrite_file(Writer *writer, const char *path);

static Status emit(Writer *writer, const Reader *reader, const char *text, size_t length) {
    if (writer->length + length >= TEXT_BYTES)
        return REFUSE(writer, reader, "with its includes the file passes the limit of %d kB",
                      MAX_SOURCE_BYTES >> 10);
    memcpy(writer->out->text + writer->length, text, length);
    writer->length += length;
    return STATUS_OK;
}

static Status emit_token(Writer *writer, const Reader *reader, const char *text, size_t length) {
    writer->pending_comma = 0;
    return emit(writer, reader, text, length);
}

// The token ends where the reader stands.
static Status check_token(Writer *writer, const Reader *reader, TokenKind kind, const char *start) {
    Token token = {kind, reader->line, ""};
    text_append(token.text, sizeof token.text, "%.*s", (int)(reader->at - start), start);
    int line = 0;
    const Status status = grammar_take(&writer->grammar, token, &line, writer->err);
    if (status != STATUS_OK)
        error_prefix(writer->err, "%s:%d", reader->path, line);
    return status;
}

static Status end_line(Writer *writer, const Reader *reader) {
    char place[MAX_PATH + 16] = "";
    text_append(place, sizeof place, "%s:%d", reader->path, reader->line);
    json_array_append_new(writer->out->places, json_text(place));
    return emit(writer, reader, "\n", 1);
}

static Status skip_block_comment(Writer *writer, Reader *reader) {
    const char *end = strstr(reader->at + 2, "*/");
    if (!end)
        return REFUSE(writer, reader, "this comment never ends; close it with */");
    for (; reader->at < end + 2; reader->at++)
        if (*reader->at == '\n') {
            TRY(end_line(writer, reader));
            reader->line++;
        }
    return emit(writer, reader, " ", 1);
}

// Steps over a string, and gives its length with the quotes.
static Status take_string(Writer *writer, Reader *reader, size_t *length) {
    const char *start = reader->at++;
    for (; *reader->at != '"'; reader->at++) {
        if (*reader->at == '\\' && reader->at[1] != '"' && reader->at[1] != '\\')
            return REFUSE(writer, reader, "a backslash in quotes; write / in paths, or \\\\");
        reader->at += *reader->at == '\\';
        if (!*reader->at || *reader->at == '\n')
            return REFUSE(writer, reader, "the quotes are not closed on this line; add a \"");
    }
    *length = (size_t)(++reader->at - start);
    AUTO_FREE char *copy = NEW(char, *length + 1);
    if (!copy)
        return FAIL_MEMORY(writer->err);
    if (!text_is_utf8(memcpy(copy, start, *length)))
        return REFUSE(writer, reader,
                      "this text is in an unknown code page; save the file as UTF-8");
    return STATUS_OK;
}

static Status copy_string(Writer *writer, Reader *reader) {
    const char *start = reader->at;
    size_t length = 0;
    TRY(take_string(writer, reader, &length));
    TRY(check_token(writer, reader, TOKEN_STRING, start));
    return emit_token(writer, reader, start, length);
}

static Status include(Writer *writer, Reader *reader) {
    reader->at += strlen("@include");
    reader->at += strspn(reader->at, " \t");
    const char *start = reader->at;
    size_t length = 0;
    if (*start != '"')
        return REFUSE(writer, reader, "write @include \"file\"");
    TRY(take_string(writer, reader, &length));
    if (++writer->includes > MAX_INCLUDES)
        return REFUSE(writer, reader, "more than %d includes; does a file include itself?",
                      MAX_INCLUDES);
    char name[MAX_PATH] = "";
    char path[MAX_PATH];
    text_append(name, sizeof name, "%.*s", (int)length - 2, start + 1);
    path_folder(path, reader->path);
    TRY(path_join(path, path, name, writer->err));
    TRY(end_line(writer, reader));
    const size_t before = writer->length;
    const Status status = rewrite_file(writer, path);
    if (status != STATUS_OK && writer->length == before && writer->includes <= MAX_INCLUDES)
        error_prefix(writer->err, "%s:%d", reader->path, reader->line);
    return status;
}

static Status copy_number(Writer *writer, Reader *reader) {
    const char *start = reader->at++;
    while (isalnum((unsigned char)*reader->at) || *reader->at == '.' || *reader->at == '_' ||
           (*reader->at && strchr("+-", *reader->at) && strchr("eE", reader->at[-1])))
        reader->at++;
    char word[80] = "";
    text_append(word, sizeof word, "%.*s", (int)(reader->at - start), start);
    char *end = NULL;
    const double value = strtod(word, &end);
    if (end == word || end[strspn(end, "L")] || strlen(word) != (size_t)(reader->at - start))
        return REFUSE(writer, reader, "'%s' is not a number; write it plainly, with no unit", word);
    if (!(fabs(value) <= 2147483647.0))
        return REFUSE(writer, reader, "the number %s is too large", word);

    TRY(check_token(writer, reader, TOKEN_NUMBER, start));
    Level *level = &writer->levels[writer->grammar.depth];
    const bool list = grammar_in_list(&writer->grammar);
    if (*reader->at == ',') {
        const char *next = reader->at + 1;
        const size_t digits = strspn(next, "0123456789");
        const bool tight = digits > 0 && !strchr(word, '.') && next[digits] != '.';
        if (digits > 0 && !list)
            return REFUSE(writer, reader, "%s,%.*s has a comma in it; use a decimal point", word,
                          (int)digits, next);
        level->tight |= tight;
        level->spaced |=
            isspace((unsigned char)*next) && !strchr(")]", next[strspn(next, " \t\n")]);
        if (list && level->tight && level->spaced)
            return REFUSE(writer, reader,
                          "this list seems to hold decimal commas; use decimal points, and a "
                          "space after each comma");
    }
    word[0] = '\0';
    text_append(word, sizeof word, value == floor(value) ? " %.0f " : " %.17e ", value);
    return emit_token(writer, reader, word, strlen(word));
}

static Status copy_bracket(Writer *writer, Reader *reader) {
    const char *start = reader->at++;
    const bool opens = strchr("{([", *start) != NULL;
    TRY(check_token(writer, reader, opens ? TOKEN_OPEN : TOKEN_CLOSE, start));
    if (opens) {
        writer->levels[writer->grammar.depth] = (Level){0};
        return emit_token(writer, reader, *start == '{' ? "{" : "(", 1);
    }
    if (writer->pending_comma)
        writer->out->text[writer->pending_comma] = ' ';
    return emit_token(writer, reader, *start == '}' ? "}" : ")", 1);
}

static Status copy_word(Writer *writer, Reader *reader) {
    const char *start = reader->at;
    while (isalnum((unsigned char)*reader->at) || *reader->at == '_' || *reader->at == '-' ||
           (*reader->at == '.' && isalpha((unsigned char)reader->at[1])))
        reader->at++;
    const char next = reader->at[strspn(reader->at, " \t\n\xC2\xA0")];
    // A port such as system:capture_1, without its quotes, is no key.
    const bool key = next == '=' || (next == ':' && writer->grammar.want != WANT_VALUE);
    TRY(check_token(writer, reader, key ? TOKEN_KEY : TOKEN_WORD, start));
    for (const char *at = start; at < reader->at; at++)
        TRY(emit_token(writer, reader, *at == '.' ? SOURCE_DOT : at, 1));
    return STATUS_OK;
}

// The length of a space that word processors put in, or of a byte-order mark left by joining files.
static size_t odd_space(const char *at) {
    static const char *const spaces[] = {"\xC2\xA0",     "\xE2\x80\xAF", "\xE2\x80\x8B",
                                         "\xE2\x80\x89", "\xE3\x80\x80", "\xEF\xBB\xBF"};
    for (size_t i = 0; i < COUNT_OF(spaces); i++)
        if (strncmp(at, spaces[i], strlen(spaces[i])) == 0)
            return strlen(spaces[i]);
    return 0;
}

static Status rewrite_token(Writer *writer, Reader *reader) {
    const char *at = reader->at;
    if (*at == '\n') {
        reader->at++;
        TRY(end_line(writer, reader));
        reader->line++;
        return STATUS_OK;
    }
    if (isspace((unsigned char)*at) || odd_space(at)) {
        reader->at += max_size(odd_space(at), 1);
        return emit(writer, reader, " ", 1);
    }
    if (*at == '#' || strncmp(at, "//", 2) == 0) {
        reader->at += strcspn(at, "\n");
        return STATUS_OK;
    }
    if (strncmp(at, "/*", 2) == 0)
        return skip_block_comment(writer, reader);
    if (*at == '"')
        return copy_string(writer, reader);
    if (strncmp(at, "@include", 8) == 0)
        return include(writer, reader);
    if (strchr("+-.0123456789", *at))
        return copy_number(writer, reader);
    if (strchr("{([])}", *at))
        return copy_bracket(writer, reader);
    if (isalpha((unsigned char)*at))
        return copy_word(writer, reader);
    if (!strchr("=:;,", *at))
        return REFUSE(writer, reader,
                      "'%.*s' is not understood; put text in straight double "
                      "quotes (\"), and write numbers with plain digits, - and .",
                      (int)min_size(strcspn(at, ";\n"), 30), at);
    reader->at++;
    TRY(check_token(writer, reader, strchr("=:", *at) ? TOKEN_ASSIGN : TOKEN_SEPARATOR, at));
    TRY(emit_token(writer, reader, at, 1));
    writer->pending_comma = *at == ',' ? writer->length - 1 : 0;
    return STATUS_OK;
}

static Status rewrite_file(Writer *writer, const char *path) {
    AUTO_FREE char *text = NULL;
    TRY(text_file_read(path, MAX_SOURCE_BYTES, &text, writer->err));
    Reader reader = {path, text, 1};
    const bool outermost = writer->includes == 0;
    while (*reader.at)
        TRY(rewrite_token(writer, &reader));
    if (outermost)
        TRY(check_token(writer, &reader, TOKEN_END, reader.at));
    return end_line(writer, &reader);
}

Status source_text_read(const char *path, SourceText **out, Error *err) {
    AUTO(SourceText) text = NEW(SourceText, 1);
    if (!text)
        return FAIL_MEMORY(err);
    *text = (SourceText){NEW(char, TEXT_BYTES), json_array()};
    if (!text->text || !text->places)
        return FAIL_MEMORY(err);
    Writer writer = {.out = text, .err = err};
    TRY(rewrite_file(&writer, path));
    *out = STEAL(text);
    return STATUS_OK;
}

void source_text_free(SourceText *text) {
    if (!text)
        return;
    mem_free(text->text);
    json_decref(text->places);
    mem_free(text);
}

const char *source_text_place(const SourceText *text, unsigned line) {
    const size_t index = min_size(max_size(line, 1), json_array_size(text->places)) - 1;
    const char *place = json_string_value(json_array_get(text->places, index));
    return place ? place : "?";
}
