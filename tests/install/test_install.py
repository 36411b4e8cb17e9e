"""Both ways of installing, each under a real systemd and with the source gone."""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.hierarchy import network
from tests.hierarchy.network import SERVER, SERVER_LINK
from tests.install import guide
from tests.install.machine import booted
from tests.system.client import dig, eventually
from tests.system.credentials import assert_powerless

pytestmark = pytest.mark.root

TOP = Path(__file__).resolve().parents[2]


def git(*words):
    return subprocess.check_output(["git", "-C", TOP, *words], text=True)


def hide_checkout(machine):
    machine.run("mkdir", "-p", TOP)
    machine.run("mount", "-t", "tmpfs", "none", TOP)


class Installed:
    """What holds for either. A subclass gives `machine`, `prefix` and `etc`."""

    @pytest.fixture
    def serve(self, machine, stack, hierarchy, farm):
        """Edits the installed configuration as an operator would, and starts the unit."""
        path = machine.path(f"{self.etc}/sigward.yaml")
        shipped = path.read_text()

        def start(mode):
            link = stack.enter_context(network.veth(mode != "dpdk"))
            shutil.copy(hierarchy.anchor, path.with_name("anchor"))
            lines = [re.sub(r"(?m)^upstream: .*", f"upstream: [{farm.address}]", shipped),
                     f"listen: [{SERVER[4]}]", "allow: [198.18.0.0/24]", "workers: 1",
                     f"trust-anchor: [{self.etc}/anchor]", f"io: {mode}",
                     f"interface: {SERVER_LINK}" * (mode != "socket")]
            path.write_text("\n".join(lines) + "\n")
            stack.callback(path.write_text, shipped)
            stack.callback(machine.run, "systemctl", "stop", "sigward")
            machine.run("systemctl", "start", "sigward")
            return link
        return start

    @pytest.mark.parametrize("mode", ["socket", "xdp", "dpdk"])
    def test_it_validates_under_its_unit(self, machine, serve, mode):
        rules = network.ip("rule")
        with serve(mode).at_client():
            assert "flags: qr rd ra ad;" in dig(SERVER[4], 53, f"{mode}.wild.nsec.test")
            assert "EDE: 6" in dig(SERVER[4], 53, "www.broken.test")
            assert "ANSWER: 60," in dig(SERVER[4], 53, "+tcp", "large.nsec.test", "TXT")
        stats = json.loads(machine.run("sigwardctl", "--json", "stats"))
        assert stats["queries_port"] == (0 if mode == "socket" else 2)
        assert_powerless(machine.main_process("sigward"), int(machine.run("id", "-u", "sigward")))
        muting = Path(f"/proc/sys/net/ipv6/conf/{SERVER_LINK}/disable_ipv6")
        assert int(muting.read_text()) == (mode == "dpdk")

        machine.run("systemctl", "reload", "sigward")
        machine.run("systemctl", "stop", "sigward")
        assert machine.show("sigward", "Result") == "success"
        assert (network.ip("rule"), int(muting.read_text())) == (rules, 0)

    def test_the_same_files_are_there(self, machine):
        for pattern in ("lib/**/sigward/filter.bpf.o", "share/doc/sigward/docs/fleet.md",
                        "share/doc/sigward/examples/bird.conf", "share/man/man8/sigward.8*",
                        "share/doc/sigward/examples/alerts.yml", "share/man/man8/sigwardctl.8*",
                        "share/bash-completion/completions/sigwardctl"):
            assert machine.run("bash", "-O", "globstar", "-c", f"ls {self.prefix}/{pattern}")
        assert "valid" in machine.run("sigward", "--check", "--config", f"{self.etc}/sigward.yaml")


