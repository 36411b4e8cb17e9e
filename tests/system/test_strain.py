"""Hostile zones, asked for beside a full load, cost the other names nothing."""

import concurrent.futures
import threading

import pytest

from tests.hierarchy.network import SERVER
from tests.hierarchy.servers import OWN_CRYPTO
from tests.system import hostile_owner, zones
from tests.system.client import dnsperf
from tests.system.test_io import at, serve  # noqa: F401

pytestmark = pytest.mark.root


@pytest.mark.parametrize("mode", ["socket", "xdp", "dpdk"])
def test_a_million_queries_beside_a_hostile_zone_lose_none(
        serve, relay, hierarchy, many_names, mode):  # noqa: F811
    owner = relay(hostile_owner.HostileOwner(hierarchy))
    setup = serve(mode, "--ds2-type", "65300", "--pool", f"hostile,suffix={hostile_owner.ZONE}",
                  "--upstream", f"{owner.address},pool=hostile", *OWN_CRYPTO)
    done = threading.Event()

    def strain():
        with setup.link.at_client():
            return hostile_owner.strain(at(SERVER[4]),
                                        lambda asked: not done.wait(0.05) or asked < 8)

    with concurrent.futures.ThreadPoolExecutor() as pool, setup.link.at_client():
        hostile = pool.submit(strain)
        try:
            counts = dnsperf(SERVER[4], 53, many_names, "-n", str(10**6 // zones.MANY), "-q", "64")
        finally:
            done.set()
    assert counts == {"sent": 10**6, "lost": 0, "NOERROR": 10**6}
    hostile.result()
