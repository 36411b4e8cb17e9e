"""The cache across a restart."""

import hashlib
import os
import resource
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dns.edns
import pytest

from tests.hierarchy import servers, world
from tests.system import zones
from tests.system.client import TIMEOUT, ask, data, dnsperf, ede, errors, eventually, outcome

SAMPLES = Path(__file__).parents[1] / "control" / "cache"
QUESTIONS = [
    ("www.nsec.test", "A"), ("nsec.test", "MX"), ("www.nsec.test", "ANY"), ("www.nsec.test", "TXT"),
    ("nothing.nsec3.test", "A"), ("x.to-wild.nsec.test", "A"), ("www.moved.nsec.test", "A"),
    ("large.nsec.test", "TXT"), ("odd.nsec.test", "TYPE65280"), ("www.unsigned.test", "A"),
    ("www.odd-digest.test", "A"), ("nsec.test", "DNSKEY"), ("child.nsec.test", "DS"),
]


@pytest.fixture
def state(directory):
    return servers.home_in(directory) / "state"


@pytest.fixture
def cut_off(start, state, directory):
    """Starts a sigward whose resolver is not there, so that it has only a copy of the state."""
    def started(*arguments, **options):
        own = shutil.copytree(state, servers.home_in(directory) / "state", copy_function=os.link)
        return start("--state-dir", own, "--upstream", f"127.0.0.1:{servers.free_port()}",
                     *arguments, via=[], **options)
    return started


@pytest.fixture
def save(sigward, state):
    """Leaves a snapshot with the answers to these names, and returns its time."""
    def saved(*names, **options):
        with sigward("--state-dir", state, **options) as server:
            for name in names:
                ask(server, name)
        return saved_at(state / "cache")
    return saved


def saved_at(path):
    return int.from_bytes(path.read_bytes()[12:20], "big")


def entries(server):
    return server.command("stats")["cache_entries"]


def essence(response):
    sections = [sorted((str(each.name), each.rdtype, sorted(map(str, each))) for each in section)
                for section in (response.answer, response.authority)]
    return outcome(response), sections, [(option.code, option.text) for option in errors(response)]


def ttls(response):
    return [rrset.ttl for rrset in response.answer + response.authority]


def test_answers_come_back_as_they_were(sigward, state, cut_off):
    with sigward("--state-dir", state, "--aggressive-nsec", "off") as first:
        before = {(question, do): ask(first, *question, do=do)
                  for question in QUESTIONS for do in (True, False)}
        assert outcome(ask(first, "www.broken.test")) == "SERVFAIL"
    second = cut_off()
    assert entries(second) == len(QUESTIONS), "a failure is not kept"
    assert f"loaded {len(QUESTIONS)} answer(s)" in second.log.read_text()
    for (question, do), response in before.items():
        again = ask(second, *question, do=do)
        assert essence(again) == essence(response)
        assert 0 < max(ttls(again)) < max(ttls(response))
    assert second.command("stats")["cache_misses"] == 0


@pytest.mark.parametrize("passed, least, most", [(1000, 2000, 2600), (-5000, 3000, 3599)])
def test_ttls_age_and_never_grow(save, cut_off, passed, least, most):
    server = cut_off("--validation-time", save("www.nsec.test") + passed)
    response = ask(server, "www.nsec.test")
    assert outcome(response) == "NOERROR+AD"
    assert all(least <= ttl <= most for ttl in ttls(response))


def test_links_spare_the_farm_and_still_refuse_forgeries(save, start, state, relay):
    save("www.nsec.test", "www.broken.test", "www.unsigned.test", "www.x.y.deep.nsec.test")
    resolver = relay()
    server = start("--state-dir", state, via=[resolver])
    questions = [("nsec.test", "MX", "NOERROR+AD"), ("www.broken.test", "A", "SERVFAIL"),
                 ("unsigned.test", "MX", "NOERROR"), ("x.y.deep.nsec.test", "SOA", "NOERROR+AD")]
    for name, rdtype, expected in questions:
        assert outcome(ask(server, name, rdtype)) == expected
    asked = {seen.query.question[0].to_text().split()[-1] for seen in resolver.seen
             if not seen.asks(".", "DNSKEY")}  # a bogus answer brings a check of the anchor
    assert asked == {"MX", "A", "SOA"}


