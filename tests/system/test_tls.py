"""DNS over TLS: real clients, sessions, draining, and the bounds on abuse."""

import contextlib
import hashlib
import os
import re
import socket
import ssl
import statistics
import subprocess
import threading
import time
from pathlib import Path

import pytest

from tests.hierarchy import servers
from tests.system import certificates
from tests.system.client import ask, data, dig, dnsperf, eventually, outcome
from tests.system.test_tcp import held_back
from tests.system.tls_client import (Listeners, Timeouts, client_hello, exchange, framed,
                                     is_closed, receive, settled_stats)

VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]
RETRY_REQUEST = hashlib.sha256(b"HelloRetryRequest").digest()  # RFC 8446 4.1.3


@pytest.fixture(scope="module")
def certificate(directory):
    return certificates.make(directory)


@pytest.fixture
def listeners(certificate):
    return Listeners(certificate)


@pytest.fixture(scope="module")
def common(sigward, certificate):
    listeners = Listeners(certificate)
    with sigward(*listeners.flags, workers=2) as listeners.server:
        yield listeners


def stats(server):
    return server.command("stats")


def at_most(version, certificate):
    context = certificate.context()
    context.maximum_version = version
    return context


def record(content):
    return b"\x16\3\3" + len(content).to_bytes(2, "big") + content


def records(content, size):
    return b"".join(record(content[at:at + size]) for at in range(0, len(content), size))


def hello_to_retry(size=200):
    """A ClientHello of this size that has no key share, so the server must ask for another."""
    head = b"\3\3" + bytes(33) + bytes.fromhex("0002 1301 0100")
    extensions = bytes.fromhex("002b 0003 02 0304" "000a 0006 0004 0017 0018"
                               "000d 0004 0002 0403" "0033 0002 0000" "0015")
    padding = size - len(head) - len(extensions) - 4
    extensions += padding.to_bytes(2, "big") + bytes(padding)
    return record(b"\1" + size.to_bytes(3, "big") + head + len(extensions).to_bytes(2, "big")
                  + extensions)


def test_dig_and_kdig_check_the_chain(common, certificate):
    checks = [f"+tls-ca={certificate.root}", f"+tls-hostname={certificates.NAME}"]
    before = stats(common.server)
    text = dig("127.0.0.1", common.tls, "+tls", *checks, "www.nsec.test")
    assert re.search("flags:.* ad", text) and "192.0.2.1" in text
    text = subprocess.check_output(
        ["kdig", "@127.0.0.1", "-p", str(common.tls), "+timeout=15", *checks, "www.nsec.test"],
        text=True)
    assert "TLS1.3" in text and "192.0.2.1" in text
    after = stats(common.server)
    assert after["queries_tls"] - before["queries_tls"] == 2
    assert after["queries_tcp"] == before["queries_tcp"]


def test_dnsperf(common, tmp_path):
    (tmp_path / "names").write_text("".join(f"n{n}.many.test A\n" for n in range(200, 300)))
    counts = dnsperf("127.0.0.1", common.tls, tmp_path / "names", "-m", "dot", "-c", "4",
                     "-n", "40", "-t", "30")
    assert counts == {"sent": 4000, "lost": 0, "NOERROR": 4000}


def test_an_unbound_forwards_over_tls(common, certificate, directory):
    before = stats(common.server)["queries_tls"]
    settings = (f' module-config: "iterator"\n tls-cert-bundle: "{certificate.root}"\n'
                'forward-zone:\n name: "."\n forward-tls-upstream: yes\n'
                f" forward-addr: 127.0.0.1@{common.tls}#{certificates.NAME}\n")
    with servers.unbound(settings, directory) as unbound:
        assert data(ask(unbound, "www.nsec.test").answer) == ["192.0.2.1"]
        assert outcome(ask(unbound, "nothing.nsec.test")) == "NXDOMAIN"
    assert stats(common.server)["queries_tls"] >= before + 2


@pytest.mark.parametrize("version", VERSIONS)
def test_a_client_needs_no_name_and_no_alpn(common, stack, version):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.maximum_version = version
    sock = stack.enter_context(context.wrap_socket(common.plain(stack)))
    assert sock.version() == version.name.replace("_", ".")
    assert outcome(exchange(sock)) == "NOERROR+AD"


