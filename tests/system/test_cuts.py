"""Zone cuts that are hard to find, or that move, break no good name and excuse no forgery."""

import concurrent.futures
import tempfile
import time
from pathlib import Path

import dns.flags
import dns.rcode
import dns.rdatatype
import pytest

from tests.hierarchy import servers, world
from tests.hierarchy.world import Nsec3, Zone
from tests.system.client import ask, data, ede, eventually, outcome
from tests.system.relay import Relay, answering
from tests.system.signing import rrset, signed


def failing(*names):
    def meddle(seen, response):
        if any(seen.asks(name, "DS") for name in names):
            response.answer, response.authority = [], []
            response.set_rcode(dns.rcode.SERVFAIL)
    return meddle


@pytest.fixture
def serve_own(directory, stack):
    """Signs these zones below test., and returns them with a farm that resolves them."""
    def serve(*zones):
        folder = Path(tempfile.mkdtemp(dir=directory))
        hierarchy = world.sign([*world.basic_zones()[:2], *zones], folder)
        nsd = stack.enter_context(servers.nsd(hierarchy, folder))
        return hierarchy, stack.enter_context(servers.farm(hierarchy, nsd, folder))
    return serve


def test_a_cut_below_an_opted_out_empty_non_terminal(start, serve_own):
    hierarchy, farm = serve_own(
        Zone("tld.test.", "".join(f"n{n} A 192.0.2.1\n" for n in range(50)),
             nsec3=Nsec3(opt_out=True), signer="bind"),
        *(Zone(f"plain.a.b{n}.tld.test.", algorithm=None) for n in range(4)))
    server = start(via=[farm], anchors=[hierarchy.anchor])
    for n in range(4):
        response = ask(server, f"www.plain.a.b{n}.tld.test")
        assert (outcome(response), len(response.answer)) == ("NOERROR", 1)


def test_no_zone_above_an_anchor_replaces_a_link_below_it(start, serve_own, stack):
    """The forger says that the anchor's zone is gone, and replays the proof of the cut above."""
    island = "island.plain.test."
    hierarchy, farm = serve_own(Zone("plain.test.", algorithm=None), Zone(island),
                                Zone(f"sub.{island}"))
    proof = ask(farm, "plain.test", "DS").authority

    def expire_soon(seen, response):
        for records in response.answer if seen.asks(island, "DNSKEY") else []:
            records.ttl = 1

    def forge(seen, response):
        answering(island, "DNSKEY", rcode=dns.rcode.NXDOMAIN)(seen, response)
        answering(f"x.sub.{island}", "A", [], proof, dns.rcode.NXDOMAIN)(seen, response)
        answering(f"sub.{island}", "DS", [], proof)(seen, response)
        answering(f"bank.sub.{island}", "A",
                  [rrset(f"bank.sub.{island} A 192.0.2.66")])(seen, response)

    resolver = stack.enter_context(Relay(farm, expire_soon).serving())
    server = start(via=[resolver], anchors=[hierarchy.anchor, f"{hierarchy.keys[island][0]}.key"])
    assert outcome(ask(server, f"www.sub.{island}")) == "NOERROR+AD"
    eventually(lambda: not server.command("cache", "show", island)["link"])
    resolver.meddle = forge
    ask(server, f"x.sub.{island}")
    assert outcome(ask(server, f"bank.sub.{island}")) == "SERVFAIL"


@pytest.mark.parametrize("broken, name, expected", [
    (["alias.nsec.test."], "www.sub.alias.nsec.test", "NOERROR+AD"),
    (["deep.nsec.test.", "y.deep.nsec.test."], "www.x.y.deep.nsec.test", "NOERROR+AD"),
    (["below.optout.test."], "www.plain.below.optout.test", "NOERROR"),
    # These are real cuts, and the zone above them can prove nothing further down.
    (["nsec.test."], "www.child.nsec.test", "SERVFAIL"),
    (["nsec.test."], "www.plain.nsec.test", "SERVFAIL"),
    (["optout.test."], "www.plain.optout.test", "SERVFAIL"),
])
def test_a_cut_below_a_name_whose_ds_question_fails(start, relay, broken, name, expected):
    assert outcome(ask(start(via=[relay(failing(*broken))]), name)) == expected


