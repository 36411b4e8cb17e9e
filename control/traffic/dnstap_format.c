#include "control/traffic/dnstap_format.h"

#include "control/traffic/dnstap.pb-c.h"

#define NANOSECONDS 1000000000

static const uint8_t content_type[] = "protobuf:dnstap.Dnstap";

size_t dnstap_write_control(fstrm_control_type type, uint8_t out[DNSTAP_CONTROL_MAX])
{
    struct fstrm_control *control = fstrm_control_init();
    size_t size = FSTRM_CONTROL_FRAME_LENGTH_MAX;
    fstrm_control_set_type(control, type);
    if (type != FSTRM_CONTROL_STOP)
        fstrm_control_add_field_content_type(control, content_type, sizeof content_type - 1);
    fstrm_res result = fstrm_control_encode(control, out, &size, FSTRM_CONTROL_FLAG_WITH_HEADER);
    fstrm_control_destroy(&control);
    return result == fstrm_res_success ? size : 0;
}

bool dnstap_is_acceptance(const uint8_t *frame, size_t size)
{
    struct fstrm_control *control = fstrm_control_init();
    fstrm_control_type type;
    bool accepts = fstrm_control_decode(control, frame, size, FSTRM_CONTROL_FLAG_WITH_HEADER) ==
                       fstrm_res_success &&
                   fstrm_control_get_type(control, &type) == fstrm_res_success &&
                   type == FSTRM_CONTROL_ACCEPT &&
                   fstrm_control_match_field_content_type(
                       control, content_type, sizeof content_type - 1) == fstrm_res_success;
    fstrm_control_destroy(&control);
    return accepts;
}

static ProtobufCBinaryData native_address(const struct address *address)
{
    size_t size;
    const uint8_t *bytes = ip_native(&address->ip, &size);
    return (ProtobufCBinaryData){size, (uint8_t *)bytes};
}

static void set_ends(Dnstap__Event *event, const struct copy *copy)
{
    static const Dnstap__Event__Transport transports[] = {
        [TRANSPORT_UDP] = DNSTAP__EVENT__TRANSPORT__UDP,
        [TRANSPORT_TCP] = DNSTAP__EVENT__TRANSPORT__TCP,
        [TRANSPORT_TLS] = DNSTAP__EVENT__TRANSPORT__TLS,
        [TRANSPORT_HTTPS] = DNSTAP__EVENT__TRANSPORT__HTTPS,
    };
    const struct address *asker = copy->with_farm ? &copy->local : &copy->peer;
    const struct address *responder = copy->with_farm ? &copy->peer : &copy->local;
    event->family =
        ip_is_v4(&copy->peer.ip) ? DNSTAP__EVENT__FAMILY__IPV4 : DNSTAP__EVENT__FAMILY__IPV6;
    event->transport = transports[copy->transport];
    event->has_asker_address = event->has_asker_port = asker->port != 0;
    event->asker_address = native_address(asker);
    event->asker_port = asker->port;
    event->has_responder_address = event->has_responder_port = responder->port != 0;
    event->responder_address = native_address(responder);
    event->responder_port = responder->port;
}

static void set_message(Dnstap__Event *event, const struct copy *copy)
{
    static const Dnstap__Event__Kind kinds[2][2] = {
        {DNSTAP__EVENT__KIND__CLIENT_QUERY, DNSTAP__EVENT__KIND__CLIENT_RESPONSE},
        {DNSTAP__EVENT__KIND__FORWARDER_QUERY, DNSTAP__EVENT__KIND__FORWARDER_RESPONSE},
    };
    bool is_response = copy->outgoing != copy->with_farm;
    uint64_t asked = copy->time - 1000 * copy->waited;
    event->kind = kinds[copy->with_farm][is_response];
    event->query = event->response = (ProtobufCBinaryData){copy->size, (uint8_t *)copy->message};
    event->has_query = !is_response;
    event->has_query_seconds = event->has_query_nanoseconds = !(is_response && copy->with_farm);
    event->query_seconds = asked / NANOSECONDS;
    event->query_nanoseconds = asked % NANOSECONDS;
    event->has_response = event->has_response_seconds = event->has_response_nanoseconds =
        is_response;
    event->response_seconds = copy->time / NANOSECONDS;
    event->response_nanoseconds = copy->time % NANOSECONDS;
}

size_t dnstap_write_message(const struct copy *copy, const char identity[DNSTAP_IDENTITY_SIZE],
                            uint8_t *out)
{
    Dnstap__Event event = DNSTAP__EVENT__INIT;
    set_ends(&event, copy);
    set_message(&event, copy);
    Dnstap__Policy policy = DNSTAP__POLICY__INIT;
    policy.kind = "RPZ";
    policy.rule = (ProtobufCBinaryData){copy->policy_size, (uint8_t *)copy->message + copy->size};
    event.policy = copy->policy_size > 0 ? &policy : NULL;
    Dnstap__Frame frame = DNSTAP__FRAME__INIT;
    frame.identity = (char *)identity;
    frame.version = "sigward " SIGWARD_VERSION;
    frame.event = &event;
    frame.kind = DNSTAP__FRAME__KIND__EVENT;
    uint32_t size = (uint32_t)dnstap__frame__pack(&frame, out + sizeof size);
    store32(out, size);
    return sizeof size + size;
}
