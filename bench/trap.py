"""What is left of the rate of cache hits while a hostile zone is being asked for."""

import contextlib
import itertools
import re
import statistics
import subprocess
from collections.abc import Iterator

from bench import load, subjects, work
from tests.hierarchy import servers

ZONE = "trap.test."
RATES = [0, 100, 500]  # hostile queries a second
SECONDS = 3
WINDOW = 1000  # so that a pause for crypto holds up the subject, and not the generator too

_names = (f"x{n}.{ZONE} A\n" for n in itertools.count())


@contextlib.contextmanager
def attack(server: servers.Server, rate: int, setting: subjects.Setting) -> Iterator[None]:
    """Each name is new, so that the cache of bogus answers is no help."""
    path = setting.directory / "hostile"
    path.write_text("".join(itertools.islice(_names, rate * (SECONDS + 1))))
    command = ["dnsperf", "-s", server.host, "-p", str(server.port), "-d", str(path), "-n", "1",
               "-Q", str(rate), "-q", "2000", "-t", "15"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as dnsperf:
        yield
        report = dnsperf.communicate()[0]
    if not re.search(rf"Response codes: +SERVFAIL {rate * (SECONDS + 1)} ", report):
        raise RuntimeError(f"not every hostile query got SERVFAIL:\n{report}")


def measure(rounds: int, setting: subjects.Setting) -> None:
    print("\ncache hits a second while a KeyTrap zone is asked for\n\n"
          "| subject | hostile queries a second | median | kept | wrong | lost |\n"
          "| --- | --: | --: | --: | --: | --: |")
    link, zone, names = setting.link, work.HITS.zone, work.HITS.names
    for name, start in subjects.OURS.items():
        tallies: dict[int, list[load.Tally]] = {rate: [] for rate in RATES}
        with contextlib.ExitStack() as stack:
            with load.on_core(load.CORES[-1]):
                server = stack.enter_context(start(setting))
            load.generate(link, server, zone, names, "secure")
            for _, rate in itertools.product(range(rounds), RATES):
                with attack(server, rate, setting) if rate else contextlib.nullcontext():
                    tally = load.generate(link, server, zone, names, "secure", SECONDS, WINDOW)
                tallies[rate].append(tally)
        medians = {rate: statistics.median(run.right / run.seconds for run in runs)
                   for rate, runs in tallies.items()}
        for rate, runs in tallies.items():
            print(f"| {name} | {rate} | {medians[rate]:,.0f} | {medians[rate] / medians[0]:.0%} "
                  f"| {sum(run.wrong for run in runs)} | {sum(run.lost for run in runs)} |")
