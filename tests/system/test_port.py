"""The port's link, drops, removal and VLAN, on a veth. tests/guest has them on emulated cards."""

import socket

import dns.query
import pytest

from tests.hierarchy import network, servers, world
from tests.hierarchy.network import CLIENT_LINK, SERVER, SERVER_LINK
from tests.system import frames, vlan
from tests.system.client import TIMEOUT, eventually, outcome, query
from tests.system.stall import paused
from tests.system.test_control import SIGWARD, UPSTREAM, refusal
from tests.system.test_metrics import Endpoint

pytestmark = pytest.mark.root


@pytest.fixture(scope="module")
def upstream(directory):
    hierarchy = world.sign(world.basic_zones(), servers.home_in(directory))
    with servers.nsd(hierarchy, directory) as nsd, servers.farm(hierarchy, nsd, directory) as farm:
        yield ["--upstream", farm.address, "--trust-anchor", str(hierarchy.anchor)]


@pytest.fixture
def serve(upstream, directory, stack):
    def start(mode, *more):
        words = ["--io", mode, "--interface", SERVER_LINK, "--listen", SERVER[4], "--listen",
                 SERVER[6], *network.ALLOW, *upstream, *more]
        return stack.enter_context(servers.sigward(words, directory))
    return start


@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
def test_the_link_is_followed_from_the_start(serve, stack, mode):
    link, endpoint = stack.enter_context(network.veth(mode == "xdp")), Endpoint()
    with link.at_client():
        network.ip(f"link set {CLIENT_LINK} down")
    eventually(lambda: "state UP" not in network.ip(f"link show {SERVER_LINK}"))
    server = serve(mode, *endpoint.flag)
    assert endpoint.fails_with("the link is down")
    for changes, state in enumerate(["down", "up", "down", "up"], 1):
        with link.at_client():
            network.ip(f"link set {CLIENT_LINK} {state}")
        eventually(lambda: server.command("status")["link"] == state)
        assert endpoint.is_healthy() if state == "up" else endpoint.fails_with("the link is down")
        metrics = endpoint.scrape()
        assert metrics["port_link_up"] == (state == "up")
        assert metrics["port_link_changes_total"] == changes
        assert server.log.read_text().rpartition(f"link of {SERVER_LINK} is ")[2].startswith(state)
        if mode == "dpdk":
            assert ("LOWER_UP" in network.ip("link show sigward0")) == (state == "up")
    with link.at_client():
        reply = dns.query.udp(query("www.secure.test"), SERVER[4], TIMEOUT)
    assert outcome(reply) == "NOERROR+AD"


@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
def test_it_exits_when_the_interface_is_removed(serve, mode):
    rules = network.ip("rule")
    with network.veth(mode == "xdp"):
        server = serve(mode)
    assert server.process.wait(TIMEOUT) == 1
    assert f"{SERVER_LINK} has been removed; exiting" in server.log.read_text()
    assert network.ip("rule") == rules


def test_frames_that_overflow_the_xdp_ring_are_counted(serve, stack):
    link, total = stack.enter_context(network.veth()), 6000
    server = serve("xdp")
    with link.at_client(), socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:
        sock.bind((CLIENT_LINK, 0))
        frame = frames.build(servers.VERSION_QUERY, 4)
        with paused(server):
            for _ in range(total):
                sock.send(frame)
    eventually(lambda: 0 < server.command("stats")["port_rx_missed"] < total)


def test_a_vlan_carries_neighbour_discovery_udp_and_tcp(serve, stack):
    link = stack.enter_context(network.veth(False))
    server = serve("dpdk", "--vlan", "100")
    assert server.command("status")["vlan"] == 100
    with link.at_client():
        network.ip(f"address flush dev {CLIENT_LINK}")
        with vlan.interface(CLIENT_LINK, 100, "198.18.0.9/24", "2001:db8::9/64"):
            for host in SERVER.values():
                for send in (dns.query.udp, dns.query.tcp):
                    assert outcome(send(query("www.secure.test"), host, TIMEOUT)) == "NOERROR+AD"
        with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:
            sock.bind((CLIENT_LINK, 0))
            before = server.command("stats")
            for tag in (None, 101, 0x6000 + 100):
                sock.send(frames.build(servers.VERSION_QUERY, 4, vlan=tag))
    eventually(lambda: server.command("stats")["queries_port"] > before["queries_port"])
    after = server.command("stats")
    assert (before["queries_port"], after["queries_port"]) == (2, 3)
    assert after["drop_not_ours"] >= before["drop_not_ours"] + 2


@pytest.mark.parametrize("tag", ["0", "4095", "blue"])
def test_a_wrong_vlan_is_refused(tag):
    assert "4094" in refusal(SIGWARD, *UPSTREAM, "--vlan", tag)
