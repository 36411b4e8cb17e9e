"""What validators meet behind real resolvers."""

import concurrent.futures
import itertools
import time
import types

import dns.flags
import dns.rcode
import pytest

from tests.hierarchy import servers
from tests.system import client
from tests.system.client import ask, data, ede, errors, outcome
from tests.system.relay import answering, stripping
from tests.system.signing import rrset, signed

SECURE, INSECURE = "NOERROR+AD", "NOERROR"
CHILD = "child.nsec.test."
SOA = f"{CHILD} SOA ns.test. hostmaster.test. 1 3600 600 86400 300"


@pytest.fixture
def sign(hierarchy):
    return lambda *arguments, **options: signed(hierarchy, *arguments, **options)


@pytest.fixture(params=["cname", "signed cname", "soa", "signed soa", "nsec", "signed by parent"])
def childs_side(request, sign):
    cname, nsec = f"{CHILD} CNAME www.unsigned.test.", f"{CHILD} NSEC www.{CHILD} NS SOA RRSIG NSEC"
    return answering(CHILD, "DS", **{
        "cname": {"answer": [rrset(cname)]},
        "signed cname": {"answer": sign(CHILD, cname)},
        "soa": {"authority": [rrset(SOA)]},
        "signed soa": {"authority": sign(CHILD, SOA)},
        "nsec": {"authority": sign(CHILD, SOA) + sign(CHILD, nsec)},
        "signed by parent": {"authority": sign("nsec.test.", nsec)},
    }[request.param])


def test_a_ds_answer_from_the_childs_side_proves_nothing(start, relay, childs_side):
    resolver = relay(childs_side)
    server = start(via=[resolver])
    response = ask(server, f"www.{CHILD}")
    assert outcome(response) == "SERVFAIL"
    assert errors(response)[0].text == f"{CHILD}: DS question answered from the child's side"
    assert resolver.count(CHILD, "DS") == 2
    assert outcome(ask(server, CHILD, "DS")) == "SERVFAIL"


def first_response_only(meddle):
    """Whichever resolver is asked first misbehaves."""
    asked = set()

    def once(seen, response):
        question = seen.query.question[0].to_text()
        if question not in asked:
            asked.add(question)
            meddle(seen, response)
    return once


def test_then_another_resolver_is_asked(start, relay, childs_side):
    meddle = first_response_only(childs_side)
    resolvers = [relay(meddle), relay(meddle)]
    server = start("--health-interval", 3600, via=resolvers)
    assert outcome(ask(server, f"www.{CHILD}")) == SECURE
    asked = [resolver.count(CHILD, "DS") for resolver in resolvers]
    assert asked == [1, 1] or client.timeouts(server)  # which bring retries and health checks


def test_the_parents_cname_shows_that_there_is_no_cut(start, relay, sign):
    assert outcome(ask(start(), "www.sub.alias.nsec.test")) == SECURE
    nsec = sign("nsec.test.", "alias.nsec.test. NSEC sub.alias.nsec.test. CNAME RRSIG NSEC")
    server = start(via=[relay(answering("alias.nsec.test.", "DS", authority=nsec))])
    assert outcome(ask(server, "www.sub.alias.nsec.test")) == SECURE


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_an_unsigned_zone_with_a_cname_at_its_apex(start, relay, sign, order):
    answer = [rrset("unsigned.test. CNAME www.nsec.test."),
              *sign("nsec.test.", "www.nsec.test. A 192.0.2.1")]
    server = start(via=[relay(answering("unsigned.test.", "A", answer))])
    checks = [("unsigned.test", "A", INSECURE), ("www.unsigned.test", "A", INSECURE),
              ("unsigned.test", "DS", SECURE)]
    for name, rdtype, expected in (checks[i] for i in order):
        assert outcome(ask(server, name, rdtype)) == expected


@pytest.mark.parametrize("name, proofs", [
    ("to-wild.unsigned.test.", {"NSEC"}),
    ("x.to-wild.nsec.test.", {"NSEC", "NSEC3"}),
])
def test_a_wildcard_behind_a_cname_needs_and_keeps_its_proof(start, relay, name, proofs):
    server = start()
    for _ in ("miss", "hit"):
        assert client.types(ask(server, name).authority) == proofs | {"RRSIG"}
    for proof in proofs:
        def strip(seen, response):
            if seen.asks(name):
                stripping(proof)(seen, response)

        assert ede(ask(start(via=[relay(strip)]), name)) == 12


