"""A TLD like com with thousands of small zones, and the questions to ask of them. What has been
made is kept in the build folder."""

import dataclasses
import hashlib
import itertools
import random
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from bench import signing
from tests.hierarchy import servers

# For each unsigned zone, so many signed delegations that nobody asks for. As in com, two unsigned
# zones then seldom share the NSEC3 record that covers them.
BYSTANDERS = 4


@dataclasses.dataclass
class SmallZone:
    name: str
    key: type[signing.Key] | None
    records: dict[str, signing.Record] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass
class Plan:
    """Zones get their names as they are asked for."""

    tld: str
    zones: dict[int, SmallZone] = dataclasses.field(default_factory=dict)
    questions: list[str] = dataclasses.field(default_factory=list)  # see the top of script.h
    addresses: Iterator[int] = dataclasses.field(default_factory=itertools.count)

    def zone(self, number: int, key: type[signing.Key] | None) -> SmallZone:
        return self.zones.setdefault(number, SmallZone(f"z{number:05}.{self.tld}", key))

    def host(self, zone: SmallZone, label: str) -> signing.Record:
        if label not in zone.records:
            n = next(self.addresses)
            zone.records[label] = signing.address(f"{label}.{zone.name}",
                                                  f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}")
        return zone.records[label]

    def ask(self, name: str, path: list[SmallZone], address: signing.Record | None) -> None:
        """`path` has the zone of each record of the answer."""
        security = "secure" if all(zone.key for zone in path) else "insecure"
        records = sum(2 if zone.key else 1 for zone in path) if address else 0
        self.questions.append(f"{name} {security} {records} {address.text if address else '-'}\n")


def new_zones(count: int, key: type[signing.Key] | None) -> Callable[[Plan], None]:
    def fill(plan: Plan) -> None:
        for number in random.Random(1).sample(range(count), count):
            zone = plan.zone(number, key)
            host = plan.host(zone, "www")
            plan.ask(host.owner, [zone], host)
    return fill


def _zipf(draw: random.Random, count: int) -> int:
    """Log-uniform, which is the continuous form of 1/n."""
    return int((count + 1) ** draw.random()) - 1


def mixed(plan: Plan) -> None:
    queries, zones, names, providers, absent, aliased = 150_000, 10_000, 10, 200, 0.03, 0.25

    def ranked(rank: int) -> SmallZone:
        key = signing.RsaKey if rank // 10 % 3 == 2 else signing.P256Key
        return plan.zone(rank, key if rank % 10 == 4 else None)

    draw = random.Random(1)
    targets: dict[str, tuple[SmallZone, signing.Record]] = {}
    for _ in range(queries):
        zone, label = ranked(_zipf(draw, zones)), f"h{_zipf(draw, names)}"
        if draw.random() < absent:
            plan.ask(f"{draw.getrandbits(40):x}x.{zone.name}", [zone], None)
            continue
        name = f"{label}.{zone.name}"
        if label not in zone.records and draw.random() < aliased:
            provider = ranked(_zipf(draw, providers))
            if provider is not zone:
                targets[name] = provider, plan.host(provider, f"edge{draw.randrange(100)}")
                zone.records[label] = signing.alias(name, targets[name][1].owner)
        if name in targets:
            plan.ask(name, [zone, targets[name][0]], targets[name][1])
        else:
            plan.ask(name, [zone], plan.host(zone, label))


def _write(plan: Plan, directory: Path) -> None:
    def write_zone(name: str, records: list[signing.Record]) -> None:
        (directory / "zones" / f"{name}zone").write_text("".join(map(str, records)))

    (directory / "zones").mkdir(parents=True)
    delegations = signing.apex(plan.tld)
    for zone in plan.zones.values():
        records = [*signing.apex(zone.name), *zone.records.values()]
        delegations.append(signing.name_server(zone.name))
        if zone.key:
            records, ds = signing.sign(zone.name, records, zone.key)
            delegations.append(ds)
        write_zone(zone.name, records)
    for number in range(BYSTANDERS * sum(not zone.key for zone in plan.zones.values())):
        name = f"b{number}.{plan.tld}"
        delegations += [signing.name_server(name), signing.ds(name, 1, 13, random.randbytes(32))]
    records, ds = signing.sign(plan.tld, delegations, signing.P256Key, opt_out=True)
    write_zone(plan.tld, records)
    (directory / "questions").write_text("".join(plan.questions))
    (directory / "delegation").write_text(f"{signing.name_server(plan.tld)}{ds}")


@dataclasses.dataclass
class Registry:
    directory: Path

    @property
    def questions(self) -> Path:
        return self.directory / "questions"

    @property
    def delegation(self) -> str:
        """Its records in the root zone."""
        return (self.directory / "delegation").read_text()

    @property
    def files(self) -> dict[str, Path]:
        return {path.name.removesuffix("zone"): path for path in self.directory.glob("zones/*")}


def make(tld: str, fill: Callable[[Plan], None]) -> Registry:
    """It is signed again if its plan or the signer has changed, or its signatures are old."""
    plan = Plan(tld)
    fill(plan)
    directory = servers.BUILD / "bench/registries" / tld.rstrip(".")
    sources = "".join(Path(path).read_text() for path in (__file__, signing.__file__))
    recipe = hashlib.sha256(f"{sources}{plan.zones}{plan.questions}".encode()).hexdigest()
    stamp = directory / "recipe"
    if (not stamp.exists() or stamp.read_text() != recipe
            or not 0 <= time.time() - stamp.stat().st_mtime < signing.VALIDITY / 2):
        print(f"signing {len(plan.zones):,} zones under {tld}", file=sys.stderr)
        shutil.rmtree(directory, ignore_errors=True)
        _write(plan, directory)
        stamp.write_text(recipe)
    return Registry(directory)
