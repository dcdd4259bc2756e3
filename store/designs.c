#include "store/designs.h"

#include <string.h>

#include "config/design_file.h"
#include "config/name.h"
#include "core/io/files.h"
#include "core/text.h"
#include "render/reverb/design/fdn_design.h"

typedef struct Kept {
    struct Kept *next;
    FdnDesign design;
} Kept;

static Kept *all_kept;

// Designs start as zeroed blocks, so their padding compares equal too.
static bool same_bytes(const void *a, const void *b) {
    return memcmp(a, b, sizeof(FdnDesign)) == 0;
}

Status designs_attach(Preset *preset, Error *err) {
    if (!preset->design_path[0])
        return STATUS_OK;
    AUTO(FdnDesign) loaded = NULL;
    const FdnDesign *design = preset->reverb.design;
    if (!design) {
        TRY(design_file_read(preset->design_path, &loaded, err));
        design = loaded;
    }
    Kept *kept = all_kept;
    while (kept && !same_bytes(&kept->design, design))
        kept = kept->next;
    if (!kept) {
        kept = NEW(Kept, 1);
        if (!kept)
            return FAIL_MEMORY(err);
        memcpy(&kept->design, design, sizeof *design);
        kept->next = all_kept;
        all_kept = kept;
    }
    preset->reverb.design = &kept->design;
    return STATUS_OK;
}

Status designs_attach_all(Venue *venue, Error *err) {
    TRY(designs_attach(&venue->base, err));
    for (int i = 0; i < venue->preset_count; i++)
        TRY(designs_attach(&venue->presets[i], err));
    return STATUS_OK;
}

void designs_follow(Preset *preset, const Venue *venue) {
    if (!preset->design_path[0] || path_exists(preset->design_path))
        return;
    const FdnDesign *loaded = preset->reverb.design;
    for (int i = -1; i < venue->preset_count; i++) {
        Preset other = i < 0 ? venue->base : venue->presets[i];
        if (other.reverb.design &&
            (loaded ? same_bytes(loaded, other.reverb.design)
                    : name_equal(preset->name, other.name)) &&
            designs_attach(&other, NULL) == STATUS_OK) {
            text_copy(preset->design_path, sizeof preset->design_path, other.design_path);
            preset->reverb.design = other.reverb.design;
            return;
        }
    }
}