def test_a_clock_from_before_the_signatures_gets_no_secure_answer(save, cut_off):
    server = cut_off("--validation-time", save("www.nsec.test") - 2 * zones.DAY)
    assert outcome(ask(server, "www.nsec.test")) == "SERVFAIL"
    assert server.command("stats")["cache_links"] == 0


def test_what_has_expired_is_only_stale(save, cut_off, resolver):
    later = save("short.nsec.test", via=[resolver()]) + 10  # the shared one may say TTL 0
    response = ask(cut_off("--validation-time", later), "short.nsec.test")
    assert (data(response.answer), ede(response)) == (["192.0.2.9"], dns.edns.EDECode.STALE_ANSWER)
    assert entries(cut_off("--validation-time", later, "--serve-stale", 5)) == 0


def test_ad_ends_with_the_signatures_of_the_chain(sigward, state, cut_off, directory):
    """The answer's own signature and TTL would last longer than its DS's signature."""
    chain = [world.Zone(".", ""), world.Zone("test.", "ns A 127.0.0.1", valid=(-zones.DAY, 1000)),
             world.Zone("a.test.")]
    home = servers.home_in(directory)
    signed = world.sign(chain, home)
    expiry = int(time.time()) + 1000  # or a little before
    with servers.nsd(signed, home) as nsd, servers.farm(signed, nsd, home) as farm:
        with sigward("--state-dir", state, via=[farm], anchors=[signed.anchor]) as server:
            assert outcome(ask(server, "www.a.test")) == "NOERROR+AD"
    early, late = (cut_off("--validation-time", expiry + offset, anchors=[signed.anchor])
                   for offset in (-200, 1))
    assert early.command("cache", "show", "a.test")["link"]["ttl"] <= 200
    assert late.command("cache", "show", "a.test")["link"] is None
    before, after = ask(early, "www.a.test"), ask(late, "www.a.test")
    assert outcome(before) == "NOERROR+AD" and max(ttls(before)) <= 200
    assert (outcome(after), ede(after)) == ("NOERROR", dns.edns.EDECode.STALE_ANSWER)


def assert_dropped(server, why):
    (line,) = (line for line in server.log.read_text().splitlines() if "snapshot" in line)
    assert "dropped" in line and why in line
    assert entries(server) == 0


def test_other_anchors_or_settings_drop_it(save, cut_off, hierarchy):
    save("www.nsec.test")
    other = [hierarchy.anchor, f"{hierarchy.keys['test.'][0]}.key"]
    assert entries(cut_off("--log-only", "--edns-size", 1400)) == 1
    assert_dropped(cut_off(anchors=other), "other trust anchors")
    assert_dropped(cut_off("--insecure", "example"), "other trust anchors")
    for setting in (["--disable-algorithms", 13], ["--root-key-sentinel", "off"],
                    ["--ds2-type", 65300]):
        assert_dropped(cut_off(*setting), "other validation settings")


def test_what_a_negative_anchor_let_through_ends_with_it(sigward, state, cut_off):
    with sigward("--state-dir", state) as server:
        server.command("nta", "add", "broken.test", "600")
        assert outcome(ask(server, "www.broken.test")) == "NOERROR"
    assert outcome(ask(cut_off(), "www.broken.test")) == "NOERROR"
    later = cut_off("--validation-time", saved_at(state / "cache") + 700)
    assert_dropped(later, "other trust anchors")


