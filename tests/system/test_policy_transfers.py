"""Policy zones by AXFR, IXFR and NOTIFY, with TSIG."""

import base64
import socket
import threading
import time
from unittest import mock

import dns.message
import dns.opcode
import dns.query
import dns.rcode
import dns.rdatatype
import dns.tsig
import pytest

from tests.hierarchy import network, servers
from tests.system import feeds
from tests.system.client import TIMEOUT, ask, data, eventually
from tests.system.feeds import KEY, SUFFIX, blocked, messages, refreshed, row, settled

OTHER_SECRET = base64.b64encode(b"another secret, for a wrong key.").decode()
WRONG_KEY = dns.tsig.Key(KEY.name, OTHER_SECRET, KEY.algorithm)
PRIMARY_HOST = "127.0.0.2"  # which may not ask


@pytest.fixture
def secondary(farm, hierarchy, directory):
    """A sigward whose port is known before it starts."""
    def running(*words, port=0):
        return servers.sigward(["--workers", "2", "--upstream", farm.address, "--trust-anchor",
                                str(hierarchy.anchor), *servers.QUICK_START, *map(str, words)],
                               directory, port)
    return running


@pytest.mark.parametrize("kind, algorithm", [(feeds.Bind, "hmac-sha512"),
                                             (feeds.Nsd, "hmac-sha256")])
def test_a_real_primary(secondary, directory, tmp_path, kind, algorithm):
    port = servers.free_port()
    primary = kind(directory, port, algorithm)
    many = [f"n{n}" for n in range(3000)]  # for several messages
    garden = f"garden.{SUFFIX} A 192.0.2."
    words = ["--state-dir", tmp_path / "state", "--response-policy",
             f"rpz,primary=127.0.0.1:{servers.free_port()},primary={primary.address},"
             f"tsig-file={primary.key_file}"]
    with primary.running(1, "one", garden + "1", garden + "2", "a.rpz-nsdname CNAME .", *many):
        with secondary(*words, port=port) as server:
            found = settled(server, "rpz")
            assert (found["serial"], found["rules"], found["skipped"]) == (1, 3002, 1)
            assert blocked(server, "one", "two", "n2999") == ["one", "n2999"]

            primary.publish(2, "two", garden + "2", garden + "3", *many)
            eventually(lambda: blocked(server, "one", "two", "n2999") == ["two", "n2999"])
            assert data(ask(server, f"garden.{SUFFIX}").answer) == ["192.0.2.2", "192.0.2.3"]
            assert "3002 rule(s), 0 skipped, serial 2 by IXFR" in server.log.read_text()
            assert refreshed(server, "rpz")["state"] == "ok"
        assert server.process.returncode == 0

        primary.publish(3, "three", *many)
        primary.publish(4, "four", "three", *many)
        with secondary(*words, port=port) as server:
            assert settled(server, "rpz")["serial"] == 4 and "by IXFR" in server.log.read_text()
            assert blocked(server, "two", "three", "four", "garden") == ["three", "four"]

        wrong = tmp_path / "wrong"
        wrong.write_text(feeds.key_statement(OTHER_SECRET, algorithm))
        with secondary("--response-policy",
                       f"rpz,primary={primary.address},tsig-file={wrong}") as server:
            assert "BADSIG" in settled(server, "rpz")["last_error"]
            assert OTHER_SECRET not in server.log.read_text()

    with secondary(*words, port=port) as server:
        assert blocked(server, "two", "four") == ["four"]
        assert "unreachable" in settled(server, "rpz")["last_error"]


def whole(serial, *labels):
    return lambda query: messages(query, [serial, *labels, serial])


@pytest.fixture(scope="module")
def primary():
    with feeds.scripted_primary(whole(1, "one"), PRIMARY_HOST) as server:
        yield server


@pytest.fixture(scope="module")
def follower(sigward, primary, directory):
    key_file = servers.home_in(directory) / "key"
    key_file.write_text(feeds.key_statement())
    with sigward("--allow", "127.0.0.1", "--response-policy",
                 f"rpz,primary={primary.address},tsig-file={key_file}", workers=2) as server:
        yield server


@pytest.fixture
def server(follower, primary):
    """It has serial 1, which blocks `one`."""
    primary.answer = whole(1, "one")
    assert refreshed(follower, "rpz", "--full")["serial"] == 1
    primary.asked.clear()
    return follower


def tampered(place, **options):
    def answer(query):
        wires = messages(query, [2, "two"], ["three"], [2], **options)
        assert wires[0].count(b"\3two") and wires[1].count(b"\5three")
        wires[place] = wires[place].replace(b"\3two", b"\3owt").replace(b"\5three", b"\5there")
        return wires
    return answer


def signed_yesterday(query):
    with mock.patch("dns.message.time", mock.Mock(time=lambda: time.time() - 86400)):
        return whole(2, "two")(query)


def without_second_message(query):
    return messages(query, [2, "two"], ["three"], [2])[::2]


