"""The two cores, and driving the generator."""

import contextlib
import dataclasses
import json
import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from tests.hierarchy import network, servers

WINDOW = 200  # queries in flight; a veth's ring holds 256

# The generator and the farm have the first, and the subject the last.
CORES = sorted(os.sched_getaffinity(0))


@contextlib.contextmanager
def on_core(core: int) -> Iterator[None]:
    """Processes started meanwhile stay on that core."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


@dataclasses.dataclass
class Tally:
    right: int
    wrong: int
    lost: int
    failed: int  # the wrong ones that are SERVFAIL
    seconds: float
    latencies: list[int]  # p50, p99 and p99.9, in microseconds
    cpu_seconds: float


@dataclasses.dataclass
class Stream:
    """See the top of generator.c. Without `queries`, it goes on for the whole time."""

    zone: str
    names: range
    expect: str
    queries: int = 0
    rate: int = 0
    misses: bool = False  # they need time, and the farm needs the generator's core
    zipf_others: str = ""
    window: int = WINDOW
    patience: int = 0  # milliseconds; by default 1000 for misses and 100 for hits
    script: Path | None = None

    def __str__(self) -> str:
        words = [f"zone={self.zone}", f"first={self.names.start}", f"count={len(self.names)}",
                 f"expect={self.expect}", f"queries={self.queries}", f"rate={self.rate}",
                 f"window={self.window}",
                 f"patience={self.patience or (1000 if self.misses else 100)}"]
        words += ["shares"] * self.misses + [f"script={self.script}"] * bool(self.script)
        return ",".join(words + [f"zipf,others={self.zipf_others}"] * bool(self.zipf_others))


def once(zone: str, names: range, expect: str) -> Stream:
    return Stream(zone, names, expect, queries=len(names), misses=True)


def scripted(path: Path) -> Stream:
    return Stream("test.", range(0), "secure", misses=True, patience=5000, script=path)


def cpu_seconds(server: servers.Server) -> float:
    """The time that its threads have run, in the kernel too."""
    threads = Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def generate_all(link: network.Link, server: servers.Server, streams: list[Stream],
                 seconds: int = 120) -> list[Tally]:
    command = [str(servers.BUILD / "bench/generator"), network.CLIENT_LINK, network.CLIENT[4],
               network.SERVER[4], network.SERVER_MAC, str(seconds),
               *(f"{stream}{'' if server.validates else ',unvalidated'}" for stream in streams)]
    before = cpu_seconds(server)
    with link.at_client():
        output = subprocess.check_output(command)
    used = cpu_seconds(server) - before
    return [Tally(**fields, cpu_seconds=used) for fields in json.loads(output)]


def generate(link: network.Link, server: servers.Server, stream: Stream,
             seconds: int = 120) -> Tally:
    return generate_all(link, server, [stream], seconds)[0]


def dnsperf(link: network.Link, server: servers.Server, questions: Path, seconds: int) -> Tally:
    """It reads only the rcode, so NOERROR counts as right."""
    command = ["dnsperf", "-s", network.SERVER[4], "-d", str(questions), "-D", "-q", str(WINDOW),
               "-l", str(seconds), "-t", "1", "-b", "4096"]
    before = cpu_seconds(server)
    with link.at_client():
        report = subprocess.check_output(command, text=True)
    used = cpu_seconds(server) - before

    def figure(label: str) -> float:
        match = re.search(rf"{label} +([\d.]+)", report)
        return float(match[1]) if match else 0

    right = int(figure("NOERROR"))
    return Tally(right, int(figure("Queries completed:")) - right, int(figure("Queries lost:")),
                 int(figure("SERVFAIL")), figure(r"Run time \(s\):"), [], used)
