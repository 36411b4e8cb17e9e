"""PROXYv2 on TCP, TLS and HTTPS: by hand, and behind HAProxy and dnsdist."""

import contextlib
import ipaddress
import socket
import struct
import subprocess
import time

import dns.message
import dns.query
import pytest

from tests.hierarchy import servers
from tests.system import certificates
from tests.system.client import TIMEOUT, eventually, outcome, query
from tests.system.tls_client import (Listeners, client_hello, exchange, framed, is_closed, receive,
                                     settled_stats)

PROXY, CLIENT, STRANGER = "127.0.0.5", "127.0.0.6", "127.0.0.7"
SIGNATURE = b"\r\n\r\n\0\r\nQUIT\n"
LOCAL = SIGNATURE + b"\x20\0\0\0"
FLAGS = ("--proxy-protocol-from", PROXY, "--allow", CLIENT, "--allow", "2001:db8::/32",
         "--allow", "127.0.0.1")


def header(source, more=b""):
    address = ipaddress.ip_address(source).packed
    body = address * 2 + struct.pack("!HH", 40000, 853) + more
    return SIGNATURE + struct.pack("!BBH", 0x21, 0x11 if "." in source else 0x21, len(body)) + body


@pytest.fixture(scope="module")
def certificate(directory):
    return certificates.make(directory)


@pytest.fixture(scope="module")
def node(sigward, certificate):
    listeners = Listeners(certificate)
    with sigward(*listeners.flags, *FLAGS, "--tcp-max-connections-client", 3,
                 "--tcp-idle-timeout", 600) as listeners.server:
        listeners.ports = {"tcp": listeners.server.port, "tls": listeners.tls,
                           "https": listeners.https}
        yield listeners


def is_closed_after_us(sock):
    with contextlib.suppress(OSError):  # it may have been reset already
        socket.socket.shutdown(sock, socket.SHUT_WR)
    return is_closed(sock)


def outcome_over(node, stack, transport, sock):
    if transport != "tcp":
        sock = node.wrap(stack, sock)
    if transport != "https":
        return outcome(exchange(sock))
    wire = query("www.nsec.test").to_wire()
    sock.sendall(b"POST /dns-query HTTP/1.1\r\nHost: a\r\nConnection: close\r\n"
                 b"Content-Type: application/dns-message\r\n"
                 b"Content-Length: %d\r\n\r\n%b" % (len(wire), wire))
    response = b"".join(iter(lambda: sock.recv(65536), b""))
    return outcome(dns.message.from_wire(response.split(b"\r\n\r\n", 1)[1]))


@pytest.mark.parametrize("transport", ["tcp", "tls", "https"])
def test_the_header_names_the_client(node, stack, transport):
    for sent, expected in [
        (header(CLIENT), "NOERROR+AD"), (header(STRANGER), "REFUSED"), (LOCAL, "REFUSED"),
        (header("2001:db8::7", b"\xe7\0\3abc" + b"\4\x08\0" + bytes(2048)), "NOERROR+AD"),
        (header("2001:db9::7"), "REFUSED"),
    ]:
        sock = node.plain(stack, PROXY, node.ports[transport])
        sock.sendall(sent)
        assert outcome_over(node, stack, transport, sock) == expected


def test_the_header_may_come_in_pieces_or_with_the_query(node, stack):
    whole = header(CLIENT) + framed("www.nsec.test")
    for size in (1, len(whole)):
        sock = node.plain(stack, PROXY, node.server.port)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for at in range(0, len(whole), size):
            sock.send(whole[at:at + size])
        assert outcome(receive(sock)) == "NOERROR+AD"


def test_the_header_may_be_inside_the_tls_session(node, stack):
    for client, expected in ((CLIENT, "NOERROR+AD"), (STRANGER, "REFUSED")):
        sock = node.connect(stack, source=PROXY)
        sock.sendall(header(client)[:20])
        sock.sendall(header(client)[20:] + framed("www.nsec.test"))
        assert outcome(receive(sock)) == outcome(exchange(sock)) == expected
    before = node.server.command("stats")
    sock = node.connect(stack, source=PROXY)
    sock.sendall(framed("www.nsec.test"))
    assert is_closed(sock)
    after = node.server.command("stats")
    assert after["drop_proxy_header"] == before["drop_proxy_header"] + 1
    assert after["queries"] == before["queries"]


@pytest.mark.parametrize("outer", [header(STRANGER), LOCAL], ids=["stranger", "local"])
def test_a_client_behind_a_proxy_cannot_name_itself(node, stack, outer):
    before = node.server.command("stats")["queries"]
    for transport, port in node.ports.items():
        sock = node.plain(stack, PROXY, port)
        sock.sendall(outer)
        if transport != "tcp":
            sock = node.wrap(stack, sock)
        sock.sendall(header(CLIENT) + framed("www.nsec.test"))
        assert is_closed_after_us(sock)
    assert node.server.command("stats")["queries"] == before


