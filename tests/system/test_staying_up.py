"""Refreshing, stale answers, held failures, and the cache under pressure."""

import re
import signal
import threading
import time
from pathlib import Path

import dns.rcode
import pytest

from tests.system.client import ask, data, dnsperf, ede, eventually, outcome, upstreams
from tests.system.relay import lasting, silent, stripping

SECURE = "NOERROR+AD"
WWW = "www.nsec.test."
FIXED_MEMORY = 48 << 20  # for one worker, as docs/deployment.md states it


def failing(seen, response):
    response.set_rcode(dns.rcode.SERVFAIL)


def expired(start, relay, *arguments, name=WWW):
    """A sigward whose answer for the name has just expired."""
    resolver = relay(lasting(1))
    server = start(*arguments, via=[resolver])
    ask(server, name)
    time.sleep(1.1)
    return server, resolver


def prefetches(server):
    return server.command("stats")["cache_prefetches"]


def test_a_popular_answer_is_refreshed_before_it_expires(start, relay):
    """If no hit falls in its last second, it is fetched by a miss, and has another chance."""
    resolver = relay(lasting(3))
    server = start(via=[resolver])
    ask(server, "www.nsec3.test")
    eventually(lambda: outcome(ask(server, WWW)) == SECURE and prefetches(server))
    stats = server.command("stats")
    fetched_by_misses = stats["cache_misses"] - stats["queries_coalesced"] - 1
    eventually(lambda: resolver.count(WWW) == fetched_by_misses + 1)
    assert resolver.count("www.nsec3.test.") == 1


def test_without_prefetch_a_popular_answer_expires(start, relay):
    resolver = relay(lasting(3))
    server = start("--prefetch", "off", via=[resolver])
    eventually(lambda: outcome(ask(server, WWW)) == SECURE and resolver.count(WWW) >= 2)
    assert (server.command("stats")["cache_misses"], prefetches(server)) == (resolver.count(WWW), 0)


def test_a_bogus_refresh_leaves_the_answer_its_time(start, relay):
    good = []

    def bogus_from_the_refresh_on(seen, response):
        if seen.asks(WWW) and prefetches(server):
            return stripping("RRSIG")(seen, response)
        lasting(3)(seen, response)
        good.extend([seen] * (seen.asks(WWW) and seen in resolver.seen))

    resolver = relay(bogus_from_the_refresh_on)
    server = start(via=[resolver])
    eventually(lambda: outcome(ask(server, WWW)) == "SERVFAIL")
    # By a clock of whole seconds, the refresh starts within two of them, and the answer lasts more.
    assert time.time() - good[-1].arrived > 2 and prefetches(server) == 1


def test_an_answer_made_from_a_wildcard_stands_in_too(start, relay):
    resolver = relay(lasting(3))
    server = start(via=[resolver])
    for name in ("www", "a.wild", "b.wild"):
        assert outcome(ask(server, f"{name}.nsec.test")) == SECURE
    assert server.command("stats")["answers_synthesized"] == 1
    resolver.meddle = failing
    eventually(lambda: ede(ask(server, "b.wild.nsec.test")) == 3)
    response = ask(server, "b.wild.nsec.test")
    assert (outcome(response), data(response.answer)) == ("NOERROR", ["192.0.2.7"])


@pytest.mark.parametrize("fault", [silent, failing])
@pytest.mark.parametrize("name, expected, code", [
    (WWW, SECURE, 3), ("nothing.nsec.test", "NXDOMAIN+AD", 19), ("www.unsigned.test", "NOERROR", 3),
])
def test_a_stale_answer_stands_in(start, relay, fault, name, expected, code):
    server, resolver = expired(start, relay, name=name)
    resolver.meddle = fault
    for _ in range(2):
        response = ask(server, name)
        assert (outcome(response), ede(response)) == (expected, code)
        assert {rrset.ttl for rrset in response.answer + response.authority} == {30}
    resolver.meddle = None
    eventually(lambda: ede(ask(server, name)) is None)


