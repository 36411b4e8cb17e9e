"""Runs mixed traffic and mishaps against sigward in xdp mode, and checks every answer."""

import argparse
import collections
import concurrent.futures
import contextlib
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench import footprint, load, mishaps, work
from tests.hierarchy import network, servers, world

NAMES = range(50_000)
SIGNED = work.numbered_zone("soak.test.", NAMES[::10], work.P256)
UNSIGNED = work.numbered_zone("plain.test.", (n for n in NAMES if n % 10), None)
ABSENT = work.NSEC3_FLOOD
SHORT_TTLS = " cache-max-ttl: 5\n cache-max-negative-ttl: 5"
STREAMS = [
    load.Stream(SIGNED.name, NAMES, "secure", rate=20_000, misses=True, zipf_others=UNSIGNED.name,
                window=500, patience=6000),
    load.Stream(ABSENT.zone, range(work.ALL_NUMBERS), "nxdomain", rate=2000, misses=True,
                window=500, patience=6000),
]
GROWTH = 1.1  # the most that the last quarter may use, beside the second


def ask(link: network.Link, name: str, *options: str) -> str:
    with link.at_client():
        command = ["dig", "-r", "+short", "+tries=1", "+time=1", f"@{network.SERVER[4]}", name]
        return subprocess.run([*command, *options], capture_output=True, text=True).stdout


def watch(link: network.Link, server: servers.Server, samples: dict[str, list[int]],
          faults: list[str]) -> mishaps.Steps:
    while True:
        yield 2
        samples["resident bytes"].append(footprint.resident(server))
        samples["packet buffers"].append(server.command("stats")["packet_buffers"])
        samples["descriptors"].append(len(os.listdir(f"/proc/{server.process.pid}/fd")))
        if "192.0.2" in ask(link, "www.broken.test"):
            faults.append("a forged address was served")
        answer = ask(link, f"n0000010.{SIGNED.name}", "+tcp")
        if answer and not answer.startswith(";;") and answer != "10.0.0.10\n":
            faults.append(f"TCP gave {answer!r}")


def run_steps(all_steps: list[mishaps.Steps], until: concurrent.futures.Future[list[load.Tally]],
              ) -> None:
    due = [time.monotonic() + next(steps) for steps in all_steps]
    while not until.done():
        first = due.index(min(due))
        time.sleep(max(due[first] - time.monotonic(), 0))
        due[first] = time.monotonic() + next(all_steps[first])


def judge(tallies: list[load.Tally], samples: dict[str, list[int]], faults: list[str]) -> None:
    print("| names | right | wrong | SERVFAIL | lost |\n| --- | --: | --: | --: | --: |")
    for title, tally in zip(("that exist", "that do not"), tallies):
        wrong = tally.wrong - tally.failed
        print(f"| {title} | {tally.right:,} | {wrong} | {tally.failed:,} | {tally.lost:,} |")
        if wrong or tally.failed + tally.lost > tally.right / 100:
            faults.append(f"names {title}: a wrong answer, or over 1% without one")
    print("\n| median | second quarter | last quarter |\n| --- | --: | --: |")
    for title, values in samples.items():
        quarter = len(values) // 4
        early = statistics.median(values[quarter:2 * quarter])
        late = statistics.median(values[-quarter:])
        print(f"| {title} | {early:,.0f} | {late:,.0f} |")
        if late > GROWTH * early + 20:
            faults.append(f"{title} grew")


def soak(seconds: int, directory: Path, stack: contextlib.ExitStack) -> list[str]:
    rollover = mishaps.Rollover(SIGNED, directory)
    zones = [*world.basic_zones(), SIGNED, UNSIGNED, *ABSENT.make_zones()]
    hierarchy = world.sign(zones, directory)
    rollover.sign_stages(hierarchy)
    link = stack.enter_context(network.veth())
    with link.at_client():
        nsd = stack.enter_context(servers.nsd(hierarchy, directory))
        farm = [stack.enter_context(servers.farm(hierarchy, nsd, directory, network.CLIENT[4],
                                                 clauses=SHORT_TTLS)) for _ in range(3)]
    config = directory / "sigward.yaml"
    config.write_text(f"upstream: [{', '.join(member.address for member in farm)}]\n"
                      f"trust-anchor: {hierarchy.anchor}\ncache-size: 8M\n")
    arguments = ["-c", str(config), "--io", "xdp", "--interface", network.SERVER_LINK,
                 "--listen", network.SERVER[4], *network.ALLOW]
    with load.on_core(load.CORES[-1]):
        server = stack.enter_context(servers.sigward(arguments, directory))

    samples: dict[str, list[int]] = collections.defaultdict(list)
    faults: list[str] = []
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        traffic = pool.submit(load.generate_all, link, server, STREAMS, seconds)
        run_steps([rollover.steps(nsd), mishaps.reloads(server, config),
                   mishaps.flapping(farm[0]), mishaps.packet_loss(link), mishaps.link_flaps(),
                   mishaps.rubbish(link), watch(link, server, samples, faults)], traffic)
    judge(traffic.result(), samples, faults)
    print("\n" + ", ".join(f"{key} {value}" for key, value in server.command("stats").items()
                           if value))

    network.ip(f"link set {network.SERVER_LINK} up")
    server.process.kill()
    server.process.wait()
    with servers.sigward(arguments, directory) as again:
        answers = [ask(link, "www.secure.test", "+time=5") for _ in range(3)]
        if answers[-1] != "192.0.2.1\n" or not again.command("stats")["queries_port"]:
            faults.append("it did not serve through the port after kill -9")
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/soak", description=__doc__)
    parser.add_argument("--minutes", type=int, default=10, choices=range(1, 11), metavar="1..10")
    arguments = parser.parse_args()
    if os.geteuid() != 0:
        sys.exit("bench/soak needs root, for network namespaces and XDP")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    network.isolate()
    with contextlib.ExitStack() as stack, load.on_core(load.CORES[0]):
        directory = stack.enter_context(tempfile.TemporaryDirectory(prefix="sigward-soak-"))
        faults = soak(60 * arguments.minutes, Path(directory), stack)
    print("\n" + "\n".join(faults or ["no fault"]))
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