def test_an_opt_out_proof_cannot_pass_a_signed_cut(start, relay, farm):
    """The forger fails the DS question at the cut, and replays the parent's chain below it."""
    chain = {}
    for n in range(100):
        for record in ask(farm, f"x{n}.optout.test").authority:
            chain[record.name, record.rdtype, record.covers] = record

    def forge(seen, response):
        failing("child.optout.test.")(seen, response)
        answering("www.child.optout.test.", "DS", authority=chain.values())(seen, response)
        answering("www.child.optout.test.", "A",
                  [rrset("www.child.optout.test. A 192.0.2.66")])(seen, response)

    resolver = relay(forge)
    assert outcome(ask(start(via=[resolver]), "www.child.optout.test")) == "SERVFAIL"
    assert resolver.count("www.child.optout.test.", "DS") > 0


def test_a_failure_met_past_a_lost_ds_question_does_not_outlive_it(start, relay):
    resolver = relay(failing("nsec.test."))
    server = start(via=[resolver])
    assert outcome(ask(server, "www.child.nsec.test")) == "SERVFAIL"
    resolver.meddle = None
    assert outcome(ask(server, "child.nsec.test", "SOA")) == "NOERROR+AD"


@pytest.mark.parametrize("rcode", [dns.rcode.NOERROR, dns.rcode.NXDOMAIN])
@pytest.mark.parametrize("kept", [(), ("SOA",), ("NSEC",), ("SOA", "NSEC")])
@pytest.mark.parametrize("source", ["nothing.nsec.test", "nothing.test"])
def test_an_unsigned_denial_with_an_ancestors_records(start, relay, farm, source, kept, rcode):
    records = [r for r in ask(farm, source).authority
               if dns.rdatatype.to_text(r.covers or r.rdtype).rstrip("3") in kept]

    def meddle(seen, response):
        for name in ("www.plain.nsec.test.", "www.child.nsec.test."):
            answering(name, "A", authority=records, rcode=rcode)(seen, response)

    server = start(via=[relay(meddle)])
    assert outcome(ask(server, "www.plain.nsec.test")) == dns.rcode.to_text(rcode)
    assert outcome(ask(server, "www.child.nsec.test")) == "SERVFAIL"


@pytest.mark.parametrize("rcode", [dns.rcode.NOERROR, dns.rcode.NXDOMAIN])
def test_a_bare_denial_behind_a_signed_wildcards_alias(start, relay, rcode):
    def meddle(seen, response):
        if seen.asks("x.to-child.nsec.test.", "A"):
            response.authority = [r for r in response.authority if r.rdtype != dns.rdatatype.SOA]
            response.set_rcode(rcode)

    response = ask(start(via=[relay(meddle)]), "x.to-child.nsec.test")
    assert outcome(response) == dns.rcode.to_text(rcode)
    assert data(response.answer, "CNAME") == ["nothing.plain.nsec.test."]


class Merger:
    """From `done` on, child.nsec.test is no zone, and its parent signs for its names."""

    def __init__(self, hierarchy):
        self.done = False
        self.sign = lambda text: signed(hierarchy, "nsec.test.", text)

    def __call__(self, seen, response):
        name = seen.query.question[0].name.to_text()
        if not self.done or not name.endswith("child.nsec.test."):
            return
        types = "NS" if name == "plain.child.nsec.test." else "A"
        answering(name, "DS", authority=self.sign(f"{name} NSEC a.{name} {types}"))(seen, response)
        answering(name, "A", [rrset(f"{name} A 192.0.2.5")] if ".plain." in name
                  else self.sign(f"{name} A 192.0.2.5"))(seen, response)


@pytest.mark.parametrize("name, expected", [
    ("new.child.nsec.test", "NOERROR+AD"),
    ("www.plain.child.nsec.test", "NOERROR"),
])
def test_a_zone_merged_into_its_parent(start, relay, hierarchy, name, expected):
    merger = Merger(hierarchy)
    server = start(via=[relay(merger)])
    assert outcome(ask(server, "www.child.nsec.test")) == "NOERROR+AD"
    merger.done = True
    response = ask(server, name)
    assert (outcome(response), data(response.answer, "A")) == (expected, ["192.0.2.5"])


def test_no_worker_fails_a_merged_zone_while_another_fetches(start, relay, hierarchy):
    merger = Merger(hierarchy)

    def slowly(seen, response):
        merger(seen, response)
        time.sleep(0.1 * seen.asks("child.nsec.test.", "DS"))

    server = start(via=[relay(slowly)], workers=2)
    assert outcome(ask(server, "www.child.nsec.test")) == "NOERROR+AD"
    merger.done = True
    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        outcomes = pool.map(lambda n: outcome(ask(server, f"n{n}.child.nsec.test")), range(12))
    assert set(outcomes) == {"NOERROR+AD"}


