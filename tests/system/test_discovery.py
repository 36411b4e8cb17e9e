"""What encrypted clients are told: where the listeners are, and padded replies."""

import dns.edns
import dns.message
import dns.query
import dns.rdata
import pytest

from tests.system import certificates
from tests.system.client import TIMEOUT, ask, data, outcome, query
from tests.system.tls_client import Listeners

PADDING = 12


@pytest.fixture(scope="module")
def listeners(sigward, directory):
    listeners = Listeners(certificates.make(directory))
    with sigward(*listeners.flags, "--listen-tls", f"[::1]:{listeners.tls}",
                 "--ddr-name", certificates.NAME) as listeners.server:
        yield listeners


@pytest.mark.parametrize("under", ["resolver.arpa", certificates.NAME])
def test_the_listeners_are_announced(listeners, under):
    response = ask(listeners.server, f"_dns.{under}", "SVCB")
    tls, https = sorted(response.answer[0], key=lambda record: record.priority)
    assert tls == dns.rdata.from_text("IN", "SVCB", f"1 {certificates.NAME}. alpn=dot "
                                      f"port={listeners.tls} ipv4hint=127.0.0.1 ipv6hint=::1")
    assert (https.params[1].ids, https.params[3].port) == ((b"h2", b"http/1.1"), listeners.https)
    assert https.to_wire().endswith(b"\0\7\0\x10/dns-query{?dns}")
    assert data(response.additional) + data(response.additional, "AAAA") == ["127.0.0.1", "::1"]


def test_the_rest_of_resolver_arpa_is_empty(listeners):
    before = listeners.server.command("stats")["cache_misses"]
    for name, rdtype in [("_dns.resolver.arpa", "A"), ("resolver.arpa", "SOA"),
                         ("x.resolver.arpa", "SVCB")]:
        response = ask(listeners.server, name, rdtype)
        assert (outcome(response), response.answer) == ("NOERROR", [])
    assert listeners.server.command("stats")["cache_misses"] == before


def reply_size(sock, message):
    dns.query.send_tcp(sock, message)
    reader = sock.makefile("rb", buffering=0)
    size = int.from_bytes(reader.read(2), "big")
    wire = b""
    while len(wire) < size:
        wire += reader.read(size - len(wire))
    assert dns.message.from_wire(wire).id == message.id
    return size


def test_only_encrypted_clients_that_pad_get_padding(listeners, stack):
    sock = listeners.connect(stack)
    padding = [dns.edns.GenericOption(PADDING, bytes(20))]
    for name, rdtype in 2 * [("www.nsec.test", "A"), ("medium.nsec.test", "TXT"),
                             ("www.broken.test", "A"), ("_dns.resolver.arpa", "SVCB")]:
        padded = reply_size(sock, query(name, rdtype, options=padding))
        plain = reply_size(sock, query(name, rdtype))
        assert padded % 468 == 0 and 4 <= padded - plain < 472
    server = listeners.server
    for send in (dns.query.udp, dns.query.tcp):
        message = query("www.nsec.test", options=padding)
        assert not send(message, server.host, TIMEOUT, server.port).options
