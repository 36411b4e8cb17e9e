"""Verdicts on the hierarchy, through the real farm."""

import time

import pytest

from tests.hierarchy.world import DAY
from tests.system import zones
from tests.system.client import ask, data, ede, errors, outcome, types

SECURE, INSECURE = "NOERROR+AD", "NOERROR"


@pytest.mark.parametrize("zone", [*zones.ALGORITHMS, "sha1", "sha384"])
def test_algorithms_and_digests(shared, zone):
    response = ask(shared, f"www.{zone}.test")
    assert (outcome(response), data(response.answer)) == (SECURE, ["192.0.2.1"])
    assert outcome(ask(shared, f"nothing.{zone}.test")) == "NXDOMAIN+AD"


@pytest.mark.parametrize("zone", ["nsec", "nsec3", "optout", "unsigned"])
@pytest.mark.parametrize("label, rdtype, rcode, records, denies_a_name", [
    ("www.", "A", "NOERROR", 1, False),
    ("www.", "TXT", "NOERROR", 0, False),
    ("", "MX", "NOERROR", 1, False),
    ("several.", "A", "NOERROR", 3, False),
    ("alias.", "AAAA", "NOERROR", 1, False),
    ("alias.", "CNAME", "NOERROR", 1, False),
    ("b.empty.", "A", "NOERROR", 0, False),
    ("*.wild.", "A", "NOERROR", 1, False),
    ("own.wild.", "A", "NOERROR", 0, False),
    ("large.", "TXT", "NOERROR", 60, False),
    ("nothing.", "A", "NXDOMAIN", 0, True),
    ("x.y.www.", "A", "NXDOMAIN", 0, True),
    ("zzz.", "DS", "NXDOMAIN", 0, True),
    ("x.y.wild.", "A", "NOERROR", 1, True),
    ("x.wild.", "TXT", "NOERROR", 0, True),
])
def test_each_kind_of_answer(shared, zone, label, rdtype, rcode, records, denies_a_name):
    secure = zone != "unsigned" and not (zone == "optout" and denies_a_name)
    for _ in ("miss", "hit"):
        response = ask(shared, f"{label}{zone}.test", rdtype)
        assert outcome(response) == rcode + "+AD" * secure
        assert len(data(response.answer, rdtype)) == records
        assert ("SOA" in types(response.authority)) == (records == 0)


@pytest.mark.parametrize("name, rdtype, expected", [
    (".", "DNSKEY", SECURE),
    (".", "DS", SECURE),
    ("nothing.", "A", "NXDOMAIN+AD"),
    ("child.nsec.test", "DS", SECURE),
    ("child.nsec.test", "SOA", SECURE),
    ("child.nsec.test", "TXT", SECURE),
    ("plain.nsec.test", "DS", SECURE),
    ("plain.nsec.test", "SOA", INSECURE),
    ("www.x.y.deep.nsec.test", "A", SECURE),
    ("www.child.optout.test", "A", SECURE),
    ("www.plain.optout.test", "A", INSECURE),
    ("www.plain.below.optout.test", "A", INSECURE),
    ("plain.optout.test", "DS", INSECURE),
    ("www.island.unsigned.test", "A", INSECURE),
    ("www.nsec.test", "ANY", SECURE),
    ("www.nsec.test", "RRSIG", INSECURE),
])
def test_zone_cuts_and_special_types(start, name, rdtype, expected):
    assert outcome(ask(start(), name, rdtype)) == expected


@pytest.mark.parametrize("name, expected, address", [
    ("to-nsec3.nsec", SECURE, "192.0.2.1"),
    ("to-unsigned.nsec", INSECURE, "192.0.2.1"),
    ("to-unsigned-nothing.nsec", "NXDOMAIN", None),
    ("to-broken.nsec", "SERVFAIL", None),
    ("to-nothing.nsec", "NXDOMAIN+AD", None),
    ("to-apex.nsec", SECURE, None),
    ("x.to-wild.nsec", SECURE, "192.0.2.7"),
    ("x.to-child.nsec", "NXDOMAIN", None),
    ("to-wild.unsigned", INSECURE, "192.0.2.7"),
    ("www.moved.nsec", SECURE, "192.0.2.1"),
    ("nothing.moved.nsec", "NXDOMAIN+AD", None),
    ("www.moved-away.nsec", INSECURE, "192.0.2.1"),
    ("loop.nsec", "SERVFAIL", None),
])
def test_aliases_across_zones(start, name, expected, address):
    response = ask(start(), f"{name}.test")
    assert (outcome(response), data(response.answer)) == (expected, [address] * bool(address))


@pytest.mark.parametrize("name, expected, code", [
    ("www.broken", "SERVFAIL", 6),
    ("www.expired", "SERVFAIL", 7),
    ("www.premature", "SERVFAIL", 8),
    ("www.wrong-ds", "SERVFAIL", 9),
    ("www.stripped", "SERVFAIL", 10),
    ("nothing.no-denial", "SERVFAIL", 12),
    ("www.odd-algorithm", INSECURE, 1),
    ("www.odd-digest", INSECURE, 2),
])
def test_extended_errors_name_the_zone(shared, name, expected, code):
    for _ in ("miss", "hit"):
        response = ask(shared, f"{name}.test")
        assert (outcome(response), ede(response)) == (expected, code)
        assert errors(response)[0].text.startswith(f"{name.partition('.')[2]}.test.")
        assert bool(response.answer) == (expected == INSECURE)


def test_the_error_names_the_key(shared, hierarchy):
    tag = int(hierarchy.keys["broken.test."][1].name.rpartition("+")[2])
    text = errors(ask(shared, "www.broken.test"))[0].text
    assert text == f"broken.test. key {tag}: signature does not verify"


def test_islands_and_the_closest_anchor(start, hierarchy):
    island = f"{hierarchy.keys['island.unsigned.test.'][0]}.key"
    own_key = f"{hierarchy.keys['wrong-ds.test.'][0]}.key"
    server = start(anchors=[hierarchy.anchor, island, own_key])
    for zone in ("island.unsigned", "wrong-ds", "nsec"):
        assert outcome(ask(server, f"www.{zone}.test")) == SECURE

    alone = start(anchors=[island])
    assert outcome(ask(alone, "www.island.unsigned.test")) == SECURE
    assert outcome(ask(alone, "www.broken.test")) == INSECURE


def test_the_built_in_anchors_reject_another_root(start):
    response = ask(start("--local-zone", "none", anchors=[]), "www.nsec.test")
    assert (outcome(response), ede(response)) == ("SERVFAIL", 9)


def test_insecure_reaches_down_to_the_next_anchor(start, hierarchy):
    server = start("--insecure", "NSEC.test", "--insecure", "broken.test.",
                   anchors=[hierarchy.anchor, f"{hierarchy.keys['child.nsec.test.'][0]}.key"])
    assert outcome(ask(server, "www.broken.test")) == INSECURE
    assert outcome(ask(server, "www.nsec.test")) == INSECURE
    assert outcome(ask(server, "www.child.nsec.test")) == SECURE


def test_validation_time(start):
    server = start("--validation-time", int(time.time()) + 3 * DAY)
    assert outcome(ask(server, "www.premature.test")) == SECURE
    assert ede(ask(server, "www.expiring.test")) == 7
