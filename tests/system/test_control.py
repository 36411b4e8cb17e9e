"""Start-up, the configuration and the control socket."""

import json
import os
import shutil
import socket
import stat
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, ask, dnsperf, outcome

SIGWARD, SIGWARDCTL = str(servers.BUILD / "sigward"), str(servers.BUILD / "sigwardctl")
UPSTREAM = ["--upstream", "127.0.0.1:5399"]
NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]


def run(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=TIMEOUT)


def refusal(*command):
    result = run(*command)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert "; " in line, "it names no remedy"
    return line


@pytest.fixture
def public_copy():
    """A sigward that anyone may run, in a directory that anyone may write to."""
    with tempfile.TemporaryDirectory(prefix="sigward-") as path:
        os.chmod(path, 0o777)
        yield Path(shutil.copy(SIGWARD, f"{path}/program"))


def test_status_and_stats(start, farm):
    server = start(workers=2)
    for name in ("www.nsec", "www.nsec", "www.unsigned", "www.broken"):
        ask(server, f"{name}.test")
    stats = server.command("stats")
    expected = {"cache_hits": 1, "cache_misses": 3, "answers_secure": 2, "answers_insecure": 1,
                "answers_bogus": 1, "cache_entries": 3}
    assert {key: stats[key] for key in expected} == expected
    assert stats["queries"] >= 4 and stats["upstream_queries"] >= 12
    assert 0 < stats["crypto_batches"] <= stats["signatures_verified"]

    status = server.command("status")
    assert (status["workers"], status["io"], status["upstream"]) == (2, "socket", [farm.address])
    assert status["trust_anchors"] == ["."]
    assert farm.address in run(SIGWARDCTL, "--control", server.control, "status").stdout


def test_signatures_are_checked_in_batches_under_load(start, many_names):
    server = start(*servers.OWN_CRYPTO)
    assert dnsperf(server.host, server.port, many_names, "-n", "1")["lost"] == 0
    stats = server.command("stats")
    assert stats["crypto_batches"] < stats["signatures_verified"]


def test_flush_forgets_every_type_at_one_name(start):
    server = start(workers=2)
    questions = [("www.nsec.test", "A"), ("www.nsec.test", "AAAA"), ("alias.nsec.test", "A")]
    for question in questions:
        ask(server, *question)
    assert server.command("flush", "WWW.nsec.test") == {"name": "www.nsec.test.", "flushed": 2}
    for question in questions:
        ask(server, *question)
    assert server.command("stats")["cache_misses"] == 5


def test_flush_clears_a_broken_chain_above_the_name(start, relay):
    def strip(seen, response):
        if seen.asks("nsec.test.", "DNSKEY"):
            response.answer.clear()

    resolver = relay(strip)
    server = start(via=[resolver])
    assert outcome(ask(server, "www.nsec.test")) == "SERVFAIL"
    resolver.meddle = None
    assert outcome(ask(server, "www.nsec.test")) == "SERVFAIL"
    server.command("flush", "www.nsec.test")
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"


def test_a_small_cache_keeps_its_bound_and_its_answers_right(start, many_names):
    server = start("--cache-size", "128K", *servers.OWN_CRYPTO, workers=2)
    counts = dnsperf(server.host, server.port, many_names, "-n", "3", "-c", "8")
    assert counts == {"sent": 6000, "lost": 0, "NOERROR": 6000}
    assert 64 << 10 < server.command("stats")["cache_bytes"] <= 128 << 10


@pytest.mark.parametrize("words", [["nonsense"], ["flush"], ["flush", "a..b"], ["stats", "x"], []])
def test_bad_commands_fail(shared, words):
    result = run(SIGWARDCTL, "--control", shared.control, *words)
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (1, "", 1)


def test_the_socket_is_private_and_takes_lines(shared):
    assert stat.S_IMODE(shared.control.stat().st_mode) == 0o600
    with socket.socket(socket.AF_UNIX) as hanging, socket.socket(socket.AF_UNIX) as sock:
        hanging.connect(str(shared.control))
        hanging.send(b"sta")
        sock.connect(str(shared.control))
        sock.sendall(b"\xff\0junk\nstats\r\nhelp")
        sock.shutdown(socket.SHUT_WR)
        junk, stats, commands = map(json.loads, sock.makefile())
    assert "error" in junk and "queries" in stats and "flush NAME" in commands


