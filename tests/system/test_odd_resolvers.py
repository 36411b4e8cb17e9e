"""Resolvers that reply with a bare header, or that lack EDNS."""

import contextlib
import threading
import time

import dns.flags
import dns.message
import dns.rcode
import dns.rrset
import pytest

from tests.system.client import ask, data, ede, outcome, upstreams
from tests.system.relay import bare
from tests.system.test_balancing import given

SECURE = "NOERROR+AD"
WWW = "www.unsigned.test."
ERRORS = [dns.rcode.REFUSED, dns.rcode.SERVFAIL, dns.rcode.FORMERR, dns.rcode.NOTIMP]
REFUSE = " access-control: 127.0.0.1/32 refuse"


def test_unbound_outside_its_access_list_is_not_waited_for(start, resolver):
    server = start(via=[resolver(clauses=REFUSE)])
    response = ask(server, WWW)
    assert (outcome(response), ede(response)) == ("SERVFAIL", 22)
    stats = server.command("stats")
    assert stats["upstream_timeouts"] < 3  # waiting would have taken all four tries
    assert stats["upstream_mismatches"] == 0


@pytest.mark.parametrize("rcode", ERRORS)
def test_a_bare_error_moves_on_even_to_a_backup(start, relay, farm, rcode):
    refuser = relay(lambda seen, _: [bare(seen.query, rcode)])
    server = start(via=[refuser, given(farm, "backup")])
    assert outcome(ask(server, "www.nsec.test")) == SECURE
    assert upstreams(server)[refuser.address]["replies"] > 0
    assert all(seen.query.edns == 0 for seen in refuser.seen)


def test_a_bare_error_over_tcp_is_a_failed_try(start, relay):
    def truncate_and_refuse(seen, response):
        response.flags |= dns.flags.TC
        return [bare(seen.query, dns.rcode.REFUSED)] if seen.tcp else None

    assert ede(ask(start(via=[relay(truncate_and_refuse)]), WWW)) == 22


@pytest.mark.parametrize("rcode", [dns.rcode.NOERROR, dns.rcode.NXDOMAIN, *ERRORS])
def test_a_forged_header_before_each_answer_changes_nothing(start, relay, rcode):
    both_forged = threading.Barrier(2)  # an error brings a second try

    def forge(seen, response):
        if seen.asks(WWW):
            yield bare(seen.query, rcode)
            with contextlib.suppress(threading.BrokenBarrierError):
                both_forged.wait(0.1)
        yield response

    assert data(ask(start(via=[relay(forge)]), WWW).answer) == ["192.0.2.1"]


def test_one_forged_error_leaves_a_slow_answer_its_time(start, relay):
    def forge(seen, response):
        if seen.asks(WWW):
            if resolver.count(WWW) > 1:
                return
            yield bare(seen.query, dns.rcode.REFUSED)
            time.sleep(1)
        yield response

    resolver = relay(forge)
    assert data(ask(start(via=[resolver]), WWW).answer) == ["192.0.2.1"]


def formerr(query):
    reply = dns.message.make_response(query)
    reply.use_edns(False)
    reply.set_rcode(dns.rcode.FORMERR)
    return reply


def bare_formerr(query):
    return bare(query, dns.rcode.FORMERR)


def echoed_formerr(query):
    return bare_formerr(query)[:4] + query.to_wire()[4:]


def lacking_edns(objection=formerr, meddle=lambda seen, response: None):
    return lambda seen, response: (
        [objection(seen.query)] if seen.query.edns >= 0 else meddle(seen, response))


@pytest.fixture
def with_pool(start, farm):
    return lambda old, *arguments: start(
        "--pool", "old,suffix=unsigned.test,suffix=nsec3.test", "--insecure", "unsigned.test",
        *arguments, via=[farm, given(old, "pool=old")])


@pytest.mark.parametrize("objection", [formerr, bare_formerr, echoed_formerr])
def test_only_insecure_names_are_asked_without_edns(with_pool, relay, objection):
    old = relay(lacking_edns(objection))
    server = with_pool(old)
    assert data(ask(server, WWW).answer) == ["192.0.2.1"]
    assert outcome(ask(server, "nothing.unsigned.test")) == "NXDOMAIN"
    assert len(data(ask(server, "large.unsigned.test", "TXT").answer, "TXT")) == 60
    response = ask(server, "www.nsec3.test")
    assert (outcome(response), ede(response)) == ("SERVFAIL", 22)
    assert {seen.query.edns for seen in old.seen if seen.asks("www.nsec3.test.")} == {0}


def test_an_anchor_below_an_insecure_name_keeps_edns(with_pool, relay, tmp_path):
    island = tmp_path / "island.ds"
    island.write_text(f'island.unsigned.test. DS 1 13 2 {"11" * 32}\n')
    old = relay(lacking_edns())
    server = with_pool(old, "--trust-anchor", island)
    assert outcome(ask(server, "www.island.unsigned.test")) == "SERVFAIL"
    assert old.seen and all(seen.query.edns == 0 for seen in old.seen)


def record(text):
    name, rdtype, rdata = text.split(maxsplit=2)
    return dns.rrset.from_text(name, 300, "IN", rdtype, rdata)


@pytest.mark.parametrize("rcode, records", [
    (0, [f"{WWW} CNAME www.nsec.test.", "www.nsec.test. A 192.0.2.66"]),
    (0, ["www.nsec.test. A 192.0.2.66", "x.unsigned.test. CNAME alias.nsec.test.",
         "alias.nsec.test. CNAME www.nsec.test.", f"{WWW} CNAME x.unsigned.test."]),
    (0, ["unsigned.test. DNAME nsec.test.", "www.nsec.test. A 192.0.2.66"]),
    (dns.rcode.NXDOMAIN, [f"{WWW} CNAME www.nsec.test."]),
])
def test_an_alias_got_without_edns_is_continued_with_it(with_pool, relay, rcode, records):
    def lead_away(seen, response):
        response.answer = [record(text) for text in records]
        response.authority = [record("nsec.test. SOA . . 1 1 1 1 1")]
        response.set_rcode(rcode)

    server = with_pool(relay(lacking_edns(meddle=lead_away)))
    response = ask(server, WWW)
    assert (outcome(response), data(response.answer)) == ("NOERROR", ["192.0.2.1"])
    assert outcome(ask(server, "www.nsec.test")) == SECURE
