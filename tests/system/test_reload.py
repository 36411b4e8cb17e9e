"""Reloading, flushing, and log-only mode."""

import concurrent.futures
import json
import signal
import socket
import subprocess
import threading

import dns.flags
import dns.query
import pytest

from tests.hierarchy.servers import OWN_CRYPTO
from tests.system.client import (TIMEOUT, ask, data, dnsperf, ede, eventually, outcome, query,
                                 upstreams)
from tests.system.relay import stripping
from tests.system.test_metrics import Endpoint

SECURE = "NOERROR+AD"


@pytest.fixture
def configured(start, farm, hierarchy, tmp_path):
    """Starts a sigward on a file. Its `change` writes the file with other settings."""
    path = tmp_path / "sigward.yaml"

    def begin(*arguments, workers=2, **first):
        def write(**settings):
            settings = {"upstream": [farm.address], "trust_anchor": [str(hierarchy.anchor)],
                        **first, **settings}
            path.write_text("".join(f"{key}: {json.dumps(settings[key])}\n" for key in settings))

        write()
        server = start("-c", path, *arguments, via=(), anchors=(), workers=workers)
        server.write, server.file = write, path
        server.change = lambda **settings: write(**settings) or server.command("reload")
        return server
    return begin


def hits(server, name, rdtype="A"):
    before = server.command("stats")["cache_hits"]
    ask(server, name, rdtype)
    return server.command("stats")["cache_hits"] > before


def test_resolvers_access_and_limits_change_and_the_cache_stays(configured, farm, relay):
    server, other = configured(), relay()
    ask(server, "www.nsec.test")
    replies = upstreams(server)[farm.address]["replies"]
    assert server.change(upstream=[{"address": other.address, "weight": 7}, farm.address]) == {
        "reloaded": True, "needs_restart": []}
    assert [(row["weight"], row["replies"]) for row in upstreams(server).values()] == [
        (7, 0), (1, replies)]
    server.change(upstream=[other.address])
    assert outcome(ask(server, "several.nsec.test")) == SECURE and len(other.seen) == 1
    assert hits(server, "www.nsec.test")
    server.change(allow=["192.0.2.0/24"])
    assert outcome(ask(server, "www.nsec.test")) == "REFUSED"
    server.change(rate_limit=1, rate_limit_slip=1)
    eventually(lambda: ask(server, "www.nsec.test") and server.command("stats")["queries_slipped"])


def test_sighup_reloads(configured):
    server = configured()
    server.write(allow=["192.0.2.0/24"])
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: outcome(ask(server, "www.nsec.test")) == "REFUSED")


def test_a_change_of_anchors_reaches_what_is_cached(configured, hierarchy, tmp_path):
    server = configured()
    names = ["www.broken.test", "to-broken.nsec.test", "www.nsec.test"]

    def outcomes():
        return [outcome(ask(server, name)) for name in names]

    assert outcomes() == ["SERVFAIL", "SERVFAIL", SECURE]
    server.change(insecure=["broken.test"])
    assert hits(server, "www.nsec.test") and outcomes() == ["NOERROR", "NOERROR", SECURE]
    server.change()
    assert outcomes() == ["SERVFAIL", "SERVFAIL", SECURE]
    (tmp_path / "wrong").write_text(f". DS 1 8 2 {'00' * 32}")
    server.change(trust_anchor=[str(tmp_path / "wrong")])
    assert outcomes() == ["SERVFAIL"] * 3
    server.change(disable_algorithms=[13])
    assert outcomes() == ["NOERROR"] * 3
    server.change(disable_algorithms=[8])
    assert "nothing under . is validated" in server.log.read_text()


def test_a_miss_in_progress_is_judged_by_the_new_anchors(configured, relay):
    release = threading.Event()
    resolver = relay(lambda seen, _: None if seen.asks(".") or release.wait(10) else [])
    server = configured(upstream=[resolver.address], insecure=["broken.test"])
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        response = pool.submit(ask, server, "www.broken.test")
        eventually(lambda: resolver.seen)
        server.change(insecure=[])
        release.set()
    assert (outcome(response.result()), ede(response.result())) == ("SERVFAIL", 6)


