"""The switch to TCP towards the farm."""

import pytest

from tests.hierarchy import network, servers
from tests.system.client import eventually, outcome, upstreams
from tests.system.subscribers import BEHIND_BALANCER, receive, send_as


@pytest.mark.root
def test_a_try_that_cannot_connect_is_not_outstanding(start, hierarchy, directory, stack):
    with stack.enter_context(network.veth()).at_client():
        nsd = stack.enter_context(servers.nsd(hierarchy, directory))
        farm = stack.enter_context(servers.farm(hierarchy, nsd, directory, network.CLIENT[4]))
    rule = f"to {farm.host} ipproto tcp unreachable"
    network.ip(f"rule add {rule}")
    stack.callback(network.ip, f"rule delete {rule}")
    server = start(*BEHIND_BALANCER, via=[farm])
    waiting = send_as(server, "10.0.0.1", "large.unsigned.test", "TXT")
    eventually(lambda: server.command("stats")["upstream_errors"] > 0)
    assert min(upstreams(server)[farm.address]["outstanding"] for _ in range(5)) == 0
    assert outcome(receive(waiting)) == "SERVFAIL"
