"""Each kind of I/O, from a client at the other end of a veth."""

import dataclasses
import itertools
import socket
import struct
import subprocess

import dns.edns
import dns.flags
import dns.message
import dns.query
import pytest

from tests.hierarchy import network, servers
from tests.hierarchy.network import CLIENT_LINK, SERVER, SERVER_LINK
from tests.system import frames, zones
from tests.system.client import TIMEOUT, ask, data, dig, dnsperf, eventually, outcome, query
from tests.system.test_control import SIGWARD, UPSTREAM, refusal
from tests.system.test_replies import exchange

pytestmark = pytest.mark.root

LISTEN = ["--listen", SERVER[4], "--listen", SERVER[6]]
XDP = ["--io", "xdp", "--interface", SERVER_LINK]
SOL_PACKET, PACKET_AUXDATA, ETH_P_ALL = 263, 8, 3


@dataclasses.dataclass
class Setup:
    mode: str
    link: network.Link
    server: servers.Server


@pytest.fixture
def serve(sigward, stack):
    def start(mode, *arguments, workers=1, listen=LISTEN, **shape):
        queues = workers if mode == "xdp" else 1
        link = stack.enter_context(network.veth(mode != "dpdk", queues, **shape))
        device = f"net_af_packet0,iface={SERVER_LINK},qpairs={workers}"
        io = {"socket": [], "xdp": XDP, "dpdk": ["--io", "dpdk", "--interface", device]}[mode]
        server = stack.enter_context(
            sigward(*io, *listen, *network.ALLOW, *arguments, workers=workers))
        return Setup(mode, link, server)
    return start


def at(host):
    return dataclasses.make_dataclass("At", ["host", "port"])(host, 53)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("mode", ["socket", "xdp", "dpdk"])
def test_dig_and_dnsperf(serve, many_names, mode, workers):
    setup = serve(mode, *servers.OWN_CRYPTO, workers=workers)
    with setup.link.at_client():
        for host in SERVER.values():
            assert "flags: qr rd ra ad;" in dig(host, 53, "www.nsec.test")
            assert "flags: qr rd ra;" in dig(host, 53, "www.unsigned.test")
            assert "EDE: 6" in dig(host, 53, "www.broken.test")
            large = dig(host, 53, "large.nsec.test", "TXT")
            assert "ANSWER: 60," in large and "(TCP)" in large
            counts = dnsperf(host, 53, many_names, "-n", "5", "-c", "16")
            assert counts == {"sent": 10000, "lost": 0, "NOERROR": 10000}
    stats = setup.server.command("stats")
    assert stats["queries_port"] == (0 if mode == "socket" else 20008)
    assert stats["answers_secure"] == 20006


@pytest.mark.parametrize("mode", ["socket", "xdp", "dpdk"])
def test_trailing_octets_and_class_any_are_answered(serve, mode):
    setup = serve(mode)
    odd = itertools.product(SERVER.values(), (False, True), ("IN", "ANY"), (b"\0", b"\xff" * 700))
    with setup.link.at_client():
        for number, (host, tcp, rdclass, trailer) in enumerate(odd):
            message = query(f"n{number}.many.test", rdclass=rdclass)
            for _ in ("miss", "hit"):
                response = exchange(at(host), message.to_wire() + trailer, tcp)
                assert (outcome(response), response.question) == ("NOERROR+AD", message.question)
                assert data(response.answer) == [f"10.0.0.{number}"]
    assert setup.server.command("stats")["queries_port"] == (0 if mode == "socket" else 16)


