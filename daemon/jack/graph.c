#include "daemon/jack/graph.h"

#include <stdlib.h>
#include <string.h>

#include "core/text.h"

enum { SOURCE, SINK, SIDES };
enum { NONE = -1 };

typedef struct {
    const char *name;
    bool physical, own;
    int client; // NONE for a port that passes nothing on: a physical one, or the daemon's
    int point;  // in the patch, or NONE
} End;

typedef struct {
    End ends[SIDES];
    bool in_loop;
    bool visited;
} Edge;

typedef struct {
    const char *name;         // of one of its ports
    bool reaches_room[SIDES]; // upstream, and downstream
    bool meets_daemon[SIDES], has_capture;
    bool entered;
} Client;

typedef struct {
    Edge *edges;
    int edge_count;
    Client *clients;
    int client_count;
} Graph;

static int other(int side) { return SINK - side; }

static int find_client(Graph *graph, const char *port) {
    const size_t length = strcspn(port, ":") + 1;
    for (int i = 0; i < graph->client_count; i++)
        if (strncmp(graph->clients[i].name, port, length) == 0)
            return i;
    graph->clients[graph->client_count].name = port;
    return graph->client_count++;
}

static int numbered(const char *name, const char *prefix, int first, int count) {
    const size_t length = strlen(prefix);
    const long number = strncmp(name, prefix, length) == 0 ? strtol(name + length, NULL, 10) : 0;
    return number >= 1 && number <= count ? first + (int)number - 1 : NONE;
}

static End make_end(Graph *graph, GraphPort port, const char *own_client) {
    const size_t length = strlen(own_client);
    End end = {.name = port.name, .physical = port.physical, .client = NONE, .point = NONE};
    end.own = strncmp(port.name, own_client, length) == 0 && port.name[length] == ':';
    if (end.own)
        end.point =
            max_int(numbered(port.name + length + 1, "mic_", 0, MAX_MICROPHONES),
                    numbered(port.name + length + 1, "ls_", MAX_MICROPHONES, MAX_LOUDSPEAKERS));
    else if (!port.physical)
        end.client = find_client(graph, port.name);
    return end;
}

static bool reaches_room(const Graph *graph, const Edge *edge, int side) {
    const End *end = &edge->ends[side];
    if (end->client != NONE)
        return graph->clients[end->client].reaches_room[side];
    // A loudspeaker's port wired straight to a line input closes a loop too.
    const bool own_line = side == SINK && edge->ends[SOURCE].own && strstr(end->name, ":line_");
    return end->physical || end->point != NONE || own_line;
}

static void mark_loop(Graph *graph) {
    Edge *const last = graph->edges + graph->edge_count;
    for (bool spreading = true; spreading;) {
        spreading = false;
        for (const Edge *edge = graph->edges; edge < last; edge++) {
            for (int side = 0; side < SIDES; side++) {
                if (edge->ends[other(side)].client == NONE)
                    continue;
                Client *client = &graph->clients[edge->ends[other(side)].client];
                const bool reaches = reaches_room(graph, edge, side);
                spreading |= reaches && !client->reaches_room[side];
                client->reaches_room[side] |= reaches;
                client->meets_daemon[side] |= edge->ends[side].point != NONE;
                client->has_capture |= side == SOURCE && edge->ends[side].physical;
            }
        }
    }
    for (Edge *edge = graph->edges; edge < last; edge++)
        edge->in_loop = reaches_room(graph, edge, SOURCE) && reaches_room(graph, edge, SINK);
}

// FNV-1a with a final mix, so that sums of these do not collide when two ports trade places.
static uint64_t hash(const char *first, const char *second) {
    uint64_t value = 0xCBF29CE484222325U;
    for (int part = 0; part < 2; part++) {
        const char *text = part ? second : first;
        do
            value = (value ^ (unsigned char)*text) * 0x100000001B3U;
        while (*text++);
    }
    value = (value ^ value >> 32) * 0x9E3779B97F4A7C15U;
    return value ^ value >> 29;
}

