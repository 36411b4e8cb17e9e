"""The reference pages list what the programs have."""

import re
import subprocess
from pathlib import Path

from tests.hierarchy import servers

DOCS = Path(__file__).parents[2] / "docs"


def first_column(page):
    return set(re.findall(r"(?m)^\| `([a-z][^`]*)`", (DOCS / page).read_text()))


def test_settings():
    text = subprocess.check_output([servers.BUILD / "sigward", "--help"], text=True)
    assert first_column("configuration.md") == set(re.findall(r"(?m)^  --([\w-]+)", text))


def test_commands_and_counters(shared):
    assert first_column("control.md") == {*shared.command("help"), *shared.command("stats")}
