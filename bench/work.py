"""The workloads. Each has a zone of its own."""

import dataclasses
import ipaddress

from bench import load
from tests.hierarchy import network, servers, world

P256 = "ECDSAP256SHA256"
SECONDS = 3
ALL_NUMBERS = 9_999_991


@dataclasses.dataclass
class Hits:
    """Names that the subject has cached, over and over."""

    title: str
    zone: str
    names: range
    algorithm: str | None = P256

    @property
    def expect(self) -> str:
        return "secure" if self.algorithm else "insecure"

    def make_zone(self) -> world.Zone:
        base = ipaddress.IPv4Address("10.0.0.0")
        records = "\n".join(f"n{n:07} A {base + n}" for n in self.names)
        return world.Zone(self.zone, records, self.algorithm)

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        for _ in range(2):  # the second pass fills a packet cache
            load.generate(link, server, self.zone, self.names, self.expect)
        return load.generate(link, server, self.zone, self.names, self.expect, SECONDS)

    def measure_echo(self, link: network.Link, server: servers.Server) -> load.Tally:
        return load.generate(link, server, self.zone, self.names, "echo", SECONDS)

    def rate(self, tally: load.Tally) -> float:
        return tally.right / tally.seconds


class Misses(Hits):
    """Names that only the farm has cached, each once."""

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        load.generate(link, server, self.zone, self.names[:1], self.expect)  # fetches the keys
        return load.generate(link, server, self.zone, self.names[1:], self.expect)

    def rate(self, tally: load.Tally) -> float:
        return tally.right / tally.cpu_seconds


@dataclasses.dataclass
class Flood(Misses):
    """Names that do not exist, never the same, spread over all the gaps of a zone."""

    nsec3: world.Nsec3 | None = None

    def make_zone(self) -> world.Zone:
        step = ALL_NUMBERS // len(self.names)
        records = "\n".join(f"n{n * step:07}x A 192.0.2.1" for n in self.names)
        return world.Zone(self.zone, records, self.algorithm, nsec3=self.nsec3)

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        load.generate(link, server, self.zone, range(1, ALL_NUMBERS), "nxdomain", 2)
        return load.generate(link, server, self.zone, range(ALL_NUMBERS), "nxdomain", 2)


HITS = Hits("cache hits on 10,000 signed names, a second", "hits.test.", range(10_000))
ALL = {
    "hits": HITS,
    "p256": Misses("distinct P-256 names, a CPU-second", "p256.test.", range(20_000)),
    "rsa": Misses("distinct RSA-2048 names, a CPU-second", "rsa.test.", range(20_000), "RSASHA256"),
    "unsigned": Misses("distinct unsigned names, a CPU-second", "plain.test.", range(40_000), None),
    "nsec": Flood("random names under an NSEC zone, a CPU-second", "nsec.test.", range(500)),
    "nsec3": Flood("random names under an NSEC3 zone, a CPU-second", "nsec3.test.", range(500),
                   nsec3=world.Nsec3()),
}