// A client that closes the loop by itself is the room, as `aula room` is, and what lies beyond it
// is no concern.
static bool passes_on(const Graph *graph, int index) {
    const Client *client = index == NONE ? NULL : &graph->clients[index];
    return client &&
           (client->has_capture || !client->meets_daemon[SOURCE] || !client->meets_daemon[SINK]);
}

// The checksum of the loop's connections past `start`, towards `side`.
static uint64_t sum_beyond(Graph *graph, Edge *start, int side) {
    Edge *const last = graph->edges + graph->edge_count;
    if (!passes_on(graph, start->ends[side].client))
        return 0;
    for (int i = 0; i < graph->client_count; i++)
        graph->clients[i].entered = i == start->ends[side].client;
    for (Edge *edge = graph->edges; edge < last; edge++)
        edge->visited = false;
    uint64_t sum = 0;
    for (bool spreading = true; spreading;) {
        spreading = false;
        for (Edge *edge = graph->edges; edge < last; edge++) {
            const int from = edge->ends[other(side)].client, to = edge->ends[side].client;
            if (edge->visited || !edge->in_loop || from == NONE || !graph->clients[from].entered)
                continue;
            edge->visited = spreading = true;
            if (!edge->ends[side].own)
                sum += hash(edge->ends[SOURCE].name, edge->ends[SINK].name);
            if (passes_on(graph, to))
                graph->clients[to].entered = true;
        }
    }
    return sum;
}

static void add_peer(PatchPoint *point, const char *name, uint64_t checksum) {
    text_append(point->peers, sizeof point->peers, "%s%s", point->peers[0] ? " and " : "", name);
    point->checksum += checksum;
}

// The channel whose port is connected to the same port as this end of `edge`.
static int point_sharing(const Graph *graph, const Edge *edge, int side) {
    for (const Edge *own = graph->edges; own < graph->edges + graph->edge_count; own++)
        if (own->ends[other(side)].point != NONE &&
            strcmp(own->ends[side].name, edge->ends[side].name) == 0)
            return own->ends[other(side)].point;
    return NONE;
}

static void add_bypass(const Graph *graph, const Edge *edge, Patch *patch) {
    const int points[SIDES] = {point_sharing(graph, edge, SOURCE),
                               point_sharing(graph, edge, SINK)};
    const char *source = edge->ends[SOURCE].name, *sink = edge->ends[SINK].name;
    if (points[SOURCE] == NONE || points[SINK] == NONE)
        return;
    char text[sizeof patch->points[0].peers] = "";
    text_append(text, sizeof text, "a bypass from %s to %s", source, sink);
    for (int side = 0; side < SIDES; side++)
        add_peer(&patch->points[points[side]], text, hash(source, sink));
}

Status graph_find_patch(const Connection *connections, int count, const char *client, Patch *out,
                        Error *err) {
    AUTO_FREE Edge *edges = NEW(Edge, (size_t)count + 1);
    AUTO_FREE Client *clients = NEW(Client, SIDES * (size_t)count + 1);
    if (!edges || !clients)
        return FAIL_MEMORY(err);
    Graph graph = {edges, count, clients, 0};
    for (int i = 0; i < count; i++) {
        edges[i].ends[SOURCE] = make_end(&graph, connections[i].source, client);
        edges[i].ends[SINK] = make_end(&graph, connections[i].sink, client);
    }
    mark_loop(&graph);
    memset(out, 0, sizeof *out);
    for (Edge *edge = edges; edge < edges + count; edge++) {
        for (int side = 0; edge->in_loop && side < SIDES; side++) {
            const int point = edge->ends[other(side)].point;
            const char *peer = edge->ends[side].name;
            if (point != NONE)
                add_peer(&out->points[point], peer,
                         hash(peer, "") + sum_beyond(&graph, edge, side));
        }
    }
    for (const Edge *edge = edges; edge < edges + count; edge++)
        if (edge->in_loop && !edge->ends[SOURCE].own && !edge->ends[SINK].own)
            add_bypass(&graph, edge, out);
    return STATUS_OK;
}