def test_each_listener_takes_only_its_own_protocols(common, certificate, stack):
    def chosen(port, *offers):
        return common.connect(stack, certificate.context(*offers),
                              port=port).selected_alpn_protocol()
    assert chosen(common.tls, "h2", "dot") == "dot"
    assert chosen(common.https, "http/1.1", "h2") == "h2"
    assert chosen(common.https, "dot", "http/1.1") == "http/1.1"
    with pytest.raises(ssl.SSLError, match="(?i)no.application.protocol"):
        chosen(common.tls, "imap")


@pytest.mark.parametrize("version", VERSIONS)
def test_a_session_resumes_on_any_worker_again_and_again(common, certificate, stack, version):
    context, session = at_most(version, certificate), None
    before = stats(common.server)["tls_resumed"]
    for attempt in range(9):
        sock = common.connect(stack, context, session)
        exchange(sock)
        assert sock.session_reused == (attempt > 0)
        session = sock.session
    assert stats(common.server)["tls_resumed"] == before + 8


def test_a_long_pipeline_is_answered_after_a_half_close(common, stack):
    """It has more misses than may be in progress at once, and fills several records."""
    sock, queries = common.connect(stack), [framed(f"n{n}.many.test") for n in range(200)]
    sock.sendall(b"".join(one[:2] + n.to_bytes(2, "big") + one[4:]
                          for n, one in enumerate(queries * 6)))
    socket.socket.shutdown(sock, socket.SHUT_WR)
    with sock.makefile("rb") as stream:
        replies = sorted(stream.read(int.from_bytes(stream.read(2), "big")) for _ in range(1200))
        assert stream.read(1) == b""
    for n, (one, reply) in enumerate(zip(queries * 6, replies)):
        question = one[14:one.index(0, 14)]
        assert reply[:2] == n.to_bytes(2, "big") and reply[12:].startswith(question)
        assert reply[3] & 0x2f == 0x20 and reply[7] > 0  # NOERROR+AD, with an answer


def test_a_query_may_come_in_many_records(common, stack):
    sock = common.connect(stack)
    for byte in framed("www.nsec.test"):
        sock.send(bytes([byte]))
    assert outcome(receive(sock)) == "NOERROR+AD"


def test_the_replies_of_a_turn_share_a_record(common, stack):
    sock = common.connect(stack)
    exchange(sock)
    sock.sendall(framed("www.nsec.test") * 20)
    replies = sock.recv(65536)  # gives one record at most
    size = 2 + int.from_bytes(replies[:2], "big")
    assert len(replies) == 20 * size


def test_a_client_that_reads_late_loses_nothing(common, stack):
    ask(common.server, "large.nsec.test", "TXT")
    sock = common.connect(stack)
    sock.sendall(framed("large.nsec.test", "TXT") * 1000)
    assert outcome(exchange(common.connect(stack))) == "NOERROR+AD"
    with sock.makefile("rb") as stream:
        for _ in range(1000):
            assert len(stream.read(int.from_bytes(stream.read(2), "big"))) > 12000


def test_what_is_not_tls_is_counted_and_closed(common, stack):
    before = settled_stats(common.server)
    plain = common.plain(stack)
    plain.sendall(framed("www.nsec.test"))
    assert is_closed(plain)

    endless = common.plain(stack)  # 49,000 bytes, and still not all of a ClientHello
    with contextlib.suppress(ConnectionError):
        endless.sendall(records(hello_to_retry(8192)[5:-1], 1))
    assert is_closed(endless)

    forged = common.connect(stack)
    exchange(forged)
    os.write(forged.fileno(), b"\x17\3\3\0\x20" + bytes(32))
    with pytest.raises(ssl.SSLError, match="(?i)bad.record.mac"):
        forged.recv(1)
    after = stats(common.server)
    assert after["tls_handshakes_failed"] - before["tls_handshakes_failed"] == 2
    assert after["tls_errors"] - before["tls_errors"] == 1


