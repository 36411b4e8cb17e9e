"""A qemu guest with emulated cards, each joined to a tap device in our private namespace."""

import contextlib
import ctypes
import dataclasses
import json
import os
import re
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.hierarchy import network, servers

FILES = servers.BUILD / "guest"
KEPT = FILES / "kept"
PATIENCE = 600  # seconds; the emulation is in software, and the machine may be busy


@dataclasses.dataclass(frozen=True)
class Card:
    name: str
    number: int
    model: str
    queues: int = 1

    @property
    def pci(self):
        return f"0000:00:1{self.number}.0"

    @property
    def sysfs(self):
        return f"/sys/bus/pci/devices/{self.pci}"

    @property
    def host(self):
        """The guest's address."""
        return f"198.18.{self.number}.1"

    @property
    def gateway(self):
        """Ours."""
        return f"198.18.{self.number}.2"


VIRTIO = Card("virtio", 0, "virtio-net-pci,mq=on,vectors=6,disable-legacy=on,iommu_platform=on,"
              "rss=on", queues=2)
E1000 = Card("e1000", 1, "e1000")
E1000E = Card("e1000e", 2, "e1000e")
VMXNET3 = Card("vmxnet3", 3, "vmxnet3")
CARDS = [VIRTIO, E1000, E1000E, VMXNET3]


class Guest:
    def __init__(self, directory):
        self.directory = directory
        self.serial = self.connect("serial")

    def connect(self, name):
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(PATIENCE)
            sock.connect(str(self.directory / name))
            return sock.makefile("rwb")

    def reply(self):
        lines = []
        while line := self.serial.readline().decode(errors="replace"):
            if status := re.fullmatch(r"@status (\d+)\n", line):
                return int(status[1]), "".join(lines).strip()
            lines.append(line)
        raise RuntimeError(f"the guest has stopped:\n{(self.directory / 'console').read_text()}")

    def attempt(self, script):
        """Returns the exit status and the output."""
        self.serial.write(script.replace("\\", "\\\\").replace("\n", "\\n").encode() + b"\n")
        self.serial.flush()
        return self.reply()

    def run(self, script):
        status, output = self.attempt(f"set -e\n{script}")
        assert status == 0, f"{script}\n{output}"
        return output

    def read(self, path):
        """By the shell alone: starting a program takes the guest about a second."""
        return self.run(f'echo "$(<{path})"')

    def set_link(self, card, up):
        with self.connect("monitor") as monitor:
            for command in ({"execute": "qmp_capabilities"},
                            {"execute": "set_link", "arguments": {"name": card.name, "up": up}}):
                monitor.write(json.dumps(command).encode())
                monitor.flush()
                while "return" not in (reply := json.loads(monitor.readline())):
                    assert "error" not in reply, reply


def qemu_command(directory):
    words = f"""qemu-system-x86_64 -nodefaults -display none -no-reboot
        -accel tcg,thread=multi -M q35,kernel-irqchip=split -cpu Nehalem -smp 2,sockets=2 -m 2G
        -device intel-iommu,intremap=on,aw-bits=48
        -kernel {FILES}/vmlinuz -initrd {FILES}/initrd -serial file:{directory}/console
        -qmp unix:{directory}/monitor,server=on,wait=off
        -serial unix:{directory}/serial,server=on"""
    for node in (0, 1):
        words += (f" -object memory-backend-ram,id=node{node},size=1G"
                  f" -numa node,nodeid={node},cpus={node},memdev=node{node}")
    for tag, path in {"root": "/", "source": Path(__file__).resolve().parents[2],
                      "build": servers.BUILD}.items():
        words += (f" -virtfs local,path={path},mount_tag={tag},security_model=none,readonly=on,"
                  "multidevs=remap")
    for card in CARDS:
        words += (f" -netdev tap,id={card.name},ifname={card.name},script=no,downscript=no,"
                  f"vhost=off,queues={card.queues}"
                  f" -device {card.model},netdev={card.name},addr=1{card.number}.0,romfile=")
    return [*words.split(), "-append",
            "console=ttyS0 quiet panic=-1 intel_iommu=on iommu=pt mitigations=off no_timer_check"]


@contextlib.contextmanager
def booted():
    """The tap devices go with the namespace, which this thread enters for good."""
    network.isolate()
    for card in CARDS:
        network.ip(f"tuntap add {card.name} mode tap" + " multi_queue" * (card.queues > 1))
        network.ip(f"address add {card.gateway}/24 dev {card.name}")
        network.ip(f"link set {card.name} up")
    with tempfile.TemporaryDirectory(prefix="sigward-") as path:
        command = ["setpriv", "--pdeathsig", "KILL", *qemu_command(path)]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as qemu:
            try:
                while b"waiting for connection" not in (line := qemu.stderr.readline()):
                    assert line, "qemu did not start"
                    print(line.decode())
                guest = Guest(Path(path))
                guest.reply()
                yield guest
            finally:
                qemu.kill()


@contextlib.contextmanager
def kept_or_booted():
    directory = KEPT.resolve()
    if not (directory / "namespace").exists():
        with booted() as guest:
            yield guest
        return
    with (directory / "namespace").open() as namespace:
        assert ctypes.CDLL(None).setns(namespace.fileno(), network.CLONE_NEWNET) == 0
    guest = Guest(directory)
    reply = guest.attempt(f"echo {os.getpid()}")
    while reply != (0, str(os.getpid())):  # an interrupted run has left one unread
        reply = guest.reply()
    yield guest


def keep():
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with booted() as guest, contextlib.suppress(KeyboardInterrupt):
        guest.serial.close()
        (guest.directory / "namespace").symlink_to(f"/proc/{os.getpid()}/ns/net")
        KEPT.unlink(missing_ok=True)
        KEPT.symlink_to(guest.directory)
        print("the guest is up; tests/guest/run uses it until this is interrupted", flush=True)
        signal.pause()


if __name__ == "__main__":
    keep()
