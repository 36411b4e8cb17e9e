"""What a service manager is told, and draining."""

import socket
import time
import urllib.error
import urllib.request

import pytest

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, ask, eventually, outcome
from tests.system.stall import worker_stopped
from tests.system.test_control import SIGWARD, UPSTREAM, refusal


@pytest.fixture
def manager(stack, directory, monkeypatch):
    sock = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    sock.bind(str(servers.home_in(directory) / "notify"))
    sock.settimeout(TIMEOUT)
    stack.callback(monkeypatch.undo)
    monkeypatch.setenv("NOTIFY_SOCKET", sock.getsockname())
    return sock


def notice(manager):
    return dict(line.split("=", 1) for line in manager.recv(4096).decode().splitlines())


def falls_silent(manager):
    manager.settimeout(1)
    deadline = time.monotonic() + 2 * TIMEOUT
    try:
        while time.monotonic() < deadline:
            notice(manager)
        return False
    except TimeoutError:
        return True
    finally:
        manager.settimeout(TIMEOUT)


def test_each_change_is_told(farm, manager, start, tmp_path):
    path = tmp_path / "sigward.yaml"
    path.write_text("nsid: one\n")
    server = start("--config", path)
    assert notice(manager) == {"READY": "1", "STATUS": "Serving"}
    path.write_text("log-only: true\n")
    server.command("reload")
    assert notice(manager) == {"STATUS": "Serving in log-only mode; reloaded 1 time(s)"}
    server.command("drain")
    assert notice(manager) == {"STATUS": "Draining in log-only mode; reloaded 1 time(s)"}
    servers.stop(server.process)
    assert notice(manager) == {"STOPPING": "1", "STATUS": "Stopping"}


def test_a_failed_start_is_never_ready(farm, manager, tmp_path):
    refusal(SIGWARD, *UPSTREAM, "--listen", f"127.0.0.1:{servers.free_port()}",
            "--control", tmp_path / "control", "--user", "no-such-user")
    manager.setblocking(False)
    with pytest.raises(BlockingIOError):
        notice(manager)


def test_the_watchdog_is_fed_only_while_every_worker_turns(farm, manager, start, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "800000")
    server = start(workers=2)
    assert "READY" in notice(manager)
    assert [notice(manager) for _ in range(3)] == [{"WATCHDOG": "1"}] * 3
    with worker_stopped(server):
        assert falls_silent(manager)
    assert notice(manager) == {"WATCHDOG": "1"}
    manager.close()  # unread notices would hold sigward up


def test_draining_fails_the_health_check_and_still_answers(start):
    def health():
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            return opener.open(f"http://{metrics}/healthz", timeout=TIMEOUT).status
        except urllib.error.HTTPError as error:
            return error.code

    metrics = f"127.0.0.1:{servers.free_port()}"
    server = start("--metrics", metrics)
    eventually(lambda: health() == 200)
    for _ in range(2):
        assert server.command("drain") == {"draining": True}
    server.command("reload")
    assert (health(), server.command("status")["draining"]) == (503, True)
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    assert server.command("undrain") == {"draining": False}
    assert health() == 200