@pytest.mark.parametrize("size", [1, 3, 4], ids=lambda size: f"records of {size}")
@pytest.mark.parametrize("first", [b"", hello_to_retry()], ids=["first", "second"])
def test_a_long_client_hello_is_refused_by_its_first_bytes(common, stack, first, size):
    before, sock = settled_stats(common.server), common.plain(stack)
    sock.sendall(first)
    assert not first or RETRY_REQUEST in sock.recv(65536)
    sock.sendall(records(b"\1" + (8193).to_bytes(3, "big"), size))
    assert is_closed(sock)
    assert stats(common.server)["tls_handshakes_failed"] == before["tls_handshakes_failed"] + 1


def test_a_client_hello_may_be_padded_and_come_in_many_records(common, stack):
    sock = common.plain(stack)
    sock.sendall(records(hello_to_retry(8192)[5:], 7))
    assert RETRY_REQUEST in sock.recv(65536)


def test_keys_may_be_updated_but_not_without_end(common):
    def update(client):
        client.stdin.write(b"K\n")
        while (line := client.stderr.readline()) and b"KEYUPDATE" not in line:
            pass
        return bool(line)

    before = settled_stats(common.server)
    command = ["openssl", "s_client", "-brief", "-connect", f"127.0.0.1:{common.tls}"]
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE) as client:
        assert all(update(client) for _ in range(10))
        client.stdin.write(b"\0" + framed("www.nsec.test")[1:])
        eventually(lambda: stats(common.server)["queries_tls"] == before["queries_tls"] + 1)
        with contextlib.suppress(BrokenPipeError):
            all(update(client) for _ in range(10))
        eventually(lambda: stats(common.server)["tls_errors"] == before["tls_errors"] + 1)


def test_a_hit_overtakes_a_miss_and_draining_waits_for_both(start, relay, listeners, stack):
    release = threading.Event()
    server = start(*listeners.flags, via=[held_back(relay, release)])
    idle, waiting = listeners.connect(stack), listeners.connect(stack)
    plain = listeners.plain(stack, port=server.port)
    http2 = listeners.connect(stack, listeners.certificate.context("h2"), port=listeners.https)
    http2.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0]))
    frames = http2.recv(65536)  # so the server too is done with the handshake
    exchange(idle), exchange(plain)
    waiting.sendall(framed("several.nsec.test") + framed("www.nsec.test"))
    assert data(receive(waiting).answer) == ["192.0.2.1"]

    server.command("drain")
    assert idle.recv(1) == plain.recv(1) == b""
    release.set()
    frames += b"".join(iter(lambda: http2.recv(65536), b""))
    assert bytes([0, 0, 8, 7, 0, 0, 0, 0, 0]) in frames and frames.endswith(bytes(4))  # GOAWAY
    assert len(data(receive(waiting).answer)) == 3
    assert waiting.recv(1) == b""
    assert stats(server)["tcp_drained"] == 4
    newcomer = listeners.connect(stack)
    assert outcome(exchange(newcomer)) == outcome(exchange(newcomer)) == "NOERROR+AD"


def test_shutdown_is_polite(start, listeners, stack):
    server = start(*listeners.flags, workers=2)
    socks = [listeners.connect(stack) for _ in range(4)]
    for sock in socks:
        exchange(sock)
    server.process.terminate()
    for sock in socks:
        assert sock.recv(1) == b""
        sock.close()
    assert server.process.wait(15) == 0


def test_only_an_idle_client_gets_the_long_timeout(start, listeners, stack, tmp_path):
    timeouts = Timeouts(tmp_path)
    server = start(*listeners.flags, *timeouts.flags)
    idle, unasked = listeners.connect(stack), listeners.connect(stack)
    exchange(idle)
    ask(server, "large.nsec.test", "TXT")
    silent, half_hello = listeners.plain(stack), listeners.plain(stack)
    half_hello.sendall(client_hello()[:100])
    half_query, half_record, deaf = (listeners.connect(stack) for _ in range(3))
    half_query.sendall(framed("www.nsec.test")[:9])
    os.write(half_record.fileno(), b"\x17\3\3\0\x20")
    deaf.sendall(framed("large.nsec.test", "TXT") * 1000)
    eventually(lambda: stats(server)["tls_handshakes"] == 5)

    timeouts.shorten_tcp(server)
    assert half_query.recv(1) == half_record.recv(1) == silent.recv(1) == b""
    assert is_closed(half_hello)
    eventually(lambda: stats(server)["tcp_unread"] == 1)
    after = stats(server)
    assert (after["tls_handshakes_late"], after["tcp_idle_closed"]) == (2, 3)
    assert outcome(exchange(idle)) == outcome(exchange(unasked)) == "NOERROR+AD"


