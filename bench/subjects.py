"""What is measured. Each forwards to the same farm, validates, and has one thread and room for all
the names."""

import contextlib
import dataclasses
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from bench import load
from tests.hierarchy import network, servers
from tests.hierarchy.servers import Server

HOST, PORT = network.SERVER[4], 53
Running = contextlib.AbstractContextManager[Server]


@dataclasses.dataclass
class Setting:
    link: network.Link
    farm: Server
    anchor: Path
    directory: Path

    @property
    def ds(self) -> str:
        return " ".join(self.anchor.read_text().split()[4:])


@contextlib.contextmanager
def fresh(start: Callable[[Setting], Running], setting: Setting) -> Iterator[Server]:
    """A subject newly started, on the core that the generator does not use."""
    with contextlib.ExitStack() as stack:
        with load.on_core(load.CORES[-1]):
            server = stack.enter_context(start(setting))
        yield server


def sigward(io: str, cache_size: str = "256M") -> Callable[[Setting], Running]:
    def start(setting: Setting) -> Running:
        arguments = ["--io", io, "--interface", network.SERVER_LINK, "--workers", "1",
                     "--listen", HOST, *network.ALLOW, "--cache-size", cache_size,
                     "--upstream", setting.farm.address, "--trust-anchor", str(setting.anchor)]
        return servers.sigward(arguments, setting.directory)
    return start


def unbound(setting: Setting) -> Running:
    settings = f"""
 module-config: "validator iterator"
 trust-anchor-file: "{setting.anchor}"
 outgoing-interface: {HOST}
 num-threads: 1
 outgoing-range: 4096
 num-queries-per-thread: 2048
 key-cache-size: 64m
 neg-cache-size: 256m
 so-sndbuf: 4m
 rrset-roundrobin: no
forward-zone:
 name: "."
 forward-addr: {setting.farm.host}@{setting.farm.port}"""
    return servers.unbound(settings, setting.directory, HOST, PORT)


@contextlib.contextmanager
def knot_resolver(setting: Setting) -> Iterator[Server]:
    home = servers.home_in(setting.directory)
    with tempfile.TemporaryDirectory(dir="/dev/shm") as cache:  # its cache is a mapped file
        (home / "config").write_text(f"""
for _, name in ipairs({{'priming', 'detect_time_skew', 'ta_signal_query'}}) do
    modules.unload(name)
end
net.ipv6 = false
net.listen('{HOST}', {PORT})
cache.open(1 * GB, 'lmdb://{cache}')
trust_anchors.remove('.')
trust_anchors.add('. DS {setting.ds}')
policy.add(policy.all(policy.FORWARD('{setting.farm.host}@{setting.farm.port}')))
""")
        command = [servers.program("kresd"), "-n", "-c", "config", str(home)]
        with servers.running(command, home, HOST, PORT) as server:
            yield server


def powerdns_recursor(setting: Setting) -> Running:
    home = servers.home_in(setting.directory)
    (home / "anchors.lua").write_text(f"clearTA()\naddTA('.', '{setting.ds}')\n")
    (home / "recursor.conf").write_text(f"""
local-address={HOST}:{PORT}
allow-from=0.0.0.0/0
query-local-address={HOST}
forward-zones-recurse=.={setting.farm.address}
dont-query=0.0.0.0/0,::/0,!{setting.farm.host}
lua-config-file={home}/anchors.lua
socket-dir={home}
dnssec=validate
hint-file=no
security-poll-suffix=
qname-minimization=no
threads=1
pdns-distributes-queries=no
max-cache-entries=4000000
max-packetcache-entries=2000000
aggressive-nsec-cache-size=1000000
daemon=no
disable-syslog=yes
write-pid=no
""")
    command = [servers.program("pdns_recursor"), f"--config-dir={home}"]
    return servers.running(command, home, HOST, PORT)


def echo(io: str) -> Callable[[Setting], Running]:
    @contextlib.contextmanager
    def start(setting: Setting) -> Iterator[Server]:
        command = [str(servers.BUILD / "bench/echo"), io, network.SERVER_LINK, HOST]
        home = servers.home_in(setting.directory)
        with servers.running(command, home, HOST, PORT, setting.link.at_client) as server:
            yield server
    return start


ECHOES = {"echo xdp": echo("xdp"), "echo socket": echo("socket")}
OURS = {"sigward xdp": sigward("xdp"), "sigward socket": sigward("socket")}
PEERS: dict[str, Callable[[Setting], Running]] = {
    "Unbound": unbound,
    "Knot Resolver": knot_resolver,
    "PowerDNS Recursor": powerdns_recursor,
}
