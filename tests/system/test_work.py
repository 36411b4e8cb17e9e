"""Hostile zones cost little, and demanding honest ones still fit."""

import pytest

from tests.hierarchy import hostile
from tests.hierarchy.servers import OWN_CRYPTO
from tests.system import hostile_owner
from tests.system.client import ask, data, ede, errors, outcome
from tests.system.relay import stripping


def test_colliding_keys_and_signatures(start, relay):
    server = start(*OWN_CRYPTO, via=[relay(), relay(), relay()])
    assert outcome(ask(server, "trap.test", "SOA")) == "NOERROR+AD"
    before = server.command("stats")["signatures_verified"]
    response = ask(server, "x.trap.test")
    assert errors(response)[0].text == f"trap.test. key {hostile.TAG}: too much work to validate"
    assert server.command("stats")["signatures_verified"] - before == 8


@pytest.mark.parametrize("name", ["x.hop.tld0", "x.w0.wilds.test"])
def test_a_dozen_wildcard_aliases_across_cold_zones(start, relay, name):
    def whole_chain(seen, response):
        """Debian's Unbound gives up after eleven aliases, so take them one at a time."""
        question = seen.query.question[0]
        if not seen.asks(f"{name}.", "A"):
            return
        response.answer, response.authority, owner = [], [], question.name
        response.set_rcode(0)
        while (step := ask(resolver.farm, owner, "CNAME")).answer:
            response.answer += step.answer
            response.authority += step.authority
            owner = data(step.answer, "CNAME")[0]
        last = ask(resolver.farm, owner)
        response.answer += last.answer
        response.authority += last.authority

    resolver = relay(whole_chain)
    response = ask(start(*OWN_CRYPTO, via=[resolver]), name)
    assert (outcome(response), len(data(response.answer, "CNAME"))) == ("NOERROR+AD", 12)


@pytest.mark.parametrize("ds2", ["off", "65300"])
def test_a_zone_that_works_against_the_caches(start, relay, hierarchy, ds2):
    server = start("--cache-size", "64k", "--ds2-type", ds2, *OWN_CRYPTO,
                   via=[relay(hostile_owner.HostileOwner(hierarchy))])
    hostile_owner.strain(server, lambda asked: asked < 40)
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"


def test_searching_a_response_counts_as_work(start, relay, hierarchy):
    resolver = relay(hostile_owner.HostileOwner(hierarchy))
    server = start("--ds2-type", "65300", via=[resolver])
    assert outcome(ask(server, hostile_owner.ZONE, "SOA")) == "NOERROR+AD"
    resolver.seen.clear()
    assert "too much work" in errors(ask(server, hostile_owner.DEEP, "ANY"))[0].text
    assert len(resolver.seen) < 8


def test_nsec3_iterations(start, relay):
    server = start()
    assert outcome(ask(server, "nothing.fifty.test")) == "NXDOMAIN+AD"
    assert outcome(ask(server, "www.fifty-one.test")) == "NOERROR+AD"
    response = ask(server, "nothing.fifty-one.test")
    assert (outcome(response), ede(response)) == ("NXDOMAIN", 27)


@pytest.mark.parametrize("signatures", ["kept", "stripped"])
def test_a_forged_iteration_count_is_no_way_to_insecure(start, relay, signatures):
    def raise_count(seen, response):
        for rrset in response.authority if seen.asks("nothing.fifty.test.") else []:
            if rrset.rdtype == 50:
                raised = rrset[0].replace(iterations=500)
                rrset.clear()
                rrset.add(raised)
        if signatures == "stripped" and seen.asks("nothing.fifty.test."):
            stripping("RRSIG")(seen, response)

    assert outcome(ask(start(via=[relay(raise_count)]), "nothing.fifty.test")) == "SERVFAIL"


def test_the_deepest_name_in_the_costliest_zone_fits(start):
    server = start()
    for last in "ab":
        assert outcome(ask(server, "a." * 120 + f"{last}.fifty.test")) == "NXDOMAIN+AD"


def test_a_deep_unsigned_name_fetches_a_bounded_number_of_links(start, relay):
    name = "a." * 110 + "wild.nsec.test."
    resolver = relay(lambda seen, r: stripping("RRSIG")(seen, r) if seen.asks(name, "A") else None)
    assert outcome(ask(start(via=[resolver]), name)) == "SERVFAIL"
    assert len(resolver.seen) <= 64 + 5