def test_damage_drops_it(save, cut_off, state):
    save("www.nsec.test")
    path = state / "cache"
    good = path.read_bytes()
    forged = good.replace(bytes([192, 0, 2, 1]), bytes([192, 0, 2, 66]))
    for damaged in (b"", good[:-1], good + b"\n", forged):
        path.write_bytes(damaged)
        assert_dropped(cut_off(), "damaged")
    newer = good[:11] + b"\2" + good[12:-32]
    path.write_bytes(newer + hashlib.sha256(newer).digest())
    assert_dropped(cut_off(), "version 2")
    path.unlink()
    os.mkfifo(path)
    assert_dropped(cut_off(), "damaged")


def test_saving_under_load_and_loading_into_less_room(start, state, cut_off, many_names):
    server = start("--state-dir", state, workers=2)
    dnsperf(server.host, server.port, many_names, "-n", "1", "-q", "20", "-t", "30")
    with ThreadPoolExecutor() as pool:
        load = pool.submit(dnsperf, server.host, server.port, many_names,
                           "-n", "5", "-q", "20", "-t", "30")
        replies = [server.command("cache", "save") for _ in range(3)]
    assert load.result()["lost"] == 0
    assert replies[-1] == {"answers": zones.MANY, "links": 3,
                           "bytes": (state / "cache").stat().st_size}
    assert entries(cut_off()) == zones.MANY
    small = cut_off("--cache-size", "128K")
    stats = small.command("stats")
    assert 100 < stats["cache_entries"] < zones.MANY and stats["cache_bytes"] <= 128 << 10


def refused(server):
    with pytest.raises(subprocess.CalledProcessError) as failure:
        server.command("cache", "save")
    return failure.value.stderr.decode()


def test_a_save_that_fails_leaves_the_last_one(start, state, shared):
    assert "--state-dir" in refused(shared)
    server = start("--state-dir", state)
    ask(server, "www.nsec.test")
    assert server.command("cache", "save")["answers"] == 1
    good = (state / "cache").read_bytes()
    ask(server, "large.nsec.test", "TXT")
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    assert "cannot write" in refused(server)
    assert (state / "cache").read_bytes() == good and not (state / "cache.new").exists()
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert server.command("cache", "save")["answers"] == 2


def test_a_save_outlasts_its_client(start, state):
    server = start("--state-dir", state)
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(server.control))
        client.sendall(b"cache save\n")
    eventually((state / "cache").exists)


def test_the_sample_of_version_1_opens(state, cut_off):
    state.mkdir()
    shutil.copy(SAMPLES / "version-1.snapshot", state / "cache")
    server = cut_off("--validation-time", saved_at(state / "cache") + 100, "--local-zone", "none",
                     anchors=[SAMPLES / "version-1.ds"])
    response = ask(server, "www.nsec.test")
    assert (outcome(response), data(response.answer)) == ("NOERROR+AD", ["192.0.2.1"])
    assert 3490 - TIMEOUT <= response.answer[0].ttl <= 3500
    assert outcome(ask(server, "nothing.nsec3.test")) == "NXDOMAIN+AD"
    assert outcome(ask(server, "www.unsigned.test")) == "NOERROR"
    keys = server.command("cache", "show", ".")["link"]["keys"]
    assert int((SAMPLES / "version-1.ds").read_text().split()[4]) in [k["key_tag"] for k in keys]
    (error,) = errors(ask(server, "www.odd-digest.test"))
    assert (error.code, error.text) == (2, "odd-digest.test.: no supported DS digest")


def test_a_snapshot_from_before_the_later_local_zones_opens(state, cut_off):
    """The first release saved it, with the default anchors and local zones."""
    state.mkdir()
    shutil.copy(SAMPLES / "version-1-defaults.snapshot", state / "cache")
    server = cut_off("--validation-time", saved_at(state / "cache") + 100, anchors=[])
    assert outcome(ask(server, "www.home.arpa")) == "NXDOMAIN"
    assert_dropped(cut_off("--insecure", "test", anchors=[]), "other trust anchors")
