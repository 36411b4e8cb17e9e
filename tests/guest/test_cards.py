"""Serving on each card: its queues, link, VLAN, drops, memory and removal."""

import itertools
import re

import dns.query
import pytest

from tests.guest import service
from tests.guest.machine import E1000, E1000E, VIRTIO, VMXNET3
from tests.guest.service import ask, bind, reserve, start, wait_for
from tests.hierarchy import servers
from tests.system import vlan

long = pytest.mark.long


def cards(short=(), others=()):
    return pytest.mark.parametrize("card", [
        pytest.param(card, id=card.name, marks=[long] * (card in others))
        for card in (*short, *others)])


def assert_validates(host):
    assert ask(host, "www.secure.test") == "NOERROR+AD"
    assert ask(host, "www.secure.test", dns.query.tcp) == "NOERROR+AD"
    assert ask(host, "www.broken.test") == "SERVFAIL"


def assert_link(server, state):
    wait_for(lambda: server.command("status")["link"] == state)
    # A slow guest's worker may count as stalled for a moment, and that cause comes first.
    wait_for(lambda: ("the link is down" in server.get("/healthz")) == (state == "down"))
    assert f"sigward_port_link_up {int(state == 'up')}" in server.get("/metrics")
    assert ("LOWER_UP" in server.guest.run("busybox ip link show sigward0")) == (state == "up")
    assert re.findall(r"the link of \S+ is (\w+)", server.log())[-1] == state


@cards([VIRTIO], [E1000, E1000E, VMXNET3])
def test_the_link_is_followed_from_the_start(guest, card):
    bind(guest, card)
    guest.set_link(card, False)
    server = start(guest, card, workers=1)
    assert_link(server, "down")
    guest.set_link(card, True)
    assert_link(server, "up")
    assert_validates(card.host)
    guest.set_link(card, False)
    assert_link(server, "down")
    server.stop()


@cards([VIRTIO], [E1000, E1000E, VMXNET3])
def test_a_tagged_vlan_carries_clients_and_the_farm(guest, card):
    bind(guest, card)
    with vlan.interface(card.name, 100, "198.18.100.2/24"):
        server = start(guest, card, vlan=100, listen="198.18.100.1", gateway="198.18.100.2")
        assert_validates("198.18.100.1")
        names = (f"n{n}.unsigned.test" for n in itertools.count())
        wait_for(lambda: ask("198.18.100.1", next(names)) == "NXDOMAIN"
                 and server.command("stats")["upstream_port"] > 0)  # once the next hop is known
        assert server.command("stats")["queries_port"] > 0
    server.stop()


@long
def test_virtio_spreads_queries_over_its_queues(guest):
    bind(guest, VIRTIO)
    server = start(guest, VIRTIO, workers=3)
    assert "2 queue(s) in place of 3, as it has no more" in server.log()
    assert_validates(VIRTIO.host)
    service.flood(VIRTIO.host, servers.VERSION_QUERY, 600)
    pattern = r'worker_queries_total\{worker="[01]"\} (\d+)'
    wait_for(lambda: min(map(int, re.findall(pattern, server.get("/metrics")))) >= 50)
    server.stop()


def test_vmxnet3_gets_a_power_of_two_and_reports_its_drops(guest):
    bind(guest, VMXNET3)
    server = start(guest, VMXNET3, workers=3)
    assert "2 queue(s) in place of 3, as its driver refuses" in server.log()
    assert_validates(VMXNET3.host)
    assert server.command("stats")["port_rx_missed"] == 0
    guest.run(f"kill -STOP {server.pid}")
    service.flood(VMXNET3.host, b"runt", 6000)
    guest.run(f"kill -CONT {server.pid}")
    wait_for(lambda: server.command("stats")["port_rx_missed"] > 0)
    assert re.search(r"sigward_port_rx_missed_total [1-9]", server.get("/metrics"))
    server.stop()


@cards([E1000], [E1000E])
def test_one_queue_without_rss_and_an_exit_on_removal(guest, card):
    bind(guest, card, node=-1)
    server = start(guest, card)
    assert "1 queue(s) in place of 2, as it has no RSS" in server.log()
    assert server.command("status")["workers"] == 1
    assert_validates(card.host)
    guest.run(f"timeout 200 bash -c 'echo {card.pci} >{card.sysfs}/driver/unbind'")
    assert server.exit_status() == 1
    assert "has been removed; exiting" in server.log()
    assert card.host not in guest.run("ip rule")


def test_memory_and_workers_are_on_the_cards_node_and_not_the_sweepers(guest):
    bind(guest, VIRTIO, node=1)
    reserve(guest, 0, 50)
    server = start(guest, VIRTIO)
    assert_validates(VIRTIO.host)
    assert int(guest.read(f"{service.PAGES.format(1)}/free_hugepages")) < 50
    threads = guest.run(
        f"busybox grep -h -e ^Name -e ^Cpus_allowed_list /proc/{server.pid}/task/*/status")
    assert re.findall(r"sigward-worker\s+Cpus_allowed_list:\s+(\S+)", threads) == ["1"]

    sweeper = guest.read(f"/proc/{server.pid}/task/{server.pid}/children")
    for pid, mapped in ((server.pid, True), (sweeper, False)):
        maps = guest.run(f"busybox grep -v /usr/lib /proc/{pid}/maps")
        assert ("vfio" in maps, "memfd:seg" in maps) == (mapped, mapped)

    assert "is in use by another process" in service.refusal(guest, VIRTIO)
    status, text = service.check(guest, VIRTIO)
    assert status == 0 and "is in use" in text and "hugepages" not in text
    server.stop()


@long
@pytest.mark.parametrize("pages", [(100, 0), (30, 30)], ids=["wrong-node", "too-few-on-each"])
def test_vfio_does_without_hugepages_that_it_cannot_use(guest, pages):
    bind(guest, VIRTIO, node=1)
    reserve(guest, *pages)
    server = start(guest, VIRTIO)
    assert re.search(f"without hugepages: .* need 50 .* node 1 has {pages[1]}", server.log())
    assert_validates(VIRTIO.host)
    server.stop()


@long
def test_it_starts_with_no_cpu_on_the_node_that_has_the_pages(guest):
    bind(guest, VIRTIO, node=1)
    reserve(guest, 0, 50)
    server = start(guest, VIRTIO, prefix="taskset -c 0")
    assert "without hugepages" in server.log() and "CPU affinity" in server.log()
    assert_validates(VIRTIO.host)
    server.stop()


@long
def test_the_default_workers_fit_an_ancestors_cpu_quota(guest):
    bind(guest, VIRTIO, node=-1)
    guest.run("""cd /sys/fs/cgroup; echo +cpu >cgroup.subtree_control; mkdir -p quota/inner
                 echo 90000 100000 >quota/cpu.max""")
    server = start(guest, VIRTIO, prefix="bash -c "
                   """'echo $$ >/sys/fs/cgroup/quota/inner/cgroup.procs; exec "$@"' -""")
    assert server.command("status")["workers"] == 1
    server.stop()
