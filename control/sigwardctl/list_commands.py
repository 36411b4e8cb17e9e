"""Usage: list_commands.py FOLDER OUTPUT DEPFILE

Writes the rows of sigwardctl's help from the `struct command` tables in the sources under FOLDER.
The tables point at the daemon's code, so sigwardctl cannot link them.
"""

import re
import sys
from pathlib import Path

TABLE = re.compile(r"struct command \w+\[\] = \{.*?\};", re.DOTALL)
STRING = r'"(?:[^"\\]|\\.)*"'
STRINGS = rf"((?:{STRING}\s*)+)"
MACRO = re.compile(rf"^#define (\w+) +{STRINGS}", re.MULTILINE)
ROW = re.compile(rf"\{{\s*{STRINGS},\s*{STRINGS},\s*{STRINGS},")


def rows_of(path: Path) -> list[tuple[str, str, str]]:
    text = path.read_text("utf-8")
    macros: dict[str, str] = dict(MACRO.findall(text.replace("\\\n", "")))
    tables = re.sub(rf"{STRING}|\w+", lambda word: macros.get(word[0], word[0]).strip(),
                    "".join(TABLE.findall(text)))
    rows = ROW.findall(tables)
    if len(rows) != len(re.findall(r'\{\s*"', tables)):
        sys.exit(f"{path}: write each command's name, arguments and help as strings, or as macros "
                 "of that file")
    return rows


def main(folder: str, output: str, depfile: str) -> None:
    sources = sorted(Path(folder).rglob("*.c"))
    rows = sorted(row for path in sources for row in rows_of(path))
    Path(output).write_text("".join(f"{{{', '.join(row)}}},\n" for row in rows), "utf-8")
    names = [output + ":", *map(str, sources)]
    Path(depfile).write_text(" ".join(name.replace(" ", "\\ ") for name in names) + "\n", "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
