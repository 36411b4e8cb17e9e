"""What goes wrong during the soak. Each is a generator that does one step and yields the seconds
until its next."""

import itertools
import random
import signal
import socket
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path

from tests.hierarchy import network, servers, world

Steps = Iterator[float]


class Rollover:
    """Moves a zone between two pairs of keys, KSK and ZSK together. Its parent has both DSs."""

    def __init__(self, zone: world.Zone, directory: Path):
        self.zone, self.directory = zone, directory
        keygen = ["ldns-keygen", "-a", str(zone.algorithm)]
        self.spare = [self.run(*keygen, "-k", zone.name), self.run(*keygen, zone.name)]
        spare_ds = self.run("ldns-key2ds", "-n", "-2", f"{self.spare[0]}.key")
        zone.damage_ds = lambda text: f"{text}{spare_ds}\n"

    def run(self, *command: str) -> str:
        return subprocess.check_output(command, cwd=self.directory, text=True).strip()

    def sign_stages(self, hierarchy: world.Hierarchy) -> None:
        """There and back. Signing during the soak would starve the farm, which is on this core."""
        self.path = hierarchy.files[self.zone.name]
        lines = self.path.with_suffix(".unsigned").read_text().splitlines(keepends=True)
        records = "".join(line for line in lines if "DNSKEY" not in line)
        old = [str(key) for key in hierarchy.keys[self.zone.name]]
        new = [str(self.directory / key) for key in self.spare]
        self.stages = []
        for here, there in (old, new), (new, old):
            for signers, published in (here, here + there), (there, here + there), (there, there):
                keys = "".join(Path(f"{key}.key").read_text() for key in published)
                (self.directory / "rolling").write_text(records + keys)
                self.stages.append(self.run("ldns-signzone", "-f", "-", "rolling", *signers))

    def steps(self, nsd: servers.Server) -> Steps:
        for stage in itertools.cycle(self.stages):
            yield 20  # for the farm's cache, and then ours, to turn over
            (self.directory / "rolled").write_text(f"{stage}\n")
            (self.directory / "rolled").replace(self.path)
            nsd.process.send_signal(signal.SIGHUP)


def reloads(server: servers.Server, config: Path) -> Steps:
    base = config.read_text()
    for number, balance in enumerate(itertools.cycle(["hash", "round-robin", "least-outstanding"])):
        yield 7
        config.write_text(f"{base}balance: {balance}\ninsecure: [z{number}.test]\n")
        server.command("reload")


def flapping(resolver: servers.Server) -> Steps:
    while True:
        yield 17
        resolver.process.send_signal(signal.SIGSTOP)
        yield 6
        resolver.process.send_signal(signal.SIGCONT)


def packet_loss(link: network.Link) -> Steps:
    """Our source ports are random, so this loses one in thirty of the farm's replies."""
    for verb in itertools.cycle(["add", "delete"]):
        yield 13
        with link.at_client():
            for ports in "5000-6000", "40100-41000":
                network.ip(f"rule {verb} priority 100 ipproto udp dport {ports} blackhole")


def link_flaps() -> Steps:
    while True:
        yield 53
        network.ip(f"link set {network.SERVER_LINK} down")
        yield 1.5
        network.ip(f"link set {network.SERVER_LINK} up")


def rubbish(link: network.Link) -> Steps:
    """Damaged queries in sound datagrams, and damaged frames."""
    draw = random.Random(1)
    query = servers.VERSION_QUERY
    with link.at_client():
        udp = socket.socket(type=socket.SOCK_DGRAM)
        raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        raw.bind((network.CLIENT_LINK, 0))
    frame = (bytes.fromhex((network.SERVER_MAC + network.CLIENT_MAC).replace(":", ""))
             + struct.pack("!HBBHIBBH", 0x800, 0x45, 0, 28 + len(query), 0, 64, 17, 0)
             + socket.inet_aton(network.CLIENT[4]) + socket.inet_aton(network.SERVER[4])
             + struct.pack("!HHHH", 4000, 53, 8 + len(query), 0) + query)

    def damaged(data: bytes, spared: int) -> bytes:
        copy = bytearray(data[:draw.randint(spared + 1, len(data))])
        copy[draw.randrange(spared, len(copy))] = draw.randrange(256)
        return bytes(copy)

    while True:
        yield 0.1
        try:
            for _ in range(20):
                udp.sendto(damaged(query, 0), socket.MSG_DONTWAIT, (network.SERVER[4], 53))
                raw.send(damaged(frame, 14), socket.MSG_DONTWAIT)
        except OSError:
            continue  # the link is down
