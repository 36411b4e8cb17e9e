"""Each of four resolvers as the farm, set up as docs/farm.md says. They follow real
delegations, so each level of the hierarchy has a server of its own on port 53."""

import contextlib
import socketserver
import subprocess
import threading
from pathlib import Path

import dns.flags
import dns.message
import dns.rrset
import pytest

from tests.hierarchy import network, servers, world
from tests.hierarchy.world import Nsec3, Zone
from tests.system import zones
from tests.system.client import ask, outcome

pytestmark = pytest.mark.root

PAGE = Path(__file__).parents[2] / "docs/farm.md"
ROOT, TOP, HOSTING, BALANCER = (f"198.19.53.{n}" for n in range(1, 5))
HOSTS = {ROOT: "ns.", TOP: "ns.top.", HOSTING: "hosting.top.", BALANCER: "balancer.top."}
CONTENT = f"{zones.CONTENT}\n*.to-wild CNAME x.wild.nsec3.top.\nmoved DNAME nsec3.top."
LEAVES = [
    Zone("nsec.top.", CONTENT), Zone("nsec3.top.", CONTENT, nsec3=Nsec3()),
    Zone("unsigned.top.", CONTENT, algorithm=None), Zone("broken.top.", damage=world.forge_address),
]
# In this order, so that the resolver has the apex's CNAME cached when it is asked for the DS.
EXPECTED = {
    "apex.top A": "NOERROR",
    "apex.top DS": "NOERROR+AD",
    **{question.format(zone): expected for zone in ("nsec.top", "nsec3.top")
       for question, expected in {
           "www.{} A": "NOERROR+AD", "www.{} TXT": "NOERROR+AD", "nothing.{} A": "NXDOMAIN+AD",
           "x.wild.{} A": "NOERROR+AD", "y.wild.{} A": "NOERROR+AD", "x.wild.{} TXT": "NOERROR+AD",
           "x.to-wild.{} A": "NOERROR+AD", "www.moved.{} A": "NOERROR+AD",
           "empty.{} A": "NOERROR+AD", "alias.{} A": "NOERROR+AD", "large.{} TXT": "NOERROR+AD",
       }.items()},
    "www.unsigned.top A": "NOERROR",
    "nothing.unsigned.top A": "NXDOMAIN",
    "www.broken.top A": "SERVFAIL",
}


class ApexAlias(socketserver.BaseRequestHandler):
    """A balancer that has a CNAME at its zone's apex, which no real server will load."""

    def handle(self):
        wire, sock = self.request
        response = dns.message.make_response(dns.message.from_wire(wire))
        response.flags |= dns.flags.AA
        response.answer = [
            dns.rrset.from_text(response.question[0].name, 300, "IN", "CNAME", "www.nsec.top.")]
        sock.sendto(response.to_wire(), self.client_address)


def authority(stack, directory, host, served, delegations=""):
    """Signs and serves the zones. Returns their delegations, and their DS records."""
    home = servers.home_in(directory)
    signed, cuts, digests = world.Hierarchy({}, {}, home), "", ""
    settings = (f'server:\n ip-address: {host}\n username: ""\n database: ""\n pidfile: ""\n'
                f' zonesdir: "{home}"\n xfrdir: "{home}"\n xfrdfile: ""\n zonelistfile: "list"\n'
                " rrl-ratelimit: 0\nremote-control:\n control-enable: no\n")
    for zone in served:
        cut = f"{zone.name} 3600 NS {HOSTS[host]}\n"
        text = (f"$ORIGIN {zone.name}\n$TTL 3600\n@ SOA ns. admin. 1 3600 600 86400 300\n"
                f"{cut}{zone.records}\n{delegations}")
        cuts += cut
        digests += world._sign_zone(zone, text, home / f"{zone.name}zone", signed)
        settings += f'zone:\n name: "{zone.name}"\n zonefile: "{zone.name}zone"\n'
    (home / "nsd.conf").write_text(settings)
    stack.enter_context(
        servers.running([servers.program("nsd"), "-d", "-c", "nsd.conf"], home, host, 53))
    return cuts, digests


