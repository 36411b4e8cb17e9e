"""What is left of the rate of cache hits while metrics are scraped, and behind a long access list.
Short runs alternate, so that the machine's drift cancels out."""

import contextlib
import random
import statistics
import threading
import urllib.request
from collections.abc import Callable, Iterator

from bench import load, subjects, work
from tests.hierarchy import network, servers

METRICS = f"{servers.LOOPBACK}:9153"
SCRAPE_INTERVAL = 0.2  # seconds; Prometheus usually takes 15
PAIRS_A_ROUND = 5
Burden = Callable[[servers.Server, subjects.Setting], contextlib.AbstractContextManager[None]]


@contextlib.contextmanager
def scraping(server: servers.Server, setting: subjects.Setting) -> Iterator[None]:
    done = threading.Event()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def scrape() -> None:
        while not done.wait(SCRAPE_INTERVAL):
            opener.open(f"http://{METRICS}/metrics").read()

    thread = threading.Thread(target=scrape)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def write_access_list(setting: subjects.Setting, prefixes: int) -> None:
    numbers = random.Random(1).sample(range(1 << 16, 223 << 16), prefixes - 2)
    scattered = (f"{n >> 16}.{n >> 8 & 255}.{n & 255}.0/24" for n in numbers)
    (setting.directory / "allow.yaml").write_text(
        f"allow: [198.18.0.0/24, 127.0.0.1, {', '.join(scattered)}]")


@contextlib.contextmanager
def long_list(server: servers.Server, setting: subjects.Setting) -> Iterator[None]:
    write_access_list(setting, 10_000)
    server.command("reload")
    yield
    write_access_list(setting, 10)
    server.command("reload")


BURDENS: dict[str, Burden] = {"scraped five times a second": scraping,
                              "10,000 prefixes, not ten": long_list}


def start(setting: subjects.Setting) -> subjects.Running:
    write_access_list(setting, 10)
    return servers.sigward(
        ["-c", str(setting.directory / "allow.yaml"), "--metrics", METRICS, "--io", "xdp",
         "--interface", network.SERVER_LINK, "--listen", subjects.HOST,
         "--upstream", setting.farm.address, "--trust-anchor", str(setting.anchor)],
        setting.directory)


def measure(rounds: int, setting: subjects.Setting) -> None:
    print("\ncache hits under a burden, in xdp mode\n\n| burden | hits kept | quartiles |\n"
          "| --- | --: | --: |")
    with subjects.fresh(start, setting) as server:
        def rate() -> float:
            return work.HITS.rate(load.generate(setting.link, server, work.HITS.stream(), 1))

        work.HITS.warm(setting.link, server)
        for title, burden in BURDENS.items():
            kept = []
            for _ in range(rounds * PAIRS_A_ROUND):
                free = rate()
                with burden(server, setting):
                    kept.append(rate() / free)
            low, median, high = statistics.quantiles(kept)
            print(f"| {title} | {median:.1%} | {low:.0%} to {high:.0%} |")
