"""What is measured. Each forwards to the same farm, and has one core and room for all the names.
All but dnsdist validate."""

import contextlib
import dataclasses
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bench import load, peers
from tests.hierarchy import network, servers
from tests.hierarchy.servers import Server

HOST, PORT = network.SERVER[4], 53
Running = contextlib.AbstractContextManager[Server]
Start = Callable[["Setting"], Running]


@dataclasses.dataclass
class Setting:
    link: network.Link
    farm: Server
    anchor: Path
    directory: Path
    chosen: list[str]  # the subjects to measure

    def among(self, group: dict[str, Start]) -> dict[str, Start]:
        return {name: start for name, start in group.items() if name in self.chosen}

    @property
    def ds(self) -> str:
        return " ".join(self.anchor.read_text().split()[4:])


@contextlib.contextmanager
def fresh(start: Start, setting: Setting) -> Iterator[Server]:
    """A subject newly started, on the core that the generator does not use."""
    with contextlib.ExitStack() as stack:
        with load.on_core(load.CORES[-1]):
            server = stack.enter_context(start(setting))
        yield server


def sigward(io: str, cache_size: str = "256M", extra: Sequence[str] = ()) -> Start:
    def start(setting: Setting) -> Running:
        arguments = ["--io", io, "--interface", network.SERVER_LINK, "--workers", "1",
                     "--listen", HOST, *network.ALLOW, "--cache-size", cache_size,
                     "--upstream", setting.farm.address, "--trust-anchor", str(setting.anchor)]
        return servers.sigward([*arguments, *extra], setting.directory)
    return start


def unbound(setting: Setting, modules: str = "validator iterator", clauses: str = "") -> Running:
    settings = f"""
 module-config: "{modules}"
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
 forward-addr: {setting.farm.host}@{setting.farm.port}{clauses}"""
    return servers.unbound(settings, setting.directory, HOST, PORT, peers.command("unbound"))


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
        command = peers.command("kresd", "-n", "-c", "config", str(home))
        with servers.running(command, home, HOST, PORT) as server:
            yield server


def powerdns_recursor(setting: Setting, recursor: str = "", incoming: str = "") -> Running:
    """The last two continue the sections of those names."""
    home = servers.home_in(setting.directory)
    (home / "recursor.yml").write_text(f"""
incoming:
  listen: ['{HOST}:{PORT}']
  allow_from: [0.0.0.0/0]
  pdns_distributes_queries: false
  {incoming}
outgoing:
  source_address: [{HOST}]
  dont_query: [0.0.0.0/0, '::/0', '!{setting.farm.host}']
recursor:
  forward_zones_recurse: [{{zone: ., forwarders: ['{setting.farm.address}']}}]
  socket_dir: {home}
  hint_file: 'no'
  security_poll_suffix: ''
  qname_minimization: false
  threads: 1
  daemon: false
  write_pid: false
  {recursor}
dnssec:
  validation: validate
  trustanchors: [{{name: ., dsrecords: ['{setting.ds}']}}]
  aggressive_nsec_cache_size: 1000000
recordcache:
  max_entries: 4000000
packetcache:
  max_entries: 2000000
logging:
  disable_syslog: true
""")
    return servers.running(peers.command("pdns_recursor", f"--config-dir={home}"), home, HOST, PORT)


@contextlib.contextmanager
def dnsdist(setting: Setting) -> Iterator[Server]:
    home = servers.home_in(setting.directory)
    (home / "dnsdist.conf").write_text(f"""
setSecurityPollSuffix('')
setLocal('{HOST}:{PORT}')
setACL('0.0.0.0/0')
setUDPMultipleMessagesVectorSize(64)
newServer({{address = '{setting.farm.address}'}}):setUp()
getPool(''):setCache(newPacketCache(2000000))
""")
    command = peers.command("dnsdist", "--supervised", "--disable-syslog", "-C", "dnsdist.conf")
    with servers.running(command, home, HOST, PORT) as server:
        yield dataclasses.replace(server, validates=False)


def echo(io: str) -> Start:
    @contextlib.contextmanager
    def start(setting: Setting) -> Iterator[Server]:
        command = [str(servers.BUILD / "bench/echo"), io, network.SERVER_LINK, HOST]
        home = servers.home_in(setting.directory)
        with servers.running(command, home, HOST, PORT, setting.link.at_client) as server:
            yield server
    return start


ECHOES = {"echo xdp": echo("xdp"), "echo socket": echo("socket")}
OURS = {"sigward xdp": sigward("xdp"), "sigward socket": sigward("socket")}
PEERS: dict[str, Start] = {
    "Unbound": unbound,
    "Knot Resolver": knot_resolver,
    "PowerDNS Recursor": powerdns_recursor,
}
MARKS: dict[str, Start] = {"dnsdist": dnsdist}  # never the best peer
ALL = ECHOES | OURS | PEERS | MARKS