def test_a_zone_withdrawn_from_its_parent(start, relay, hierarchy):
    proof = [*signed(hierarchy, "nsec.test.", "b.nsec.test. NSEC d.nsec.test. A"),
             *signed(hierarchy, "nsec.test.", "nsec.test. NSEC a.nsec.test. NS SOA")]

    def withdrawn(seen, response):
        name = seen.query.question[0].name.to_text()
        if name.endswith("child.nsec.test."):
            answering(name, None, authority=proof, rcode=dns.rcode.NXDOMAIN)(seen, response)

    resolver = relay()
    server = start(via=[resolver])
    assert outcome(ask(server, "www.child.nsec.test")) == "NOERROR+AD"
    resolver.meddle = withdrawn
    assert outcome(ask(server, "mail.child.nsec.test")) == "NXDOMAIN+AD"
    assert server.command("cache", "show", "child.nsec.test")["link"]["no_cut"]


@pytest.mark.parametrize("ds_fails", [False, True])
def test_a_parents_replayed_data_is_refused_at_a_bounded_cost(start, relay, hierarchy, ds_fails):
    def replay(seen, response):
        name = seen.query.question[0].name.to_text()
        if name.startswith("old"):
            answering(name, "A", signed(hierarchy, "nsec.test.", f"{name} A 192.0.2.66"))(
                seen, response)
        if ds_fails:
            failing("child.nsec.test.")(seen, response)

    resolver = relay()
    server = start(via=[resolver])
    assert outcome(ask(server, "www.child.nsec.test")) == "NOERROR+AD"
    resolver.meddle, began = replay, time.monotonic()
    for n in range(10):
        assert outcome(ask(server, f"old{n}.child.nsec.test")) == "SERVFAIL"
    assert 2 <= resolver.count("child.nsec.test.", "DS") <= 2 + (time.monotonic() - began) // 4
    assert outcome(ask(server, "child.nsec.test", "SOA")) == "NOERROR+AD"


@pytest.mark.parametrize("exemption", ["--insecure", "--local-zone"])
def test_a_dname_above_an_exempt_name_is_judged_by_its_own_zone(start, relay, exemption):
    forged = [rrset("nsec.test. DNAME unsigned.test."),
              rrset("www.nsec.test. CNAME www.unsigned.test."),
              rrset("www.unsigned.test. A 192.0.2.66")]
    server = start(exemption, "www.nsec.test", exemption, "www.moved.nsec.test",
                   via=[relay(answering("www.nsec.test.", "A", forged))])
    assert outcome(ask(server, "www.nsec.test")) == "SERVFAIL"
    assert outcome(ask(server, "www.nsec.test", "AAAA")) == "NOERROR"
    assert outcome(ask(server, "www.moved.nsec.test")) == "NOERROR+AD"


@pytest.mark.parametrize("valid, expected", [
    ((45, 3600), ("NOERROR+AD", None)),
    ((120, 3600), ("SERVFAIL", 8)),
    ((-3600, -2), ("SERVFAIL", 7)),
])
def test_a_signers_clock_may_be_a_minute_ahead(start, relay, hierarchy, valid, expected):
    records = signed(hierarchy, "nsec.test.", "lb.nsec.test. A 192.0.2.1", valid=valid)
    response = ask(start(via=[relay(answering("lb.nsec.test.", "A", records))]), "lb.nsec.test")
    assert (outcome(response), ede(response)) == expected


@pytest.mark.parametrize("denies_ds", [False, True])
def test_a_referral_with_ra_is_a_failed_try(start, relay, farm, denies_ds):
    proof = [r for r in ask(farm, "unsigned.test", "DS").authority
             if denies_ds and dns.rdatatype.SOA not in (r.rdtype, r.covers)]

    def refer(seen, response):
        answering("www.unsigned.test.", "A",
                  authority=[rrset("unsigned.test. NS ns.unsigned.test."), *proof])(seen, response)
        assert response.flags & dns.flags.RA

    assert outcome(ask(start(via=[relay(refer)]), "www.unsigned.test")) == "SERVFAIL"
    for order in (1, -1):
        server = start("--balance", "round-robin", via=[relay(refer), relay()][::order])
        assert len(ask(server, "www.unsigned.test").answer) == 1
