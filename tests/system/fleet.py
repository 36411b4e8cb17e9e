"""A router with ECMP, two nodes and a client, each in a network namespace, set up from the files
that are shipped in deploy/fleet/."""

import contextlib
import os
import subprocess
from pathlib import Path

from tests.hierarchy import network, servers

FILES = Path(__file__).parents[2] / "deploy/fleet"
SERVICE = {4: "192.0.2.53", 6: "2001:db8::53"}
ROUTER = "203.0.113.1"
METRICS = "127.0.0.1:9153"


def namespace(stack):
    """Returns a new one's descriptor, and a way to enter it."""
    with open("/proc/thread-self/ns/net") as home, network.Link(home.fileno()).at_client():
        network.isolate()
        descriptor = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        Path("/proc/sys/net/ipv6/conf/default/accept_dad").write_text("0")
    stack.callback(os.close, descriptor)
    return descriptor, network.Link(descriptor).at_client


def launch(stack, *command):
    process = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *map(str, command)])
    stack.callback(servers.stop, process)
    return process


def bird(stack, directory, text):
    home = servers.home_in(directory)
    (home / "bird.conf").write_text(text)
    return launch(stack, servers.program("bird"), "-f", "-c", home / "bird.conf",
                  "-s", home / "control")


class Host:
    """On one of the router's bridges."""

    def __init__(self, stack, router, bridge, number):
        v4, v6 = Router.NETWORKS[bridge]
        self.addresses = {4: f"{v4}{number}", 6: f"{v6}{number}"}
        descriptor, self.inside = namespace(stack)
        with router.inside():
            network.ip(f"link add port{number} up master {bridge} type veth "
                       f"peer name eth0 netns /proc/{os.getpid()}/fd/{descriptor}")
        with self.inside():
            network.ip("link set eth0 up")
            for prefix, length in ((v4, 24), (v6, 64)):
                network.ip(f"address add {prefix}{number}/{length} dev eth0")
                network.ip(f"route add default via {prefix}1")


class Router:
    NETWORKS = {"nodes": ("203.0.113.", "2001:db8:1::"), "clients": ("198.18.0.", "2001:db8:2::")}

    def __init__(self, stack, directory):
        _, self.inside = namespace(stack)
        with self.inside():
            for key in ("ipv4/ip_forward", "ipv4/fib_multipath_hash_policy",
                        "ipv6/conf/all/forwarding", "ipv6/fib_multipath_hash_policy"):
                Path("/proc/sys/net", key).write_text("1")
            for number, (bridge, (v4, v6)) in enumerate(self.NETWORKS.items()):
                network.ip(f"link add {bridge} address 02:00:00:00:01:0{number} up type bridge")
                network.ip(f"address add {v4}1/24 dev {bridge}")
                network.ip(f"address add {v6}1/64 dev {bridge}")
            bird(stack, directory, (FILES / "router.conf").read_text())

    def uses(self, *nodes):
        """Whether these nodes, and no others, get the service's traffic in both families."""
        for family, address in SERVICE.items():
            with self.inside():
                words = network.ip(f"-{family} route show {address}").split()
            hops = {after for word, after in zip(words, words[1:]) if word == "via"}
            if hops != {node.addresses[family] for node in nodes}:
                return False
        return True


class Node(Host):
    def __init__(self, stack, directory, router, number, sigward):
        super().__init__(stack, router, "nodes", number)
        self.stack, self.sigward = stack, sigward
        self.running = stack.enter_context(contextlib.ExitStack())
        text = (FILES / "bird.conf").read_text().replace("203.0.113.11", self.addresses[4])
        with self.inside():
            for address in SERVICE.values():
                network.ip(f"address add {address} dev lo")
            self.bird = bird(stack, directory, text)
        self.server = self.hook = None

    def start(self):
        words = ["--listen", SERVICE[4], "--listen", SERVICE[6], "--metrics", METRICS,
                 "--allow", "198.18.0.0/24", "--allow", "2001:db8:2::/64", "--allow", "127.0.0.1"]
        with self.inside():
            self.server = self.running.enter_context(self.sigward(words))

    def start_hook(self, *options):
        with self.inside():
            self.hook = launch(self.stack, FILES / "sigward-anycast", *options,
                               f"http://{METRICS}/healthz", *SERVICE.values())

    def queries(self):
        return self.server.command("stats")["queries"]

    def announces_last_resort(self):
        with self.inside():
            return SERVICE[6] in network.ip("address show dev anycast1")

    @contextlib.contextmanager
    def cut_off_from(self, server):
        rule = f"to {server.host} dport {server.port} unreachable"
        with self.inside():
            network.ip(f"rule add {rule}")
            try:
                yield
            finally:
                network.ip(f"rule delete {rule}")