@pytest.mark.parametrize("words, tries", [
    (["www.nsec.test"], 2), (["--zone", "nsec.test"], 2), (["--zone", "other.test"], 1),
    (["--bogus"], 1),
])
def test_a_flush_restarts_the_misses_that_it_touches_and_no_others(start, relay, words, tries):
    release = threading.Event()
    resolver = relay(lambda seen, _: None if seen.asks(".") or release.wait(10) else [])
    server = start(via=[resolver])
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        response = pool.submit(ask, server, "www.nsec.test")
        eventually(lambda: resolver.seen)
        server.command("flush", *words)
        server.command("reload")
        stats = server.command("stats")
        release.set()
    assert outcome(response.result()) == SECURE
    assert stats["upstream_queries"] - stats["upstream_timeouts"] == tries


def test_a_new_farm_gets_a_chance_at_what_the_old_one_failed(configured, relay, farm):
    server = configured(upstream=[relay(stripping("RRSIG")).address])
    assert outcome(ask(server, "www.nsec.test")) == "SERVFAIL"
    server.change(upstream=[farm.address])
    assert outcome(ask(server, "www.nsec.test")) == SECURE


@pytest.mark.parametrize("mistake, cause", [
    ({"alow": ["::1"]}, "sigward.yaml:4: unknown key 'alow'; did you mean 'allow'?"),
    ({"trust_anchor": ["missing"]}, "cannot read"),
    ({"io": "xdp"}, "needs an interface"),
    ({"cache_size": "lots"}, "'lots' will not do"),
    ({"upstream": ["192.0.2.1 pool=corp"]}, "there is no pool 'corp'"),
    ({"upstream": [{"address": "192.0.2.1", "wieght": 2}]}, "no option 'wieght'"),
    ({"upstream": [{"address": "192.0.2.1", "weight": 0}]}, "from 1 to 1000"),
    ({"pool": [{"name": "corp", "suffix": ["a.test", "b.test"]}]}, "pool corp has no resolver"),
    ({"pool": ["a,suffix=x.test", "b,suffix=X.test."]}, "is in two pools"),
    ({"cookie_secret": ["1234"]}, "not 32 hexadecimal digits"),
])
def test_a_bad_file_changes_nothing_and_says_why(configured, mistake, cause):
    server = configured(workers=1)
    server.write(allow=["192.0.2.0/24"], **mistake)
    with pytest.raises(subprocess.CalledProcessError) as failure:
        server.command("reload")
    assert cause in json.loads(failure.value.stdout)["error"] and cause in server.log.read_text()
    assert outcome(ask(server, "www.nsec.test")) == SECURE


def test_status_and_metrics_remember_what_a_reload_left_undone(configured):
    def undone():
        status, series = server.command("status"), endpoint.scrape()
        assert series["reload_refused"] == status["reload_refused"] == ("reload_error" in status)
        assert series["restart_needed"] == bool(status["needs_restart"])
        return status.get("reload_error"), status["needs_restart"]

    endpoint = Endpoint()
    server = configured(*endpoint.flag, workers=1)
    assert undone() == (None, [])
    server.change(cache_size="1G")
    assert undone() == (None, ["cache-size"])
    server.write(alow=["::1"])
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: server.command("status")["reload_refused"])
    error, waiting = undone()
    assert "unknown key 'alow'" in error and waiting == ["cache-size"]
    server.change()
    assert undone() == (None, [])


def test_flush_all_points_to_the_option(shared):
    reply = shared.command("flush", "all")
    assert reply["name"] == "all." and "flush --all" in reply["hint"]
    assert "hint" not in shared.command("flush", "all.")


def test_a_million_prefixes_are_read(configured):
    server = configured(workers=1)
    prefixes = [f"{10 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/25" for n in range(999999)]
    server.change(allow=[*prefixes, "127.0.0.1/32"])
    assert outcome(ask(server, "www.nsec.test")) == SECURE
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.bind(("127.0.0.2", 0))
        stranger.setblocking(False)
        reply = dns.query.udp(query("www.nsec.test"), server.host, TIMEOUT, server.port,
                              sock=stranger)
    assert outcome(reply) == "REFUSED"


