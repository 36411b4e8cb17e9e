"""What keeps sigward from taking a card is named, and the remedies work under the systemd unit."""

import json
import re
import shlex

import pytest

from tests.guest import service
from tests.guest.machine import E1000, VMXNET3
from tests.guest.service import ask, bind, check, refusal, reserve
from tests.hierarchy import servers

long = pytest.mark.long
UNIT = "/etc/systemd/system/sigward.service"


def test_an_unbound_card(guest):
    bind(guest, E1000, "none")
    assert f"dpdk-devbind.py -b vfio-pci {E1000.pci}" in refusal(guest, E1000)
    assert check(guest, E1000)[0] == 1


@long
def test_a_missing_driver(guest):
    bind(guest, VMXNET3)
    guest.run("cd /run/test; mkdir -p hidden; mv drivers/*vmxnet3* hidden")
    try:
        assert "no installed DPDK driver knows" in refusal(guest, VMXNET3)
        assert "15ad:07b0" in check(guest, VMXNET3)[1]
    finally:
        guest.run("cd /run/test; mv hidden/* drivers")


@pytest.mark.parametrize("pages", [0, pytest.param(100, marks=long)], ids=["none", "wrong-node"])
def test_uio_needs_hugepages_on_the_cards_node(guest, pages):
    bind(guest, E1000, "uio_pci_generic", node=1)
    reserve(guest, pages, 0)
    remedy = f"echo 50 >{service.PAGES.format(1)}/nr_hugepages"
    assert remedy in refusal(guest, E1000)
    status, text = check(guest, E1000)
    assert status == 1 and remedy in text


@pytest.fixture
def unit(guest):
    """Starts the unit as it is built, and returns whether that worked and what it logged."""
    text = (servers.BUILD / "deploy/sigward.service").read_text()
    program, configuration = re.search(r"ExecStart=(\S+) --config (\S+)", text).groups()
    settings = json.dumps(service.settings(E1000, user="sigward"))
    guest.run(f"""
        [[ {program} -ef /usr/local/bin/sigward ]] || cp /usr/local/bin/sigward {program}
        mkdir -p $(dirname {configuration}) {UNIT}.d
        echo {shlex.quote(settings)} >{configuration}
        cp /guest/build/deploy/sigward.service {UNIT}
        printf '%s\\n' [Unit] DefaultDependencies=no [Service] Restart=no TimeoutStartSec=300 \\
            StandardError=truncate:/run/test/log >{UNIT}.d/test.conf""")

    def start():
        status, _ = guest.attempt("systemctl daemon-reload; systemctl start sigward")
        return status == 0, guest.read("/run/test/log")
    yield start
    guest.run(f"systemctl stop sigward; rm -r {UNIT}.d")


@long
def test_the_unit_takes_a_vfio_card_with_the_udev_rule(guest, unit):
    bind(guest, E1000, "none")
    bind(guest, E1000)
    started, log = unit()
    assert not started and "Permission denied" in log and "60-sigward-vfio.rules" in log
    assert "60-sigward-vfio.rules" in check(guest, E1000, user="sigward")[1]
    guest.run("""
        cp /guest/source/deploy/udev/60-sigward-vfio.rules /etc/udev/rules.d
        trap 'udevadm control --exit; rm /etc/udev/rules.d/*' EXIT
        /lib/systemd/systemd-udevd --daemon
        udevadm trigger --settle -s vfio
        chmod 666 /dev/net/tun /dev/vfio/vfio # as udev's own rules have them""")
    assert "vfio" not in check(guest, E1000, user="sigward")[1].lower()
    assert unit()[0]
    assert ask(E1000.host, "www.secure.test") == "NOERROR+AD"


@long
def test_the_unit_takes_a_uio_card_with_the_drop_in(guest, unit):
    bind(guest, E1000, "uio_pci_generic")
    reserve(guest, 50, 0)
    started, log = unit()
    assert not started and "uio.conf" in log
    guest.run(f"cp /guest/source/deploy/systemd/uio.conf {UNIT}.d")
    assert unit()[0]
    assert ask(E1000.host, "www.secure.test") == "NOERROR+AD"
    status = guest.read("/proc/$(systemctl show -P MainPID sigward)/status")
    assert re.search(r"CapPrm:\s+0+\n", status)

    assert "is in use by another process" in refusal(guest, E1000)
    status, text = check(guest, E1000)
    assert status == 0 and "is in use" in text
    assert ask(E1000.host, "www.unsigned.test") == "NOERROR"
