"""Anycast: two nodes behind a real BIRD router."""

import concurrent.futures
import contextlib
import os
import signal
import threading
import types

import pytest

from tests.hierarchy import servers
from tests.system import zones
from tests.system.client import ask, dnsperf, eventually, outcome
from tests.system.fleet import FILES, ROUTER, SERVICE, Host, Node, Router
from tests.system.test_control import refusal

pytestmark = pytest.mark.root


@pytest.fixture(scope="module")
def site(hierarchy, directory):
    with contextlib.ExitStack() as stack:
        router = Router(stack, directory)
        with router.inside():
            nsd = stack.enter_context(servers.nsd(hierarchy, directory))
            farm = stack.enter_context(servers.farm(hierarchy, nsd, directory, ROUTER))

        def sigward(words):
            return servers.sigward([*words, "--workers", "1", "--upstream", farm.address,
                                    "--trust-anchor", str(hierarchy.anchor)], directory)

        nodes = [Node(stack, directory, router, number, sigward) for number in (11, 12)]
        for node, options in zip(nodes, ([], ["--last-resort"])):
            node.start()
            node.start_hook(*options)
        yield types.SimpleNamespace(router=router, nodes=nodes, farm=farm,
                                    client=Host(stack, router, "clients", 2))
        for node in nodes:
            node.hook.kill()  # or each would linger


@pytest.fixture
def nodes(site):
    eventually(lambda: site.router.uses(*site.nodes))
    return site.nodes


@contextlib.contextmanager
def load(site, pipe):
    """One run of dnsperf, for as long as the block lasts. Its counts are there afterwards."""
    os.mkfifo(pipe)
    done, counts = threading.Event(), {}

    def feed():
        with pipe.open("w", buffering=1) as lines:
            for number in range(50000):
                lines.write(f"n{number % zones.MANY}.many.test A\n")
                if done.wait(0.002):
                    break

    def measure():
        with site.client.inside():
            return dnsperf(SERVICE[4], 53, pipe, "-n", "1", "-c", "64", "-t", "10")

    with concurrent.futures.ThreadPoolExecutor() as pool:
        result, _ = pool.submit(measure), pool.submit(feed)
        try:
            yield counts
        finally:
            done.set()
        counts.update(result.result())


def wait_for_traffic(node):
    before = node.queries()
    eventually(lambda: node.queries() > before + 100)


def assert_served(site):
    """From enough source ports to reach every next hop."""
    with site.client.inside():
        for host in [*SERVICE.values()] * 16:
            response = ask(types.SimpleNamespace(host=host, port=53), "www.nsec.test")
            assert outcome(response) == "NOERROR+AD"


def test_draining_and_restarting_a_node_loses_no_query(site, nodes, tmp_path):
    first, second = nodes
    with load(site, tmp_path / "queries") as counts:
        wait_for_traffic(first)
        first.server.command("drain")
        eventually(lambda: site.router.uses(second))
        wait_for_traffic(second)
        first.running.close()
        assert first.server.process.returncode == 0
        wait_for_traffic(second)
        first.start()
        wait_for_traffic(first)
    assert counts == {"sent": counts["sent"], "lost": 0, "NOERROR": counts["sent"]}


def test_traffic_moves_after_a_kill(site, nodes):
    first, second = nodes
    second.server.process.kill()
    eventually(lambda: site.router.uses(first))
    assert_served(site)
    second.start()


@pytest.mark.parametrize("victim", ["server", "hook", "bird"])
def test_the_route_goes_when_any_part_of_a_node_hangs(site, nodes, victim):
    first, second = nodes
    process = first.server.process if victim == "server" else getattr(first, victim)
    process.send_signal(signal.SIGSTOP)
    try:
        eventually(lambda: site.router.uses(second))
    finally:
        process.send_signal(signal.SIGCONT)


def test_the_route_goes_when_the_hook_is_killed(site, nodes):
    first, second = nodes
    first.hook.kill()
    eventually(lambda: site.router.uses(second))
    first.start_hook()


def test_a_last_resort_serves_from_its_cache_when_the_farm_is_lost(site, nodes):
    first, second = nodes
    with second.inside():
        assert outcome(ask(second.server, "www.nsec.test")) == "NOERROR+AD"
    site.farm.process.send_signal(signal.SIGSTOP)
    try:
        eventually(lambda: second.announces_last_resort() and site.router.uses(second))
        assert_served(site)
        second.server.command("drain")
        eventually(site.router.uses)
        second.server.command("undrain")
    finally:
        site.farm.process.send_signal(signal.SIGCONT)


def test_a_last_resort_gets_nothing_while_another_node_is_healthy(site, nodes):
    first, second = nodes
    with second.cut_off_from(site.farm):
        eventually(lambda: second.announces_last_resort() and site.router.uses(first))


@pytest.mark.parametrize("words, cause", [
    (["http://127.0.0.1:1/healthz"], "an address"),
    (["192.0.2.53", "192.0.2.54"], "a URL"),
    (["http://127.0.0.1:1/healthz", "192.0.2.53/24"], "not an address"),
])
def test_the_hook_refuses_wrong_arguments(words, cause):
    assert cause in refusal(FILES / "sigward-anycast", *words)
