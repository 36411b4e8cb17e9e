#include "dataplane/farm/identity.h"

struct client_identity identity_of(const struct farm_plan *plan, const struct request *request,
                                   struct question question)
{
    struct client_identity identity = {
        .header = {true, client_has_connection(&request->client), request->client.address,
                   request->path.local},
        .hides_subnet = request->query.hidden_subnet_family != 0,
    };
    identity_settle(&identity, plan, question);
    return identity;
}

void identity_settle(struct client_identity *identity, const struct farm_plan *plan,
                     struct question question)
{
    const struct subnet_zone *zone = plan_subnet_zone(plan, question);
    identity->is_told = plan_has_views(plan);
    identity->is_scoped = zone != NULL;
    if (!zone || identity->hides_subnet ||
        !subnet_of_client(zone, &identity->header.source.ip, &identity->subnet))
        identity->subnet = (struct prefix){0};
}

/* A /0 is passed on, since a resolver that is told the client would else send its subnet itself. */
struct subnet_option identity_subnet_option(const struct client_identity *identity,
                                            const struct farm_plan *plan, struct question question)
{
    const struct subnet_zone *zone = identity->is_scoped ? plan_subnet_zone(plan, question) : NULL;
    const struct ip_address *client = &identity->header.source.ip;
    struct subnet_option option = {ip_is_v4(client) ? SUBNET_FAMILY_IPV4 : SUBNET_FAMILY_IPV6};
    if (zone && identity->hides_subnet)
        return option;
    struct prefix subnet;
    if (!zone || identity->subnet.length == 0 || !subnet_of_client(zone, client, &subnet))
        return (struct subnet_option){0};
    if (subnet.length > identity->subnet.length) /* all who wait for the answer share that much */
        subnet = identity->subnet;
    size_t size;
    const uint8_t *address = ip_native(&subnet.ip, &size);
    memcpy(option.address, address, size);
    option.length = (uint8_t)prefix_native_length(&subnet);
    return option;
}