def test_a_wildcard_does_not_cover_a_name_below_a_closer_one(start, relay, sign):
    name = "x.own.wild.nsec.test."
    answer = sign("nsec.test.", f"{name} A 192.0.2.7", labels=3)
    proof = sign("nsec.test.", "own.wild.nsec.test. NSEC www.nsec.test. TXT RRSIG NSEC")
    assert ede(ask(start(via=[relay(answering(name, "A", answer, proof))]), name)) == 12


@pytest.mark.parametrize("target, expected", [
    ("www.nsec3.test.", SECURE), (None, SECURE), ("www.nsec.test.", "SERVFAIL")])
def test_a_dnames_cname_is_recomputed(start, relay, sign, target, expected):
    name = "www.moved.nsec.test."
    answer = [*sign("nsec.test.", "moved.nsec.test. DNAME nsec3.test."),
              *([rrset(f"{name} CNAME {target}")] if target else []),
              *sign("nsec3.test.", "www.nsec3.test. A 192.0.2.1"),
              *sign("nsec.test.", "www.nsec.test. A 192.0.2.1")]
    resolver = relay(answering(name, "A", answer))
    response = ask(start(via=[resolver]), name)
    assert outcome(response) == expected
    assert data(response.answer, "CNAME") == ["www.nsec3.test."] * (expected == SECURE)
    assert outcome(ask(start("--insecure", "nsec.test", via=[resolver]), name)) == INSECURE


@pytest.mark.parametrize("name, nsec, expected", [
    ("c.nsec.test.", "b.nsec.test. NSEC d.nsec.test. A", "NXDOMAIN+AD"),
    ("c.nsec.test.", "b.nsec.test. NSEC x.c.nsec.test. A", SECURE),
    ("c.nsec.test.", "b.nsec.test. NSEC zzz.test. A", "SERVFAIL"),
    (f"www.{CHILD}", f"{CHILD} NSEC d.nsec.test. NS DS", "SERVFAIL"),
    ("www.moved.nsec.test.", "moved.nsec.test. NSEC n.nsec.test. DNAME", "SERVFAIL"),
])
def test_what_an_nsec_can_deny(start, relay, sign, name, nsec, expected):
    proof = sign("nsec.test.", nsec) + sign("nsec.test.", "nsec.test. NSEC a.nsec.test. NS SOA")
    resolver = relay(answering(name, "A", authority=proof, rcode=dns.rcode.NXDOMAIN))
    assert outcome(ask(start(via=[resolver]), name)) == expected


@pytest.mark.parametrize("signer, labels, expected", [
    (CHILD, None, SECURE),
    ("nsec3.test.", None, "SERVFAIL"),
    ("nsec.test.", None, "SERVFAIL"),
    (CHILD, 2, "SERVFAIL"),
    (CHILD, 5, "SERVFAIL"),
])
def test_who_may_sign(start, relay, sign, signer, labels, expected):
    name = f"www.{CHILD}"
    proof = sign(CHILD, f"{CHILD} NSEC zzz.{CHILD} NS SOA")
    answer = sign(signer, f"{name} A 192.0.2.66", labels=labels)
    server = start(via=[relay(answering(name, "A", answer, proof))])
    assert outcome(ask(server, CHILD, "SOA")) == SECURE
    assert outcome(ask(server, name)) == expected
    assert outcome(ask(server, CHILD, "DS")) == SECURE


@pytest.mark.parametrize("name, expected", [
    ("www.rolled", SECURE), ("www.rolled-sha1", SECURE), ("www.downgraded", "SERVFAIL"),
    *((f"www.plain{n}.tiny", INSECURE) for n in range(4)),
])
def test_delegations(shared, name, expected):
    assert outcome(ask(shared, f"{name}.test")) == expected


def test_disabled_algorithms_are_unsupported(start):
    server = start("--disable-algorithms", "5,rsasha1-nsec3-sha1")
    for zone in ("rsasha1", "rsasha1-nsec3"):
        response = ask(server, f"www.{zone}.test")
        assert (outcome(response), ede(response)) == (INSECURE, 1)
    assert outcome(ask(server, "www.rsasha512.test")) == SECURE


def test_keys_that_need_tcp(start, relay):
    def truncate(seen, response):
        if seen.asks("rsasha256.test.", "DNSKEY"):
            assert len(response.to_wire(max_size=65535)) > 1232
            response.answer.clear()
            response.flags |= dns.flags.TC

    resolver = relay(truncate)
    server = start(via=[resolver])
    assert ede(ask(server, "www.rsasha256.test")) == 22
    resolver.meddle = None
    resolver.seen.clear()
    server.command("flush", "--all")
    assert outcome(ask(server, "www.rsasha256.test")) == SECURE
    assert any(seen.tcp for seen in resolver.seen if seen.asks("rsasha256.test.", "DNSKEY"))


