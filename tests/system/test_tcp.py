"""TCP to clients."""

import concurrent.futures
import contextlib
import itertools
import resource
import socket
import threading

import dns.query

from tests.system.client import TIMEOUT, ask, data, dnsperf, eventually, outcome, query
from tests.system.tls_client import Timeouts, framed, receive


def connect(server, stack):
    return stack.enter_context(socket.create_connection((server.host, server.port), TIMEOUT))


def held_back(relay, release):
    """A resolver that answers for several.nsec.test only once it is released."""
    return relay(
        lambda seen, _: None if not seen.asks("several.nsec.test.") or release.wait(15) else [])


def test_a_hit_overtakes_a_miss(start, relay, stack):
    release = threading.Event()
    server = start(via=[held_back(relay, release)])
    ask(server, "www.nsec.test")
    sock = connect(server, stack)
    sock.sendall(framed("several.nsec.test") + framed("www.nsec.test"))
    assert data(receive(sock).answer) == ["192.0.2.1"]
    release.set()
    assert len(data(receive(sock).answer)) == 3


def test_a_long_pipeline_is_answered_after_a_half_close(start, stack):
    sock = connect(start(), stack)
    sock.sendall(b"".join(framed(f"n{n}.many.test") for n in range(600)))
    sock.shutdown(socket.SHUT_WR)
    assert len({data(receive(sock).answer)[0] for _ in range(600)}) == 600
    assert sock.recv(1) == b""


def test_a_query_may_come_a_byte_at_a_time(shared, stack):
    sock = connect(shared, stack)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in b"\0\0" + framed("www.nsec.test"):
        sock.send(bytes([byte]))
    assert outcome(receive(sock)) == "NOERROR+AD"


def test_a_client_that_reads_late_loses_nothing(start, stack):
    server = start()
    ask(server, "large.nsec.test", "TXT")
    sock = connect(server, stack)
    sock.sendall(framed("large.nsec.test", "TXT") * 1000)
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    with sock.makefile("rb") as stream:
        for _ in range(1000):
            assert len(stream.read(int.from_bytes(stream.read(2), "big"))) > 12000


def test_idle_and_unfinished_connections_are_closed(start, stack, tmp_path):
    timeouts = Timeouts(tmp_path)
    server = start(*timeouts.flags)
    idle, unfinished = connect(server, stack), connect(server, stack)
    unfinished.sendall(framed("www.nsec.test")[:9])
    timeouts.shorten_tcp(server)
    assert idle.recv(1) == unfinished.recv(1) == b""
    assert server.command("stats")["tcp_idle_closed"] == 2


def test_the_oldest_connection_makes_way(start, stack):
    server = start("--tcp-max-connections", 5, "--tcp-idle-timeout", 600)
    socks = [connect(server, stack) for _ in range(8)]
    socks[-1].sendall(framed("www.nsec.test"))
    assert outcome(receive(socks[-1])) == "NOERROR+AD"
    assert [sock.recv(1) for sock in socks[:3]] == [b""] * 3
    assert server.command("stats")["tcp_evicted"] == 3


def test_strangers_push_out_no_client(start, stack):
    server = start("--tcp-max-connections", 4, "--allow", "127.0.0.1", "--tcp-idle-timeout", 600)
    sock = connect(server, stack)
    for _ in range(10):
        stack.enter_context(
            socket.create_connection((server.host, server.port), TIMEOUT, ("127.0.0.2", 0)))
    eventually(lambda: server.command("stats")["tcp_turned_away"] == 9)
    sock.sendall(framed("www.nsec.test"))
    assert outcome(receive(sock)) == "NOERROR+AD"


def test_a_late_reply_does_not_reach_the_next_client(start, relay, stack):
    release = threading.Event()
    resolver = held_back(relay, release)
    server = start("--tcp-max-connections", 1, "--tcp-idle-timeout", 600, via=[resolver])
    first = connect(server, stack)
    first.sendall(framed("several.nsec.test"))
    eventually(lambda: resolver.count("several.nsec.test."))
    second = connect(server, stack)
    assert first.recv(1) == b""
    release.set()
    eventually(lambda: server.command("stats")["drop_connection_closed"] == 1)
    second.sendall(framed("www.nsec.test"))
    assert data(receive(second).answer) == ["192.0.2.1"]
    assert server.command("stats")["tcp_evicted"] == 1


def test_dnsperf_over_tcp(start, many_names):
    server = start(workers=2)
    counts = dnsperf(server.host, server.port, many_names, "-m", "tcp", "-c", "4", "-n", "5",
                     "-t", "30")
    assert counts == {"sent": 10000, "lost": 0, "NOERROR": 10000}


def test_thousands_of_idle_and_dribbling_connections_harm_nobody(start, stack, many_names):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    server = start("--tcp-idle-timeout", 600)
    socks = [connect(server, stack) for _ in range(3000)]
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        load = pool.submit(dnsperf, server.host, server.port, many_names, "-n", "3", "-Q", "4000",
                           "-t", "30")
        for byte in itertools.takewhile(lambda _: not load.done(), itertools.repeat(b"\xff")):
            for sock in socks[-1000::2]:
                with contextlib.suppress(OSError):
                    sock.send(byte)
            response = dns.query.tcp(query("www.nsec.test"), server.host, TIMEOUT, server.port)
            assert outcome(response) == "NOERROR+AD"
    assert load.result() == {"sent": 6000, "lost": 0, "NOERROR": 6000}
    assert server.command("stats")["tcp_evicted"] >= 3000 - 1024
