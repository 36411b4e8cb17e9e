"""Usage: fill.py TEMPLATE SIGWARD SOURCE...

Prints a man page or a completion script, with the program's own options and commands in it. The
commands are read from their tables in the source, since only a running sigward tells them.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

STRINGS = r'((?:"(?:[^"\\]|\\.)*"\s*)+)'


class Entry(NamedTuple):
    name: str
    argument: str
    help: str


def options(program: str) -> list[Entry]:
    text = subprocess.check_output([program, "--help"], text=True)
    found = re.findall(r"^  ((?:-\w, )?--\S+) ?(.*)\n(?: {8}(.*))?", text, re.MULTILINE)
    return [Entry(*fields) for fields in found]


def joined(literals: str) -> str:
    return "".join(json.loads(part) for part in re.findall(r'"(?:[^"\\]|\\.)*"', literals))


def commands(sources: list[str]) -> list[Entry]:
    text = "".join(Path(path).read_text("utf-8") for path in sources if path.endswith(".c"))
    tables = "".join(re.findall(r"struct command \w+\[\] = \{.*?\};", text, re.DOTALL))
    rows = re.findall(rf"\{{\s*{STRINGS},\s*{STRINGS},\s*{STRINGS},", tables)
    return sorted(Entry(*map(joined, row)) for row in rows)


def roff(entries: list[Entry]) -> str:
    def escape(text: str) -> str:
        return text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")

    return "\n".join(f".TP\n\\fB{escape(entry.name)}\\fR \\fI{escape(entry.argument)}\\fR\n"
                     f"\\&{escape(entry.help)}" for entry in entries)


def shell_table(entries: list[Entry]) -> str:
    """The rows of an associative array, from each spelling of an option to its argument."""
    return "\n".join(f"        [{name}]='{entry.argument.removesuffix(' *')}'"
                     for entry in entries for name in entry.name.split(", "))


def main(template: str, program: str, *sources: str) -> None:
    flags, verbs = options(program), commands(list(sources))
    parts = {
        "OPTIONS": roff(flags),
        "COMMANDS": roff(verbs),
        "OPTION_TABLE": shell_table(flags),
        "COMMAND_LIST": "\n".join(f"        '{entry.name}'" for entry in verbs),
    }
    text = Path(template).read_text()
    for name, part in parts.items():
        text = text.replace(f"%{name}%", part)
    print(text, end="")


if __name__ == "__main__":
    main(*sys.argv[1:])
