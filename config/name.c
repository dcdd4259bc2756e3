#include "config/name.h"

#include <locale.h>
#include <pthread.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

enum { SHARP_S = 0xDF };

// The C library's tables of Unicode, whatever locale the process runs in.
static locale_t unicode;

static void load_tables(void) { unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0); }

// The bytes of a space at the start of the text: plain, tab, no-break or ideographic.
static size_t space_bytes(const char *text) {
    static const char *const spaces[] = {" ", "\t", "\xC2\xA0", "\xE3\x80\x80"};
    for (size_t i = 0; i < sizeof spaces / sizeof *spaces; i++)
        if (*text == *spaces[i] && strncmp(text, spaces[i], strlen(spaces[i])) == 0)
            return strlen(spaces[i]);
    return 0;
}

// Returns the start of what lies between the outer spaces.
static const char *inner_part(const char *name, size_t *bytes) {
    while (space_bytes(name))
        name += space_bytes(name);
    *bytes = 0;
    for (size_t at = 0; name[at];) {
        const size_t space = space_bytes(name + at);
        at += space ? space : 1;
        if (!space)
            *bytes = at;
    }
    return name;
}

bool name_trim(const char *name, char out[MAX_NAME]) {
    size_t bytes = 0;
    const char *start = inner_part(name, &bytes);
    const size_t kept = bytes < MAX_NAME ? bytes : 0;
    memmove(out, start, kept);
    out[kept] = '\0';
    return kept == bytes;
}

// Folds the character at *from, and steps over it. A byte that is not UTF-8 stays as it is.
static size_t fold_character(const char **from, const char *end, char *to) {
    const char first = *(*from)++;
    *to = first >= 'A' && first <= 'Z' ? (char)(first - 'A' + 'a') : first;
    if (!(first & 0x80) || !unicode)
        return 1;
    const locale_t before = uselocale(unicode);
    wchar_t wide = 0;
    size_t written = 1;
    const size_t read = mbrtowc(&wide, *from - 1, (size_t)(end - *from) + 1, &(mbstate_t){0});
    if (read >= 2 && read <= 4) {
        *from += read - 1;
        // By way of the capital, so that both small sigmas become one.
        const wint_t small = towlower(towupper((wint_t)wide));
        if (small == SHARP_S)
            written = strlen(strcpy(to, "ss"));
        else
            written = wcrtomb(to, (wchar_t)small, &(mbstate_t){0});
    }
    uselocale(before);
    return written <= 4 ? written : 1;
}

void name_fold(const char *name, char out[MAX_FOLDED_NAME]) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_tables);
    size_t bytes = 0, length = 0;
    const char *from = inner_part(name, &bytes), *end = from + bytes;
    while (from < end && length + 8 < MAX_FOLDED_NAME)
        length += fold_character(&from, end, out + length);
    out[length] = '\0';
}

bool name_equal(const char *a, const char *b) {
    char folded_a[MAX_FOLDED_NAME], folded_b[MAX_FOLDED_NAME];
    name_fold(a, folded_a);
    name_fold(b, folded_b);
    return strcmp(folded_a, folded_b) == 0;
}

bool name_is_minus_infinity(const char *text) {
    static const char *const forms[] = {"-inf", "-infinity", "-oo", "-∞", "−∞", "−inf"};
    char folded[MAX_FOLDED_NAME] = "";
    name_fold(text, folded);
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) {
        const size_t length = strlen(forms[i]);
        if (strncmp(folded, forms[i], length) == 0 &&
            (!folded[length] || name_equal(folded + length, "db")))
            return true;
    }
    return false;
}
