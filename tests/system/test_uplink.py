"""UDP to the farm through the port, with the farm at the client's end of the veth."""

import itertools
import socket
import types

import dns.message
import dns.rcode
import dns.rrset
import pytest

from tests.hierarchy import network, servers
from tests.hierarchy.network import CLIENT, CLIENT_LINK, SERVER, SERVER_LINK
from tests.system import zones
from tests.system.client import TIMEOUT, ask, data, dnsperf, eventually, outcome, query
from tests.system.relay import bare

pytestmark = [pytest.mark.root, pytest.mark.parametrize("mode", ["xdp", "dpdk"])]

numbers = itertools.count()


def arguments(mode, queues):
    device = f"net_af_packet0,iface={SERVER_LINK},qpairs={queues}"
    return ["--io", mode, "--interface", SERVER_LINK if mode == "xdp" else device,
            "--listen", SERVER[4], "--listen", SERVER[6], *network.ALLOW]


@pytest.fixture
def serve(sigward, stack, hierarchy, directory):
    def start(mode, host=CLIENT[4], workers=1, before=()):
        link = stack.enter_context(network.veth(mode == "xdp", workers if mode == "xdp" else 1))
        with link.at_client():
            for words in before:
                network.ip(words)
            nsd = stack.enter_context(servers.nsd(hierarchy, directory))
            farm = stack.enter_context(servers.farm(hierarchy, nsd, directory, host))
        return link, stack.enter_context(
            sigward(*arguments(mode, workers), via=[farm], workers=workers))
    return start


def goes_by_port(server):
    before = server.command("stats")
    response = ask(server, f"n{next(numbers)}.wild.unsigned.test")
    after = server.command("stats")
    return (outcome(response) == "NOERROR" and after["upstream_port"] > before["upstream_port"]
            and after["upstream_timeouts"] == before["upstream_timeouts"])


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("family", [4, 6])
def test_misses_go_through_the_port(serve, many_names, mode, family, workers):
    link, server = serve(mode, CLIENT[family], workers)
    eventually(lambda: goes_by_port(server))
    with link.at_client():
        counts = dnsperf(SERVER[4], 53, many_names, "-n", "1", "-c", "16", "-q", "40")
    assert counts == {"sent": zones.MANY, "lost": 0, "NOERROR": zones.MANY}
    assert len(data(ask(server, "large.nsec.test", "TXT").answer, "TXT")) == 60
    stats = server.command("stats")
    assert stats["upstream_port"] > zones.MANY * 0.9 > 20 * stats["upstream_timeouts"]
    assert (stats["frames_handed_over"] > 0) == (workers > 1)


def test_routes_and_neighbours_are_followed(serve, mode):
    link, server = serve(mode, "198.19.0.1", before=["address add 198.19.0.1/32 dev lo"])
    device = SERVER_LINK if mode == "xdp" else "sigward0"
    network.ip(f"route add 198.19.0.1 via {CLIENT[4]} dev {device} onlink")
    eventually(lambda: goes_by_port(server))

    with link.at_client():
        network.ip(f"link set {CLIENT_LINK} address 02:00:00:00:00:99")
    network.ip(f"neighbour replace {CLIENT[4]} lladdr 02:00:00:00:00:99 dev {device}")
    eventually(lambda: goes_by_port(server))
    assert "PERMANENT" in network.ip(f"neighbour show {CLIENT[4]}")

    network.ip("route replace unreachable 198.19.0.1")
    try:
        eventually(lambda: outcome(ask(server, f"n{next(numbers)}.unsigned.test")) == "SERVFAIL")
    finally:
        network.ip("route delete 198.19.0.1")


