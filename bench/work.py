"""The workloads. Each has a zone or a TLD of its own."""

import dataclasses
import functools
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from bench import load, registry, signing
from tests.hierarchy import network, servers, world

P256 = "ECDSAP256SHA256"
SECONDS = 2
ALL_NUMBERS = 9_999_991


def numbered_zone(name: str, numbers: Iterable[int], algorithm: str | None) -> world.Zone:
    records = (f"n{n:07} A 10.{n >> 16}.{n >> 8 & 255}.{n & 255}" for n in numbers)
    return world.Zone(name, "\n".join(records), algorithm)


@dataclasses.dataclass
class Work:
    title: str
    zone: str

    def make_zones(self) -> list[world.Zone]:
        return []

    def make_registries(self) -> list[registry.Registry]:
        return []

    def farm_questions(self) -> list[str]:
        """What the farm is to have cached, in dnsperf's format."""
        return [f"{line.split()[0]}.{zone.name} A"
                for zone in self.make_zones() for line in zone.records.splitlines()]

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        raise NotImplementedError

    def rate(self, tally: load.Tally) -> float:
        return tally.right / tally.cpu_seconds


@dataclasses.dataclass
class ManyZones(Work):
    """A registry's questions, in order, from a cold cache."""

    fill: Callable[[registry.Plan], None]

    @functools.cached_property
    def made(self) -> registry.Registry:
        return registry.make(self.zone, self.fill)

    def make_registries(self) -> list[registry.Registry]:
        return [self.made]

    def farm_questions(self) -> list[str]:
        names = dict.fromkeys(line.split()[0] for line in self.made.questions.open())
        return [*(f"{name} A" for name in names),
                *(f"{zone} {kind}" for zone in self.made.files for kind in ("DS", "DNSKEY", "NS"))]

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        return load.generate(link, server, load.scripted(self.made.questions))


@dataclasses.dataclass
class Hits(Work):
    """Names that the subject has cached, over and over."""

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


class Dnsperf(Hits):
    """dnsperf does not read the answers, so the generator checks each name's afterwards."""

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        self.warm(link, server)
        with tempfile.NamedTemporaryFile("w") as questions:
            print(*self.farm_questions(), sep="\n", file=questions, flush=True)
            tally = load.dnsperf(link, server, Path(questions.name), SECONDS)
        check = load.generate(link, server, load.once(self.zone, self.names, self.expect))
        spoilt = tally.right * check.wrong // len(self.names)
        return dataclasses.replace(tally, right=tally.right - spoilt, wrong=tally.wrong + spoilt)

    def rate(self, tally: load.Tally) -> float:
        return tally.right / tally.cpu_seconds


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
        lesson = load.Stream(self.zone, range(1, ALL_NUMBERS), "nxdomain", 20_000, misses=True,
                             patience=5000)
        load.generate(link, server, lesson, SECONDS)
        flood = load.Stream(self.zone, range(ALL_NUMBERS), "nxdomain", misses=True)
        return load.generate(link, server, flood, 1)


class KeptMisses(Misses):
    """Too many to sign for every run. The zone is the only one of a registry, which is kept."""

    @functools.cached_property
    def made(self) -> registry.Registry:
        def fill(plan: registry.Plan) -> None:
            zone = plan.zones[0] = registry.SmallZone(self.zone, signing.P256Key)
            for number in self.names:
                plan.host(zone, f"n{number:07}")
        return registry.make(self.zone.partition(".")[2], fill)

    def make_zones(self) -> list[world.Zone]:
        return []

    def make_registries(self) -> list[registry.Registry]:
        return [self.made]

    def farm_questions(self) -> list[str]:
        return [f"n{number:07}.{self.zone} A" for number in self.names]


class Zipf(Misses):
    """From a cold cache, the same draws for every subject. A tenth of the names are signed."""

    UNSIGNED = "tail.test."
    QUERIES = 500_000

    def make_zones(self) -> list[world.Zone]:
        return [numbered_zone(self.zone, self.names[::10], self.algorithm),
                numbered_zone(self.UNSIGNED, (n for n in self.names if n % 10), None)]

    def farm_questions(self) -> list[str]:
        return []  # a rehearsal warms the farm with just the names drawn

    def measure(self, link: network.Link, server: servers.Server) -> load.Tally:
        return load.generate(link, server, load.Stream(
            self.zone, self.names, self.expect, self.QUERIES, misses=True,
            zipf_others=self.UNSIGNED))


HITS = Hits("cache hits on 10,000 signed names, a second", "hits.test.", range(10_000))
P256_NAMES = Misses("distinct names under one P-256 key, a CPU-second", "p256.test.", range(12_000))
UNSIGNED_NAMES = Misses("distinct names in one unsigned zone, a CPU-second", "plain.test.",
                        range(40_000), None)
NSEC3_FLOOD = Flood("random names under an NSEC3 zone, a CPU-second", "nsec3.test.", range(500),
                    nsec3=world.Nsec3())
TABLE: dict[str, Work] = {
    "mixed": ManyZones("an ISP's mix, a CPU-second", "mixed.", registry.mixed),
    "new-p256": ManyZones("each name in a new P-256 zone, a CPU-second", "ecdsa.",
                          registry.new_zones(3000, signing.P256Key)),
    "new-rsa": ManyZones("each name in a new RSA-2048 zone, a CPU-second", "rsa.",
                         registry.new_zones(2400, signing.RsaKey)),
    "new-unsigned": ManyZones("each name in a new unsigned zone, a CPU-second", "plain.",
                              registry.new_zones(6000, None)),
    "p256": P256_NAMES,
    "rsa": Misses("distinct names under one RSA-2048 key, a CPU-second", "rsa.test.", range(12_000),
                  "RSASHA256"),
    "nsec": Flood("random names under an NSEC zone, a CPU-second", "nsec.test.", range(500)),
    "nsec3": NSEC3_FLOOD,
    "dnsperf": Dnsperf("cache hits under dnsperf, a CPU-second", HITS.zone, HITS.names),
    "hits": HITS,
}
ALL = TABLE | {
    "unsigned": UNSIGNED_NAMES,
    "zipf": Zipf("a Zipf mix of a million names, a CPU-second", "zipf.test.", range(1_000_000)),
}
