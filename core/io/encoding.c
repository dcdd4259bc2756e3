#include "core/io/encoding.h"

#include <iconv.h>
#include <stdint.h>
#include <string.h>

#include "core/io/files.h"
#include "core/memory.h"

// By the byte-order mark, or by where the zero bytes of the first character lie.
static const char *wide_encoding(const unsigned char *b, size_t bytes) {
    if (bytes < 4)
        return bytes == 2 && b[0] == 0xFF && b[1] == 0xFE ? "UTF-16LE" : NULL;
    const int little = (b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1]);
    if (little)
        return b[2] || b[3] ? "UTF-16LE" : "UTF-32LE";
    if ((b[0] == 0xFE && b[1] == 0xFF) || (!b[0] && b[1]))
        return "UTF-16BE";
    return !b[0] && !b[1] && b[3] ? "UTF-32BE" : NULL;
}

static Status to_utf8(const char *path, const char *encoding, char **text, size_t *bytes,
                      Error *err) {
    size_t space = 2 * *bytes;
    AUTO_FREE char *converted = NEW(char, space + 1);
    if (!converted)
        return FAIL_MEMORY(err);
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return FAIL(err, STATUS_FAILED, "%s: cannot read %s here; save it as UTF-8", path,
                    encoding);
    char *from = *text;
    char *to = converted;
    const size_t result = iconv(converter, &from, bytes, &to, &space);
    iconv_close(converter);
    if (result == (size_t)-1)
        return FAIL(err, STATUS_INVALID, "%s is not text, or is damaged %s; save it as UTF-8", path,
                    encoding);
    *bytes = (size_t)(to - converted);
    mem_free(*text);
    *text = STEAL(converted);
    return STATUS_OK;
}

Status text_file_read(const char *path, size_t max_bytes, char **out, Error *err) {
    AUTO_FREE char *text = NULL;
    size_t bytes = 0;
    TRY(file_read(path, max_bytes, &text, &bytes, err));
    const char *encoding = wide_encoding((const unsigned char *)text, bytes);
    if (encoding)
        TRY(to_utf8(path, encoding, &text, &bytes, err));
    // Some tools pad a file with zeros or end it with Ctrl-Z.
    while (bytes > 0 && (text[bytes - 1] == '\0' || text[bytes - 1] == '\x1A'))
        text[--bytes] = '\0';
    if (strlen(text) != bytes)
        return FAIL(err, STATUS_INVALID, "%s is not a text file; save it as plain UTF-8 text",
                    path);
    const char *from = text;
    while (strncmp(from, "\xEF\xBB\xBF", 3) == 0)
        from += 3;
    char *to = text;
    for (; *from; from++) {
        if (*from != '\r')
            *to++ = *from;
        else if (from[strspn(from, "\r")] != '\n')
            *to++ = '\n';
    }
    *to = '\0';
    *out = STEAL(text);
    return STATUS_OK;
}
