"""Answers made from cached proofs, compact denial, and the root key sentinel."""

import base64
from types import SimpleNamespace

import dns.dnssec
import dns.flags
import dns.rcode
import pytest

from tests.hierarchy import servers
from tests.system.client import ask, data, dnsperf, outcome
from tests.system.relay import answering
from tests.system.signing import signed

CO = 0x4000


def flood(server, directory, pattern, rdtype="A", numbers=range(1000)):
    path = directory / "flood"
    names = (pattern.format(n * 2654435761 % 2**32) for n in numbers)
    path.write_text("".join(f"{name} {rdtype}\n" for name in names))
    before = server.command("stats")["upstream_queries"]
    counts = dnsperf(server.host, server.port, path, "-n", "1", "-q", "4", "-c", "4")
    return counts, server.command("stats")["upstream_queries"] - before


@pytest.mark.parametrize("zone", ["nsec", "nsec3"])
@pytest.mark.parametrize("pattern, rdtype, rcode", [
    ("{:x}", "A", "NXDOMAIN"), ("x.{:x}.www", "A", "NXDOMAIN"),
    ("{:x}.wild", "A", "NOERROR"), ("{:x}.wild", "MX", "NOERROR"),
])
def test_a_flood_stops_reaching_the_farm(start, tmp_path, zone, pattern, rdtype, rcode):
    counts, asked = flood(start(workers=2), tmp_path, f"{pattern}.{zone}.test", rdtype)
    assert counts == {"sent": 1000, "lost": 0, rcode: 1000}
    assert asked < 100


@pytest.mark.parametrize("pattern, switch", [
    ("{:x}.optout.test", "on"), ("{:x}.wild.optout.test", "on"), ("{:x}.nsec.test", "off")])
def test_but_not_across_opt_out_nor_when_switched_off(start, tmp_path, pattern, switch):
    _, asked = flood(start("--aggressive-nsec", switch), tmp_path, pattern, numbers=range(100))
    assert asked >= 100


@pytest.mark.parametrize("zone", ["nsec", "nsec3"])
def test_made_answers_are_the_zones_own_and_carry_their_proofs(
        start, hierarchy, farm, directory, tmp_path, zone):
    server = start()
    for pattern in ("{:x}", "{:x}.wild"):
        flood(server, tmp_path, f"{pattern}.{zone}.test", numbers=range(500))
    ask(server, f"a.wild.{zone}.test", "TXT")
    ask(server, f"www.{zone}.test", "TXT")
    settings = (f' trust-anchor-file: "{hierarchy.anchor}"\n aggressive-nsec: no\n'
                f'forward-zone:\n name: "."\n forward-addr: 127.0.0.1@{server.port}')
    with servers.unbound(settings, directory) as validator:
        before = server.command("stats")["answers_synthesized"]
        for label, rdtype in [("abc", "A"), ("b.wild", "A"), ("b.wild", "TXT"), ("www", "MX"),
                              ("own.wild", "A"), ("x.own.wild", "A"), ("www", "A"), ("empty", "A")]:
            name = f"{label}.{zone}.test"
            truth, response = ask(farm, name, rdtype), ask(validator, name, rdtype)
            assert outcome(response) == outcome(truth) + "+AD"
            assert data(response.answer) == data(truth.answer)
    assert server.command("stats")["answers_synthesized"] >= before + 4
    assert all(rrset.ttl <= 300 for rrset in ask(server, f"abd.{zone}.test").authority)


def test_cd_and_flush_get_past_the_cached_proofs(start, relay):
    resolver = relay()
    server = start(via=[resolver])
    ask(server, "na.nsec.test")
    ask(server, "nb.nsec.test")
    ask(server, "nc.nsec.test", flags=dns.flags.CD)
    server.command("flush", "nd.nsec.test")
    ask(server, "nd.nsec.test")
    assert [resolver.count(f"n{letter}.nsec.test.") for letter in "abcd"] == [1, 0, 1, 1]