def test_a_proxy_must_send_it_and_nobody_else_may(node, stack):
    before = settled_stats(node.server)
    for source, port, sent in [
        (PROXY, node.server.port, framed("www.nsec.test")), (PROXY, node.tls, framed("a.test")),
        (PROXY, node.https, b"PROXY TCP4 127.0.0.6 127.0.0.1 1 2\r\n"),
        (PROXY, node.tls, SIGNATURE + b"\x21\x11\xff\xff"),
        (STRANGER, node.tls, header(CLIENT) + client_hello()),
        (STRANGER, node.server.port, header(CLIENT) + framed("www.nsec.test")),
    ]:
        sock = node.plain(stack, source, port)
        sock.sendall(sent)
        assert is_closed_after_us(sock)
    after = node.server.command("stats")
    assert after["drop_proxy_header"] - before["drop_proxy_header"] == 4
    assert after["queries"] == before["queries"]
    assert after["tls_handshakes"] == before["tls_handshakes"]


def test_bounds_go_by_the_client_and_not_the_proxy(node, stack):
    def connect(client):
        sock = node.plain(stack, PROXY, node.server.port)
        sock.sendall(header(client))
        exchange(sock)
        return sock

    others = [connect(f"2001:db8:1:{n}00::1") for n in range(6)]
    crowd = [connect(f"2001:db8:2:{n}::{n}") for n in range(5)]  # one subscriber's /56
    assert crowd[0].recv(1) == crowd[1].recv(1) == b""
    assert {outcome(exchange(sock)) for sock in others + crowd[2:]} == {"NOERROR+AD"}


def test_a_subscribers_prefix_has_one_rate_of_handshakes(start, certificate, stack):
    listeners = Listeners(certificate)
    server = start(*listeners.flags, *FLAGS, "--tls-handshake-rate", 1,
                   "--rate-limit-ipv6-length", 48, "--tcp-idle-timeout", 600)

    def is_served(client):
        sock = listeners.plain(stack, PROXY)
        sock.sendall(header(client) + client_hello())
        with contextlib.suppress(ConnectionResetError):
            return bool(sock.recv(1))

    assert all(is_served(f"2001:db8:{n}::1") for n in range(1, 5))
    began = time.monotonic()
    served = [n for n in range(20) if is_served(f"2001:db8:0:{n}00::1")]
    assert 0 < len(served) <= 2 + time.monotonic() - began
    assert server.command("stats")["tls_handshakes_limited"] == 20 - len(served)


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_behind_haproxy(node, stack, tmp_path):
    fronts = {transport: servers.free_port() for transport in node.ports}
    (tmp_path / "haproxy.cfg").write_text(
        "global\n maxconn 100\n nbthread 1\n max-spread-checks 1\n"
        "defaults\n mode tcp\n timeout connect 15s\n timeout client 15s\n timeout server 15s\n"
        " default-server inter 15s\n"  # which is also how long a check may take
        + "".join(f"listen {transport}\n bind 127.0.0.1:{front}\n unique-id-format %ci\n"
                  f" server sigward 127.0.0.1:{node.ports[transport]} source {PROXY} check"
                  " send-proxy-v2 proxy-v2-options crc32c,unique-id\n"
                  for transport, front in fronts.items()))
    before = node.server.command("stats")["drop_proxy_header"]
    stack.callback(servers.stop, subprocess.Popen(
        [servers.program("haproxy"), "-db", "-q", "-f", tmp_path / "haproxy.cfg"]))
    for transport, front in fronts.items():
        eventually(lambda: accepts(front))
        for source, expected in ((CLIENT, "NOERROR+AD"), (STRANGER, "REFUSED")):
            sock = node.plain(stack, source, front)
            assert outcome_over(node, stack, transport, sock) == expected
    assert node.server.command("stats")["drop_proxy_header"] == before


@pytest.mark.root
def test_behind_dnsdist(node, directory, certificate):
    home = servers.home_in(directory)
    fronts = {transport: servers.free_port() for transport in node.ports}
    tls = f', tls="openssl", subjectName="{certificates.NAME}", caStore="{certificate.root}"'
    options = {"tcp": "", "tls": tls, "https": f'{tls}, dohPath="/dns-query"'}
    (home / "dnsdist.conf").write_text(
        f'setSecurityPollSuffix("")\nsetTCPRecvTimeout({TIMEOUT})\n'
        'addAction("version.server", RCodeAction(DNSRCode.REFUSED))\n'
        + "".join(f'addLocal("127.0.0.1:{front}")\n'
                  f'newServer({{address="127.0.0.1:{node.ports[transport]}", source="{PROXY}", '
                  f'pool="{transport}", useProxyProtocol=true{options[transport]}, '
                  f'tcpConnectTimeout={TIMEOUT}}}):setUp()\n'
                  f'addAction(DSTPortRule({front}), PoolAction("{transport}"))\n'
                  for transport, front in fronts.items()))
    command = [servers.program("dnsdist"), "--supervised", "--disable-syslog", "-C", "dnsdist.conf"]
    with servers.running(command, home, "127.0.0.1", fronts["tcp"]):
        for transport, front in fronts.items():
            before = node.server.command("stats")[f"queries_{transport}"]
            for source, expected in ((CLIENT, "NOERROR+AD"), (STRANGER, "REFUSED")):
                assert outcome(dns.query.tcp(query("www.nsec.test"), "127.0.0.1", TIMEOUT, front,
                                             source)) == expected
            assert node.server.command("stats")[f"queries_{transport}"] == before + 2