def test_a_late_response_still_refreshes_the_cache(start, relay):
    server, resolver = expired(start, relay)
    release = threading.Event()
    resolver.meddle = lambda seen, _: None if seen.asks(".") or release.wait(10) else []
    assert ede(ask(server, WWW)) == 3
    release.set()
    eventually(lambda: ede(ask(server, WWW)) is None)
    assert server.command("stats")["answers_failure_held"] == 0


def test_nothing_stale_is_served_while_the_farm_answers(start, relay):
    server, resolver = expired(start, relay)
    assert ede(ask(server, WWW)) is None
    resolver.meddle = stripping("RRSIG")
    time.sleep(1.1)
    assert outcome(ask(server, WWW)) == "SERVFAIL"
    assert server.command("stats")["answers_bogus"] == 1


def test_a_bogus_answer_with_no_ttl_is_cached_and_replaces_the_stale_one(start, relay):
    server, resolver = expired(start, relay)
    resolver.meddle = lambda *pair: stripping("RRSIG")(*pair) or lasting(0)(*pair)
    assert outcome(ask(server, WWW)) == "SERVFAIL"
    resolver.meddle = failing
    assert outcome(ask(server, WWW)) == "SERVFAIL"
    assert server.command("stats")["answers_bogus"] == 2


@pytest.mark.parametrize("seconds", [0, 1])
def test_staleness_has_a_limit(start, relay, seconds):
    server, resolver = expired(start, relay, "--serve-stale", seconds)
    resolver.meddle = failing
    time.sleep(seconds)
    assert outcome(ask(server, WWW)) == "SERVFAIL"


@pytest.mark.parametrize("name", ["www.expiring.test", "www.below.expiring.test"])
def test_no_ad_past_the_expiry_of_any_signature_in_the_chain(start, farm, resolver, name):
    signature = ask(farm, "www.expiring.test").answer[1][0]
    own = resolver()
    server = start("--validation-time", signature.expiration - 4, via=[own])
    assert outcome(ask(server, name)) == SECURE
    own.process.send_signal(signal.SIGKILL)
    time.sleep(5)
    response = ask(server, name)
    assert (outcome(response), ede(response), data(response.answer)) == (
        "NOERROR", 3, ["192.0.2.1"])


def test_with_the_farm_known_to_be_down_stale_answers_come_at_once(start, relay):
    server, resolver = expired(start, relay)
    resolver.meddle = silent
    eventually(lambda: upstreams(server)[resolver.address]["state"] == "down")
    assert ede(ask(server, WWW)) == 3
    assert upstreams(server)[resolver.address]["timeouts"] < 2  # waiting would have taken two


def test_failures_are_held_for_longer_and_longer(start, relay):
    resolver = relay(failing)
    server = start(via=[resolver])
    eventually(lambda: ede(ask(server, WWW)) == 22 and resolver.count(WWW) == 3)
    times = [seen.arrived for seen in resolver.seen if seen.asks(WWW)]
    assert times[1] - times[0] >= 1 and times[2] - times[1] >= 2
    resolver.meddle = None
    assert outcome(ask(server, WWW)) == "SERVFAIL"
    server.command("flush", WWW)
    assert outcome(ask(server, WWW)) == SECURE


def test_resident_memory_and_a_hot_set_survive_ten_caches_of_names(start, resolver, tmp_path):
    cache, hot, cold = 6 << 20, 500, 45_000
    lines = [f"h{n}.flood.test TXT\n" for n in range(hot)] * 2
    for n in range(cold):
        lines += [f"c{n}.flood.test TXT\n"] + [f"h{n // 3 % hot}.flood.test TXT\n"] * (n % 3 == 0)
    (tmp_path / "names").write_text("".join(lines))
    server = start("--cache-size", cache, via=[resolver()])
    # With more in flight, such large replies would overflow dnsperf's socket.
    counts = dnsperf(server.host, server.port, tmp_path / "names", "-n", "1", "-q", "30")
    assert counts["NOERROR"] == len(lines)
    stats = server.command("stats")
    assert cold > 10 * stats["cache_entries"] and stats["cache_bytes"] <= cache
    assert stats["cache_hits"] - hot >= 0.95 * cold / 3
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    assert int(re.search(r"VmHWM:\s+(\d+)", status)[1]) << 10 < cache + FIXED_MEMORY
