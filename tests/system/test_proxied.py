"""Queries by UDP from behind a proxy that sends PROXYv2."""

import ipaddress
import socket
import struct

import dns.flags
import dns.message
import pytest

from tests.hierarchy import servers
from tests.hierarchy.network import CLIENT, SERVER
from tests.system.client import TIMEOUT, ask, data, eventually, outcome, query
from tests.system.test_io import serve  # noqa: F401

SIGNATURE = b"\r\n\r\n\0\r\nQUIT\n"
LOCAL = SIGNATURE + b"\x20\0\0\0"
PROXY = "127.0.0.2"


def header(source, tlvs=b""):
    address = ipaddress.ip_address(source)
    body = address.packed + bytes(len(address.packed)) + struct.pack("!HH", 4000, 53) + tlvs
    family = b"\x12" if address.version == 4 else b"\x22"
    return SIGNATURE + b"\x21" + family + struct.pack("!H", len(body)) + body


def exchange(source, where, *datagrams):
    """The first reply."""
    with socket.socket(socket.AF_INET6 if ":" in source else socket.AF_INET,
                       socket.SOCK_DGRAM) as sock:
        sock.settimeout(TIMEOUT)
        sock.bind((source, 0))
        for datagram in datagrams:
            sock.sendto(datagram, where)
        return dns.message.from_wire(sock.recv(4096))


def wire(name="www.nsec.test", rdtype="A"):
    return query(name, rdtype).to_wire()


@pytest.fixture(scope="module")
def behind(sigward):
    with sigward("--proxy-protocol-from", PROXY, "--allow", "127.0.0.1", "--allow", "127.0.1.0/24",
                 "--allow", "2001:db8::/32", "--client-group", "mobile,127.0.1.7,2001:db8:7::/48",
                 "--dns64", "64:ff9b::/96,group=mobile") as server:
        yield server


@pytest.mark.parametrize("start, result", [
    (header("127.0.1.1"), "NOERROR+AD"),
    (header("2001:db8::1", b"\xe0\0\3abc\x04\0\0"), "NOERROR+AD"),
    (header("192.0.2.1"), "REFUSED"),
    (LOCAL, "REFUSED"),  # the proxy itself is not in `allow`
])
def test_the_header_names_the_client(behind, start, result):
    assert outcome(exchange(PROXY, (behind.host, behind.port), start + wire())) == result


def test_a_proxy_must_send_a_sound_header(behind):
    good = header("127.0.1.1")
    bad = [wire(), good[:20], good[:12] + b"\x11" + good[13:] + wire(),
           good[:13] + b"\x22" + good[14:] + wire(), good[:14] + b"\xff\xff" + good[16:] + wire()]
    before = behind.command("stats")["drop_proxy_header"]
    reply = exchange(PROXY, (behind.host, behind.port), *bad, good + wire("alias.nsec.test"))
    assert str(reply.question[0].name) == "alias.nsec.test."
    eventually(lambda: behind.command("stats")["drop_proxy_header"] == before + len(bad))


def test_nobody_else_is_believed(behind):
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(TIMEOUT)
        sock.bind(("127.0.0.3", 0))
        sock.sendto(header("127.0.1.1") + wire(), (behind.host, behind.port))
        assert sock.recv(4096)[3] & 15 == 5


def test_limits_go_by_the_client(start):
    server = start("--proxy-protocol-from", PROXY, "--rate-limit", 1, "--rate-limit-slip", 1)
    where = (server.host, server.port)
    for n in range(1, 6):
        assert not exchange(PROXY, where, header(f"127.0.1.{n}") + wire()).flags & dns.flags.TC
    eventually(lambda: exchange(PROXY, where, header("127.0.1.1") + wire()).flags & dns.flags.TC)


def test_behind_dnsdist(behind, directory):
    home, port = servers.home_in(directory), servers.free_port()
    (home / "dnsdist.conf").write_text(f"""
setSecurityPollSuffix("")
setUDPTimeout({TIMEOUT})
setLocal("127.0.0.1:{port}")
newServer({{address="{behind.address}", source="{PROXY}", useProxyProtocol=true}}):setUp()
addAction(AllRule(), SetProxyProtocolValuesAction({{["224"]="unknown to sigward"}}))
""")
    command = [servers.program("dnsdist"), "--supervised", "--disable-syslog", "-C", "dnsdist.conf"]
    with servers.running(command, home, "127.0.0.1", port) as dnsdist:
        name = "x.wild.nsec.test"
        assert data(ask(dnsdist, name, "AAAA", source="127.0.1.7").answer, "AAAA")
        assert not ask(dnsdist, name, "AAAA", source="127.0.1.8").answer
        assert outcome(ask(dnsdist, name, source="127.0.2.1")) == "REFUSED"


@pytest.mark.root
@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
def test_through_a_port(serve, mode):  # noqa: F811
    setup = serve(mode, *(word for ip in CLIENT.values() for word in ("--proxy-protocol-from", ip)),
                  "--allow", "203.0.113.0/24", "--dns64", "64:ff9b::/96")
    with setup.link.at_client():
        for family in (4, 6):
            ends = CLIENT[family], (SERVER[family], 53)
            for _ in range(2):
                reply = exchange(*ends, header("203.0.113.9") + wire("x.wild.nsec.test", "AAAA"))
                assert data(reply.answer, "AAAA") == ["64:ff9b::c000:207"]
            assert outcome(exchange(*ends, header("100.64.0.1") + wire())) == "REFUSED"
    assert setup.server.command("stats")["queries_port"] == 6
