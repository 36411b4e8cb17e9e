"""Response policy with millions of rules: loading them, answering with them, and changing them.
SIGWARD_BENCH_RULES sets their number."""

import concurrent.futures
import contextlib
import dataclasses
import functools
import math
import os
import re
import socket
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from bench import load, policy_subjects, subjects
from bench.policy_subjects import BLOCKED, ENFORCERS, Feed, await_block, is_blocked
from bench.subjects import Setting
from bench.work import HITS
from tests.hierarchy import servers
from tests.hierarchy.servers import Server

RULES = int(os.environ.get("SIGWARD_BENCH_RULES", 4_000_000))
SCALE = 5
PASSES_A_ROUND = 3
RELOAD_RATE = 20_000  # queries a second
UPDATE_SIZE = 100


@dataclasses.dataclass
class Cost:
    seconds: float
    resident: float  # megabytes
    peak: float

    def __sub__(self, other: "Cost") -> "Cost":
        return Cost(self.seconds - other.seconds, self.resident - other.resident,
                    self.peak - other.peak)


def megabytes(server: Server, field: str) -> float:
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.findall(rf"(?m)^{field}:\s+(\d+)", status)[0]) / 1024


@contextlib.contextmanager
def started(name: str, feed: Feed | None, setting: Setting) -> Iterator[tuple[Server, Cost]]:
    """The clock runs from the launch until the last rule is in force."""
    start = subjects.ALL[name]
    if feed:
        start = functools.partial(ENFORCERS[name].start, feed)
    servers.START_TIMEOUT = policy_subjects.PATIENCE  # a peer is silent while it loads
    began = time.monotonic()
    with subjects.fresh(start, setting) as server:
        if feed:
            await_block(server, feed.last_wildcard)
        seconds = time.monotonic() - began
        yield server, Cost(seconds, megabytes(server, "VmRSS"), megabytes(server, "VmHWM"))


def cost_of(name: str, feed: Feed | None, setting: Setting) -> Cost:
    with started(name, feed, setting) as (_, cost):
        return cost


def chosen(setting: Setting) -> list[str]:
    return [name for name in ENFORCERS if name in setting.chosen]


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n\n| subject | {' | '.join(columns)} |\n| --- |{' --: |' * len(columns)}")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_costs(feed: Feed, costs: dict[str, tuple[Cost, Cost]]) -> None:
    """Each subject has its cost with the rules, and that of a start without any."""
    heading(f"loading {feed.rules:,} rules, with wildcards for "
            f"{'the same' if feed.paired else 'other'} names; in brackets, what the rules add, "
            "and that to the best peer's", "seconds", "resident MB", "peak MB")
    added = {name: dataclasses.astuple(full - bare) for name, (full, bare) in costs.items()}
    best = [min((added[name][i] for name in added if name in subjects.PEERS), default=0)
            for i in range(3)]
    for name, (full, _) in costs.items():
        row(name, *(f"{total:,.{digits}f} ({part:,.{digits}f}"
                    + (f", {part / least:.2f}x)" if least > 0 else ")")
                    for total, part, least, digits
                    in zip(dataclasses.astuple(full), added[name], best, (2, 0, 0))))


def rates(server: Server, streams: list[load.Stream], setting: Setting) -> list[float]:
    """Right answers a second, for each stream."""
    load.generate(setting.link, server, load.once(HITS.zone, HITS.names, HITS.expect))
    tallies = [load.generate(setting.link, server, stream, 1) for stream in streams]
    return [tally.right / tally.seconds for tally in tallies]


def measure(rounds: int, setting: Setting) -> None:
    """Blocked names are asked for in two ways: as many as there are cached names, and all. Starts
    with and without the rules alternate, so that the machine's drift cancels out; a peer loads too
    slowly to start more than once."""
    feed = Feed(setting.directory / "feed", RULES).write()
    streams = [HITS.stream(), load.Stream(BLOCKED, feed.numbers[:len(HITS.names)], "blocked"),
               load.Stream(f"www.n0000000.{BLOCKED}", feed.numbers, "blocked")]
    costs = {}
    speeds: dict[str, list[list[float]]] = {name: [] for name in chosen(setting)}
    for name, passes in speeds.items():
        for _ in range(PASSES_A_ROUND * rounds if name in subjects.OURS else 1):
            with started(name, None, setting) as (server, bare):
                plain = rates(server, streams[:1], setting)
            with started(name, feed, setting) as (server, full):
                passes.append(plain + rates(server, streams, setting))
            costs[name] = full, bare
    print_costs(feed, costs)
    heading(f"right answers a second with {feed.rules:,} rules; in brackets, to hits without rules",
            "hits without rules", "hits", f"{len(streams[1].names):,} blocked names",
            "a name below each wildcard")
    for name, passes in speeds.items():
        medians = [statistics.median(column) for column in zip(*passes)]
        shares = [statistics.median(run[i] / run[0] for run in passes) for i in range(len(medians))]
        row(name, f"{medians[0]:,.0f}",
            *(f"{rate:,.0f} ({share:.0%})" for rate, share in zip(medians[1:], shares[1:])))


def measure_unpaired(_: int, setting: Setting) -> None:
    feed = Feed(setting.directory / "feed", RULES, paired=False).write()
    print_costs(feed, {name: (cost_of(name, feed, setting), cost_of(name, None, setting))
                       for name in chosen(setting)})


