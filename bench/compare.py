"""Measures sigward beside its peers, one core each, in interleaved rounds."""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bench import (burdens, encrypted, footprint, identity, latency, load, peers, policy, report,
                   subjects, trap)
from bench.work import ALL as WORK
from bench.work import HITS, TABLE, Work, Zipf
from tests.hierarchy import network, servers, world
from tests.hierarchy.hostile import key_trap

EXTRAS = {"latency": latency.measure, "bytes": footprint.measure, "trap": trap.measure,
          "burdens": burdens.measure, "identity": identity.measure, **policy.EXTRAS,
          **encrypted.EXTRAS}
NEEDS: dict[str, Sequence[Work]] = {
    **{name: [work] for name, work in WORK.items()},
    "latency": [HITS, latency.MISSES], "bytes": list(footprint.NAMES.values()), "trap": [HITS],
    "burdens": [HITS], "identity": [HITS],
    **{name: [HITS] for name in policy.EXTRAS | encrypted.EXTRAS},
}
PROGRAMS = ["memory", "crypto"]
SUBJECTS = {"xdp": ["sigward xdp"], "socket": ["sigward socket"], "unbound": ["Unbound"],
            "knot": ["Knot Resolver"], "recursor": ["PowerDNS Recursor"], "dnsdist": ["dnsdist"],
            "echo": list(subjects.ECHOES)}


def warm(work: Work, setting: subjects.Setting) -> None:
    """Fills the farm's cache, so that it costs every subject the same and holds none back."""
    if isinstance(work, Zipf):
        with subjects.fresh(subjects.OURS["sigward socket"], setting) as server:
            work.measure(setting.link, server)
        return
    path, farm = setting.directory / "names", setting.farm
    path.write_text("".join(f"{question}\n" for question in work.farm_questions()))
    command = ["dnsperf", "-s", farm.host, "-p", str(farm.port), "-d", str(path), "-D", "-n", "1"]
    with setting.link.at_client():
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def prepare(chosen: list[str], names: list[str], stack: contextlib.ExitStack) -> subjects.Setting:
    """The farm is at the generator's end of the veth."""
    directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sigward-bench-")))
    needed = {work.zone: work for name in chosen for work in NEEDS[name]}.values()
    registries = [registry for work in needed for registry in work.make_registries()]
    root, *zones = world.top_zones()
    root.records += "".join(registry.delegation for registry in registries)
    zones += [zone for work in needed for zone in work.make_zones()]
    if "trap" in chosen:
        zones.append(key_trap(trap.ZONE))
    hierarchy = world.sign([root, *zones], directory)
    for registry in registries:
        hierarchy.files |= registry.files
    link = stack.enter_context(network.veth())
    with link.at_client():
        nsd = stack.enter_context(servers.nsd(hierarchy, directory))
        farm = stack.enter_context(servers.farm(hierarchy, nsd, directory, network.CLIENT[4]))
    return subjects.Setting(link, farm, hierarchy.anchor, directory, names)


def compare(work: Work, rounds: int, setting: subjects.Setting) -> report.Tallies:
    everyone = {name: start for name, start in setting.among(subjects.ALL).items()
                if work is HITS or name not in subjects.ECHOES}
    tallies: report.Tallies = {name: [] for name in everyone}
    for number in range(rounds):
        for name, start in everyone.items():
            with subjects.fresh(start, setting) as server:
                measure = HITS.measure_echo if name in subjects.ECHOES else work.measure
                tally = measure(setting.link, server)
            if tally.right == 0:
                sys.exit(f"{name} gave no right answer:\n{server.log.read_text()}")
            tallies[name].append(tally)
            print(f"round {number + 1}, {name}: {work.rate(tally):,.0f} in {tally.seconds:.1f} s",
                  file=sys.stderr)
    report.details(work, tallies)
    return tallies


def run(chosen: list[str], names: list[str], rounds: int) -> None:
    if set(names) & set(peers.PACKAGES) or "bytes" in chosen:
        peers.install()
    report.machine(names)
    for name in chosen:  # before this process is held to one core
        for work in NEEDS[name]:
            work.make_registries()
    network.isolate()
    results = []
    with contextlib.ExitStack() as stack, load.on_core(load.CORES[0]):
        setting = prepare(chosen, names, stack)
        for name in chosen:
            for work in NEEDS[name]:
                warm(work, setting)
            if name in EXTRAS:
                EXTRAS[name](rounds, setting)
            else:
                results.append((WORK[name], compare(WORK[name], rounds, setting)))
    if results:
        report.summary(results, names)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 100), metavar="N")
    parser.add_argument("--work", action="append", choices=[*NEEDS, *PROGRAMS, "all"],
                        help=f"default: {', '.join(TABLE)}")
    parser.add_argument("--subject", action="append", choices=SUBJECTS, help="default: all")
    arguments = parser.parse_args()
    if os.geteuid() != 0 or len(load.CORES) < 2:
        sys.exit("bench/run needs root, for network namespaces and XDP, and two cores")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    chosen = arguments.work or list(TABLE)
    if "all" in chosen:
        chosen = [*NEEDS, *PROGRAMS]
    names = [name for word in arguments.subject or SUBJECTS for name in SUBJECTS[word]]
    if served := [name for name in chosen if name in NEEDS]:
        run(served, names, arguments.rounds)
    for name in chosen:
        if name in PROGRAMS:
            print(f"\n{name}\n", flush=True)
            subprocess.run([servers.BUILD / "bench" / name], check=True)


if __name__ == "__main__":
    main()
