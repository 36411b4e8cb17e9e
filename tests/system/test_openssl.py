"""An OpenSSL whose configuration leaves algorithms out."""

import contextlib
import subprocess
from pathlib import Path

import pytest

from tests.hierarchy import servers
from tests.system.client import ask, ede, outcome
from tests.system.test_control import SIGWARD, UPSTREAM, run

START = "openssl_conf = main\n[main]\n"
WITHOUT_EDDSA = f"""providers = all
[all]
partial = partial
[partial]
module = {servers.BUILD}/tests/validator/crypto/partial_provider.so
activate = 1
"""


@pytest.fixture
def configured(farm, tmp_path, monkeypatch):
    """For the programs that are started within it. The farm has started already."""
    @contextlib.contextmanager
    def within(text):
        (tmp_path / "openssl.cnf").write_text(START + text)
        with monkeypatch.context() as patch:
            patch.setenv("OPENSSL_CONF", str(tmp_path / "openssl.cnf"))
            yield
    return within


def refusals(tmp_path, *words):
    command = [SIGWARD, *UPSTREAM, "--listen", f"127.0.0.1:{servers.free_port()}",
               "--control", tmp_path / "control", "--workers", 1, *words]
    results = [run(*command, "--check"), run(*command)]
    assert [result.returncode for result in results] == [1, 1]
    return [result.stderr.splitlines()[-1] for result in results]


def test_zones_of_a_missing_algorithm_are_insecure(start, configured):
    with configured(WITHOUT_EDDSA):
        server = start(*servers.OWN_CRYPTO)
        checked = run(SIGWARD, *UPSTREAM, "--check")
    assert checked.returncode == 0
    for text in (server.log.read_text(), checked.stderr):
        assert "OpenSSL lacks ED25519 (15), ED448 (16):" in text
    for _ in range(2):
        response = ask(server, "www.ed25519.test")
        assert (outcome(response), ede(response)) == ("NOERROR", 1)
        assert outcome(ask(server, "www.p384.test")) == "NOERROR+AD"
        assert outcome(ask(server, "www.broken.test")) == "SERVFAIL"
        server.command("reload")


@pytest.mark.parametrize("text", [
    "alg_section = rules\n[rules]\ndefault_properties = fips=yes\n",
    "providers = all\n[all]\nbase = base\n[base]\nactivate = 1\n",
], ids=["fips", "base"])
@pytest.mark.parametrize("words", [[], ["--trust-anchor", "/usr/share/dns/root.key"]])
def test_it_does_not_start_without_the_root_s_algorithm(configured, tmp_path, text, words):
    with configured(text):
        for line in refusals(tmp_path, *words):
            assert "anchor of . needs algorithm 8 (RSASHA256), which OpenSSL lacks" in line


def test_a_reload_cannot_bring_such_an_anchor(start, configured, hierarchy, tmp_path):
    path = tmp_path / "sigward.yaml"
    path.write_text("")
    with configured(WITHOUT_EDDSA):
        server = start("--config", path)
    text = f"managed-anchor: {hierarchy.keys['ed25519.test.'][0]}.key\n"
    path.write_text(text)
    with pytest.raises(subprocess.CalledProcessError) as failure:
        server.command("reload")
    assert b"needs algorithm 15" in failure.value.stderr
    path.write_text(text + "disable-algorithms: ED25519\n")
    assert server.command("reload")["reloaded"]


def test_a_stored_anchor_counts_and_is_kept(sigward, configured, hierarchy, tmp_path):
    key = Path(f"{hierarchy.keys['ed25519.test.'][0]}.key").read_text().split(";")[0]
    state = tmp_path / "state"
    with sigward("--state-dir", state) as server:
        server.command("anchor", "add", *key.split())
    saved = (state / "anchors.json").read_text()
    with configured(WITHOUT_EDDSA):
        for line in refusals(tmp_path, "--state-dir", state):
            assert "anchor of ed25519.test. needs algorithm 15" in line
    assert (state / "anchors.json").read_text() == saved