class TestWithOurOwnResolver:
    @pytest.fixture
    def pair(self, sigward, stack, mode):
        """sigward, a way to make it ask, and three sockets: the resolver's and two impostors'."""
        link = stack.enter_context(network.veth(mode == "xdp"))
        with link.at_client():
            network.ip(f"address add 198.18.0.3/24 dev {CLIENT_LINK}")
            socks = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(3)]
        for sock, address in zip(socks, [(CLIENT[4], 53), (CLIENT[4], 54), ("198.18.0.3", 53)]):
            sock.bind(address)
            sock.settimeout(TIMEOUT)
        server = stack.enter_context(sigward(*arguments(mode, 1), "--insecure", "test",
                                             via=[types.SimpleNamespace(address=CLIENT[4])]))
        client = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        client.settimeout(TIMEOUT)
        client.connect((server.host, server.port))

        def exchange(respond):
            """Returns the source port of the first try, and the address that the client got."""
            name = f"n{next(numbers)}.test."
            client.send(query(name).to_wire())
            asked, peer = self.next_query(socks[0], name)
            respond(asked, peer)
            return peer[1], data(dns.message.from_wire(client.recv(4096)).answer)

        eventually(lambda: exchange(lambda *to: self.reply(socks[0], *to))[0] < 32768)
        return server, exchange, socks

    @staticmethod
    def next_query(sock, name):
        while True:
            wire, peer = sock.recvfrom(4096)
            if (asked := dns.message.from_wire(wire)).question[0].name.to_text() == name:
                return asked, peer

    @staticmethod
    def reply(sock, asked, peer, address="192.0.2.1", flip=0):
        response = dns.message.make_response(asked)
        response.id ^= flip
        response.answer.append(dns.rrset.from_text(asked.question[0].name, 9, "IN", "A", address))
        sock.sendto(response.to_wire(), peer)

    def test_ports_are_random_and_replies_must_match(self, pair):
        _, exchange, (resolver, *impostors) = pair

        def respond(asked, peer):
            for sock in impostors:
                self.reply(sock, asked, peer, "192.0.2.66")
            self.reply(resolver, asked, peer, "192.0.2.66", flip=1)
            self.reply(resolver, asked, (peer[0], peer[1] ^ 1), "192.0.2.66")
            self.reply(resolver, asked, peer)

        ports, answers = zip(*(exchange(respond) for _ in range(50)))
        assert answers == (["192.0.2.1"],) * 50
        assert len({b - a for a, b in zip(ports, ports[1:])}) > 45
        assert max(ports) - min(ports) > 9999

    def test_a_bare_error_brings_the_next_try_and_leaves_the_first_open(self, pair):
        server, exchange, (resolver, *_) = pair

        def respond(asked, peer):
            resolver.sendto(bare(asked, dns.rcode.REFUSED), peer)
            self.next_query(resolver, asked.question[0].name.to_text())
            self.reply(resolver, asked, peer)

        before = server.command("stats")["upstream_mismatches"]
        port, answer = exchange(respond)
        assert port < 32768 and answer == ["192.0.2.1"]
        assert server.command("stats")["upstream_mismatches"] == before

    def test_sockets_take_over_when_replies_miss_the_port(self, pair):
        _, exchange, (resolver, *_) = pair

        def respond(asked, peer):
            if peer[1] < 32768:
                asked, peer = self.next_query(resolver, asked.question[0].name.to_text())
            self.reply(resolver, asked, peer)

        ports, answers = zip(*(exchange(respond) for _ in range(6)))
        assert answers == (["192.0.2.1"],) * 6
        assert [port < 32768 for port in ports] == [True] * 3 + [False] * 3

    def test_losses_among_replies_do_not_give_the_port_up(self, pair):
        server, exchange, (resolver, *_) = pair
        before = server.command("stats")["upstream_timeouts"]
        with socket.socket(type=socket.SOCK_DGRAM) as client:
            for n in range(3):
                client.sendto(query(f"lost{n}.test.").to_wire(), (server.host, server.port))
        exchange(lambda *to: self.reply(resolver, *to))
        eventually(lambda: server.command("stats")["upstream_timeouts"] >= before + 3)
        assert exchange(lambda *to: self.reply(resolver, *to))[0] < 32768
