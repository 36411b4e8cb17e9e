"""Usage: list_commands.py FOLDER OUTPUT DEPFILE

Writes the rows of sigwardctl's help from the `struct command` tables in the sources under FOLDER.
The tables point at the daemon's code, so sigwardctl cannot link them.
"""

import re
import sys
from pathlib import Path

TABLE = re.compile(r"struct command \w+\[\] = \{.*?\};", re.DOTALL)
STRINGS = r'((?:"(?:[^"\\]|\\.)*"\s*)+)'
ROW = re.compile(rf"\{{\s*{STRINGS},\s*{STRINGS},\s*{STRINGS},")


def main(folder: str, output: str, depfile: str) -> None:
    sources = sorted(Path(folder).rglob("*.c"))
    tables = [table for path in sources for table in TABLE.findall(path.read_text("utf-8"))]
    rows = sorted(row for table in tables for row in ROW.findall(table))
    Path(output).write_text("".join(f"{{{', '.join(row)}}},\n" for row in rows), "utf-8")
    names = [output + ":", *map(str, sources)]
    Path(depfile).write_text(" ".join(name.replace(" ", "\\ ") for name in names) + "\n", "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
