"""Measures sigward beside its peers, one core each, in interleaved rounds."""

import argparse
import contextlib
import dataclasses
import os
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench import load, subjects, trap
from tests.hierarchy import network, servers, world
from tests.hierarchy.hostile import key_trap

HITS, P256 = "hits.test.", "p256.test."


@dataclasses.dataclass
class Work:
    title: str
    measure: Callable[[network.Link, servers.Server], load.Tally]
    per_cpu_second: bool

    def rate(self, tally: load.Tally) -> float:
        return tally.right / (tally.cpu_seconds if self.per_cpu_second else tally.seconds)


def hits(link: network.Link, server: servers.Server) -> load.Tally:
    names = range(load.HIT_NAMES)
    for _ in range(2):  # the second pass fills a packet cache
        load.generate(link, server, HITS, names, "secure")
    return load.generate(link, server, HITS, names, "secure", seconds=4)


def p256_misses(link: network.Link, server: servers.Server) -> load.Tally:
    load.generate(link, server, P256, range(1), "secure")  # fetches the keys
    return load.generate(link, server, P256, range(1, load.MISS_NAMES), "secure")


WORK = {
    "hits": Work(f"cache hits on {load.HIT_NAMES:,} signed names, a second", hits, False),
    "p256": Work("distinct P-256 names, a CPU-second", p256_misses, True),
}


def warm(farm: servers.Server, zones: list[world.Zone], directory: Path) -> None:
    """Fills the farm's cache, so that it costs every subject the same and holds none back."""
    path = directory / "names"
    path.write_text("".join(f"{line.split()[0]}.{zone.name} A\n"
                            for zone in zones for line in zone.records.splitlines()))
    command = ["dnsperf", "-s", farm.host, "-p", str(farm.port), "-d", str(path), "-D", "-n", "1"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def prepare(stack: contextlib.ExitStack) -> tuple[network.Link, subjects.Setting]:
    directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sigward-bench-")))
    zones = [load.numbered_zone(HITS, load.HIT_NAMES, "ECDSAP256SHA256"),
             load.numbered_zone(P256, load.MISS_NAMES, "ECDSAP256SHA256")]
    hierarchy = world.sign([*world.top_zones(), *zones, key_trap(trap.ZONE)], directory)
    nsd = stack.enter_context(servers.nsd(hierarchy, directory))
    farm = stack.enter_context(servers.farm(hierarchy, nsd, directory))
    warm(farm, zones, directory)
    return stack.enter_context(network.veth()), subjects.Setting(farm, hierarchy.anchor, directory)


def report(work: Work, tallies: dict[str, list[load.Tally]]) -> None:
    rates = {name: [work.rate(tally) for tally in runs] for name, runs in tallies.items()}
    best_peer = max(statistics.median(rates[name]) for name in subjects.PEERS)
    print(f"\n{work.title}\n\n| subject | median | range | to best peer | CPU | wrong | lost |")
    print("| --- | --: | --: | --: | --: | --: | --: |")
    for name, runs in tallies.items():
        median = statistics.median(rates[name])
        busy = sum(run.cpu_seconds for run in runs) / sum(run.seconds for run in runs)
        print(f"| {name} | {median:,.0f} | {min(rates[name]):,.0f} to {max(rates[name]):,.0f} "
              f"| {median / best_peer:.2f}x | {busy:.0%} | {sum(run.wrong for run in runs)} "
              f"| {sum(run.lost for run in runs)} |")


def compare(work: Work, rounds: int, link: network.Link, setting: subjects.Setting) -> None:
    everyone = subjects.OURS | subjects.PEERS
    tallies: dict[str, list[load.Tally]] = {name: [] for name in everyone}
    for number in range(rounds):
        for name, start in everyone.items():
            with contextlib.ExitStack() as stack:
                with load.on_core(load.CORES[-1]):
                    server = stack.enter_context(start(setting))
                tally = work.measure(link, server)
            if tally.right == 0:
                sys.exit(f"{name} gave no right answer:\n{server.log.read_text()}")
            tallies[name].append(tally)
            print(f"round {number + 1}, {name}: {work.rate(tally):,.0f}", file=sys.stderr)
    report(work, tallies)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 100), metavar="N")
    parser.add_argument("--work", action="append", choices=[*WORK, "trap"], help="default: all")
    arguments = parser.parse_args()
    if os.geteuid() != 0 or len(load.CORES) < 2:
        sys.exit("bench/run needs root, for network namespaces and XDP, and two cores")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    network.isolate()
    with contextlib.ExitStack() as stack, load.on_core(load.CORES[0]):
        link, setting = prepare(stack)
        for name in arguments.work or [*WORK, "trap"]:
            if name == "trap":
                trap.measure(HITS, arguments.rounds, link, setting)
            else:
                compare(WORK[name], arguments.rounds, link, setting)


if __name__ == "__main__":
    main()
