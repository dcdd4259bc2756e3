#include "core/io/container.h"

#include <ctype.h>
#include <string.h>

#include "core/memory.h"
#include "core/units.h"

// Some writers are a few bytes out.
enum { SLACK_BYTES = 8, MAX_CHUNKS = 4096 };

typedef struct {
    const char *magic, *data_name;
    bool big_endian;
    int first_chunk, name_bytes, size_bytes, alignment;
    int counted_header; // how much of its own header a size takes in
    int empty_size;     // of a data chunk without samples
    SizeField file_size;
} Format;

static const Format formats[] = {
    {"RIFF", "data", false, 12, 4, 4, 2, 0, 0, {4, 4}},
    {"RIFX", "data", true, 12, 4, 4, 2, 0, 0, {4, 4}},
    {"RF64", "data", false, 12, 4, 4, 2, 0, 0, {20, 8}},
    {"riff", "data", false, 40, 16, 8, 8, 24, 24, {16, 8}},
    {"FORM", "SSND", true, 12, 4, 4, 2, 0, 8, {4, 4}},
    {"caff", "data", true, 8, 4, 8, 1, 0, 4, {0, 0}},
    {".snd", NULL, true, 0, 0, 4, 1, 0, 0, {0, 0}},
};

static bool read_at(const Container *c, int64_t at, void *out, size_t bytes) {
    return fseeko(c->stream, c->first + at, SEEK_SET) == 0 &&
           fread(out, 1, bytes, c->stream) == bytes;
}

static int shift_of(const Container *c, SizeField field, int byte) {
    return 8 * (c->big_endian ? field.bytes - 1 - byte : byte);
}

static uint64_t number_at(const Container *c, SizeField field) {
    unsigned char bytes[8] = {0};
    uint64_t number = 0;
    if (read_at(c, field.at, bytes, (size_t)field.bytes))
        for (int i = 0; i < field.bytes; i++)
            number |= (uint64_t)bytes[i] << shift_of(c, field, i);
    return number;
}

static bool has_name(const Container *c, int64_t at, const char *name) {
    char found[4];
    return read_at(c, at, found, sizeof found) && memcmp(found, name, sizeof found) == 0;
}

// Sets `data_size`, and gives where the data chunk's content begins; 0 if there is none.
static int64_t find_data(Container *c, const Format *format) {
    if (!format->data_name) {
        c->data_size = (SizeField){8, 4};
        return (int64_t)number_at(c, (SizeField){4, 4});
    }
    int64_t at = format->first_chunk;
    for (int chunk = 0; chunk < MAX_CHUNKS && at < c->length; chunk++) {
        c->data_size = (SizeField){at + format->name_bytes, format->size_bytes};
        const int64_t content = c->data_size.at + format->size_bytes;
        if (has_name(c, at, format->data_name)) {
            if (has_name(c, format->first_chunk, "ds64"))
                c->data_size = (SizeField){28, 8};
            return content;
        }
        const uint64_t size = number_at(c, c->data_size);
        if (size > (uint64_t)c->length)
            break;
        at = content + (int64_t)size - format->counted_header;
        at += (format->alignment - at % format->alignment) % format->alignment;
    }
    return 0;
}

// A writer that cannot seek states about the largest size, signed or not.
static bool stands_for_any_size(uint64_t size, int bytes) {
    if (bytes == 8)
        return size >= UINT64_C(1) << 62;
    return size >= 0xFFFF0000 || (size >= 0x7E000000 && size <= 0x80010000);
}

static bool is_chunk(const Container *c, const Format *format, int64_t at) {
    unsigned char name[4];
    return !has_name(c, at, format->magic) && read_at(c, at, name, sizeof name) &&
           isalnum(name[0]) && isalnum(name[1]) && isalnum(name[2]) &&
           number_at(c, (SizeField){at + format->name_bytes, format->size_bytes}) <=
               (uint64_t)(c->length - at);
}

// In a pipe, libsndfile's own attempts to mend the header become copies of it, before and after the
// samples.
static void drop_repeated_headers(Container *c, const Format *format, int64_t header_bytes) {
    if (!has_name(c, header_bytes, format->magic))
        return;
    c->first += header_bytes;
    c->length -= header_bytes;
    if (c->length >= 2 * header_bytes && has_name(c, c->length - header_bytes, format->magic))
        c->length -= header_bytes;
}

Container container_inspect(FILE *stream, int64_t length) {
    Container c = {.stream = stream, .length = length};
    const Format *format = formats;
    while (format < formats + COUNT_OF(formats) && !has_name(&c, 0, format->magic))
        format++;
    if (format == formats + COUNT_OF(formats))
        return c;
    c.big_endian = format->big_endian;
    const int64_t content = find_data(&c, format);
    if (content == 0 || content > length)
        return c;
    const uint64_t stated = number_at(&c, c.data_size);
    const int64_t header_bytes = content + format->empty_size - format->counted_header;
    if (stated > (uint64_t)(length - content + format->counted_header + SLACK_BYTES)) {
        c.unsized = stands_for_any_size(stated, c.data_size.bytes);
        c.truncated = !c.unsized;
    } else if (stated <= (uint64_t)format->empty_size) {
        c.unsized = !is_chunk(&c, format, header_bytes);
    }
    if (c.unsized)
        drop_repeated_headers(&c, format, header_bytes);
    c.file_size = format->file_size;
    c.true_file_size = (uint64_t)c.length - (format->counted_header ? 0 : 8);
    c.true_data_size = (uint64_t)(c.length - content + format->counted_header);
    return c;
}

static sf_count_t virtual_length(void *user) { return ((Container *)user)->length; }

static sf_count_t virtual_tell(void *user) {
    const Container *c = user;
    return ftello(c->stream) - c->first;
}

static sf_count_t virtual_seek(sf_count_t offset, int whence, void *user) {
    const Container *c = user;
    if (whence != SEEK_SET)
        offset += whence == SEEK_END ? c->length : virtual_tell(user);
    return fseeko(c->stream, c->first + offset, SEEK_SET) == 0 ? offset : -1;
}

static void fill_in(const Container *c, SizeField field, uint64_t size, unsigned char *bytes,
                    int64_t first, int64_t count) {
    for (int i = 0; i < field.bytes; i++)
        if (field.at + i >= first && field.at + i < first + count)
            bytes[field.at + i - first] = (unsigned char)(size >> shift_of(c, field, i));
}

static sf_count_t virtual_read(void *bytes, sf_count_t count, void *user) {
    const Container *c = user;
    const int64_t first = virtual_tell(user);
    if (count > c->length - first)
        count = first < c->length ? c->length - first : 0;
    count = (sf_count_t)fread(bytes, 1, (size_t)count, c->stream);
    fill_in(c, c->file_size, c->true_file_size, bytes, first, count);
    fill_in(c, c->data_size, c->true_data_size, bytes, first, count);
    return count;
}

SNDFILE *container_open_unsized(Container *container, SF_INFO *info) {
    SF_VIRTUAL_IO io = {virtual_length, virtual_seek, virtual_read, NULL, virtual_tell};
    return virtual_seek(0, SEEK_SET, container) == 0
               ? sf_open_virtual(&io, SFM_READ, info, container)
               : NULL;
}
