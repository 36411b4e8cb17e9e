"""Fails if the includes form a circle, between modules or between folders, or point up a layer.

A module is a header with the source file of the same name. Within each folder, its modules
and its subfolders must form no circle; nor may its subfolders with all of its modules taken as one.
"""

import collections
import re
import subprocess
import sys
from pathlib import Path, PurePath

LAYERS = ["validator", "dataplane", "control", "tests", "bench"]
INCLUDE = re.compile(r'^\s*#\s*include\s*["<]([^">]+)[">]', re.MULTILINE)


def module_of(path):
    path = PurePath(path)
    return (*path.parent.parts, path.name.partition(".")[0] + ".*")


def parting(user, used):
    """The two siblings, folders or modules, at which the paths of two modules part. Where one is a
    folder and the other a module, also the same with the module's folder in its place."""
    depth = next(i for i, (a, b) in enumerate(zip(user, used)) if a != b)
    yield "/".join(user[:depth + 1]), "/".join(used[:depth + 1])
    if (len(user) == depth + 1) != (len(used) == depth + 1):
        yield tuple("/".join(module[:-1][:depth + 1]) + "/*" * (len(module) == depth + 1)
                    for module in (user, used))


def edges_of(sources):
    """For each folder or module, the siblings that it includes, each with an example."""
    edges = collections.defaultdict(dict)
    for path, text in sources.items():
        for header in INCLUDE.findall(text):
            beside = str(PurePath(path).with_name(header)) if "/" not in header else None
            header = beside if beside in sources else header
            if header in sources and module_of(header) != module_of(path):
                for user, used in parting(module_of(path), module_of(header)):
                    edges[user].setdefault(used, f"{path} includes {header}")
    return edges


def circle_through(start, edges):
    """The includes of a shortest circle, or None."""
    ways = collections.deque([(start, [])])
    seen = set()
    while ways:
        here, way = ways.popleft()
        for there, example in edges.get(here, {}).items():
            if there == start:
                return [*way, example]
            if there not in seen:
                seen.add(there)
                ways.append((there, [*way, example]))
    return None


def faults_in(sources):
    edges = edges_of(sources)
    circles = {frozenset(circle): circle for start in sorted(edges)
               if (circle := circle_through(start, edges))}
    return [*("a circle: " + ", ".join(circle) for circle in circles.values()),
            *(f"against the layers: {example}" for user in LAYERS
              for used, example in edges.get(user, {}).items()
              if used in LAYERS and LAYERS.index(used) > LAYERS.index(user))]


def main():
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.c", "*.h"]
    paths = subprocess.run(listing, capture_output=True, text=True, check=True).stdout.split()
    faults = faults_in({path: Path(path).read_text() for path in paths if Path(path).exists()})
    for fault in faults:
        print(fault, file=sys.stderr)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
