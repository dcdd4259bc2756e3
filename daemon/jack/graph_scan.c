#include "daemon/jack/graph_scan.h"

#include "daemon/jack/graph.h"

static int length(const char *const *names) {
    int count = 0;
    while (names && names[count])
        count++;
    return count;
}

static GraphPort describe(jack_client_t *client, const char *name) {
    const jack_port_t *port = jack_port_by_name(client, name);
    return (GraphPort){name, port && (jack_port_flags(port) & JackPortIsPhysical)};
}

// sinks[i] lists the ports that sources[i] feeds.
static Status find(jack_client_t *client, const char **sources, const char ***sinks, Patch *out,
                   Error *err) {
    const int source_count = length(sources);
    int count = 0;
    for (int i = 0; i < source_count; i++)
        count += length(sinks[i]);
    AUTO_FREE Connection *connections = NEW(Connection, (size_t)count + 1);
    if (!connections)
        return FAIL_MEMORY(err);
    count = 0;
    for (int i = 0; i < source_count; i++)
        for (const char **sink = sinks[i]; sink && *sink; sink++)
            connections[count++] =
                (Connection){describe(client, sources[i]), describe(client, *sink)};
    return graph_find_patch(connections, count, jack_get_client_name(client), out, err);
}

Status graph_scan(jack_client_t *client, Patch *out, Error *err) {
    const char **sources = jack_get_ports(client, NULL, JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput);
    const int count = length(sources);
    AUTO_FREE const char ***sinks = NEW(const char **, (size_t)count + 1);
    for (int i = 0; sinks && i < count; i++) {
        const jack_port_t *port = jack_port_by_name(client, sources[i]);
        sinks[i] = port ? jack_port_get_all_connections(client, port) : NULL;
    }
    const Status status = sinks ? find(client, sources, sinks, out, err) : FAIL_MEMORY(err);
    for (int i = 0; sinks && i < count; i++)
        jack_free((void *)sinks[i]);
    jack_free((void *)sources);
    return status;
}
