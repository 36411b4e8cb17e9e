"""The tables that bench/run prints, in the form that docs/performance.md has them."""

import re
import statistics
from pathlib import Path

from bench import load, peers, subjects
from bench.work import Work

Tallies = dict[str, list[load.Tally]]  # by subject, one for each round


def machine(chosen: list[str]) -> None:
    cpuinfo = Path("/proc/cpuinfo").read_text()
    model = re.search(r"(?m)^model name\s*: (.*)", cpuinfo)
    vectors = [flag for flag in ("avx2", "avx512f", "avx512ifma") if flag in cpuinfo.split()]
    print(f"CPU: {model[1] if model else 'unknown'}, with {', '.join(vectors) or 'no AVX2'}")
    for name, version in peers.versions().items():
        if name in chosen:
            print(f"{name} {version}")


def _medians(work: Work, tallies: Tallies) -> dict[str, float]:
    return {name: statistics.median(map(work.rate, runs)) for name, runs in tallies.items()}


def _best_peer(medians: dict[str, float]) -> float:
    return max(medians.get(name, 0) for name in subjects.PEERS)


def details(work: Work, tallies: Tallies) -> None:
    medians = _medians(work, tallies)
    best = _best_peer(medians)
    print(f"\n{work.title}\n\n| subject | median | range | to best peer | CPU | wrong | lost |")
    print("| --- | --: | --: | --: | --: | --: | --: |")
    for name, runs in tallies.items():
        rates = [work.rate(run) for run in runs]
        busy = sum(run.cpu_seconds for run in runs) / sum(run.seconds for run in runs)
        ratio = f"{medians[name] / best:.2f}x" if best else "-"
        print(f"| {name} | {medians[name]:,.0f} | {min(rates):,.0f} to {max(rates):,.0f} "
              f"| {ratio} | {busy:.0%} | {sum(run.wrong for run in runs)} "
              f"| {sum(run.lost for run in runs)} |", flush=True)


def summary(results: list[tuple[Work, Tallies]], chosen: list[str]) -> None:
    names = [name for name in subjects.ALL if name in chosen and name not in subjects.ECHOES]
    print(f"\n| work | {' | '.join(names)} |\n| --- |{' --: |' * len(names)}")
    for work, tallies in results:
        medians = _medians(work, tallies)
        best = _best_peer(medians)
        cells = (f"{float(f'{medians[name]:.3g}'):,.0f}"
                 + (f" ({medians[name] / best:.1f}x)" if best and name in subjects.OURS else "")
                 for name in names)
        print(f"| {work.title} | {' | '.join(cells)} |")
