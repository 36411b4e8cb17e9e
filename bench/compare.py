"""Measures sigward beside its peers, one core each, in interleaved rounds."""

import argparse
import contextlib
import os
import signal
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from bench import burdens, footprint, latency, load, subjects, trap
from bench.work import ALL as WORK
from bench.work import Hits, Zipf
from tests.hierarchy import network, servers, world
from tests.hierarchy.hostile import key_trap

EXTRAS = {"latency": latency.measure, "bytes": footprint.measure, "trap": trap.measure,
          "burdens": burdens.measure}
NEEDS: dict[str, list[Hits]] = {"latency": [latency.MISSES],
                                "bytes": [WORK["p256"], WORK["unsigned"]]}
DRAWN = [WORK["zipf"].zone, Zipf.UNSIGNED]  # a rehearsal warms the farm with just the names drawn
PROGRAMS = ["memory", "crypto"]


def warm(farm: servers.Server, zones: list[world.Zone], directory: Path) -> None:
    """Fills the farm's cache, so that it costs every subject the same and holds none back."""
    path = directory / "names"
    path.write_text("".join(f"{line.split()[0]}.{zone.name} A\n"
                            for zone in zones for line in zone.records.splitlines()))
    command = ["dnsperf", "-s", farm.host, "-p", str(farm.port), "-d", str(path), "-D", "-n", "1"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def prepare(chosen: list[str], stack: contextlib.ExitStack) -> subjects.Setting:
    """The farm is at the generator's end of the veth."""
    directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sigward-bench-")))
    needed = [WORK[name] for name in ("hits", *chosen) if name in WORK]
    needed += [work for name in chosen for work in NEEDS.get(name, ())]
    zones = [zone for work in {work.zone: work for work in needed}.values()
             for zone in work.make_zones()]
    hierarchy = world.sign([*world.top_zones(), *zones, key_trap(trap.ZONE)], directory)
    link = stack.enter_context(network.veth())
    with link.at_client():
        nsd = stack.enter_context(servers.nsd(hierarchy, directory))
        farm = stack.enter_context(servers.farm(hierarchy, nsd, directory, network.CLIENT[4]))
        warm(farm, [zone for zone in zones if zone.name not in DRAWN], directory)
    return subjects.Setting(link, farm, hierarchy.anchor, directory)


def report(work: Hits, tallies: dict[str, list[load.Tally]]) -> None:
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


def compare(work: Hits, rounds: int, setting: subjects.Setting) -> None:
    echoes = subjects.ECHOES if work is WORK["hits"] else {}
    everyone = echoes | subjects.OURS | subjects.PEERS
    tallies: dict[str, list[load.Tally]] = {name: [] for name in everyone}
    if isinstance(work, Zipf):
        with subjects.fresh(subjects.OURS["sigward socket"], setting) as server:
            work.measure(setting.link, server)
    for number in range(rounds):
        for name, start in everyone.items():
            with subjects.fresh(start, setting) as server:
                measure = work.measure_echo if name in echoes else work.measure
                tally = measure(setting.link, server)
            if tally.right == 0:
                sys.exit(f"{name} gave no right answer:\n{server.log.read_text()}")
            tallies[name].append(tally)
            print(f"round {number + 1}, {name}: {work.rate(tally):,.0f}", file=sys.stderr)
    report(work, tallies)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 100), metavar="N")
    everything = [*WORK, *EXTRAS, *PROGRAMS]
    parser.add_argument("--work", action="append", choices=everything, help="default: all")
    arguments = parser.parse_args()
    if os.geteuid() != 0 or len(load.CORES) < 2:
        sys.exit("bench/run needs root, for network namespaces and XDP, and two cores")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    network.isolate()
    chosen = arguments.work or everything
    with contextlib.ExitStack() as stack, load.on_core(load.CORES[0]):
        setting = prepare(chosen, stack)
        for name in chosen:
            if name in EXTRAS:
                EXTRAS[name](arguments.rounds, setting)
            elif name in WORK:
                compare(WORK[name], arguments.rounds, setting)
    for name in chosen:
        if name in PROGRAMS:
            print(f"\n{name}\n", flush=True)
            subprocess.run([servers.BUILD / "bench" / name], check=True)


if __name__ == "__main__":
    main()