@pytest.mark.parametrize("mode", ["socket", "xdp", "dpdk"])
def test_wildcard_listeners(serve, stack, mode):
    first = {4: "198.18.0.3/24", 6: "2001:db8::3/64"}
    carried = [word for address in (*first.values(), f"{SERVER[4]}/24", f"{SERVER[6]}/64")
               for word in ("--tap-address", address)]
    setup = serve(mode, *carried, listen=["--listen", "0.0.0.0", "--listen", "::"])
    for address in first.values() if mode != "dpdk" else []:
        network.ip(f"address add {address} dev {SERVER_LINK}" + " nodad" * (":" in address))
    with setup.link.at_client():
        for host in (*SERVER.values(), *(address.split("/")[0] for address in first.values())):
            for _ in ("miss", "hit"):
                assert outcome(ask(at(host), f"{host}.wild.nsec.test")) == "NOERROR+AD"
    # An address that came after start-up is served through the kernel.
    through_port = {"socket": 0, "xdp": 4, "dpdk": 8}[mode]
    assert setup.server.command("stats")["queries_port"] == through_port


@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
class TestPort:
    @pytest.fixture
    def wire(self, serve, stack, mode):
        """A server, and a raw socket on the client's link."""
        setup = serve(mode)
        with setup.link.at_client():
            sock = stack.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
            sock.bind((CLIENT_LINK, ETH_P_ALL))
        sock.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        sock.settimeout(TIMEOUT)
        return setup.server, sock

    @staticmethod
    def next_reply(sock):
        """The message, and the VLAN tag that the kernel took off."""
        while True:
            frame, ancillary, _, _ = sock.recvmsg(4096, 64)
            if payload := frames.reply_in(frame):
                return dns.message.from_wire(payload), struct.unpack("IIIHHHH", ancillary[0][2])[5]

    def test_a_vlan_tag_is_kept(self, wire):
        _, sock = wire
        for family in (4, 6):
            for _ in ("miss", "hit"):
                payload = query(f"v{family}.wild.nsec.test").to_wire()
                sock.send(frames.build(payload, family, vlan=0x6064) + b"padding")
                response, tag = self.next_reply(sock)
                assert (outcome(response), tag) == ("NOERROR+AD", 0x6064)

    def test_bad_frames_are_counted_and_not_answered(self, wire):
        server, sock = wire
        payload = servers.VERSION_QUERY
        good = frames.build(payload, 4)
        bad = {
            "drop_bad_checksum": [
                frames.build(payload, 4, udp_sum=1), frames.build(payload, 6, udp_sum=1),
                frames.build(payload, 6, udp_sum=0), good[:22] + b"\1" + good[23:]],
            "drop_bad_length": [
                good[:-1], frames.build(payload, 6)[:-1], frames.build(payload, 4, extra_length=1),
                frames.build(payload, 6, extra_length=-1)],
            "drop_bad_source": [
                frames.build(payload, 4, source="127.0.0.1"), frames.build(payload, 4, port=0),
                frames.build(payload, 6, source="::ffff:127.0.0.1"),
                frames.build(payload, 6, source="::1"),
                frames.build(payload, 4, source="224.0.0.1")],
        }
        for frame in sum(bad.values(), []):
            sock.send(frame)
        sock.send(frames.build(b"\0\7" + payload[2:], 4, udp_sum=0))
        assert self.next_reply(sock)[0].id == 7
        stats = server.command("stats")
        assert {name: stats[name] for name in bad} == {name: len(bad[name]) for name in bad}

    def test_a_reply_that_exceeds_the_frame_is_truncated(self, serve, mode):
        setup = serve(mode, "--edns-size", 4096, mtu=1280)
        with setup.link.at_client():
            for host in SERVER.values():
                for name, rdtype, truncated in (("medium.nsec", "TXT", 0),
                                                ("rsasha256", "DNSKEY", dns.flags.TC)):
                    message = query(f"{name}.test", rdtype, payload=4096)
                    assert dns.query.udp(message, host, TIMEOUT).flags & dns.flags.TC == truncated

    def test_fragments_and_other_ports_go_to_the_kernel(self, serve, stack, mode):
        setup = serve(mode)
        other = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        other.bind((SERVER[4], 5353))
        other.settimeout(TIMEOUT)
        padding = dns.edns.GenericOption(dns.edns.PADDING, bytes(1600))
        with setup.link.at_client(), socket.socket(type=socket.SOCK_DGRAM) as sock:
            sock.sendto(b"hello", (SERVER[4], 5353))
            for host in SERVER.values():
                response = ask(at(host), "www.nsec.test", options=[padding], payload=4096)
                assert outcome(response) == "NOERROR+AD"
        assert other.recv(9) == b"hello"

    def test_it_leaves_nothing_behind_and_survives_a_kill(self, stack, directory, farm, mode):
        link = stack.enter_context(network.veth(mode == "xdp"))
        arguments = ["--io", mode, "--interface", SERVER_LINK, *LISTEN, *network.ALLOW,
                     "--upstream", farm.address]
        rules = network.ip("rule")
        for end in (subprocess.Popen.terminate, subprocess.Popen.kill, subprocess.Popen.terminate):
            with servers.sigward(arguments, directory) as server, link.at_client():
                assert "sigward" in dig(SERVER[4], 53, "version.server", "CH", "TXT")
                assert server.command("stats")["queries_port"] == 1
                end(server.process)
            eventually(lambda: not {"xdp", "sigward0:"} & set(network.ip("link").split()))
        assert network.ip("rule") == rules