def test_an_idle_client_is_told_when_its_time_is_up(start, listeners, stack):
    start(*listeners.flags, "--tcp-idle-timeout", 600, "--tls-idle-timeout", 1)
    assert listeners.connect(stack).recv(1) == b""


def test_a_client_has_a_bound_on_connections(start, listeners, stack):
    server = start(*listeners.flags, "--tcp-max-connections-client", 2)
    other = listeners.connect(stack, source="127.0.0.2")
    socks = []
    for _ in range(5):
        socks.append(listeners.connect(stack))
        exchange(socks[-1])
    assert all(is_closed(sock) for sock in socks[:3])
    assert [outcome(exchange(sock)) for sock in (other, *socks[3:])] == ["NOERROR+AD"] * 3
    assert stats(server)["tcp_client_limit"] == 3


def test_a_full_table_takes_from_whoever_holds_most(start, listeners, stack):
    server = start(*listeners.flags, "--tcp-max-connections", 20, "--tcp-idle-timeout", 600)
    quiet = [listeners.connect(stack, source=f"127.0.0.{n}") for n in range(2, 6)]
    for _ in range(100):
        listeners.plain(stack)
    quiet.append(listeners.connect(stack, source="127.0.0.9"))
    assert [outcome(exchange(sock)) for sock in quiet] == ["NOERROR+AD"] * 5
    assert stats(server)["tcp_evicted"] == 85


def test_a_client_has_a_rate_of_handshakes(start, listeners, stack):
    server = start(*listeners.flags, "--tls-handshake-rate", 2, workers=2)
    began = time.monotonic()
    for _ in range(30):
        listeners.plain(stack)
    eventually(lambda: sum(map(stats(server).get, ("tcp_connections", "tls_handshakes_limited")))
               == 30)
    assert 0 < stats(server)["tcp_connections"] <= 2 + 2 * (time.monotonic() - began)
    assert outcome(exchange(listeners.connect(stack, source="127.0.0.2"))) == "NOERROR+AD"


def test_slow_handshakes_shut_out_nobody(start, listeners, stack):
    def begin(source):
        sock = listeners.plain(stack, source)
        sock.sendall(hello_to_retry())
        assert RETRY_REQUEST in sock.recv(65536)

    server = start(*listeners.flags, "--tcp-idle-timeout", 600)
    for n in range(6 * 128):  # all the places that clients with many handshakes may take
        begin(f"127.0.1.{1 + n % 6}")
    for _ in range(20):  # as from behind a NAT
        begin("127.0.0.2")
    for source in ("127.0.0.2", "127.0.0.3"):
        assert outcome(exchange(listeners.connect(stack, source=source))) == "NOERROR+AD"
    assert stats(server)["tls_handshakes_shed"] == 21 - 8


def test_an_idle_connection_holds_no_buffers(start, listeners, stack):
    def resident_after(connections):
        for _ in range(connections):
            sock = listeners.connect(stack)
            sock.sendall(question)
            assert sock.recv(65536)
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        return 1024 * int(re.search(r"RssAnon:\s+(\d+)", status)[1])

    server, question = start(*listeners.flags), framed("www.nsec.test")
    status = server.command("status")
    if "jemalloc" not in status["allocator"]:
        pytest.skip("a sanitizer's allocator keeps what is freed")
    sizes = [resident_after(20) for _ in range(6)]
    # By the median, since other memory may be touched meanwhile, or come as a huge page.
    cost = statistics.median(after - before for before, after in zip(sizes, sizes[1:])) / 20
    # A buffer would add 17,000, and the client's share of ML-KEM 7,000.
    assert cost < (20000 if status["openssl"].startswith("3.0.") else 28000)
