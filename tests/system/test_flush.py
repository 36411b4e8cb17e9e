"""Flushes that do not wait for their sweep."""

import concurrent.futures
import json
import socket
import threading

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, ask, eventually, outcome
from tests.system.stall import paused


def test_a_flush_holds_while_its_sweep_goes_on(start, relay):
    resolver = relay()
    server = start("--cache-size", "4G", via=[resolver], workers=2)  # too many slots for a command
    names = ["www.nsec3.test.", "to-nsec3.nsec.test.", "www.nsec.test."]
    for name in names:
        ask(server, name)
    assert server.command("flush", "--zone", "nsec3.test")["sweeping"]
    assert not server.command("cache", "show", "www.nsec3.test")["answers"]
    for name in 2 * names:
        assert outcome(ask(server, name)) == "NOERROR+AD"
    assert [resolver.count(name, "A") for name in names] == [2, 2, 1]
    server.command("flush", "--all")
    eventually(lambda: server.command("stats")["cache_entries"] == 0)


def test_a_flush_reaches_a_snapshot_that_is_being_saved(start, directory):
    state = servers.home_in(directory)
    server = start("--cache-size", "1M", "--state-dir", state)
    ask(server, "www.nsec.test")
    with socket.socket(socket.AF_UNIX) as saving, socket.socket(socket.AF_UNIX) as flushing:
        for sock in (saving, flushing):
            sock.settimeout(TIMEOUT)
            sock.connect(str(server.control))
        # The save copies the links of so small a cache at once, and needs further turns of the loop
        # for the rest. The flush is there before those.
        with paused(server):
            saving.sendall(b"cache save\n")
            flushing.sendall(b"flush --all\n")
        saved = json.loads(saving.recv(4096))
    assert (saved["answers"], saved["links"]) == (0, 0)


def test_a_proof_fetched_before_a_flush_does_not_deny_the_flushed_name(start, relay):
    asked, flushed = threading.Event(), threading.Event()

    def hold_the_keys(seen, response):
        if seen.asks("nsec.test.", "DNSKEY"):
            asked.set()
            flushed.wait(TIMEOUT)

    resolver = relay(hold_the_keys)
    server = start(via=[resolver])
    with concurrent.futures.ThreadPoolExecutor() as pool:
        neighbour = pool.submit(ask, server, "b1.nsec.test")
        assert asked.wait(TIMEOUT)
        server.command("flush", "--zone", "b2.nsec.test")
        flushed.set()
    assert outcome(neighbour.result()) == outcome(ask(server, "b2.nsec.test")) == "NXDOMAIN+AD"
    assert resolver.count("b2.nsec.test.", "A") == 1
