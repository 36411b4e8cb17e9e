"""What is logged, and what is left out."""

import fcntl
import os
import re
import socket
import subprocess

import pytest

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, ask, dnsperf, eventually, outcome
from tests.system.test_top import ESCAPED, HOSTILE


def accounted_for(log, event, summary):
    return log.count(event) + sum(map(int, re.findall(rf"(\d+) {re.escape(summary)} left", log)))


def send_commands(control, line, times):
    with socket.socket(socket.AF_UNIX) as sock:
        sock.settimeout(TIMEOUT)
        sock.connect(str(control))
        with sock.makefile("rb") as replies:
            for _ in range(times):
                sock.sendall(f"{line}\n".encode())
                assert replies.readline()


@pytest.mark.parametrize("log_only", [False, True])
def test_a_failure_is_one_line(sigward, log_only):
    longest = ".".join([r"\001" * 63] * 3)
    with sigward(*["--log-only"] * log_only) as server:
        assert outcome(ask(server, "www.broken.test")) == ("NOERROR" if log_only else "SERVFAIL")
        ask(server, f"{HOSTILE}.expired.test", "AAAA")
        ask(server, f"{longest}.expired.test", "TYPE65280")
        ask(server, "www.nsec.test")
    lines = [line for line in server.log.read_text().split("\n") if "validation failed" in line]
    start, bogus = "sigward: validation failed:", "is bogus" + " (log-only)" * log_only
    first, second, third = (re.sub(r" key \d+", "", line) for line in lines)
    assert first == (
        f"{start} www.broken.test. A {bogus}: zone broken.test.: signature does not verify")
    expired = f"{bogus}: zone expired.test.: signature has expired"
    assert second == f"{start} {ESCAPED}.expired.test. AAAA {expired}"
    assert third.endswith(rf"\001.expired.test. TYPE65280 {expired}")


def test_a_flood_of_failures_hides_nothing_else(sigward, tmp_path):
    path = tmp_path / "names"
    path.write_text("".join(f"n{n}.expired.test A\n" for n in range(1000)))
    with sigward() as server:
        counts = dnsperf(server.host, server.port, path, "-n", "1", "-q", "10")
        assert counts["SERVFAIL"] == 1000
        for zone in ("broken", "stripped"):
            ask(server, f"www.{zone}.test")
        server.command("reload")
    log = server.log.read_text()
    assert accounted_for(log, "validation failed", "validation failure(s)") == 1002
    assert log.count("\n") < 200 and "reloaded" in log
    assert "www.broken.test" in log or "www.stripped.test" in log  # zones may share a limit


def test_each_kind_of_line_has_its_own_limit(sigward, farm):
    with sigward() as server:
        send_commands(server.control, f"upstream enable {farm.address}", 2000)
        server.command("reload")
    log = server.log.read_text()
    assert accounted_for(log, f"sigward: resolver {farm.address} is enabled", "line(s)") == 2000
    assert "line(s) left out" in log and "sigward: reloaded" in log


def test_a_full_pipe_holds_nothing_up(hierarchy, farm, directory, stack):
    home, port = servers.home_in(directory), servers.free_port()
    reader, writer = os.pipe()
    stack.callback(os.close, reader)
    os.write(writer, b"\n" * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
    process = subprocess.Popen(
        [servers.BUILD / "sigward", "--listen", f"127.0.0.1:{port}", "--upstream", farm.address,
         "--trust-anchor", hierarchy.anchor, "--control", home / "control", "--workers", "1"],
        stderr=writer)
    os.close(writer)
    stack.callback(servers.stop, process)
    server = servers.Server(process, servers.LOOPBACK, port, home / "log")
    eventually(lambda: subprocess.run([servers.BUILD / "sigwardctl", "--control", server.control,
                                       "status"], capture_output=True).returncode == 0)
    assert outcome(ask(server, "www.broken.test")) == "SERVFAIL"
    assert server.command("top")["failing_zones"] and server.command("reload")["reloaded"]
    process.terminate()
    log = b"".join(iter(lambda: os.read(reader, 1 << 20), b"")).decode()
    assert "serving on" in log and "reloaded" in log and "1 validation failure(s) left out" in log
    assert process.wait(TIMEOUT) == 0
