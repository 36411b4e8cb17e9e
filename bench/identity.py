"""What is left of the rate of cache hits with PROXYv2, views and client subnet turned on for other
names and clients. Short runs alternate, so that the machine's drift cancels out."""

import statistics
import sys

from bench import load, subjects, work
from tests.hierarchy import network, servers

PASSES_A_ROUND = 3
GROUPS = [f"g{n},10.{n}.0.0/16" for n in range(100)]
ZONES = [f"cdn{n}.example" for n in range(1000)]
# Nothing listens there, and only its health is asked after.
PROXIED = f"{servers.LOOPBACK}:5301,proxy-protocol,pool=views"

Features = dict[str, list[str]]
SUBNETS: Features = {"client-subnet": ZONES}
VIEWS: Features = {"client-group": GROUPS, "pool": ["views,suffix=views.example"],
                   "upstream": [PROXIED]}
EVERYTHING: Features = {**SUBNETS, **VIEWS, "proxy-protocol-from": ["192.0.2.0/24"]}
CASES: dict[str, Features] = {
    "client subnet for 1,000 other zones": SUBNETS,
    "views for 100 other groups": VIEWS,
    "both, and PROXYv2 from other peers": EVERYTHING,
    "all that, with the client in a group": {
        **EVERYTHING, "client-group": [*GROUPS, f"own,{network.CLIENT[4]}/24"]},
}


def configure(setting: subjects.Setting, features: Features) -> None:
    keys = {**features, "upstream": [setting.farm.address, *features.get("upstream", [])]}
    (setting.directory / "identity.yaml").write_text(
        "".join(f"{key}: {values}\n" for key, values in keys.items()))


def start(setting: subjects.Setting) -> subjects.Running:
    configure(setting, {})
    return servers.sigward(
        ["-c", str(setting.directory / "identity.yaml"), "--io", "xdp",
         "--interface", network.SERVER_LINK, "--listen", subjects.HOST, *network.ALLOW,
         "--trust-anchor", str(setting.anchor)],
        setting.directory)


def rate(setting: subjects.Setting, server: servers.Server, features: Features) -> float:
    """Turning views on or off puts the cached answers out of use, so they are fetched again."""
    configure(setting, features)
    server.command("reload")
    load.generate(setting.link, server,
                  load.once(work.HITS.zone, work.HITS.names, work.HITS.expect))
    before = server.command("stats")
    tally = load.generate(setting.link, server, work.HITS.stream(), 1)
    if server.command("stats")["cache_misses"] - before["cache_misses"] > tally.right / 1000:
        sys.exit("the queries were not all hits")
    return work.HITS.rate(tally)


def measure(rounds: int, setting: subjects.Setting) -> None:
    print("\ncache hits beside views and subnets, in xdp mode\n\n"
          "| turned on | hits kept | quartiles |\n| --- | --: | --: |")
    kept: dict[str, list[float]] = {title: [] for title in CASES}
    with subjects.fresh(start, setting) as server:
        before = rate(setting, server, {})
        for _ in range(rounds * PASSES_A_ROUND):
            rates = {title: rate(setting, server, features) for title, features in CASES.items()}
            after = rate(setting, server, {})
            for title, burdened in rates.items():
                kept[title].append(2 * burdened / (before + after))
            before = after
    for title, shares in kept.items():
        low, median, high = statistics.quantiles(shares)
        print(f"| {title} | {median:.1%} | {low:.0%} to {high:.0%} |")
