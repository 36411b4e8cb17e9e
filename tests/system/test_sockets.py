"""Running short of ports and file descriptors."""

import contextlib
import os
import resource
import socket
import time
from pathlib import Path

import pytest

from tests.system.client import ask, ede, eventually, outcome, query, upstreams

PORT_RANGE = Path("/proc/sys/net/ipv4/ip_local_port_range")
SCARCE = 128


@contextlib.contextmanager
def ephemeral_ports(total):
    """Only in the test's own network namespace."""
    before = PORT_RANGE.read_text()
    PORT_RANGE.write_text(f"31000 {31000 + total - 1}")  # which no other server here uses
    try:
        yield
    finally:
        PORT_RANGE.write_text(before)


@contextlib.contextmanager
def file_limit(server, total):
    before = resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (total, before[1]))
    try:
        yield
    finally:
        resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, before)


def open_files(server):
    return len(os.listdir(f"/proc/{server.process.pid}/fd"))


@pytest.mark.parametrize("short_of", [pytest.param("ports", marks=pytest.mark.root), "files"])
def test_a_dead_domain_takes_no_more_than_half(start, resolver, stack, short_of):
    dead = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    dead.bind(("127.0.0.1", 0))
    farm = resolver(clauses=" outgoing-range: 4096\n num-queries-per-thread: 2048\n"
                            " wait-limit: 0\nstub-zone:\n"
                            f" name: dead.test\n stub-addr: 127.0.0.1@{dead.getsockname()[1]}")
    if short_of == "ports":
        stack.enter_context(ephemeral_ports(SCARCE))
    server = start("--aggressive-nsec", "off", via=[farm], workers=2)
    if short_of == "files":
        stack.enter_context(file_limit(server, SCARCE))
        time.sleep(1)  # it looks once a second, between two commands
        for _ in range(2):
            server.command("status")
    idle = open_files(server)
    clients = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(8)]
    for n in range(400):
        clients[n % 8].sendto(query(f"n{n}.dead.test").to_wire(), (server.host, server.port))
        if n % 2 == 0:  # so that each has a turn of the loop to itself
            assert outcome(ask(server, f"n{n}.many.test")) == "NOERROR+AD"
            assert open_files(server) - idle <= SCARCE // 2
    stats = server.command("stats")
    assert stats["upstream_shared"] > 0 == stats["upstream_local_errors"]
    assert upstreams(server)[farm.address]["errors"] == 0


def test_a_resolver_is_not_blamed_for_a_lack_of_files(start, farm, stack):
    server = start("--health-check", "noerror")
    eventually(lambda: outcome(ask(server, "www.nsec.test")) == "NOERROR+AD")
    with file_limit(server, 3):
        for n in range(10):  # for longer than three checks that fail would take
            response = ask(server, f"n{n}.many.test")
            assert (outcome(response), ede(response)) == ("SERVFAIL", 0)
            time.sleep(0.25)
    row = upstreams(server)[farm.address]
    assert (row["errors"], row["faults"]) == (0, 0) and "is down" not in server.log.read_text()
    assert server.command("stats")["upstream_local_errors"] >= 10
    assert outcome(ask(server, "n0.many.test")) == "NOERROR+AD"
