"""Starting NSD, Unbound and sigward, and stopping them whatever happens."""

import contextlib
import dataclasses
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tests.hierarchy.world import Hierarchy

BUILD = Path(os.environ.get("SIGWARD_BUILD", Path(__file__).parents[2] / "build")).resolve()
LOOPBACK = "127.0.0.1"
START_TIMEOUT = 60
# In a slow build, testing and timing sigward's own arithmetic is most of the cost of a start.
QUICK_START = ("--crypto", "openssl") if "SIGWARD_BUILD" in os.environ else ()
OWN_CRYPTO = ("--crypto", "auto")
VERSION_QUERY = b"\0\0\0\0\0\1\0\0\0\0\0\0\7version\6server\0\0\x10\0\3"


@dataclasses.dataclass
class Server:
    process: subprocess.Popen[bytes]
    host: str
    port: int
    log: Path
    validates: bool = True

    @property
    def address(self) -> str:
        return join(self.host, self.port)

    @property
    def control(self) -> Path:
        return self.log.with_name("control")

    def command(self, *words: str) -> Any:
        """Runs sigwardctl."""
        ctl = [str(BUILD / "sigwardctl"), "--control", str(self.control), "--json", *words]
        return json.loads(subprocess.run(ctl, capture_output=True, check=True).stdout)


def join(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_free(port: int) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as tcp:
        try:
            udp.bind((LOOPBACK, port))
            tcp.bind((LOOPBACK, port))
        except OSError:
            return False
    return True


_ports = iter(random.sample(range(10000, 30000), 20000))  # below the ephemeral ones


def free_port() -> int:
    return next(port for port in _ports if is_free(port))


def program(name: str) -> str:
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin") or name


def home_in(directory: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=directory, prefix=""))


def _await_start(server: Server, has_started: Callable[[], bool]) -> None:
    deadline = time.monotonic() + START_TIMEOUT
    while not has_started():
        if server.process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"{server.process.args!r} did not start:\n{server.log.read_text()}")
        time.sleep(0.005)


def _answers(server: Server, patience: float) -> bool:
    family = socket.AF_INET6 if ":" in server.host else socket.AF_INET
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.settimeout(patience)
        try:
            probe.connect((server.host, server.port))
            probe.send(VERSION_QUERY)
            return bool(probe.recv(512))
        except OSError:
            return False


def stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    process.send_signal(signal.SIGCONT)
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@contextlib.contextmanager
def running(command: Sequence[str], home: Path, host: str, port: int,
            viewpoint: Callable[[], contextlib.AbstractContextManager[None]]
            = contextlib.nullcontext, announcement: bytes = b"") -> Iterator[Server]:
    """Runs a DNS server, once it has logged the announcement, and answers at this address when
    asked from the viewpoint."""
    log = home / "log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            ["setpriv", "--pdeathsig", "TERM", *command],  # it ends even if we are killed
            cwd=home, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            start_new_session=True,
        )
    try:
        server = Server(process, host, port, log)
        _await_start(server, lambda: announcement in log.read_bytes())
        with viewpoint():
            _await_start(server, lambda: _answers(server, 5 if announcement else 0.1))
        yield server
    finally:
        stop(process)


def nsd(hierarchy: Hierarchy, directory: Path) -> contextlib.AbstractContextManager[Server]:
    home, port = home_in(directory), free_port()
    zones = "".join(
        f'zone:\n name: "{name}"\n zonefile: "{path}"\n' for name, path in hierarchy.files.items()
    )
    (home / "nsd.conf").write_text(f"""
server:
 ip-address: {LOOPBACK}@{port}
 username: ""
 database: ""
 pidfile: ""
 zonesdir: "{home}"
 xfrdir: "{home}"
 xfrdfile: ""
 zonelistfile: "zone.list"
 xfrd-reload-timeout: 0
 rrl-ratelimit: 0
 rrl-whitelist-ratelimit: 0
 minimal-responses: yes
 receive-buffer-size: 4194304
remote-control:
 control-enable: no
{zones}""")
    return running([program("nsd"), "-d", "-c", str(home / "nsd.conf")], home, LOOPBACK, port)


def unbound(settings: str, directory: Path, host: str = LOOPBACK, port: int = 0,
            command: Sequence[str] = ()) -> contextlib.AbstractContextManager[Server]:
    """An Unbound that can reach only loopback, unless `settings`, which continue its server
    clause, give it an outgoing interface. `command` starts another than the machine's own."""
    home, port = home_in(directory), port or free_port()
    if "outgoing-interface:" not in settings:
        settings = f" outgoing-interface: {LOOPBACK}\n outgoing-interface: ::1\n{settings}"
    (home / "unbound.conf").write_text(f"""
server:
 interface: {host}@{port}
 outgoing-port-avoid: 1024-32767
 do-ip6: {"yes" if ":" in host else "no"}
 do-not-query-localhost: no
 access-control: 0.0.0.0/0 allow
 access-control: ::/0 allow
 directory: "{home}"
 chroot: ""
 username: ""
 pidfile: ""
 use-syslog: no
 trust-anchor-signaling: no
 qname-minimisation: no
 local-zone: "test." nodefault
 msg-cache-size: 512m
 rrset-cache-size: 1g
 so-rcvbuf: 4m
 incoming-num-tcp: 100
{settings}
""")
    command = command or [program("unbound")]
    return running([*command, "-d", "-c", str(home / "unbound.conf")], home, host, port)


def farm(hierarchy: Hierarchy, authority: Server, directory: Path, host: str = LOOPBACK,
         port: int = 0, modules: str = "iterator", clauses: str = "",
         ) -> contextlib.AbstractContextManager[Server]:
    """A resolver that does not validate. `clauses` continue its server clause."""
    stubs = "".join(  # a delegation cannot name NSD's port
        f'stub-zone:\n name: "{name}"\n stub-addr: {LOOPBACK}@{authority.port}\n'
        for name in hierarchy.files
    )
    return unbound(f' module-config: "{modules}"\n{clauses}\n{stubs}', directory, host, port)


def sigward(arguments: Sequence[str], directory: Path, port: int = 0,
            ) -> contextlib.AbstractContextManager[Server]:
    """It listens on loopback, and wherever else the arguments say. It has then logged all that it
    says at a start, and has been asked one query."""
    home, port = home_in(directory), port or free_port()
    own = ["--listen", join(LOOPBACK, port), "--control", str(home / "control")]
    return running([str(BUILD / "sigward"), *own, *arguments], home, LOOPBACK, port,
                   announcement=b" serving on ")
