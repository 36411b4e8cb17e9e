"""The manual's reference tables list what the programs have, each thing once."""

import re
import subprocess
from pathlib import Path

import pytest

from tests.hierarchy import servers

TOP = Path(__file__).parents[2]
DOCS = TOP / "docs"
PAGES = [TOP / "README.md", *sorted(DOCS.glob("*.md"))]
ABOUT_SCRIPTS = {"contributing.md", "ds2.md", "performance.md"}


def listed(kind):
    """The first column of every table, on any page, that is headed by this word."""
    tables = [table for page in PAGES if page.name not in ABOUT_SCRIPTS
              for table in re.findall(rf"(?m)^\| {kind} \|.*\n((?:\|.*\n)+)", page.read_text())]
    return sorted(re.findall(r"(?m)^\| `([a-z][^`]*)`", "".join(tables)))


def test_settings():
    text = subprocess.check_output([servers.BUILD / "sigward", "--help"], text=True)
    assert listed("setting") == sorted(re.findall(r"(?m)^  --([\w-]+)", text))


@pytest.mark.parametrize("kind, command", [("command", "help"), ("counter", "stats")])
def test_commands_and_counters(shared, kind, command):
    assert listed(kind) == sorted(shared.command(command))


def test_no_metric_is_listed_twice():
    """test_metrics.py compares the list with what is exported."""
    assert len(listed("metric")) == len(set(listed("metric"))) > 0


def test_alerts():
    rules = (TOP / "deploy/monitoring/alerts.yml").read_text()
    assert sorted(re.findall(r"`(Sigward\w+)`", (DOCS / "metrics.md").read_text())) == sorted(
        re.findall(r"alert: (\w+)", rules))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"\]\(.*?\)", "", page.read_text()))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_is_listed():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    readme = PAGES[0].read_text()
    assert broken + [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