class TestPackage(Installed):
    prefix, etc = "/usr", "/etc/sigward"

    @pytest.fixture(scope="class")
    def package(self):
        before = git("status", "--porcelain")
        path = subprocess.check_output([TOP / "deploy/package"], text=True).strip()
        assert git("status", "--porcelain") == before
        return path

    @pytest.fixture(scope="class")
    def machine(self, package):
        with booted() as machine:
            hide_checkout(machine)
            shutil.copy(package, machine.path("/tmp/sigward.deb"))
            machine.run("dpkg", "--install", "/tmp/sigward.deb")
            assert machine.show("sigward", "ActiveState") == "inactive"
            yield machine

    def test_lintian_finds_nothing(self, package):
        subprocess.run(["lintian", "--allow-root", "--fail-on", "error,warning", package],
                       check=True)

    @pytest.mark.parametrize("field, drivers", [
        ("Depends", "mempool-ring net-af-xdp net-af-packet"),
        ("Recommends", "net-i40e net-ice net-iavf net-ixgbe net-e1000 net-mlx5 net-bnxt net-ena "
                       "net-virtio net-vmxnet3"),
    ], ids=["depends", "recommends"])
    def test_it_names_the_drivers_of_the_dpdk_that_it_links(self, package, field, drivers):
        def read(name):
            return subprocess.check_output(["dpkg-deb", "--field", package, name], text=True)

        abi = re.search(r"librte-eal(\d+)", read("Depends"))[1]
        known = subprocess.check_output(["apt-cache", "pkgnames", "librte-"], text=True).split()
        for driver in drivers.split():
            (name,) = re.findall(rf"librte-{driver}-?{abi}\b", read(field))
            assert name in known

    @pytest.mark.parametrize("unit", ["sigward.service", "sigward-anycast.service"])
    def test_systemd_approves_of_the_unit(self, machine, unit):
        result = machine.attempt("systemd-analyze", "verify", unit)
        assert (result.returncode, result.stderr) == (0, "")
        machine.run("systemd-analyze", "security", "--threshold=35", unit)

    def test_each_example_in_the_configuration_is_valid(self, machine):
        text = machine.path(f"{self.etc}/sigward.yaml").read_text()
        text = re.sub(r"(?m)^#(?=\w)", "", text).replace("eth1", SERVER_LINK)
        text = text.replace("192.0.2.53", SERVER[4]).replace("2001:db8::53", SERVER[6])
        machine.path("/tmp/all.yaml").write_text(text)
        with network.veth():
            assert "valid" in machine.run("sigward", "--check", "--config", "/tmp/all.yaml")

    def test_man_pages_and_completion_know_every_option_and_command(self, machine, serve):
        def complete(*words):
            script = ('. "/usr/share/bash-completion/completions/$1"; COMP_WORDS=("$@"); '
                      'COMP_CWORD=$(($# - 1)); "_$1" "$1" "${@: -1}" "${@: -2:1}"; '
                      'echo "${COMPREPLY[@]}"')
            return set(machine.run("bash", "-c", script, "bash", *words).split())

        def page(name):
            return " ".join(machine.run("env", "MANWIDTH=500", "man", name).split())

        serve("socket")
        options = set(re.findall(r"(?m)^  (?:-\w, )?(--\S+)", machine.run("sigward", "--help")))
        assert "--upstream" in options
        assert options == complete("sigward", "--")
        assert options <= set(page("sigward").split())
        assert complete("sigward", "--io", "") == {"socket", "xdp", "dpdk"}

        commands, text = json.loads(machine.run("sigwardctl", "--json", "help")), page("sigwardctl")
        assert [usage for usage, what in commands.items() if f"{usage} {what}" not in text] == []
        assert complete("sigwardctl", "--json", "") == {usage.split()[0] for usage in commands}
        assert "drain" in complete("sigwardctl", "--control", "/run/x", "upstream", "")

    def test_a_bad_reload_fails_and_a_crash_is_mended(self, machine, serve):
        link = serve("xdp")
        path = machine.path(f"{self.etc}/sigward.yaml")
        good = path.read_text()
        path.write_text("nonsense: 1\n")
        assert machine.attempt("systemctl", "reload", "sigward").returncode != 0
        path.write_text(good)
        os.kill(machine.main_process("sigward"), signal.SIGKILL)
        eventually(lambda: machine.show("sigward", "NRestarts") == "1")
        eventually(lambda: machine.show("sigward", "ActiveState") == "active")
        with link.at_client():
            assert "flags: qr rd ra ad;" in dig(SERVER[4], 53, "www.nsec.test")

    def test_the_hook_follows_sigward_and_stops_before_it(self, machine, serve, stack):
        with machine.path(f"{self.etc}/anycast.env").open("a") as settings:
            settings.write('ADDRESSES="192.0.2.53 2001:db8:53::53"\n')
        machine.run("systemctl", "enable", "sigward-anycast")
        stack.callback(machine.run, "systemctl", "disable", "sigward-anycast")
        serve("socket")
        eventually(lambda: "2001:db8:53::53" in network.ip("address"))
        machine.run("systemctl", "restart", "sigward")
        withdrawn = int(machine.show("sigward-anycast", "ActiveExitTimestampMonotonic"))
        assert int(machine.show("sigward", "ActiveExitTimestampMonotonic")) - withdrawn > 2e6
        eventually(lambda: "192.0.2.53" in network.ip("address"))

    def test_an_upgrade_restarts_it_and_a_purge_removes_it(self, machine, serve, stack):
        serve("socket")
        first = machine.show("sigward", "MainPID")
        machine.run("dpkg", "--install", "/tmp/sigward.deb")
        assert machine.show("sigward", "MainPID") not in (first, "0")
        stack.close()
        machine.run("dpkg", "--purge", "sigward")
        assert not machine.path("/var/lib/sigward").exists()
        assert not machine.path(f"{self.etc}/sigward.yaml").exists()
        machine.run("dpkg", "--install", "/tmp/sigward.deb")

    def test_the_guide_leads_to_production(self, machine, package, stack, directory):
        machine.run("dpkg", "--purge", "sigward")
        guide.follow(machine, package, stack, directory)


class TestMesonInstall(Installed):
    prefix, etc = "/usr/local", "/usr/local/etc/sigward"

    @pytest.fixture(scope="class")
    def machine(self, directory):
        with booted() as machine:
            hide_checkout(machine)
            git("clone", "--quiet", "--depth=1", TOP.as_uri(), directory / "clone")
            shutil.move(directory / "clone", machine.path("/tmp/clone"))
            machine.run("meson", "setup", "/tmp/clone/build", "/tmp/clone", "-Dbenchmarks=false",
                        "-Doptimization=0", "-Ddebug=false", "-Db_lto=false")  # for time's sake
            machine.run("meson", "install", "-C", "/tmp/clone/build")
            with machine.path(f"{self.etc}/sigward.yaml").open("a") as configuration:
                configuration.write("# edited\n")
            machine.run("meson", "install", "-C", "/tmp/clone/build")
            machine.run("rm", "-r", "/tmp/clone")
            machine.run("systemd-sysusers")
            machine.run("systemctl", "daemon-reload")
            yield machine

    def test_installing_again_keeps_the_configuration(self, machine):
        assert machine.path(f"{self.etc}/sigward.yaml").read_text().endswith("# edited\n")
