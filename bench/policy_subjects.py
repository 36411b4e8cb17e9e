"""A large policy zone, a primary for it, and each subject set up to enforce it."""

import contextlib
import dataclasses
import functools
import itertools
import shutil
import socket
import struct
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from bench import peers, subjects
from bench.subjects import HOST, PORT, Running, Setting
from tests.hierarchy import servers
from tests.hierarchy.servers import Server

ORIGIN = "rpz.test"
BLOCKED, COVERED = "blocked.test.", "covered.test."  # neither exists, and test is signed
PRIMARY_PORT = 5300
PATIENCE = 600  # seconds for a load
HEAD = f"$ORIGIN {ORIGIN}.\n$TTL 300\n@ SOA ns. admin. {{}} 3600 600 86400 300\n@ NS ns.\n"

_labels = itertools.count()


@dataclasses.dataclass
class Feed:
    """Half its rules are wildcards. Each part is sorted, which suits the peers' trees."""

    path: Path
    rules: int
    paired: bool = True  # a wildcard follows each name; if not, they are for other names
    serial: int = 1
    transferred: bool = False

    @property
    def numbers(self) -> range:
        return range(self.rules // 2)

    @property
    def wildcard_zone(self) -> str:
        return BLOCKED if self.paired else COVERED

    @property
    def last_wildcard(self) -> str:
        return f"*.n{self.numbers[-1]:07}.{self.wildcard_zone}"

    def write(self) -> "Feed":
        name, wildcard = f"n{{0:07}}.{BLOCKED[:-1]}", f"*.n{{0:07}}.{self.wildcard_zone[:-1]}"
        lines = [f"{name} CNAME .\n", f"{wildcard} CNAME .\n"]
        with self.path.open("w") as file:
            file.write(HEAD.format(self.serial))
            for pattern in ["".join(lines)] if self.paired else lines:
                file.writelines(map(pattern.format, self.numbers))
        return self

    def extend(self) -> str:
        """Replaces the file by one with a wildcard more, and returns that."""
        draft, name = self.path.with_suffix(".new"), f"*.new{self.serial}.{BLOCKED}"
        with self.path.open() as old, draft.open("w") as new:
            old.read(len(HEAD.format(self.serial)))
            self.serial += 1
            new.write(HEAD.format(self.serial))
            shutil.copyfileobj(old, new)
            new.write(f"{name[:-1]} CNAME .\n")
        draft.replace(self.path)
        return name


def is_blocked(server: Server, name: str) -> bool:
    """NXDOMAIN without AD. With no rule, every name here validates. A `*` becomes a new label,
    which no packet cache holds."""
    name = name.replace("*", f"x{next(_labels)}")
    wire = b"".join(bytes([len(label)]) + label.encode() for label in name.split("."))
    recursion, authentic, nxdomain = 0x100, 0x20, 3
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.settimeout(0.05)
        udp.connect((server.host, server.port))
        udp.send(struct.pack("!6H", 1, recursion | authentic, 1, 0, 0, 0) + wire + b"\0\1\0\1")
        try:
            return udp.recv(4096)[3] & (authentic | 0xf) == nxdomain
        except OSError:
            return False


def await_block(server: Server, name: str, patience: int = PATIENCE) -> None:
    deadline = time.monotonic() + patience
    while not is_blocked(server, name):
        if server.process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"{name} was not blocked:\n{server.log.read_text()}")
        time.sleep(0.01)


def sigward(io: str, feed: Feed, setting: Setting) -> Running:
    source = f"primary={HOST}:{PRIMARY_PORT}" if feed.transferred else f"file={feed.path}"
    return subjects.sigward(io, extra=["--response-policy", f"{ORIGIN},{source}"])(setting)


def unbound(feed: Feed, setting: Setting) -> Running:
    source = f"primary: {HOST}@{PRIMARY_PORT}" if feed.transferred else f'zonefile: "{feed.path}"'
    return subjects.unbound(setting, "respip validator iterator", f"""
rpz:
 name: {ORIGIN}
 {source}
remote-control:
 control-enable: yes
 control-interface: "{servers.home_in(setting.directory) / 'control'}"
""")


def powerdns_recursor(feed: Feed, setting: Setting) -> Running:
    source = (f"name: {ORIGIN}, addresses: ['{HOST}:{PRIMARY_PORT}'], axfrTimeout: {PATIENCE}"
              if feed.transferred else f"name: '{feed.path}'")
    return subjects.powerdns_recursor(
        setting, recursor=f"rpzs: [{{{source}, zoneSizeHint: {feed.rules}}}]",
        incoming=f"allow_notify_from: [{HOST}]\n  allow_notify_for: [{ORIGIN}]")


def reload_sigward(server: Server) -> None:
    server.command("reload")


def reload_unbound(server: Server) -> None:
    config = str(server.log.with_name("unbound.conf"))
    subprocess.run(peers.command("unbound-control", "-c", config, "auth_zone_reload", ORIGIN),
                   check=True, stdout=subprocess.DEVNULL, cwd=server.log.parent)


def reload_recursor(server: Server) -> None:
    home = server.log.parent
    command = ["rec_control", f"--config-dir={home}", f"--timeout={PATIENCE}", "reload-lua-config"]
    subprocess.run(peers.command(*command), check=True, stdout=subprocess.DEVNULL, cwd=home)


@dataclasses.dataclass
class Enforcer:
    start: Callable[[Feed, Setting], Running]
    reload: Callable[[Server], None]


ENFORCERS = {
    "sigward xdp": Enforcer(functools.partial(sigward, "xdp"), reload_sigward),
    "sigward socket": Enforcer(functools.partial(sigward, "socket"), reload_sigward),
    "Unbound": Enforcer(unbound, reload_unbound),
    "PowerDNS Recursor": Enforcer(powerdns_recursor, reload_recursor),
}


@contextlib.contextmanager
def primary(feed: Feed, setting: Setting) -> Iterator[Server]:
    """BIND, once it has loaded the zone. It notifies the subject of each update at once."""
    home = servers.home_in(setting.directory)
    shutil.copy(feed.path, home / "zone")
    (home / "named.conf").write_text(f"""
options {{
    directory "{home}"; pid-file none; session-keyfile none;
    listen-on port {PRIMARY_PORT} {{ {HOST}; }}; listen-on-v6 {{ none; }};
    recursion no; dnssec-validation no; check-names primary ignore;
    notify explicit; notify-delay 0; also-notify {{ {HOST} port {PORT}; }};
}};
controls {{ }};
view "probes" chaos {{ }}; # the built-in view limits their rate
view "feed" {{
    zone "{ORIGIN}" {{
        type primary; file "zone"; allow-update {{ {HOST}; }}; allow-transfer {{ {HOST}; }};
    }};
}};
""")
    command = [servers.program("named"), "-g", "-4", "-n", "1", "-c", str(home / "named.conf")]
    with servers.running(command, home, HOST, PRIMARY_PORT) as server:
        deadline = time.monotonic() + PATIENCE
        while "all zones loaded" not in server.log.read_text():
            if server.process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"BIND did not load the zone:\n{server.log.read_text()}")
            time.sleep(0.1)
        yield server


def block_at_primary(names: list[str]) -> None:
    adds = "".join(f"add {name}{ORIGIN} 300 CNAME .\n" for name in names)
    subprocess.run(["nsupdate", "-v"], check=True, text=True,
                   input=f"server {HOST} {PRIMARY_PORT}\nzone {ORIGIN}\n{adds}send\n")
