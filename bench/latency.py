"""How long a cache hit takes: at half of a subject's peak, and while misses flood it. Subjects
run at an ordinary priority."""
import statistics
import sys

from bench import load, subjects, work
from tests.hierarchy import servers

HITS_DURING_FLOOD = 10_000  # a second
# The flood ends after two seconds, or with its names.
MISSES = work.KeptMisses("distinct P-256 names", "names.flood.", range(50_000))


def measure_one(server: servers.Server, setting: subjects.Setting) -> dict[str, load.Tally]:
    link, misses = setting.link, MISSES
    work.HITS.warm(link, server)
    peak = load.generate(link, server, work.HITS.stream(), 1)
    half = work.HITS.stream(int(peak.right / peak.seconds / 2))
    load.generate(link, server, load.once(misses.zone, misses.names[:1], misses.expect))
    flood = [work.HITS.stream(HITS_DURING_FLOOD),
             load.once(misses.zone, misses.names[1:], misses.expect)]
    return {"at half of peak": load.generate(link, server, half, 2),
            "during a flood of misses": load.generate_all(link, server, flood, 2)[0]}


def measure(rounds: int, setting: subjects.Setting) -> None:
    everyone = setting.among(subjects.OURS | subjects.PEERS)
    tallies: dict[tuple[str, str], list[load.Tally]] = {}
    for number in range(rounds):
        for name, start in everyone.items():
            with subjects.fresh(start, setting) as server:
                for case, tally in measure_one(server, setting).items():
                    tallies.setdefault((case, name), []).append(tally)
            print(f"round {number + 1}, {name}", file=sys.stderr)
    print("\nlatency of cache hits, in microseconds\n\n"
          "| case | subject | hits a second | p50 | p99 | p99.9 | wrong or lost |\n"
          "| --- | --- | --: | --: | --: | --: | --: |")
    for (case, name), runs in sorted(tallies.items(), key=lambda item: item[0][0]):
        rate = statistics.median(run.right / run.seconds for run in runs)
        columns = zip(*(run.latencies for run in runs))
        latencies = " | ".join(f"{statistics.median(column):,.0f}" for column in columns)
        failed = sum(run.wrong + run.lost for run in runs)
        print(f"| {case} | {name} | {rate:,.0f} | {latencies} | {failed} |")