def test_a_resolver_that_strips_is_passed_over_and_counted(start, relay, farm):
    bad = relay(stripping("RRSIG", "NSEC", "NSEC3"))
    server = start(via=[bad, farm])
    for n in range(30):
        assert outcome(ask(server, f"n{n}.many.test")) == SECURE
    rejected = server.command("status")["upstream_rejected"]
    asked = client.upstreams(server)[bad.address]["queries"]
    assert 0 < rejected[bad.address] <= asked and rejected[farm.address] == 0
    assert rejected[bad.address] == asked or client.timeouts(server)  # or the other was quicker
    assert all(seen.query.flags & dns.flags.CD for seen in bad.seen)


@pytest.mark.parametrize("dead", [0, 1])
def test_the_last_try_is_without_cd(start, relay, dead):
    def stale(seen, response):
        if seen.query.flags & dns.flags.CD:
            stripping("RRSIG")(seen, response)

    resolver = relay(stale)
    closed = types.SimpleNamespace(address=f"127.0.0.1:{servers.free_port()}")
    server = start(via=[resolver, *[closed] * dead])
    assert outcome(ask(server, "www.nsec.test")) == SECURE
    assert outcome(ask(server, "www.broken.test")) == "SERVFAIL"
    assert resolver.count("www.broken.test.", "A") == 2


@pytest.mark.parametrize("name, expected, addresses", [
    ("to-nsec3.nsec", SECURE, 1), ("to-unsigned.nsec", INSECURE, 1), ("x.to-wild.nsec", SECURE, 1),
    ("to-nothing.nsec", "NXDOMAIN+AD", 0), ("to-broken.nsec", "SERVFAIL", 0),
    ("loop.nsec", "SERVFAIL", 0),
])
def test_an_unfinished_chain_of_aliases_is_followed(start, relay, name, expected, addresses):
    def stop_early(seen, response):
        owner = seen.query.question[0].name
        if "CNAME" in client.types(response.answer):
            response.answer = [r for r in response.answer if r.name == owner]
            response.authority = [r for r in response.authority if r.name.is_wild()]
            response.set_rcode(dns.rcode.NOERROR)

    response = ask(start(via=[relay(stop_early)]), f"{name}.test")
    assert (outcome(response), len(data(response.answer))) == (expected, addresses)


def test_a_name_error_behind_an_alias_may_come_as_noerror(start, relay):
    server = start(via=[relay(lambda seen, response: response.set_rcode(dns.rcode.NOERROR))])
    assert outcome(ask(server, "to-nothing.nsec.test")) == "NXDOMAIN+AD"


def test_a_slow_name_is_awaited_while_its_resolver_answers_others(start, relay):
    server = start(via=[relay(
        lambda seen, response: time.sleep(3.1) if seen.asks("www.nsec.test.") else None)])
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        slow = pool.submit(ask, server, "www.nsec.test")
        names = (f"n{n}.many.test" for n in itertools.count())
        client.eventually(lambda: ask(server, next(names)) and slow.done())
    assert outcome(slow.result()) == SECURE


LOCAL = [("1.0.0.10.in-addr.arpa", "PTR"), ("10.in-addr.arpa", "DS"), ("localhost", "A"),
         ("1.0.31.172.in-addr.arpa", "PTR"), ("printer.home.arpa", "A"), ("x.invalid", "A"),
         ("1" + ".0" * 31 + ".ip6.arpa", "PTR")]


@pytest.mark.parametrize("name, rdtype", LOCAL)
def test_the_farms_local_zones_are_insecure(start, shared, farm, name, rdtype):
    theirs, ours = ask(farm, name, rdtype), ask(shared, name, rdtype)
    assert (outcome(ours), ours.answer) == (outcome(theirs), theirs.answer)
    if rdtype != "DS":
        assert outcome(ask(start("--local-zone", "none"), name, rdtype)) == "SERVFAIL"


def test_the_list_of_local_zones_can_be_replaced_and_yields_to_an_anchor(start, hierarchy):
    server = start("--local-zone", "{9..10}.in-addr.arpa")
    assert outcome(ask(server, "1.0.0.10.in-addr.arpa", "PTR")) == "NXDOMAIN"
    assert outcome(ask(server, "localhost")) == "SERVFAIL"
    anchored = start(anchors=[hierarchy.anchor, f"{hierarchy.keys['home.arpa.'][0]}.key"])
    assert outcome(ask(anchored, "www.home.arpa")) == "SERVFAIL"
    assert outcome(ask(anchored, "x.example")) == "NXDOMAIN+AD"