def measure_scale(rounds: int, setting: Setting) -> None:
    name = "sigward socket"
    feeds = [Feed(setting.directory / f"feed-{rules}", rules).write()
             for rules in (RULES, SCALE * RULES)]
    runs = [[cost_of(name, feed, setting) - cost_of(name, None, setting) for feed in feeds]
            for _ in range(rounds)]
    small, large = ([statistics.median(values) for values in zip(*map(dataclasses.astuple, costs))]
                    for costs in zip(*runs))
    heading(f"what {SCALE} times the rules add", "rules", "seconds", "resident MB", "peak MB")
    row(name, f"{RULES:,}", *(f"{value:,.2f}" for value in small))
    row(name, f"{SCALE * RULES:,}",
        *(f"{value:,.2f} ({value / base:.2f}x)" for value, base in zip(large, small)))
    for feed in feeds:
        feed.path.unlink()


def control_delay(server: Server) -> float:
    began = time.monotonic()
    with socket.socket(socket.AF_UNIX) as control:
        control.settimeout(policy_subjects.PATIENCE)
        control.connect(str(server.control))
        control.sendall(b"status\n")
        if not control.recv(1):
            raise RuntimeError("the control socket gave no reply")
    return time.monotonic() - began


def reload_under_load(name: str, server: Server, feed: Feed, seconds: int,
                      setting: Setting) -> list[str]:
    """Hits and blocked names flow for so many seconds, which must outlast the reload. A full
    window holds queries back, so real clients of a subject that stalls would lose more."""
    def reload() -> float:
        time.sleep(2)  # for the generator to start
        began = time.monotonic()
        ENFORCERS[name].reload(server)
        await_block(server, new_name)
        return time.monotonic() - began

    new_name = feed.extend()
    if is_blocked(server, new_name):
        raise RuntimeError(f"{name} blocks {new_name} before it has the rule")
    streams = [HITS.stream(RELOAD_RATE // 2),
               load.Stream(BLOCKED, feed.numbers, "blocked", rate=RELOAD_RATE // 2)]
    delays = []
    with concurrent.futures.ThreadPoolExecutor() as threads:
        traffic = threads.submit(load.generate_all, setting.link, server, streams, seconds)
        reloading = threads.submit(reload)
        while name in subjects.OURS and not concurrent.futures.wait([reloading], 0.01).done:
            delays.append(control_delay(server))
        took = f"{reloading.result():.2f}{' (outlasted the queries)' * traffic.done()}"
        tallies = traffic.result()
    return [took, f"{sum(tally.right for tally in tallies):,}",
            f"{sum(tally.lost for tally in tallies):,}",
            f"{sum(tally.wrong for tally in tallies):,}",
            f"{max(tally.latencies[-1] for tally in tallies) / 1000:.1f}",
            f"{1000 * max(delays):.1f}" if delays else "-", f"{megabytes(server, 'VmHWM'):,.0f}"]


def measure_reload(_: int, setting: Setting) -> None:
    feed = Feed(setting.directory / "feed", RULES).write()
    heading(f"a full reload of {RULES:,} rules, on the core that answers {RELOAD_RATE:,} queries a "
            "second; a reply is lost after 100 ms", "seconds", "right", "lost", "wrong",
            "p99.9, ms", "slowest command, ms", "peak MB")
    for name in chosen(setting):
        with started(name, feed, setting) as (server, cost):
            HITS.warm(setting.link, server)
            seconds = 6 + math.ceil(2 * cost.seconds)
            row(name, *reload_under_load(name, server, feed, seconds, setting))


def time_update(server: Server, primary: Server, numbers: range) -> tuple[float, bool]:
    """The seconds from before the primary is told until the names below these are blocked, and
    whether these, which are cached, then are too."""
    names = [f"n{number:07}.{HITS.zone}" for number in numbers]
    if any(is_blocked(server, name) for name in names):
        raise RuntimeError("a name is blocked before it has a rule")
    time.sleep(6)  # Recursor ignores a NOTIFY within five seconds of its last transfer
    logged = len(primary.log.read_text())
    began = time.monotonic()
    policy_subjects.block_at_primary([*names, *(f"*.{name}" for name in names)])
    for name in names:
        await_block(server, f"*.{name}", patience=60)
    seconds = time.monotonic() - began
    if ": IXFR started" not in primary.log.read_text()[logged:]:
        raise RuntimeError(f"the update did not come by IXFR:\n{primary.log.read_text()[logged:]}")
    return seconds, all(is_blocked(server, name) for name in names)


def measure_ixfr(rounds: int, setting: Setting) -> None:
    feed = Feed(setting.directory / "feed", RULES, transferred=True).write()
    step = UPDATE_SIZE // 2
    firsts = iter(HITS.names[::step])
    heading(f"seconds until {RULES:,} rules from BIND are in force, and then {UPDATE_SIZE} more",
            "AXFR", "IXFR, median", "IXFR, slowest", "cached names blocked at once")
    with policy_subjects.primary(feed, setting) as primary:
        for name in chosen(setting):
            with started(name, feed, setting) as (server, cost):
                HITS.warm(setting.link, server)
                times, acted = zip(*(time_update(server, primary, range(first, first + step))
                                     for _, first in zip(range(rounds), firsts)))
            row(name, f"{cost.seconds:.2f}", f"{statistics.median(times):.3f}", f"{max(times):.3f}",
                "yes" if all(acted) else "no")


EXTRAS = {"policy": measure, "policy-unpaired": measure_unpaired, "policy-reload": measure_reload,
          "policy-ixfr": measure_ixfr, "policy-scale": measure_scale}