@pytest.fixture(scope="module")
def tree(directory):
    """A folder with the root's hints and its DS record."""
    def glue(*hosts):
        return "".join(f"{HOSTS[host]} 3600 A {host}\n" for host in hosts)

    with contextlib.ExitStack() as stack:
        for host in HOSTS:
            network.ip(f"address add {host}/32 dev lo")
            stack.callback(network.ip, f"address delete {host}/32 dev lo")
        balancer = stack.enter_context(socketserver.UDPServer((BALANCER, 53), ApexAlias))
        threading.Thread(target=balancer.serve_forever, args=(0.01,), daemon=True).start()
        stack.callback(balancer.shutdown)
        below = authority(stack, directory, HOSTING, LEAVES)
        top = Zone("top.", f"{glue(TOP, HOSTING, BALANCER)}apex NS {HOSTS[BALANCER]}")
        below = authority(stack, directory, TOP, [top], "".join(below))
        cut, ds = authority(stack, directory, ROOT, [Zone(".", glue(ROOT, TOP))], "".join(below))
        home = servers.home_in(directory)
        (home / "hints").write_text(cut + glue(ROOT))
        (home / "ds").write_text(ds)
        yield home


def root_ds(tree):
    return (tree / "ds").read_text().split()[4:]


def unbound(settings, tree):
    return servers.unbound(f' outgoing-interface: {ROOT}\n root-hints: "{tree}/hints"\n'
                           f' trust-anchor-file: "{tree}/ds"\n qname-minimisation: yes\n'
                           f' {settings}', tree)


def bind(settings, tree):
    home, port = servers.home_in(tree), servers.free_port()
    *fields, digest = root_ds(tree)
    (home / "named.conf").write_text(f"""
options {{
    directory "{home}"; pid-file none; session-keyfile none; trust-anchor-telemetry no;
    listen-on port {port} {{ {servers.LOOPBACK}; }}; listen-on-v6 {{ none; }};
    {settings.replace("auto", "yes")}  # auto would be IANA's anchor
}};
controls {{ }};
trust-anchors {{ . static-ds {" ".join(fields)} "{digest}"; }};
zone "." {{ type hint; file "{tree}/hints"; }};
""")
    command = [servers.program("named"), "-g", "-4", "-n", "1", "-c", str(home / "named.conf")]
    return servers.running(command, home, servers.LOOPBACK, port)


def knot_resolver(settings, tree):
    home, port = servers.home_in(tree), servers.free_port()
    (home / "config").write_text(f"""
for _, name in ipairs({{'priming', 'detect_time_skew', 'ta_signal_query'}}) do
    modules.unload(name)
end
modules.load('hints > iterate')
hints.root_file('{tree}/hints')
net.ipv6 = false
net.listen('{servers.LOOPBACK}', {port})
cache.size = 10 * MB
trust_anchors.remove('.')
trust_anchors.add('. DS {" ".join(root_ds(tree))}')
{settings}
""")
    command = [servers.program("kresd"), "-n", "-c", "config", str(home)]
    return servers.running(command, home, servers.LOOPBACK, port)


def powerdns_recursor(settings, tree):
    home, port = servers.home_in(tree), servers.free_port()
    (home / "anchors.lua").write_text(f"clearTA()\naddTA('.', '{' '.join(root_ds(tree))}')\n")
    (home / "recursor.conf").write_text(f"""
local-address={servers.LOOPBACK}:{port}
hint-file={tree}/hints
lua-config-file={home}/anchors.lua
socket-dir={home}
security-poll-suffix=
threads=1
disable-syslog=yes
write-pid=no
{settings}
""")
    command = [servers.program("pdns_recursor"), f"--config-dir={home}"]
    version = subprocess.check_output([command[0], "--version"], stderr=subprocess.STDOUT)
    if b"Recursor 4." not in version:  # later ones expect YAML
        command.append("--enable-old-settings")
    return servers.running(command, home, servers.LOOPBACK, port)


def mistakes(resolver, settings, tree):
    """The second sigward gets what the resolver has cached, as in a fleet."""
    found = set()
    with resolver(settings, tree) as farm:
        for _ in ("cold", "warm"):
            arguments = ["--upstream", farm.address, "--trust-anchor", str(tree / "ds"),
                         "--workers", "1", "--aggressive-nsec", "off", *servers.QUICK_START]
            with servers.sigward(arguments, tree) as server:
                found |= {question for question, expected in EXPECTED.items()
                          if outcome(ask(server, *question.split())) != expected}
    return found


@pytest.mark.parametrize("resolver, settings", [
    (unbound, 'module-config: "iterator"'),
    (bind, "dnssec-validation auto;"),
    (knot_resolver, ""),
    (powerdns_recursor, "dnssec=process-no-validate"),
    (powerdns_recursor, "dnssec=process\naggressive-nsec-cache-size=0"),
])
def test_the_documented_settings_break_no_name(tree, resolver, settings):
    assert all(f"`{line}`" in PAGE.read_text() for line in settings.splitlines())
    assert not mistakes(resolver, settings, tree)
