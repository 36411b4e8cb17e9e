"""Keys are fetched early, once for all workers, and before they expire."""

import collections
import concurrent.futures
import contextlib
import select
import socket
import statistics
import threading
import time

import dns.message
import dns.rcode
import pytest

from tests.system.client import TIMEOUT, ask, eventually, outcome, query
from tests.system.stall import worker_stopped


def questions(resolver):
    return collections.Counter(seen.query.question[0].to_text() for seen in resolver.seen)


@pytest.mark.parametrize("name, cuts, expected", [
    ("www.nsec.test.", ["test.", "nsec.test."], "NOERROR+AD"),
    ("nothing.child.nsec.test.", ["test.", "nsec.test.", "child.nsec.test."], "NXDOMAIN+AD"),
    ("to-nsec3.nsec.test.", ["test.", "nsec.test.", "nsec3.test."], "NOERROR+AD"),
])
def test_a_cold_chain_takes_one_round_trip_after_the_answer(start, relay, name, cuts, expected):
    needed = {(".", "DNSKEY"), *((cut, rdtype) for cut in cuts for rdtype in ("DS", "DNSKEY"))}
    asked, all_asked = set(), threading.Event()

    def hold_until_all_are_asked(seen, response):
        asked.update(question for question in needed if seen.asks(*question))
        if asked == needed:
            all_asked.set()
        return None if seen.asks(name) or all_asked.wait(5) else []

    resolver = relay(hold_until_all_are_asked)
    assert outcome(ask(start(via=[resolver]), name)) == expected
    assert len(questions(resolver)) == len(needed) + 1


def test_an_unsigned_zone_costs_one_further_question(start, relay):
    resolver = relay()
    server = start(via=[resolver])
    ask(server, "www.nsec.test")
    resolver.seen.clear()
    assert outcome(ask(server, "a.b.empty.unsigned.test")) == "NOERROR"
    assert set(questions(resolver)) == {"a.b.empty.unsigned.test. IN A", "unsigned.test. IN DS"}


def slowly(seen, response):
    time.sleep(0.05)


def ask_at_once(server, names):
    with concurrent.futures.ThreadPoolExecutor(len(names)) as pool:
        return list(pool.map(lambda name: outcome(ask(server, name)), names))


def test_sixteen_workers_ask_little_more_than_one(start, relay):
    zones = ["nsec", "nsec3", "child.nsec", "p256", "ed25519", "rsasha512"]
    asked = {1: [], 16: []}
    for workers in asked:
        resolver = relay(slowly)
        server = start(via=[resolver], workers=workers)
        for zone in zones:
            names = 24 * [f"www.{zone}.test"] + 24 * [f"{zone}.test"]
            assert set(ask_at_once(server, names)) == {"NOERROR+AD"}
            asked[workers].append(len(resolver.seen))
            resolver.seen.clear()
    assert server.command("stats")["fetches_shared"] > 16
    # A worker that has waited for a second fetches for itself, so a slow moment may spoil a zone.
    assert statistics.median(many / one for many, one in zip(asked[16], asked[1])) <= 1.5


@pytest.mark.parametrize("fault, expected", [
    ("no TTL", "NOERROR+AD"), ("no answer", "SERVFAIL"), ("no keys", "SERVFAIL")])
def test_workers_that_wait_for_what_cannot_be_cached(start, relay, fault, expected):
    def meddle(seen, response):
        slowly(seen, response)
        for rrset in response.answer if fault == "no TTL" else []:
            rrset.ttl = 0
        if seen.asks(*{"no keys": ("nsec.test.", "DNSKEY")}.get(fault, ("www.nsec.test.", "A"))):
            response.set_rcode(dns.rcode.NOERROR if fault == "no TTL" else dns.rcode.SERVFAIL)

    server = start(via=[relay(meddle)], workers=4)
    assert set(ask_at_once(server, 16 * ["www.nsec.test"])) == {expected}


def test_workers_share_the_failure_of_a_link(start, relay):
    def fail_slowly(seen, response):
        if seen.asks("many.test.", "DNSKEY"):
            time.sleep(0.3)
            response.set_rcode(dns.rcode.SERVFAIL)

    resolver = relay(fail_slowly)
    server = start(via=[resolver], workers=8)
    ask(server, "test", "SOA")  # so that there is only this link to wait for
    assert set(ask_at_once(server, [f"n{n}.many.test" for n in range(32)])) == {"SERVFAIL"}
    assert resolver.count("many.test.", "DNSKEY") <= 3


@pytest.mark.parametrize("refresh_fails", [False, True])
def test_a_busy_zones_link_is_refreshed_before_it_expires(start, relay, refresh_fails):
    def short_lived(seen, response):
        if seen.asks("many.test.", "DS"):
            for rrset in response.answer:
                rrset.ttl = 4
            if refresh_fails and server.command("stats")["cache_link_prefetches"]:
                response.set_rcode(dns.rcode.SERVFAIL)

    resolver = relay(short_lived)
    server = start(via=[resolver])
    numbers = iter(range(2000))

    def refreshed():
        assert outcome(ask(server, f"n{next(numbers)}.many.test")) == "NOERROR+AD"
        return server.command("stats")["cache_link_prefetches"] > 0

    def link():
        return server.command("cache", "show", "many.test")["link"] or {}

    eventually(refreshed)
    eventually(lambda: resolver.count("many.test.", "DS") > 1)
    if refresh_fails:
        assert link().get("keys", "expired")
    else:
        eventually(lambda: link().get("ttl", 0) > 1)


@pytest.mark.root
@pytest.mark.parametrize("attempt", range(3))
def test_nobody_waits_long_for_a_worker_that_has_stalled(start, relay, attempt):
    name, answer = "www.nsec.test.", threading.Event()
    resolver = relay(lambda seen, r: None if not seen.asks(name) or answer.wait(TIMEOUT) else [])
    server = start(via=[resolver], workers=2)
    ask(server, "nsec.test", "SOA")
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(40)]
        for sock in sockets:
            sock.sendto(query(name).to_wire(), (server.host, server.port))
        eventually(lambda: server.command("stats")["fetches_shared"] == 1)
        with worker_stopped(server):  # the holder of the claim, or the one that waits
            answer.set()
            ready = select.select(sockets, [], [], TIMEOUT)[0]
            assert ready and outcome(dns.message.from_wire(ready[0].recv(4096))) == "NOERROR+AD"
