"""The alert rules and the Grafana dashboard, beside what a running sigward exports."""

import http.client
import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.hierarchy import servers
from tests.system import certificates
from tests.system.client import TIMEOUT
from tests.system.tls_client import Listeners

MONITORING = Path(__file__).parents[2] / "deploy/monitoring"
RULES, DASHBOARD = MONITORING / "alerts.yml", MONITORING / "dashboard.json"
CASES = [Path(__file__).with_name(name) for name in ("alerts_test.yml", "alerts_day_test.yml")]
SCRAPE_LABELS = {"job", "instance"}


def promtool(*words):
    result = subprocess.run(["promtool", *map(str, words)], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def targets():
    panels = json.loads(DASHBOARD.read_text())["panels"]
    return [target for panel in panels for target in panel["targets"]]


def selectors(text):
    """Each metric that is named, with the labels that it must have exactly."""
    return [(name, dict(re.findall(r'(\w+)="([^"]*)"', labels)))
            for name, labels in re.findall(r"\b(sigward_\w+)(\{.*?\})?", text)]


@pytest.fixture(scope="module")
def exported(sigward, directory):
    port, names = servers.free_port(), directory / "blocked-names"
    names.write_text("blocked.test\n")
    with sigward("--metrics", f"127.0.0.1:{port}", "--response-policy", f"list,file={names}",
                 *Listeners(certificates.make(directory)).flags):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=TIMEOUT)
        connection.request("GET", "/metrics")
        page = connection.getresponse().read().decode()
        connection.close()
    return selectors(re.sub(r"(?m)^#.*", "", page))


def test_each_alert_fires_when_it_should():
    assert (set(re.findall(r"alert: (\w+)", RULES.read_text()))
            == set(re.findall(r"alertname: (\w+)", "".join(path.read_text() for path in CASES))))
    promtool("test", "rules", *CASES)


def test_the_dashboards_queries_parse(tmp_path):
    rules = [{"record": f"panel{number}", "expr": target["expr"].replace("$__rate_interval", "1m")}
             for number, target in enumerate(targets())]
    (tmp_path / "rules").write_text(json.dumps({"groups": [{"name": "all", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "rules")


@pytest.mark.parametrize("path", [RULES, DASHBOARD], ids=["rules", "dashboard"])
def test_only_exported_series_are_used(exported, path):
    used = selectors(path.read_text().replace('\\"', '"'))
    assert len(used) > 10
    for name, wanted in used:
        assert any(name == known and wanted.items() <= labels.items()
                   for known, labels in exported), (name, wanted)


def test_panels_group_by_labels_that_their_metrics_have(exported):
    for target in targets():
        names = {name for name, _ in selectors(target["expr"])}
        assert names
        used = " ".join(re.findall(r"by \((.*?)\)", target["expr"])
                        + re.findall(r"\{\{(.*?)\}\}", target.get("legendFormat", "")))
        known = {label for name, labels in exported if name in names for label in labels}
        assert set(re.findall(r"\w+", used)) <= known | SCRAPE_LABELS, target
