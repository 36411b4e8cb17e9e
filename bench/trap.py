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
RATES = [100, 500]  # hostile queries a second
SECONDS = 2

_names = (f"x{n}.{ZONE} A\n" for n in itertools.count())


@contextlib.contextmanager
def attack(server: servers.Server, rate: int, setting: subjects.Setting) -> Iterator[None]:
    """Each name is new, so that the cache of bogus answers is no help."""
    total, at_farm = rate * (SECONDS + 1), server is setting.farm
    path = setting.directory / "hostile"
    path.write_text("".join(itertools.islice(_names, total)))
    command = ["dnsperf", "-s", server.host, "-p", str(server.port), "-d", str(path), "-n", "1",
               "-D", "-Q", str(rate), "-q", "2000", "-t", "15"]
    with setting.link.at_client() if at_farm else contextlib.nullcontext():
        dnsperf = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    with dnsperf:
        yield
        report = dnsperf.communicate()[0]
    if not re.search(rf"Response codes: +{'NOERROR' if at_farm else 'SERVFAIL'} {total} ", report):
        raise RuntimeError(f"not every hostile query got its answer:\n{report}")


def measure_one(server: servers.Server, rounds: int, setting: subjects.Setting) -> list[str]:
    """The farm shares the generator's core. The control run shows what that alone costs: it sends
    the hostile queries straight to the farm."""
    work.HITS.warm(setting.link, server)
    runs = [(0, False), *itertools.product(RATES, (True, False))]
    rates: dict[tuple[int, bool], list[float]] = {run: [] for run in runs}
    for _, (rate, control) in itertools.product(range(rounds), runs):
        target = setting.farm if control else server
        with attack(target, rate, setting) if rate else contextlib.nullcontext():
            tally = load.generate(setting.link, server, work.HITS.stream(), SECONDS)
        rates[rate, control].append(tally.right / tally.seconds)
    median = {run: statistics.median(values) for run, values in rates.items()}
    return [f"| {rate} | {median[rate, False]:,.0f} | {median[rate, False] / median[0, False]:.0%} "
            f"| {median[rate, False] / median[rate, True]:.0%} |" for rate in RATES]


def measure(rounds: int, setting: subjects.Setting) -> None:
    print("\ncache hits a second while a KeyTrap zone is asked for\n\n"
          "| subject | hostile queries a second | median | to quiet | to control |\n"
          "| --- | --: | --: | --: | --: |")
    for name, start in setting.among(subjects.OURS).items():
        with subjects.fresh(start, setting) as server:
            for row in measure_one(server, rounds, setting):
                print(f"| {name} {row}")
