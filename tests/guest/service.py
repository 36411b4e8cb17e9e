"""sigward and the cards, inside the guest."""

import dataclasses
import json
import shlex
import socket
import time

import dns.exception
import dns.query

from tests.guest.machine import CARDS, PATIENCE, Card, Guest
from tests.system.client import outcome, query

FARM = "198.19.0.1"
DRIVERS = ["bus_pci", "bus_vdev", "mempool_ring", "net_virtio", "net_e1000", "net_vmxnet3"]
PAGES = "/sys/devices/system/node/node{}/hugepages/hugepages-2048kB"


def install(guest, anchor):
    """DPDK loads every driver that it finds, which takes long here, so it is shown only a few."""
    guest.run(f"""
        mkdir -p /run/test/drivers
        cp -f /guest/build/sigward /guest/build/sigwardctl /bin/busybox /usr/local/bin
        echo {shlex.quote(anchor)} >/run/test/anchor
        [[ ! -e /run/test/installed ]] || exit 0
        busybox ip link set lo up
        drivers=$(echo /usr/lib/x86_64-linux-gnu/dpdk/pmds-*)
        cp -a $drivers/librte_{{{",".join(DRIVERS)}}}.so* /run/test/drivers
        mount --bind /run/test/drivers $drivers
        ln -s $drivers /run/test/installed
        systemd-sysusers /guest/source/deploy/systemd/sysusers.conf""")


def is_running(guest):
    return guest.attempt("[[ -s /run/test/pid ]]")[0] == 0


def reset(guest):
    guest.attempt("[[ -s /run/test/pid ]] && kill -9 $(</run/test/pid)")
    wait_for(lambda: not is_running(guest))
    guest.run(": >/run/test/log")
    reserve(guest, 0, 0)
    for card in CARDS:
        guest.set_link(card, True)


def reserve(guest, *pages):
    guest.run("\n".join(f"echo {count} >{PAGES.format(node)}/nr_hugepages"
                        for node, count in enumerate(pages)))


def bind(guest, card, driver="vfio-pci", node=0):
    guest.run(f"""
        echo {node} >{card.sysfs}/numa_node
        [[ ! {card.sysfs}/driver -ef /sys/bus/pci/drivers/{driver} ]] || exit 0
        [[ ! -e {card.sysfs}/driver ]] || echo {card.pci} >{card.sysfs}/driver/unbind
        echo {driver} >{card.sysfs}/driver_override
        echo {card.pci} >/sys/bus/pci/drivers_probe""")


def settings(card, **changes):
    return {"io": "dpdk", "interface": card.pci, "listen": card.host, "gateway": card.gateway,
            "allow": "198.18.0.0/16", "upstream": FARM, "trust-anchor": "/run/test/anchor",
            "cache-size": "4M", "crypto": "openssl", "metrics": "127.0.0.1:9153", **changes}


def command_line(card, **changes):
    return "sigward " + " ".join(f"--{key} {value}"
                                 for key, value in settings(card, **changes).items())


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE / 5
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


def ask(host, name, send=dns.query.udp):
    """A card may lose frames while its link comes up, and a slow guest may time its farm out."""
    result = None
    for _ in range(20):
        try:
            result = send(query(name), host, 5)
            if outcome(result) != "SERVFAIL" or "broken" in name:
                break
            time.sleep(2)
        except (dns.exception.Timeout, OSError):
            time.sleep(0.5)
    return result and outcome(result)


def flood(host, payload, total):
    """From many source ports."""
    for _ in range(total // 10):
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            for _ in range(10):
                sock.sendto(payload, (host, 53))
        time.sleep(0.002)


@dataclasses.dataclass
class Sigward:
    guest: Guest
    card: Card
    pid: int

    def command(self, word):
        return json.loads(self.guest.run(f"sigwardctl --json {word}"))

    def get(self, path):
        return self.guest.run(f"""
            exec 3<>/dev/tcp/127.0.0.1/9153
            printf 'GET {path} HTTP/1.1\\r\\nConnection: close\\r\\n\\r\\n' >&3
            busybox grep -v -e '^#' -e _bucket <&3""")

    def log(self):
        return self.guest.read("/run/test/log")

    def exit_status(self):
        wait_for(lambda: not is_running(self.guest))
        return int(self.guest.read("/run/test/status"))

    def stop(self):
        self.guest.run(f"kill {self.pid}")
        assert self.exit_status() == 0


def start(guest, card, prefix="", **changes):
    guest.run(f"""
        cd /run/test
        : >log >status
        (set +e
         {prefix} {command_line(card, **changes)} &
         echo $! >pid; wait $!; echo $? >status; : >pid) >>log 2>&1 &""")
    wait_for(lambda: "serving on" in guest.read("/run/test/log") or guest.read("/run/test/status"))
    assert is_running(guest), guest.read("/run/test/log")
    return Sigward(guest, card, int(guest.read("/run/test/pid")))


def refusal(guest, card, **changes):
    status, text = guest.attempt(f"timeout 200 {command_line(card, **changes)}")
    assert status == 1 and "\n" not in text, text
    return text


def check(guest, card, **changes):
    """The exit status and output of --check."""
    return guest.attempt(f"{command_line(card, **changes)} --check")
