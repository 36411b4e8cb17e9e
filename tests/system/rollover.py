"""A small hierarchy whose root changes its keys while NSD and Unbound serve it."""

import contextlib
import dataclasses
import functools
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

from tests.hierarchy import servers, world
from tests.hierarchy.world import DAY, Zone
from tests.system.client import ask, eventually
from tests.system.credentials import children

LIFETIME = (-DAY, 50 * 365 * DAY)  # to outlast a fast clock


def run(directory, *command):
    return subprocess.run(list(map(str, command)), cwd=directory, check=True, capture_output=True,
                          text=True).stdout


@dataclasses.dataclass
class Key:
    base: Path

    @property
    def dnskey(self):
        return Path(f"{self.base}.key").read_text().partition(";")[0].strip() + "\n"

    @functools.cached_property
    def ds(self):
        return run(None, "ldns-key2ds", "-n", "-f", "-2", f"{self.base}.key")

    @property
    def tag(self):
        return int(self.ds.split()[4])

    def revoked(self):
        copy = Key(Path(f"{self.base}-revoked"))
        for ending in ("key", "private"):
            shutil.copy(f"{self.base}.{ending}", f"{copy.base}.{ending}")
        run(None, "ldns-revoke", f"{copy.base}.key")
        return copy


def keys_at(server, zone):
    return {rdata for rrset in ask(server, zone, "DNSKEY").answer for rdata in rrset}


def serving_processes(nsd):
    """NSD's main process is a child of the one that was started, and these are its children."""
    return [pid for main in children(nsd.process.pid) for pid in children(main)]


def has_ended(pid):
    try:
        return not os.listdir(f"/proc/{pid}/fd")
    except (FileNotFoundError, ProcessLookupError, PermissionError):
        return True


class Root:
    def __init__(self, directory, stack):
        self.directory, self.serial = directory, 1
        zones = [Zone(".", ""), Zone("test.", "ns A 127.0.0.1"), Zone("secure.test.")]
        self.hierarchy = world.sign([dataclasses.replace(z, valid=LIFETIME) for z in zones],
                                    directory)
        self.tags = {Key(base).tag for pair in self.hierarchy.keys.values() for base in pair}
        self.nsd = stack.enter_context(servers.nsd(self.hierarchy, directory))
        stubs = "".join(f'stub-zone:\n name: "{name}"\n stub-addr: 127.0.0.1@{self.nsd.port}\n'
                        for name in self.hierarchy.files)
        control = f'remote-control:\n control-enable: yes\n control-interface: "{directory}/farm"'
        self.farm = stack.enter_context(
            servers.unbound(f' module-config: "iterator"\n{stubs}{control}', directory))

    def new_key(self, algorithm="ECDSAP256SHA256"):
        """Its tag is no other key's, even once it is revoked (RFC 5011 2.1)."""
        while True:
            home = servers.home_in(self.directory)
            key = Key(home / run(home, "ldns-keygen", "-k", "-b2048", "-a", algorithm, ".").strip())
            tags = {(key.tag + rise) & 0xFFFF for rise in (0, 128, 129)}
            if not tags & self.tags:
                self.tags |= tags
                return key

    def publish(self, signing, standing_by=(), zone=".", damage=str):
        """Returns once the farm gives the new zone."""
        self.serial += 1
        path, zsk = self.hierarchy.files[zone], Key(self.hierarchy.keys[zone][1])
        lines = path.with_suffix(".unsigned").read_text().splitlines(keepends=True)
        text = "".join(line for line in lines if "DNSKEY" not in line)
        text += "".join(key.dnskey for key in (*signing, *standing_by, zsk))
        source = self.directory / "source"
        source.write_text(text.replace(" 1 3600 600 ", f" {self.serial} 3600 600 "))
        start, end = (time.strftime("%Y%m%d%H%M%S", time.gmtime(time.time() + t)) for t in LIFETIME)
        signed = run(None, "ldns-signzone", "-d", "-i", start, "-e", end, "-f", "-", source,
                     *(key.base for key in (*signing, zsk)))
        path.write_text(damage(signed))
        outdated = serving_processes(self.nsd)
        assert outdated
        self.nsd.process.send_signal(signal.SIGHUP)
        eventually(lambda: all(map(has_ended, outdated)))  # until then, old and new both answer
        eventually(lambda: ask(self.nsd, zone, "SOA").answer[0][0].serial == self.serial)
        eventually(lambda: self.flush_farm()
                   and keys_at(self.farm, zone) == keys_at(self.nsd, zone))

    def flush_farm(self):
        return run(None, servers.program("unbound-control"), "-c",
                   self.farm.log.with_name("unbound.conf"), "flush_zone", ".")

    def file(self, *records):
        path = self.directory / "anchors"
        path.write_text("".join(records))
        return path

    @contextlib.contextmanager
    def sigward(self, *arguments, days=0, speed=1):
        words = ["--upstream", self.farm.address, "--workers", 1, "--validation-speed", speed,
                 "--validation-time", int(time.time()) + days * DAY,
                 "--state-dir", self.directory / "state", *servers.QUICK_START, *arguments]
        with servers.sigward(list(map(str, words)), self.directory) as server:
            server.command("flush", "--all")  # the last run's cache is in the same directory
            yield server
        assert server.process.returncode == 0, server.log.read_text()


def states(server):
    return {key["key_tag"]: key["state"] for key in server.command("anchor", "list")["anchors"]}


def trouble(server):
    return server.command("anchor", "list").get("trouble")


def checked(server):
    """Waits for the first check of the first zone, and returns the states of the keys."""
    eventually(lambda: server.command("anchor", "list")["zones"][0]["status"] != "not checked")
    return states(server)


def refusal(server, *words):
    result = subprocess.run([servers.BUILD / "sigwardctl", "--control", server.control, *words],
                            capture_output=True, text=True)
    assert result.returncode == 1
    return result.stderr
