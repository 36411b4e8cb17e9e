"""What a cached answer costs: the growth of resident memory while a subject fills its cache."""
import re
import statistics
from pathlib import Path

from bench import load, subjects, work
from tests.hierarchy import servers

SETTLING = 2000  # names asked first, so that buffers and keys are not counted
# sigward's table is a fixed part of its cache, so the cache is sized for the names, and the table
# is added to what was measured.
CACHE_MEGABYTES = 16
TABLE_SHARE = 1 / 16
NAMES = {"signed with P-256": work.P256_NAMES, "unsigned": work.UNSIGNED_NAMES}
EVERYONE: dict[str, subjects.Start] = {
    "sigward": subjects.sigward("socket", f"{CACHE_MEGABYTES}M"), "Unbound": subjects.unbound}


def resident(server: servers.Server) -> int:
    text = Path(f"/proc/{server.process.pid}/smaps_rollup").read_text()
    return 1024 * int(re.findall(r"(?m)^Rss: +(\d+)", text)[0])


def bytes_each(name: str, names: work.Hits, setting: subjects.Setting) -> float:
    with subjects.fresh(EVERYONE[name], setting) as server:
        first, rest = names.names[:SETTLING], names.names[SETTLING:]
        load.generate(setting.link, server, load.once(names.zone, first, names.expect))
        before = resident(server)
        tally = load.generate(setting.link, server, load.once(names.zone, rest, names.expect))
        size = (resident(server) - before) / tally.right
    return size / (1 - TABLE_SHARE) if name == "sigward" else size


def measure(rounds: int, setting: subjects.Setting) -> None:
    print("\nbytes for each cached answer\n\n| answer | sigward | Unbound | ratio |\n"
          "| --- | --: | --: | --: |")
    for kind, names in NAMES.items():
        runs = [[bytes_each(name, names, setting) for name in EVERYONE]
                for _ in range(rounds)]
        ours, theirs = (float(statistics.median(column)) for column in zip(*runs))
        print(f"| {kind} | {ours:,.0f} | {theirs:,.0f} | {ours / theirs:.2f} |")
