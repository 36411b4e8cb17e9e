"""A throw-away copy of this machine, with its own systemd, in the test's network namespace."""

import contextlib
import dataclasses
import os
import subprocess
import tempfile
from pathlib import Path

from tests.hierarchy import network
from tests.system.client import eventually
from tests.system.credentials import children

ENVIRONMENT = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "LANG": "C.UTF-8", "HOME": "/root"}
BOOT_TIMEOUT = 120


@dataclasses.dataclass
class Machine:
    init: int

    def path(self, inside):
        return Path(f"/proc/{self.init}/root{inside}")

    def attempt(self, *command):
        enter = ["nsenter", "--target", self.init, "--mount", "--pid", "--uts", "--ipc", "--cgroup"]
        return subprocess.run(list(map(str, [*enter, *command])), env=ENVIRONMENT, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True, timeout=900)

    def run(self, *command):
        result = self.attempt(*command)
        assert result.returncode == 0, result.stdout + result.stderr + self.journal()
        return result.stdout

    def journal(self):
        return self.attempt("journalctl", "--lines=30", "--output=cat").stdout

    def show(self, unit, key):
        return self.run("systemctl", "show", "--value", "--property", key, unit).strip()

    def main_process(self, unit):
        """Its number outside."""
        def belongs(pid):
            try:
                return Path(f"/proc/{pid}/cgroup").read_text().endswith(f"/{unit}.service\n")
            except OSError:  # it has ended meanwhile
                return False

        (pid,) = filter(belongs, children(self.init))
        return pid


@contextlib.contextmanager
def _cgroup():
    mount = subprocess.check_output(["findmnt", "-nf", "-t", "cgroup2", "-o", "TARGET"], text=True)
    own = Path("/proc/self/cgroup").read_text().split("0::")[-1]
    path = tempfile.mkdtemp(prefix="sigward-", dir=mount.strip() + own.strip())
    try:
        yield Path(path)
    finally:
        eventually(lambda: "populated 0" in Path(path, "cgroup.events").read_text())
        for directory, _, _ in os.walk(path, topdown=False):
            os.rmdir(directory)


@contextlib.contextmanager
def booted():
    assert network.is_isolated()
    with tempfile.TemporaryDirectory(prefix="sigward-") as scratch, _cgroup() as cgroup:
        process = subprocess.Popen(
            ["sh", "-c", 'echo $$ >"$0" && exec "$@"', cgroup / "cgroup.procs",
             "setpriv", "--pdeathsig", "KILL", "unshare", "--mount", "--pid", "--uts", "--ipc",
             "--cgroup", "--kill-child", Path(__file__).with_name("boot"), scratch],
            env=ENVIRONMENT, stdin=subprocess.DEVNULL, start_new_session=True)
        try:
            eventually(lambda: children(process.pid))
            machine = Machine(*children(process.pid))
            # Until systemd runs, the root there may still be this machine's own.
            eventually(lambda: Path(f"/proc/{machine.init}/comm").read_text() == "systemd\n",
                       BOOT_TIMEOUT)
            eventually(lambda: machine.attempt("systemctl", "is-active", "test.target").stdout
                       == "active\n", BOOT_TIMEOUT)
            yield machine
        finally:
            process.kill()
            process.wait()
