"""The workloads. Each has a zone of its own."""

import dataclasses
from collections.abc import Iterable

from bench import load
from tests.hierarchy import network, servers, world

P256 = "ECDSAP256SHA256"
SECONDS = 3
ALL_NUMBERS = 9_999_991


def numbered_zone(name: str, numbers: Iterable[int], algorithm: str | None) -> world.Zone:
    records = (f"n{n:07} A 10.{n >> 16}.{n >> 8 & 255}.{n & 255}" for n in numbers)
    return world.Zone(name, "\n".join(records), algorithm)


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

    def make_zones(self) -> list[world.Zone]:
        return [numbered_zone(self.zone, self.names, self.algorithm)]

    def warm(self, link: network.Link, server: servers.Server) -> None:
        for _ in range(2):  # the second pass fills a packet cache
            load.generate(link, server, load.once(self.zone, self.names, self.expect))

    def stream(self, rate: int = 0) -> load.Stream:
        return load.Stream(self.zone, self.names, self.expect, rate=rate)

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        self.warm(link, server)
        return load.generate(link, server, self.stream(), SECONDS)

    def measure_echo(self, link: network.Link, server: servers.Server) -> load.Tally:
        return load.generate(link, server, load.Stream(self.zone, self.names, "echo"), SECONDS)

    def rate(self, tally: load.Tally) -> float:
        return tally.right / tally.seconds


class Misses(Hits):
    """Names that only the farm has cached, each once."""

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        # The first name fetches the keys.
        load.generate(link, server, load.once(self.zone, self.names[:1], self.expect))
        return load.generate(link, server, load.once(self.zone, self.names[1:], self.expect))

    def rate(self, tally: load.Tally) -> float:
        return tally.right / tally.cpu_seconds


@dataclasses.dataclass
class Flood(Misses):
    """Names that do not exist, never the same, spread over all the gaps of a zone."""

    nsec3: world.Nsec3 | None = None

    def make_zones(self) -> list[world.Zone]:
        step = ALL_NUMBERS // len(self.names)
        records = "\n".join(f"n{n * step:07}x A 192.0.2.1" for n in self.names)
        return [world.Zone(self.zone, records, self.algorithm, nsec3=self.nsec3)]

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        for names in range(1, ALL_NUMBERS), range(ALL_NUMBERS):  # the first teaches it the zone
            stream = load.Stream(self.zone, names, "nxdomain", misses=True)
            tally = load.generate(link, server, stream, 2)
        return tally


class Zipf(Misses):
    """From a cold cache, the same draws for every subject. A tenth of the names are signed."""

    UNSIGNED = "tail.test."
    QUERIES = 500_000

    def make_zones(self) -> list[world.Zone]:
        return [numbered_zone(self.zone, self.names[::10], self.algorithm),
                numbered_zone(self.UNSIGNED, (n for n in self.names if n % 10), None)]

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        return load.generate(link, server, load.Stream(
            self.zone, self.names, self.expect, self.QUERIES, misses=True,
            zipf_others=self.UNSIGNED))


HITS = Hits("cache hits on 10,000 signed names, a second", "hits.test.", range(10_000))
ALL = {
    "hits": HITS,
    "p256": Misses("distinct P-256 names, a CPU-second", "p256.test.", range(20_000)),
    "rsa": Misses("distinct RSA-2048 names, a CPU-second", "rsa.test.", range(20_000), "RSASHA256"),
    "unsigned": Misses("distinct unsigned names, a CPU-second", "plain.test.", range(40_000), None),
    "nsec": Flood("random names under an NSEC zone, a CPU-second", "nsec.test.", range(500)),
    "nsec3": Flood("random names under an NSEC3 zone, a CPU-second", "nsec3.test.", range(500),
                   nsec3=world.Nsec3()),
    "zipf": Zipf("a Zipf mix of a million names, a CPU-second", "zipf.test.", range(1_000_000)),
}
