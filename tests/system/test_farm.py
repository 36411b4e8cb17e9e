"""Asking the farm, and what happens when it misbehaves."""

import concurrent.futures
import socket
import threading
import types

import dns.flags
import dns.message
import dns.rcode
import dns.rrset
import pytest

from tests.hierarchy import servers
from tests.system.client import ask, data, ede, eventually, outcome, timeouts
from tests.system.relay import silent


def address_record(name, address="192.0.2.66"):
    return dns.rrset.from_text(name, 300, "IN", "A", address)


def closed_port():
    return types.SimpleNamespace(address=f"127.0.0.1:{servers.free_port()}")


def test_queries_have_the_right_flags_and_random_ids_and_ports(start, relay):
    resolver = relay()
    server = start(via=[resolver])
    for n in range(50):
        ask(server, f"n{n}.many.test", do=False, flags=dns.flags.AD)
    for seen in resolver.seen:
        assert seen.query.flags == dns.flags.RD | dns.flags.CD
        assert (seen.query.ednsflags, seen.query.payload) == (dns.flags.DO, 1232)
    for values in ([s.query.id for s in resolver.seen], [s.peer[1] for s in resolver.seen]):
        assert len({later - earlier for earlier, later in zip(values, values[1:])}) > 45


def test_keys_and_answers_are_fetched_once(start, relay):
    resolver = relay()
    server = start(via=[resolver], workers=2)
    for name in ("www.nsec.test", "nothing.nsec.test", "www.unsigned.test") * 10:
        ask(server, name)
    asked = [seen.query.question[0].to_text() for seen in resolver.seen]
    assert len(asked) == len(set(asked)) == 9


def test_identical_misses_share_one_query(start, relay):
    release = threading.Event()
    resolver = relay(lambda seen, response: None if release.wait(10) else [])
    server = start(via=[resolver])
    with concurrent.futures.ThreadPoolExecutor(20) as pool:
        futures = [pool.submit(ask, server, "www.nsec.test", do=n % 2 == 0) for n in range(20)]
        eventually(lambda: server.command("stats")["queries_coalesced"] == 19)
        release.set()
    assert [outcome(future.result()) for future in futures] == ["NOERROR+AD", "NOERROR"] * 10
    assert resolver.count("www.nsec.test.") <= 1 + timeouts(server)


def test_the_farms_ad_bit_is_ignored(start, relay):
    def boast(seen, response):
        response.flags |= dns.flags.AD

    server = start(via=[relay(boast)])
    assert outcome(ask(server, "www.unsigned.test")) == "NOERROR"
    assert outcome(ask(server, "www.broken.test")) == "SERVFAIL"


def test_replies_must_match_address_port_id_and_question(start, relay):
    def forge(seen, response):
        if not seen.asks("www.unsigned.test.", "A"):
            return None

        def forgery(name="www.unsigned.test.", rdtype="A", rdclass="IN", flip=0):
            reply = dns.message.make_response(dns.message.make_query(name, rdtype, rdclass))
            reply.id = seen.query.id ^ flip
            reply.answer.append(address_record("www.unsigned.test."))
            return reply

        for source in (("127.0.0.1", 0), ("127.0.0.2", resolver.port)):
            with socket.socket(type=socket.SOCK_DGRAM) as other:
                other.bind(source)
                other.sendto(forgery().to_wire(), seen.peer)
        return [forgery(flip=1), forgery("xxx.unsigned.test."), forgery(rdtype="TXT"),
                forgery(rdclass="CH"), seen.query, b"\0", response, forgery()]

    resolver = relay(forge)
    server = start(via=[resolver])
    for _ in ("miss", "hit"):
        assert data(ask(server, "www.unsigned.test").answer) == ["192.0.2.1"]
    assert server.command("stats")["upstream_mismatches"] >= 6


@pytest.mark.parametrize("zone", ["nsec", "unsigned"])
def test_records_that_do_not_belong_are_removed(start, relay, zone):
    def pad(seen, response):
        for section in (response.answer, response.authority, response.additional):
            section.append(address_record("www.nsec3.test."))
        response.authority.append(dns.rrset.from_text("test.", 9, "IN", "NS", "evil.test."))

    server = start(via=[relay(pad)])
    response = ask(server, f"www.{zone}.test", do=False)
    assert (data(response.answer), response.authority, response.additional) == (
        ["192.0.2.1"], [], [])


def test_truncated_responses_are_fetched_by_tcp(start):
    server = start()
    assert len(data(ask(server, "large.nsec.test", "TXT").answer, "TXT")) == 60
    assert 1 <= server.command("stats")["upstream_tcp"] <= 1 + timeouts(server)


def test_the_farm_over_ipv6(start, resolver):
    server = start(via=[resolver(host="::1")])
    assert outcome(ask(server, "large.nsec.test", "TXT")) == "NOERROR+AD"


def refusing(seen, response):
    response.set_rcode(dns.rcode.REFUSED)


def garbling(seen, response):
    return [response.to_wire(max_size=65535)[:-20]]


def truncating(seen, response):
    response.flags |= dns.flags.TC


def referring(seen, response):
    reply = dns.message.make_response(seen.query)
    reply.authority.append(dns.rrset.from_text("test.", 9, "IN", "NS", "ns.test."))
    return [reply]


FAULTS = [(silent, 22), (refusing, 22), (garbling, 23), (truncating, 22), (referring, 22),
          (None, 23)]


@pytest.mark.parametrize("fault", [fault for fault, _ in FAULTS])
def test_another_resolver_covers_for_a_bad_one(start, relay, farm, fault):
    server = start("--health-interval", 3600,  # or a check might find the fault before any query
                   via=[relay(fault) if fault else closed_port(), farm])
    for n in range(30):
        assert outcome(ask(server, f"n{n}.many.test")) == "NOERROR+AD"
    stats = server.command("stats")
    assert stats["upstream_queries"] > 35  # thirty names, and five steps down to their keys


@pytest.mark.parametrize("fault, code", FAULTS)
def test_a_failed_farm_is_indeterminate(start, relay, fault, code):
    server = start(via=[relay(fault) if fault else closed_port()])
    response = ask(server, "www.unsigned.test")
    assert (outcome(response), ede(response)) == ("SERVFAIL", code)
    assert server.command("stats")["answers_indeterminate"] == 1


def test_cd_gets_the_data_when_the_keys_cannot_be_had(start, relay):
    resolver = relay(lambda seen, reply: refusing(seen, reply) if seen.asks(".") else None)
    server = start(via=[resolver])
    response = ask(server, "www.nsec.test", flags=dns.flags.CD)
    assert (outcome(response), data(response.answer)) == ("NOERROR", ["192.0.2.1"])
    assert outcome(ask(server, "www.nsec.test")) == "SERVFAIL"
    resolver.meddle = None
    eventually(lambda: outcome(ask(server, "www.nsec.test")) == "NOERROR+AD")


def test_misses_past_the_bound_are_shed_and_hits_go_on(start, relay):
    resolver = relay()
    server = start("--max-pending", 2, via=[resolver])
    ask(server, "www.nsec.test")
    resolver.meddle = silent
    with concurrent.futures.ThreadPoolExecutor(5) as pool:
        futures = [pool.submit(ask, server, f"n{n}.many.test") for n in range(5)]
        eventually(lambda: server.command("stats")["queries_shed"] == 3)
        assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    assert {outcome(future.result()) for future in futures} == {"SERVFAIL"}