def compact_proof(hierarchy, zone, name, types):
    soa = signed(hierarchy, zone, f"{zone} SOA ns.test. hostmaster.test. 1 2 3 4 300")
    if zone == "nsec.test.":
        return soa + signed(hierarchy, zone, f"{name} NSEC \\000.{name} RRSIG NSEC {types}")
    owner = dns.dnssec.nsec3_hash(name, None, 0, 1)
    number = int.from_bytes(base64.b32hexdecode(owner), "big")
    following = base64.b32hexencode((number + 1).to_bytes(20, "big")).decode()
    return soa + signed(hierarchy, zone, f"{owner}.{zone} NSEC3 1 0 0 - {following} {types}")


@pytest.mark.parametrize("zone", ["nsec.test.", "nsec3.test."])
@pytest.mark.parametrize("rcode", [dns.rcode.NOERROR, dns.rcode.NXDOMAIN])
def test_compact_denial(start, relay, hierarchy, zone, rcode):
    name = f"gone.{zone}"
    proof = compact_proof(hierarchy, zone, name, "TYPE128")
    server = start(via=[relay(answering(name, "A", authority=proof, rcode=rcode))])
    for _ in ("miss", "hit"):
        assert outcome(ask(server, name)) == "NOERROR+AD"
        assert outcome(ask(server, name, do=False)) == "NXDOMAIN"
        response = ask(server, name, ednsflags=CO)
        assert (outcome(response), response.ednsflags & CO) == ("NXDOMAIN+AD", CO)
    assert outcome(ask(server, name, "TYPE128")) == "FORMERR"


def test_only_a_validated_nxname_counts(start, relay, hierarchy):
    name = "gone.nsec.test."
    marked = answering(name, "A", authority=compact_proof(hierarchy, "nsec.test.", name, "TYPE128"))
    server = start("--insecure", "nsec.test", via=[relay(marked)])
    assert outcome(ask(server, name, do=False)) == "NOERROR"


@pytest.mark.parametrize("zone", ["nsec.test.", "nsec3.test."])
def test_made_up_bit_maps_deny_no_other_type(start, relay, hierarchy, zone):
    name = f"www.{zone}"
    proof = compact_proof(hierarchy, zone, name, "")
    server = start(via=[relay(answering(name, "TXT", authority=proof))])
    assert outcome(ask(server, name, "TXT", do=False)) == "NOERROR"
    assert data(ask(server, name).answer) == ["192.0.2.1"]


def test_root_key_sentinel(start, hierarchy):
    trusted = int(hierarchy.anchor.read_text().split()[4])
    server = start()

    def sentinel(kind, tag, rdtype="A", zone="nsec", target=server, **options):
        name = f"Root-Key-Sentinel-{kind}-ta-{tag}.wild.{zone}.test"
        return outcome(ask(target, name, rdtype, **options))

    ours, other = f"{trusted:05}", f"{trusted ^ 1:05}"
    for rdtype in ("A", "AAAA"):
        assert sentinel("is", ours, rdtype) == sentinel("not", other, rdtype) == "NOERROR+AD"
        assert sentinel("not", ours, rdtype) == sentinel("is", other, rdtype) == "SERVFAIL"
    assert sentinel("is", other, flags=dns.flags.CD) == "NOERROR"
    assert sentinel("is", other, zone="unsigned") == "NOERROR"
    assert sentinel("is", other, "TXT") == sentinel("is", "1234") == "NOERROR+AD"
    assert sentinel("is", other, target=start("--root-key-sentinel", "off")) == "NOERROR+AD"


@pytest.mark.parametrize("continued", [True, False])
def test_an_alias_into_a_pool_adds_none_of_its_proofs(start, relay, farm, hierarchy, continued):
    alias = signed(hierarchy, "nsec.test.", "in.nsec.test. CNAME a.lab.nsec.test.")
    target = ask(farm, "a.lab.nsec.test")
    public = relay(answering("in.nsec.test.", "A", alias) if continued else
                   answering("in.nsec.test.", "A", alias, target.authority, dns.rcode.NXDOMAIN))
    inner = relay()
    server = start("--pool", "lab,suffix=lab.nsec.test",
                   via=[public, SimpleNamespace(address=f"{inner.address},pool=lab")])
    for name in ("in", "kab", "b.lab"):  # one NSEC covers a.lab, kab and b.lab
        assert outcome(ask(server, f"{name}.nsec.test")) == "NXDOMAIN+AD"
    assert inner.count("a.lab.nsec.test.", "A") == continued
    assert public.count("kab.nsec.test.") == inner.count("b.lab.nsec.test.") == 1
