#include "dataplane/port/next_hops.h"

#include <stdio.h>
#include <stdlib.h>

#include "dataplane/port/kernel.h"
#include "dataplane/port/xdp_mode.h"

enum {
    FIRST_UNPRIVILEGED = 1024,
    FEWEST_PORTS = 4096, /* with fewer, they would be too easy to guess */
};

void next_hops_choose_ports(struct port *port)
{
    char text[32] = "";
    FILE *file = fopen("/proc/sys/net/ipv4/ip_local_port_range", "re");
    if (!file)
        return;
    bool known = fgets(text, sizeof text, file) != NULL;
    fclose(file);
    char *rest;
    long low = strtol(text, &rest, 10);
    long high = strtol(rest, NULL, 10);
    bool below = low - FIRST_UNPRIVILEGED >= UINT16_MAX - high;
    long total = below ? low - FIRST_UNPRIVILEGED : UINT16_MAX - high;
    if (known && total >= FEWEST_PORTS) {
        port->first_source_port = (uint16_t)(below ? FIRST_UNPRIVILEGED : high + 1);
        port->source_port_count = (uint16_t)total;
    }
}

static struct next_hop look_up(const struct port *port, const struct address *resolver)
{
    struct route route;
    struct next_hop hop = {*resolver};
    if (resolver->scope || !route_look_up(&resolver->ip, &route) ||
        route.interface != port->kernel_index)
        return hop;
    hop.source = route.source;
    hop.usable = neighbour_look_up(route.interface, &route.next_hop, hop.mac);
    return hop.usable ? hop : (struct next_hop){*resolver};
}

static bool same_flow(const struct next_hop *a, const struct next_hop *b)
{
    return a->usable == b->usable && address_equal(&a->resolver, &b->resolver) &&
           ip_equal(&a->source, &b->source);
}

static bool same_hops(const struct next_hops *a, const struct next_hops *b)
{
    for (size_t i = 0; i < MAX_RESOLVERS; i++)
        if (!same_flow(&a->to[i], &b->to[i]) || memcmp(a->to[i].mac, b->to[i].mac, ETH_ALEN) != 0)
            return false;
    return true;
}

static void update_filter(struct port *port, const struct next_hops *old, struct next_hops *fresh)
{
    for (size_t i = 0; old && i < MAX_RESOLVERS; i++)
        if (old->to[i].usable && !same_flow(&old->to[i], &fresh->to[i]))
            xdp_forget_replies(port, &old->to[i].resolver, &old->to[i].source);
    for (struct next_hop *hop = fresh->to; hop < fresh->to + MAX_RESOLVERS; hop++)
        hop->usable = hop->usable && xdp_take_replies(port, &hop->resolver, &hop->source);
}

void next_hops_refresh(struct port *port, const struct address_list *farm, struct reader *reader)
{
    struct next_hops *old = port->next_hops;
    struct next_hops *fresh = port->source_port_count ? calloc(1, sizeof *fresh) : NULL;
    if (!fresh)
        return;
    for (size_t i = 0; i < farm->count; i++)
        fresh->to[i] = look_up(port, &farm->items[i]);
    if (old && (same_hops(old, fresh) || !reader_can_retire(reader))) {
        free(fresh);
        return;
    }
    if (port->xdp)
        update_filter(port, old, fresh);
    port->next_hops = fresh;
    if (old)
        reader_retire(reader, old);
}