def refusing(query):
    response = dns.message.make_response(query)
    response.set_rcode(dns.rcode.REFUSED)
    return [response.to_wire()]


def scripted(*groups, **options):
    return lambda query: messages(query, *groups, **options)


@pytest.mark.parametrize("answer, cause", [
    (scripted([2, "two"], ["three"]), "cut off"),
    (scripted([2, 1, "one", 2, "two"]), "serials"),
    (scripted([2, "two", 3]), "serials"),
    (scripted([2, "two", 2, "three"]), "goes on"),
    (scripted(["two", 2]), "does not start"),
    (scripted([]), "no records"),
    (scripted([2, 2]), "empty"),
    (whole(0, "two"), "older"),
    (refusing, "REFUSED"),
    (lambda query: [b"<html>"], "malformed"),
    (scripted([2, "two", 2], unsigned=[0]), "no TSIG"),
    (scripted([2, "two"], [2], unsigned=[1]), "no TSIG"),
    (scripted([2], *[["two"]] * 100, [2], unsigned=range(1, 101)), "no TSIG"),
    (scripted([2, "two", 2], key=WRONG_KEY), "BADSIG"),
    (scripted([2, "two", 2], key=dns.tsig.Key(KEY.name, KEY.secret, "hmac-sha1")), "BADKEY"),
    (tampered(0), "BADSIG"),
    (tampered(1), "BADSIG"),
    (tampered(1, unsigned=[1]), "BADSIG"),
    (without_second_message, "BADSIG"),
    (signed_yesterday, "BADTIME"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_bad_transfer_changes_nothing(server, primary, answer, cause):
    primary.answer = answer
    found = refreshed(server, "rpz")
    assert cause in found["last_error"] and (found["serial"], found["rules"]) == (1, 1)
    assert blocked(server, "one", "two") == ["one"]


@pytest.mark.parametrize("changes, asked", [
    (scripted([3, 1, "one", 2, "three"], [2, "three", 3], ["two"], [3]), ["IXFR"]),
    (scripted([3], *[["two"]] * 99, [3], unsigned=range(1, 100)), ["IXFR"]),
    (scripted([3, 1, "missing", 3, "two", 3]), ["IXFR", "AXFR"]),
    (scripted([3, 2, 3, "two", 3]), ["IXFR", "AXFR"]),
    (scripted([3]), ["IXFR", "AXFR"]),
    (refusing, ["IXFR", "AXFR"]),
], ids=["steps", "unsigned within", "wrong base", "wrong serial", "bare SOA", "refused"])
def test_the_changes_or_else_the_whole_zone(server, primary, changes, asked):
    primary.answer = lambda query: (
        changes if query.question[0].rdtype == dns.rdatatype.IXFR else whole(3, "two"))(query)
    assert refreshed(server, "rpz")["serial"] == 3 and primary.asked == asked
    assert blocked(server, "one", "two", "three") == ["two"]


def test_serials_wrap_around_and_changes_may_remove_the_last_rule(server, primary):
    for serial in (1 << 31, (1 << 32) - 1, 5):
        primary.answer = whole(serial, "two")
        assert refreshed(server, "rpz")["serial"] == serial
    primary.answer = scripted([6, 5, "two", 6, 6])
    assert refreshed(server, "rpz")["rules"] == 0 and not blocked(server, "two")


def test_no_change_is_lost_while_the_overlay_is_merged(server, primary):
    def changes(query):
        """Each version swaps 300 rules, which is enough for a merge."""
        ours, newest = query.authority[0][0].serial, max(versions)
        if ours == newest:
            return messages(query, [newest])
        return messages(query, [newest, ours, *versions[ours]], [newest, *versions[newest], newest])

    versions = {1: ["one"]}
    primary.answer = changes
    for serial in range(2, 8):
        versions[serial] = [f"v{serial}-{n}" for n in range(300)]
        found = refreshed(server, "rpz")
        assert (found["serial"], found["rules"]) == (serial, 300)
        assert blocked(server, versions[serial - 1][0], f"v{serial}-299") == [f"v{serial}-299"]
    assert set(primary.asked) == {"IXFR"}


def notification(zone="rpz", key=None):
    message = dns.message.make_query(zone, "SOA", flags=0)
    message.set_opcode(dns.opcode.NOTIFY)
    if key:
        message.use_tsig(key)
    return message


@pytest.mark.parametrize("send", [dns.query.udp, dns.query.tcp])
@pytest.mark.parametrize("key", [None, KEY], ids=["unsigned", "signed"])
def test_notify_from_a_primary_that_may_not_ask(server, primary, send, key):
    primary.answer = whole(2, "two")
    response = send(notification("RPZ", key), server.host, TIMEOUT, server.port, PRIMARY_HOST)
    assert (response.rcode(), response.had_tsig) == (dns.rcode.NOERROR, bool(key))
    eventually(lambda: blocked(server, "two"))


def test_other_notifications_start_no_transfer(server, primary):
    def send(message, source=PRIMARY_HOST):
        return dns.query.udp(message, server.host, TIMEOUT, server.port, source).rcode()

    assert send(notification(key=None), "127.0.0.1") == dns.rcode.NOTIMP
    assert send(notification(), "127.0.0.3") == send(notification("other")) == dns.rcode.REFUSED
    with pytest.raises(dns.tsig.PeerBadSignature):
        send(notification(key=WRONG_KEY))
    with pytest.raises(dns.tsig.PeerBadKey):
        send(notification(key=dns.tsig.Key("other.", KEY.secret)))
    with mock.patch("dns.message.time", mock.Mock(time=lambda: 1e9)):
        with pytest.raises(dns.tsig.PeerBadTime):
            send(notification(key=KEY))
    eventually(lambda: "NOTIFY message(s) for a bad TSIG" in server.log.read_text())
    assert settled(server, "rpz") and not primary.asked


def test_a_flood_of_notifications_makes_few_transfers(server, primary):
    began = time.monotonic()
    with socket.socket(type=socket.SOCK_DGRAM) as flood:
        flood.bind((PRIMARY_HOST, 0))
        flood.settimeout(TIMEOUT)
        for _ in range(500):
            flood.sendto(notification().to_wire(), (server.host, server.port))
            flood.recv(512)
            time.sleep(0.001)
    eventually(lambda: primary.asked)
    assert len(primary.asked) <= 1 + 5 * (time.monotonic() - began)


@pytest.fixture(scope="module")
def reloading(sigward, directory):
    with feeds.reloading(sigward, directory) as server:
        yield server


@pytest.fixture
def follow(reloading, stack):
    """Makes the shared sigward take the zone from two primaries. The second may send NOTIFY."""
    def start(*answers):
        primaries = [stack.enter_context(feeds.scripted_primary(answer, host))
                     for answer, host in zip(answers, [servers.LOOPBACK, PRIMARY_HOST])]
        reloading.reload(f"'rpz,primary={primaries[0].address},primary={primaries[1].address}'")
        return reloading, *primaries
    yield start
    reloading.reload()


def notify(server):
    dns.query.udp(notification(), server.host, TIMEOUT, server.port, PRIMARY_HOST)


def hasty(serial, label):
    return scripted([feeds.soa(serial, refresh=1), label, serial])


def test_the_soa_timer_and_a_primary_that_is_behind(follow):
    server, _, second = follow(hasty(1, "one"), hasty(1, "one"))
    assert settled(server, "rpz")["serial"] == 1
    second.answer = hasty(2, "two")
    eventually(lambda: blocked(server, "one", "two") == ["two"])
    assert refreshed(server, "rpz")["last_error"] is None and blocked(server, "two")


def test_notify_does_not_wait_for_a_silent_primary(follow):
    ended = threading.Event()
    server, _, _ = follow(lambda _: ended.wait(60) and [], whole(1, "one"))
    notify(server)
    eventually(lambda: blocked(server, "one"))
    ended.set()
    assert row(server, "rpz")["last_error"] is None


def test_notify_from_a_stale_primary_does_not_hide_the_others(follow):
    server, first, _ = follow(hasty(1, "one"), hasty(1, "one"))
    assert settled(server, "rpz")["serial"] == 1
    notify(server)
    first.answer = hasty(2, "two")
    eventually(lambda: notify(server) or blocked(server, "two"))


def test_a_stale_primary_does_not_hide_a_failure(follow):
    server, first, _ = follow(whole(1, "one"), whole(1, "one"))
    assert settled(server, "rpz")["serial"] == 1
    first.answer = refusing
    assert refreshed(server, "rpz")["state"] == refreshed(server, "rpz")["state"] == "ok"
    assert server.log.read_text().count(f"{first.address}: the primary answered REFUSED") == 1
    for newer, cause in [(scripted([2, "two"]), "cut off"), (scripted([2, "two", 3]), "serials")]:
        first.answer = newer
        found = refreshed(server, "rpz")
        assert found["state"] == "failing" and cause in found["last_error"]


@pytest.mark.root
@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
def test_notify_through_a_port_from_an_ipv6_primary(start, stack, tmp_path, mode):
    link = stack.enter_context(network.veth(mode == "xdp"))
    (tmp_path / "key").write_text(feeds.key_statement())
    with link.at_client():
        primary = stack.enter_context(feeds.scripted_primary(whole(1, "one"), network.CLIENT[6]))
    server = start("--io", mode, "--interface", network.SERVER_LINK, "--listen", network.SERVER[6],
                   "--response-policy", f"rpz,primary={primary.address},tsig-file={tmp_path}/key")
    eventually(lambda: blocked(server, "one"))
    primary.answer = whole(2, "two")
    with link.at_client():
        response = dns.query.udp(notification(key=KEY), network.SERVER[6], TIMEOUT)
    assert (response.rcode(), response.had_tsig) == (dns.rcode.NOERROR, True)
    eventually(lambda: blocked(server, "two"))
    assert server.command("stats")["queries_port"] == 1
