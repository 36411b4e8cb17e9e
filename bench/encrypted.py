"""DNS over TLS and over HTTPS, beside Unbound and dnsdist: what a cache hit and a new connection
cost, what an idle connection holds, and what a flood of handshakes leaves of UDP."""

import concurrent.futures
import contextlib
import dataclasses
import functools
import re
import resource
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

from bench import encrypted_client, encrypted_subjects, footprint, load, subjects, work
from bench.encrypted_client import Connection, Flood
from bench.encrypted_subjects import MOST_CONNECTIONS, PORTS
from bench.subjects import HOST, Setting
from tests.hierarchy.servers import Server

HITS = dataclasses.replace(work.HITS, names=work.HITS.names[:2000])
CHECKED = HITS.names[::10]
# Connections, and queries in flight on them all. dnsperf fails once one connection has as many in
# flight as the subject allows, which for dnsdist is 100.
LOADS = (4, 96), (32, 32)
CONNECTING_CLIENTS, CONNECTING_SECONDS = 8, 1
SETTLING, WEIGHED = 200, 2000  # connections
SPARE_FILES = 200
PAIRS_A_ROUND = 2

Figure = Callable[[Server, Setting], float]


def prepare(setting: Setting) -> int:
    """Returns how many files a process may have open."""
    _, files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))
    with setting.link.at_client():
        encrypted_client.add_sources()
    return files


def is_answered(connection: Connection, server: Server, n: int = 0) -> bool:
    try:
        return connection.is_answered(HITS.zone, n, server.validates)
    except OSError:
        return False


def dnsperf(transport: str, connections: int, in_flight: int, setting: Setting) -> list[str]:
    questions = setting.directory / "encrypted-questions"
    questions.write_text("".join(f"n{n:07}.{HITS.zone} A\n" for n in HITS.names))
    mode = ["dot"] if transport == "TLS" else ["doh", "-O", "doh-uri=https://dns.test/dns-query"]
    return ["stdbuf", "-oL", "dnsperf", "-s", HOST, "-m", *mode, "-d", str(questions), "-D",
            "-c", str(connections), "-q", str(in_flight), "-t", "1"]


