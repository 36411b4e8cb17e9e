"""Running the commands of docs/guide.md, with the addresses and names that it uses."""

import re
import shutil
import subprocess
import time
from pathlib import Path

from tests.hierarchy import servers, world
from tests.hierarchy.world import DAY, Zone
from tests.system import certificates
from tests.system.client import TIMEOUT

GUIDE = Path(__file__).resolve().parents[2] / "docs/guide.md"
CONFIGURATION = "/etc/sigward/sigward.yaml"
ONLY_LOOKS = ("dig", "curl", "journalctl", "sigwardctl upstream list")


def steps():
    """Each command, with the lines that the guide shows for it."""
    for kind, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", GUIDE.read_text()):
        if kind == "sh":
            yield block, []
            continue
        for piece in re.split(r"(?m)^\$ ", block)[1:]:
            command, *shown = piece.splitlines()
            yield command, shown


def has_in_order(output, shown):
    lines = iter(" ".join(line.split()) for line in output.splitlines())
    patterns = (".*".join(map(re.escape, line.split("[...]"))) for line in shown)
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns)


def build_network(stack, directory):
    """Returns the trust anchor of the private root."""
    def ip(words):
        subprocess.run(["ip", *words.split()], check=True)

    ip("link add eth1 type veth peer name eth1-far")
    stack.callback(ip, "link delete eth1")
    for words in ("link set eth1 up", "link set eth1-far up", "address add 192.0.2.53/32 dev eth1",
                  "address add 192.0.2.11/32 dev eth1-far",
                  "address add 192.0.2.12/32 dev eth1-far"):
        ip(words)
    hierarchy = world.sign([
        Zone(".", "", "RSASHA256"), Zone("org.", ""), Zone("example.org."),
        Zone("expired.example.org.", valid=(-9 * DAY, -2 * DAY))], servers.home_in(directory))
    nsd = stack.enter_context(servers.nsd(hierarchy, directory))
    for host in ("192.0.2.11", "192.0.2.12"):
        stack.enter_context(servers.farm(hierarchy, nsd, directory, host, 53))
    return hierarchy.anchor


def follow(machine, package, stack, directory):
    """The only step that the guide lacks is the anchor, since the root here is not IANA's."""
    anchor = build_network(stack, directory)
    certificate = certificates.make(directory, names=["dns.isp.example", "192.0.2.53"])
    home = machine.path("/tmp/guide")
    home.mkdir()
    shutil.copy(package, home)
    shutil.copy(certificate.chain, home / "fullchain.pem")
    shutil.copy(certificate.key, home / "privkey.pem")
    machine.path("/etc/apt/apt.conf.d/99test").write_text(
        'APT::Install-Recommends "false";\nAPT::Get::Assume-Yes "true";\n')
    stack.callback(machine.attempt, "systemctl", "stop", "sigward")
    for command, shown in steps():
        deadline = time.monotonic() + (TIMEOUT if command.startswith(ONLY_LOOKS) else 0)
        while True:
            result = machine.attempt("bash", "-ec", f"cd /tmp/guide; exec 2>&1\n{command}")
            if result.returncode == 0 and has_in_order(result.stdout, shown):
                break
            assert time.monotonic() < deadline, f"{command}\n{result.stdout}\n{machine.journal()}"
            time.sleep(0.1)
        if f"cat >{CONFIGURATION}" in command:
            shutil.copy(anchor, machine.path("/etc/sigward/anchor"))
            with machine.path(CONFIGURATION).open("a") as configuration:
                configuration.write("trust-anchor: [anchor]\n")
