"""The two cores, and driving the generator."""

import contextlib
import dataclasses
import json
import os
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
    seconds: float
    cpu_seconds: float


def cpu_seconds(server: servers.Server) -> float:
    """The time that its threads have run, in the kernel too."""
    threads = Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def generate(link: network.Link, server: servers.Server, zone: str, names: range, expect: str,
             seconds: int = 0) -> Tally:
    """Asks for the names for so many seconds, or else each once."""
    command = [
        str(servers.BUILD / "bench/generator"), network.CLIENT_LINK, network.CLIENT[4],
        network.SERVER[4], network.SERVER_MAC, zone, str(names.start), str(len(names)),
        str(seconds or 120), str(WINDOW), expect, *([] if seconds else ["once"]),
    ]
    before = cpu_seconds(server)
    with link.at_client():
        output = subprocess.check_output(command)
    return Tally(**json.loads(output), cpu_seconds=cpu_seconds(server) - before)
