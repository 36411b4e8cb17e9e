"""A replayed denial can hide a zone that has its own anchor. docs/validation.md gives the remedies.

This file has a hierarchy of its own: its fixture stands in for the shared one."""

import contextlib

import dns.name
import dns.rcode
import pytest

from tests.hierarchy import servers, world
from tests.hierarchy.world import Zone
from tests.system.client import ask, data, outcome
from tests.system.relay import Relay

UNDELEGATED, PARENT, DELEGATED = "corp.", "ours.test.", "corp.ours.test."


@pytest.fixture(scope="module")
def hierarchy(directory):
    public = world.sign([*world.top_zones(), Zone(PARENT), Zone(DELEGATED)],
                        servers.home_in(directory))
    private = world.sign([Zone(".", algorithm=None), Zone(UNDELEGATED)], servers.home_in(directory))
    return world.Hierarchy({**private.files, **public.files}, {**private.keys, **public.keys},
                           public.anchor)


@pytest.fixture(scope="module")
def farm(hierarchy, directory):
    with servers.nsd(hierarchy, directory) as nsd, servers.farm(hierarchy, nsd, directory) as found:
        yield found


@pytest.fixture(scope="module")
def forger(farm):
    with Relay(farm).serving() as relay:
        yield relay


@pytest.fixture
def running(hierarchy, forger, directory):
    @contextlib.contextmanager
    def start(anchored, *flags):
        words = [*servers.QUICK_START, "--workers", "1", "--upstream", forger.address, *flags]
        for zone in anchored:
            words += ["--trust-anchor", f"{hierarchy.keys[zone][0]}.key"]
        with servers.sigward(words, directory) as server:
            yield server
        assert server.process.returncode == 0, server.log.read_text()
    return start


@pytest.fixture
def deny(farm, forger):
    """The forger answers all that concerns a zone with the true denial of another name."""
    def start(zone, absent):
        proof = ask(farm, absent).authority

        def meddle(seen, response):
            if seen.query.question[0].name.is_subdomain(dns.name.from_text(zone)):
                response.answer, response.authority = [], proof
                response.set_rcode(dns.rcode.NXDOMAIN)
        forger.meddle = meddle
    return start


def assert_resolves(server, zone):
    response = ask(server, f"www.{zone}")
    assert (outcome(response), data(response.answer)) == ("NOERROR+AD", ["192.0.2.1"])


@pytest.mark.parametrize("anchored, result", [([".", UNDELEGATED], "NXDOMAIN+AD"),
                                              ([UNDELEGATED], "NXDOMAIN")])
def test_the_roots_denial_hides_a_private_zone(running, forger, deny, anchored, result):
    deny(UNDELEGATED, "corp0.")
    with running(anchored) as server:
        assert outcome(ask(server, f"www.{UNDELEGATED}")) == result
        forger.meddle = None
        server.command("flush", "--all")
        assert_resolves(server, UNDELEGATED)


def test_a_chain_from_the_root_leaves_no_denial_to_replay(running, forger, deny):
    with running([".", DELEGATED]) as server:
        for absent in (f"corp0.{PARENT}", "ours0.test.", "test0."):  # by each zone above it
            deny(DELEGATED, absent)
            assert outcome(ask(server, f"www.{DELEGATED}")) == "SERVFAIL"
            server.command("flush", "--all")
        forger.meddle = None
        assert_resolves(server, DELEGATED)


@pytest.mark.parametrize("anchored, flags", [
    ([PARENT, DELEGATED], []),
    ([".", PARENT, DELEGATED], ["--insecure", "test"]),
    ([".", PARENT, DELEGATED], ["--local-zone", "test"]),
], ids=["no root anchor", "insecure", "local zone"])
def test_a_chain_from_further_down_is_no_remedy(running, deny, anchored, flags):
    deny(DELEGATED, "ours0.test.")
    with running(anchored, *flags) as server:
        assert outcome(ask(server, f"www.{DELEGATED}")) == "NXDOMAIN"


def test_a_pool_keeps_the_zone_from_the_forger(running, farm, deny):
    deny(UNDELEGATED, "corp0.")
    with running([".", UNDELEGATED], "--pool", f"corp,suffix={UNDELEGATED}",
                 "--upstream", f"{farm.address},pool=corp") as server:
        assert outcome(ask(server, "corp0.")) == "NXDOMAIN+AD"  # the root's denial is now cached
        assert_resolves(server, UNDELEGATED)