def steady_rate(command: list[str], server: Server) -> float:
    """Replies that say NOERROR, for each CPU-second. dnsperf opens its connections slowly, so the
    count runs from its first report to its last."""
    marks, report = [], ""
    limits = ["-S", "1", "-l", str(work.SECONDS + 1.2)]
    with subprocess.Popen([*command, *limits], stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            report += line
            if match := re.fullmatch(r"([\d.]+): ([\d.]+)\n", line):
                marks.append((float(match[1]), float(match[2]), load.cpu_seconds(server)))
    share = re.search(r"NOERROR \d+ \(([\d.]+)%", report)
    if not share or len(marks) < 2:
        sys.exit(f"{' '.join(command)} failed:\n{report}")
    marks = marks[:work.SECONDS + 1]
    replies = sum((end - start) * rate for (start, _, _), (end, rate, _) in zip(marks, marks[1:]))
    return replies * float(share[1]) / 100 / (marks[-1][2] - marks[0][2])


def hits(transport: str, connections: int, in_flight: int, server: Server,
         setting: Setting) -> float:
    """dnsperf reads only the rcode, so a tenth of the names are checked afterwards."""
    # dnsdist caches for each transport apart.
    warm = [*dnsperf(transport, *LOADS[0], setting), "-n", "1"]
    subprocess.run(warm, check=True, stdout=subprocess.DEVNULL)
    rate = steady_rate(dnsperf(transport, connections, in_flight, setting), server)
    with contextlib.closing(Connection(transport, 0)) as connection:
        return rate * statistics.mean(is_answered(connection, server, n) for n in CHECKED)


def new_connections(transport: str, resumed: bool, server: Server, setting: Setting) -> float:
    """Each asks one question and closes. To count, it must get the right answer, and resume or not
    as it set out to."""
    def connect_until(deadline: float, number: int) -> int:
        right, session = 0, None
        while time.monotonic() < deadline:
            with contextlib.closing(Connection(transport, number, session)) as connection:
                right += (is_answered(connection, server)
                          and connection.tls.session_reused == resumed)
                session = connection.tls.session if resumed else None
        return right

    connect_until(time.monotonic() + 0.05, 0)
    before, clients = load.cpu_seconds(server), range(CONNECTING_CLIENTS)
    connect = functools.partial(connect_until, time.monotonic() + CONNECTING_SECONDS)
    with concurrent.futures.ThreadPoolExecutor(len(clients)) as pool:
        right = sum(pool.map(connect, clients))
    return right / (load.cpu_seconds(server) - before)


FIGURES: dict[str, Figure] = {
    **{f"cache hits over {transport}, {in_flight} in flight on {connections} connections":
       functools.partial(hits, transport, connections, in_flight)
       for transport in PORTS for connections, in_flight in LOADS},
    **{f"{'resumed' if resumed else 'full'} connections over {transport}":
       functools.partial(new_connections, transport, resumed)
       for transport in PORTS for resumed in (False, True)},
}


def measure(rounds: int, setting: Setting) -> None:
    prepare(setting)
    everyone = setting.among(encrypted_subjects.ALL)
    runs: dict[str, dict[str, list[float]]] = {
        title: {name: [] for name in everyone} for title in FIGURES}
    for number in range(rounds):
        for name, start in everyone.items():
            with subjects.fresh(start, setting) as server:
                HITS.warm(setting.link, server)
                for title, figure in FIGURES.items():
                    with setting.link.at_client():
                        rate = figure(server, setting)
                    if rate == 0:
                        sys.exit(f"{name} gave no right answer: {title}\n{server.log.read_text()}")
                    runs[title][name].append(rate)
                    print(f"round {number + 1}, {name}, {title}: {rate:,.0f}", file=sys.stderr)
    print("\nTLS 1.3 with P-256, and HTTP/2, for each CPU-second\n\n"
          f"| work | {' | '.join(everyone)} |\n| --- |{' --: |' * len(everyone)}")
    for title, rates in runs.items():
        medians = {name: statistics.median(rates[name]) for name in everyone}
        best = max(medians.get(name, 0) for name in encrypted_subjects.PEERS)
        cells = (f"{median:,.0f}"
                 + (f" ({median / best:.2f}x)" if best and name in subjects.OURS else "")
                 for name, median in medians.items())
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


def close_all(connections: list[Connection]) -> None:
    for connection in connections:
        connection.close()


def idle(start: subjects.Start, transport: str, total: int, setting: Setting) -> tuple[int, float]:
    """Returns how many connections still answer after all have been opened, and the bytes that each
    of those added to the subject's resident memory. The kernel's sockets are not in that."""
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(subjects.fresh(start, setting))
        stack.enter_context(setting.link.at_client())
        held: list[Connection] = []
        stack.callback(close_all, held)
        pool = stack.enter_context(concurrent.futures.ThreadPoolExecutor(CONNECTING_CLIENTS))

        def hold(number: int) -> bool:
            held.append(connection := Connection(transport, number))
            return is_answered(connection, server)

        sizes = []
        for numbers in range(SETTLING), range(SETTLING, total):
            if not all(pool.map(hold, numbers)):
                sys.exit(f"a new connection got no right answer:\n{server.log.read_text()}")
            sizes.append(footprint.resident(server))
        served = sum(pool.map(lambda connection: is_answered(connection, server), held))
    return served, (sizes[1] - sizes[0]) / (served - SETTLING)


def measure_idle(rounds: int, setting: Setting) -> None:
    """One round is enough, since memory does not vary as time does."""
    files = prepare(setting)
    most = min(MOST_CONNECTIONS, files - SPARE_FILES)
    print("\nidle connections\n\n| subject | transport | opened | still served | bytes for each |\n"
          "| --- | --- | --: | --: | --: |")
    for name, start in setting.among(encrypted_subjects.ALL).items():
        for transport in PORTS:
            total = most if name in subjects.OURS and transport == "TLS" else min(WEIGHED, most)
            served, size = idle(start, transport, total, setting)
            print(f"| {name} | {transport} | {total:,} | {served:,} | {size:,.0f} |", flush=True)
    if most < MOST_CONNECTIONS:
        print(f"\nNot {MOST_CONNECTIONS:,}, because a process here may open only {files:,} files.")


def udp_during_flood(port: int, server: Server, setting: Setting) -> tuple[float, ...]:
    """Returns the UDP hits, and the handshakes offered and answered, in a second."""
    flood = Flood(port)
    with setting.link.at_client():
        flood.start()
    try:
        tally = load.generate(setting.link, server, HITS.stream(), 1)
    finally:
        flood.done.set()
        flood.join()
    return HITS.rate(tally), flood.offered / flood.seconds, flood.answered / flood.seconds


def flood_pair(server: Server, setting: Setting) -> tuple[float, ...]:
    """The flood takes from the generator's core. So that this is not laid at the subject's door, it
    also runs while the undisturbed rate is measured, aimed at a socket that nobody serves."""
    with socket.create_server((HOST, 0), backlog=2 * Flood.RATE) as decoy:
        calm, *_ = udp_during_flood(decoy.getsockname()[1], server, setting)
    flooded, *handshakes = udp_during_flood(PORTS["TLS"], server, setting)
    time.sleep(0.5)  # for the subject to clear its backlog
    return calm, flooded / calm, *handshakes


def measure_flood(rounds: int, setting: Setting) -> None:
    prepare(setting)
    print("\nUDP hits during a flood of TLS handshakes, each a second\n\n"
          "| subject | hits without | kept | range | handshakes offered | answered |\n"
          "| --- | --: | --: | --: | --: | --: |")
    for name, start in setting.among(encrypted_subjects.WITH_XDP).items():
        with subjects.fresh(start, setting) as server:
            HITS.warm(setting.link, server)
            pairs = [flood_pair(server, setting) for _ in range(rounds * PAIRS_A_ROUND)]
        calm, kept, offered, answered = map(statistics.median, zip(*pairs))
        shares = [pair[1] for pair in pairs]
        print(f"| {name} | {calm:,.0f} | {kept:.0%} | {min(shares):.0%} to {max(shares):.0%} "
              f"| {offered:,.0f} | {answered:,.0f} |", flush=True)


EXTRAS = {"encrypted": measure, "idle": measure_idle, "handshakes": measure_flood}