def test_off_is_not_the_name_of_a_file(configured, tmp_path):
    server = configured(dnstap=False, state_dir="None", metrics="off", ds2_type="off")
    assert not server.command("nta", "add", "a.test")["saved"]
    assert [path.name for path in tmp_path.iterdir()] == ["sigward.yaml"]


def test_settings_that_take_a_restart_are_named_and_keep_their_values(configured):
    server = configured(cache_size="8M")
    for _ in range(2):
        reply = server.change(cache_size="16M", tcp_max_connections=9, insecure=["broken.test"])
        assert reply["needs_restart"] == ["cache-size", "tcp-max-connections"]
    status = server.command("status")
    assert (status["cache_size"], status["insecure"]) == (8 << 20, ["broken.test."])
    assert server.change()["needs_restart"] == []


def test_a_hundred_reloads_and_flushes_under_load_lose_no_query(configured, resolver, many_names):
    farm = [resolver().address for _ in range(3)]
    server = configured(*OWN_CRYPTO)
    flushes = [["--all"], ["--zone", "many.test"], ["--bogus"], ["n1.many.test"]]
    done = threading.Event()

    def load():
        while not done.is_set():
            counts = dnsperf(server.host, server.port, many_names, "-n2", "-Q4000", "-c4")
            assert counts == {"sent": 4000, "lost": 0, "NOERROR": 4000}

    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        running = pool.submit(load)
        try:
            eventually(lambda: server.command("stats")["answers_secure"] > 0)
            for n in range(100):
                server.change(upstream=farm[n % 3:], insecure=[f"z{n}.test"])
                server.command("flush", *flushes[n % 4])
        finally:
            done.set()
    running.result()
    stats = server.command("stats")
    assert stats["answers_secure"] == stats["cache_hits"] + stats["cache_misses"]
    eventually(lambda: not any(row["outstanding"] for row in upstreams(server).values()))


@pytest.mark.parametrize("words, gone", [
    (["--zone", "NSEC3.test"], {"www.nsec3", "nothing.nsec3", "to-nsec3.nsec"}),
    (["--bogus"], {"www.broken", "www.wrong-ds"}),
    (["--all"], None),
])
def test_flushes(start, relay, words, gone):
    names = {"www.nsec3", "nothing.nsec3", "to-nsec3.nsec", "www.nsec", "alias.nsec", "www.broken",
             "www.wrong-ds"}
    resolver = relay()
    server = start(via=[resolver], workers=2)
    for name in names:
        ask(server, f"{name}.test")
    assert server.command("flush", *words)["flushed"] > len(gone or names)  # links go too
    resolver.seen.clear()
    for name in names:
        ask(server, f"{name}.test")
    assert {name for name in names if resolver.count(f"{name}.test.", "A")} == (gone or names)


def test_log_only_serves_bogus_answers_without_ad(configured):
    server = configured(log_only=True)
    for name, code in ("www.broken.test", 6), ("www.expired.test", 7), ("www.broken.test", 6):
        response = ask(server, name, flags=dns.flags.AD)
        assert (outcome(response), ede(response)) == ("NOERROR", code) and data(response.answer)
    assert outcome(ask(server, "www.nsec.test")) == SECURE
    stats = server.command("stats")
    assert (stats["answers_bogus"], stats["answers_unenforced"]) == (3, 3)
    server.change(log_only=False)
    assert outcome(ask(server, "www.broken.test")) == "SERVFAIL"
    server.change(log_only=True)
    assert "now in log-only mode" in server.log.read_text()


@pytest.mark.parametrize("change", [{"insecure": ["."]}, {"disable_algorithms": [8]}])
def test_the_end_of_validation_shows(configured, change):
    endpoint = Endpoint()
    server = configured(*endpoint.flag)
    assert endpoint.scrape()["root_anchored"] == 1
    server.change(**change)
    assert endpoint.scrape()["root_anchored"] == 0
    assert "the root is no longer validated" in server.log.read_text()
