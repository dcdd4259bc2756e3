#include <string.h>

#include "cli/command.h"
#include "cli/setup/doctor.h"
#include "core/io/files.h"

static const char installed_venue[] = "/etc/aula/venue.cfg";

static const char *member(const json_t *finding, const char *key) {
    return json_string_value(json_object_get(finding, key));
}

static Status run(const Args *args, Error *err) {
    const char *path = args_operand(args, 0);
    if (!path && path_exists(installed_venue))
        path = installed_venue;
    AUTO(json_t) findings = json_array();
    AUTO(Venue) venue = NULL;
    Error why;
    if (!path)
        doctor_note(findings, "venue", "warning", "Name one: aula doctor VENUE",
                    "without a venue file, the ports and the state folder are not checked");
    else if (venue_read(path, &venue, &why) != STATUS_OK)
        doctor_note(findings, "venue", "fault",
                    "Correct the file, or write a new one with 'aula init'.", "%s", why.message);
    else
        doctor_note(findings, "venue", "ok", NULL, "%s is valid", path);
    doctor_limits(findings);
    doctor_jack(findings, venue);
    if (venue)
        doctor_state(findings, venue);

    int faults = 0;
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *finding = json_array_get(findings, i);
        faults += strcmp(member(finding, "verdict"), "fault") == 0;
        if (args_has(args, "json"))
            continue;
        printf("%-8s %-10s %s\n", member(finding, "verdict"), member(finding, "subject"),
               member(finding, "finding"));
        if (member(finding, "remedy"))
            printf("%-19s %s\n", "", member(finding, "remedy"));
    }
    AUTO(json_t) result = json_pack("{s:i, s:O}", "faults", faults, "findings", findings);
    if (args_has(args, "json"))
        json_print(result, stdout);
    if (faults)
        return FAIL(err, STATUS_FAILED, "%d fault%s to mend", faults, faults == 1 ? "" : "s");
    return STATUS_OK;
}

const Command cmd_doctor = {
    .name = "doctor",
    .operands = "[VENUE]",
    .max_operands = 1,
    .summary = "Check real-time limits, the JACK server, the ports and the state folder",
    .details =
        "Says how to mend each fault, and makes no sound. Run it as the daemon's user. The "
        "venue file is /etc/aula/venue.cfg unless you name another. Warnings alone leave the "
        "exit status at 0.",
    .example = "sudo -u aula aula doctor",
    .options = (const Option[]){{"json", NULL, "print JSON"}, {0}},
    .run = run};