def test_sigwardctl_without_a_daemon(tmp_path):
    assert "cannot reach" in refusal(SIGWARDCTL, "--control", tmp_path / "none", "status")


def test_flags_override_the_file(start, hierarchy, farm, tmp_path):
    shutil.copy(hierarchy.anchor, tmp_path / "root.ds")
    config = tmp_path / "sigward.yaml"
    config.write_text(f"upstream: [{farm.address}]\ntrust-anchor: root.ds\nworkers: 3\n"
                      "cache-size: 8M\ninsecure:\n  - broken.test\n")
    server = start("-c", config, via=[], anchors=[], workers=2)
    status = server.command("status")
    assert (status["workers"], status["cache_size"]) == (2, 8 << 20)
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    assert outcome(ask(server, "www.broken.test")) == "NOERROR"


@pytest.mark.parametrize("words, cause", [
    ([], "--upstream"),
    (["--upstream", "resolver.example"], "not an IP address"),
    (["--upstream", "127.0.0.1"], "sigward itself"),
    ([*UPSTREAM, "--cache-sise", "1G"], "did you mean --cache-size"),
    ([*UPSTREAM, "--cache-size", "lots"], "such as 512M"),
    ([*UPSTREAM, "--workers", "0"], "from 1 to"),
    ([*UPSTREAM, "--workers"], "needs a value"),
    ([*UPSTREAM, "--allow", "10.0.0.0/33"], "not a prefix"),
    ([*UPSTREAM, "--io", "xdp"], "--interface"),
    ([*UPSTREAM, "--trust-anchor", "/nonexistent"], "No such file"),
    ([*UPSTREAM, "--trust-anchor", "/dev/null"], "holds no trust anchor"),
    ([*UPSTREAM, "--trust-anchor", SIGWARD], "sigward is"),
])
def test_wrong_settings_are_refused_in_one_line(words, cause):
    assert cause in refusal(SIGWARD, "--check", *words)


def test_check_accepts_and_does_not_listen(shared):
    assert run(SIGWARD, "--check", *UPSTREAM, "--listen", shared.address).returncode == 0


def test_a_taken_port_or_control_socket_stops_start_up(shared):
    assert "already in use" in refusal(SIGWARD, *UPSTREAM, "--listen", shared.address)
    assert "in use" in refusal(SIGWARD, *UPSTREAM, "--listen", f"127.0.0.1:{servers.free_port()}",
                               "--control", shared.control)
    assert shared.command("status")["pid"] == shared.process.pid


def test_it_starts_again_after_being_killed(directory):
    home, port = servers.home_in(directory), servers.free_port()
    command = [SIGWARD, *UPSTREAM, "--listen", f"127.0.0.1:{port}", "--control", f"{home}/control"]
    for _ in range(2):
        with servers.running(command, home, "127.0.0.1", port) as server:
            assert server.command("status")["pid"] == server.process.pid
            server.process.kill()


@pytest.mark.root
@pytest.mark.parametrize("words, cause", [
    ([], "CAP_NET_BIND_SERVICE"),
    (["--io", "xdp", "--interface", "lo"], "CAP_NET_ADMIN"),
    (["--io", "dpdk", "--interface", "net_null0"], "CAP_NET_ADMIN"),
])
def test_missing_privileges_are_named(public_copy, words, cause):
    assert cause in refusal(*NOBODY, public_copy, *UPSTREAM, *words)


@pytest.mark.root
def test_socket_mode_needs_no_privileges(public_copy, hierarchy, farm):
    home, port = public_copy.parent, servers.free_port()
    command = [*NOBODY, "env", f"XDG_RUNTIME_DIR={home}", str(public_copy),
               "--listen", f"127.0.0.1:{port}", "--upstream", farm.address,
               "--trust-anchor", shutil.copy(hierarchy.anchor, home)]
    with servers.running(command, home, "127.0.0.1", port) as server:
        assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
        assert (home / "sigward/control").is_socket()
