"""Usage: fill.py TEMPLATE SIGWARD SIGWARDCTL

Prints a man page or a completion script, with the programs' own options and commands in it.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    argument: str
    help: str


def options(program: str) -> list[Entry]:
    text = subprocess.check_output([program, "--help"], text=True)
    found = re.findall(r"^  ((?:-\w, )?--\S+) ?(.*)\n(?: {8}(.*))?", text, re.MULTILINE)
    return [Entry(*fields) for fields in found]


def commands(program: str) -> list[Entry]:
    """A command's name is the words in lower case that its usage starts with."""
    helps = json.loads(subprocess.check_output([program, "--json", "--help"]))
    usages = {re.split(r" (?=[A-Z\[])|$", usage, maxsplit=1)[0]: usage for usage in helps}
    return [Entry(name, usage.removeprefix(name).strip(), helps[usage])
            for name, usage in sorted(usages.items())]


def roff(entries: list[Entry]) -> str:
    def escape(text: str) -> str:
        return text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")

    return "\n".join(f".TP\n\\fB{escape(entry.name)}\\fR \\fI{escape(entry.argument)}\\fR\n"
                     f"\\&{escape(entry.help)}" for entry in entries)


def shell_table(entries: list[Entry]) -> str:
    """The rows of an associative array, from each spelling of an option to its argument."""
    return "\n".join(f"        [{name}]='{entry.argument.removesuffix(' *')}'"
                     for entry in entries for name in entry.name.split(", "))


def main(template: str, program: str, ctl: str) -> None:
    flags, verbs = options(program), commands(ctl)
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