def test_xdp_reads_every_queue_with_fewer_workers(sigward, many_names):
    with network.veth(queues=4) as link, sigward(*XDP, *LISTEN, *network.ALLOW) as server:
        with link.at_client():
            assert dnsperf(SERVER[4], 53, many_names, "-n", "1", "-c", "32")["lost"] == 0
        assert server.command("status")["port_queues"] == 4
        assert server.command("stats")["queries_port"] == zones.MANY


def test_a_second_sigward_with_xdp_does_not_disturb_the_first(serve):
    setup = serve("xdp")
    assert "XDP program already" in refusal(SIGWARD, *UPSTREAM, *XDP, "--listen", f"{SERVER[4]}:54")
    with setup.link.at_client():
        assert outcome(ask(at(SERVER[4]), "www.nsec.test")) == "NOERROR+AD"
    assert setup.server.command("stats")["queries_port"] == 1


def test_tcp_leaves_by_the_dpdk_port_despite_another_default_route(serve):
    network.ip("route add default dev lo")
    try:
        setup = serve("dpdk", "--gateway", network.CLIENT[4], "--allow", "198.19.0.1")
        with setup.link.at_client():
            network.ip("address add 198.19.0.1/32 dev lo")
            network.ip("link set lo up")
            message = query("www.nsec.test")
            response = dns.query.tcp(message, SERVER[4], TIMEOUT, source="198.19.0.1")
        assert outcome(response) == "NOERROR+AD"
    finally:
        network.ip("route delete default dev lo")


@pytest.mark.parametrize("device", ["net_ring0", "net_memif0,role=server", "net_tap0"])
def test_other_virtual_dpdk_devices_start_and_stop(start, device):
    server = start("--io", "dpdk", "--interface", device, *LISTEN, workers=2)
    assert server.command("status")["port_queues"] == 2
    assert SERVER[4] in network.ip("address show sigward0")


@pytest.mark.parametrize("words, cause", [
    (["--io", "xdp", "--interface", "none0", *LISTEN], "no interface none0"),
    (["--io", "xdp", "--interface", "lo"], "--listen"),
    (["--io", "dpdk", "--interface", "net_nonsense0", *LISTEN], "cannot open"),
    (["--io", "dpdk", "--interface", "net_af_packet0,iface=none0", *LISTEN], "cannot open"),
    (["--io", "dpdk", "--interface", "ffff:ff:1f.7", *LISTEN], "dpdk-devbind"),
])
def test_a_wrong_interface_is_refused_in_one_line(words, cause):
    assert cause in refusal(SIGWARD, *UPSTREAM, *words)
