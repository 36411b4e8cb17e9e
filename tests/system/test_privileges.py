"""What is left of root once the ports are open, and what must work without it."""

import os
import pwd
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.hierarchy import network, servers
from tests.hierarchy.network import CLIENT, SERVER, SERVER_LINK
from tests.system.client import ask, dig, eventually, outcome
from tests.system.credentials import assert_powerless, capabilities, children, threads
from tests.system.test_control import NOBODY, SIGWARD, SIGWARDCTL, UPSTREAM, refusal, run
from tests.system.test_uplink import goes_by_port

pytestmark = pytest.mark.root

USER = pwd.getpwnam("daemon")
CAP_NET_ADMIN = 1 << 12


@pytest.fixture
def public():
    with tempfile.TemporaryDirectory(prefix="sigward-") as path:
        os.chmod(path, 0o755)
        yield Path(path)


def on_link(mode):
    port = [] if mode == "socket" else ["--io", mode, "--interface", SERVER_LINK]
    return [*port, "--listen", SERVER[4], "--listen", SERVER[6], *network.ALLOW]


def kernel_state():
    settings = [Path(f"/proc/sys/net/{family}/conf/{SERVER_LINK}/{key}").read_text()
                for family, key in (("ipv4", "rp_filter"), ("ipv6", "disable_ipv6"))]
    devices = {"xdp", "sigward0:"} & set(network.ip("link").split())
    return network.ip("rule"), network.ip("-6 rule"), settings, devices


@pytest.mark.parametrize("user", ["root", USER.pw_name])
@pytest.mark.parametrize("mode", ["socket", "xdp", "dpdk"])
def test_no_thread_keeps_a_privilege(sigward, public, mode, user):
    words = ["--metrics", f"127.0.0.1:{servers.free_port()}", "--dnstap", public / "dnstap",
             *(["--user", user] if user != "root" else [])]
    with network.veth(mode != "dpdk") as link:
        before = kernel_state()
        with sigward(*on_link(mode), *words) as server:
            with link.at_client():
                assert "flags: qr rd ra ad;" in dig(SERVER[4], 53, "www.nsec.test")
            assert_powerless(server.process.pid, pwd.getpwnam(user).pw_uid)
            found = threads(server.process.pid)
            interrupts = {"eal-intr-thread", "dpdk-intr"} & {one["Name"] for one in found}
            assert bool(interrupts) == (mode != "socket")
            if user != "root":
                assert {word for one in found for word in f"{one['Gid']} {one['Groups']}".split()
                        } == {str(USER.pw_gid)}
            assert len(children(server.process.pid)) == (mode == "dpdk")
        assert kernel_state() == before


def test_the_dpdk_sweeper_has_one_capability_and_acts_after_a_kill(directory):
    with network.veth(False):
        before = kernel_state()
        state = ["--state-dir", str(servers.home_in(directory))]  # whose lock it must not keep
        with servers.sigward([*on_link("dpdk"), *UPSTREAM, *state], directory) as server:
            (sweeper,) = children(server.process.pid)
            eventually(lambda: capabilities(threads(sweeper)[0]) == CAP_NET_ADMIN)
            assert threads(sweeper)[0]["Uid"].split() == ["65534"] * 4
            assert os.listdir(f"/proc/{sweeper}/fd") == ["0"]
            assert all(now != then for now, then in zip(kernel_state(), before))
            server.process.kill()
        eventually(lambda: kernel_state() == before)


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
def test_neighbours_are_found_without_privileges(sigward, stack, hierarchy, directory, mode,
                                                 family):
    link = stack.enter_context(network.veth(mode == "xdp"))
    with link.at_client():
        nsd = stack.enter_context(servers.nsd(hierarchy, directory))
        farm = stack.enter_context(servers.farm(hierarchy, nsd, directory, CLIENT[family]))
    server = stack.enter_context(sigward(*on_link(mode), "--user", USER.pw_name,
                                         "--health-interval", 3600, via=[farm]))
    eventually(lambda: goes_by_port(server))
    device = SERVER_LINK if mode == "xdp" else "sigward0"
    network.ip(f"neighbour flush dev {device}")
    eventually(lambda: "REACHABLE" in network.ip(f"neighbour show {CLIENT[family]}"))
    network.ip(f"neighbour change {CLIENT[family]} dev {device} nud stale")
    eventually(lambda: "STALE" not in network.ip(f"neighbour show {CLIENT[family]}"))
    eventually(lambda: goes_by_port(server))


def test_root_still_reloads_from_a_private_directory(start, tmp_path):
    path = tmp_path / "sigward.yaml"
    path.write_text("nsid: one\n")
    path.chmod(0o600)
    server = start("--config", path)
    path.write_text("insecure: [broken.test]\n")
    assert server.command("reload")["reloaded"]
    assert outcome(ask(server, "www.broken.test")) == "NOERROR"
    servers.stop(server.process)
    assert not server.control.exists()


@pytest.mark.parametrize("exists", [False, True])
def test_the_user_gets_the_socket_and_a_new_state_directory(start, public, exists):
    if exists:
        (public / "state").mkdir()
    server = start("--user", USER.pw_name, "--state-dir", public / "state")
    assert (public / "state").owner() == server.control.owner() == USER.pw_name
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    servers.stop(server.process)
    assert {path.owner() for path in (public / "state").iterdir()} == {USER.pw_name}
    server = start("--user", USER.pw_name, "--state-dir", public / "state")
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    assert server.command("stats")["cache_misses"] == 0


def test_the_default_socket_is_removed_and_its_directory_serves_again(public):
    environment = {**os.environ, "RUNTIME_DIRECTORY": str(public / "run")}
    command = [SIGWARD, *UPSTREAM, "--listen", f"127.0.0.1:{servers.free_port()}",
               "--user", USER.pw_name]
    ctl = [shutil.copy(SIGWARDCTL, public), "--control", public / "run/control", "status"]
    as_user = ["setpriv", f"--reuid={USER.pw_uid}", f"--regid={USER.pw_gid}", "--clear-groups"]
    for _ in range(2):
        process = subprocess.Popen(command, env=environment)
        try:
            eventually(lambda: run(*as_user, *ctl).returncode == 0)
            assert "Permission denied" in refusal(*NOBODY, *ctl)
        finally:
            servers.stop(process)
        assert (process.returncode, os.listdir(public / "run")) == (0, [])


def test_refusals(public):
    (public / "state").mkdir()
    (public / "state/precious").touch()
    (public / "run").mkdir()
    (public / "run").chmod(0o777)
    command = [shutil.copy(SIGWARD, public), *UPSTREAM, "--control", public / "run/control",
               "--listen", f"127.0.0.1:{servers.free_port()}", "--user"]
    assert "no user no-such-user" in refusal(*command, "no-such-user")
    assert "start as root" in refusal(*NOBODY, *command, USER.pw_name)
    assert "chown -R" in refusal(*command, USER.pw_name, "--state-dir", public / "state")
    assert (public / "state").owner() == "root"
