"""Client subnet (RFC 7871)."""

import ipaddress
import threading

import dns.edns
import dns.rcode
import dns.rrset
import pytest

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, data, ede, eventually, outcome
from tests.system.relay import Relay, answering
from tests.system.subscribers import (BEHIND_BALANCER, ProxiedRelay, address_for, ask_as,
                                      expecting_misses, receive, send_as, set_address,
                                      without_retries)
from tests.system.test_control import SIGWARD, UPSTREAM, refusal

ZONES = ["--client-subnet", "cdn.unsigned.test", "--client-subnet", "nsec.test",
         "--client-subnet", "wide.cdn.unsigned.test,ipv4-length=19,ipv6-length=0"]
HERE, NEXT_DOOR, SAME_TOWN, ABROAD = "198.51.100.1", "198.51.100.200", "198.51.7.1", "203.0.113.9"
UNTAILORED, FOR_IPV6 = "192.0.2.250", "192.0.2.6"
HIDDEN = {"options": [dns.edns.ECSOption("0.0.0.0", 0)]}


def subnet_in(message):
    return next((option for option in message.options if option.otype == dns.edns.ECS), None)


def sent(resolver, name):
    options = [subnet_in(seen.query) for seen in resolver.seen if seen.asks(name)]
    return without_retries(option and f"{option.address}/{option.srclen}" for option in options)


def echo(seen, response, scope):
    if asked := subnet_in(seen.query):
        response.use_edns(0, response.ednsflags, 1232,
                          options=[dns.edns.ECSOption(asked.address, asked.srclen, scope)])


def cdn(seen, response):
    """a-16.cdn.unsigned.test has scope 16, and the address of the subnet that was sent."""
    name = seen.query.question[0].name.to_text()
    if not name.endswith(".cdn.unsigned.test."):
        return
    asked = subnet_in(seen.query)
    address = UNTAILORED if not asked or not asked.srclen else (
        asked.address if asked.family == 1 else FOR_IPV6)
    set_address(response, address, 1 if name.startswith("brief") else 300)
    echo(seen, response, int(name.split(".")[0].split("-")[1]))


def holding(name, released):
    def meddle(seen, response):
        if seen.asks(name):
            released.wait(TIMEOUT)
        cdn(seen, response)
    return meddle


@pytest.fixture(scope="module")
def running(sigward, farm):
    with Relay(farm).serving() as resolver:
        with sigward(*BEHIND_BALANCER, *ZONES, via=[resolver], workers=2) as server:
            yield server, resolver


@pytest.fixture
def both(running):
    running[1].meddle = cdn
    return running


def test_only_listed_names_carry_the_subnet_and_no_key_question(both):
    server, resolver = both
    for name in ("www.nsec.test", "www.nsec3.test", "www.child.nsec.test"):
        assert outcome(ask_as(server, HERE, name)) == "NOERROR+AD"
    ask_as(server, HERE, "nsec.test", "DNSKEY")
    ask_as(server, "2001:db8:1:2345::1", "www.nsec.test", "AAAA")
    for client in (ABROAD, "2001:db8::1"):
        ask_as(server, client, "a-19.wide.cdn.unsigned.test")
    assert sent(resolver, "www.nsec.test.") == ["198.51.100.0/24", "2001:db8:1:2300::/56"]
    assert sent(resolver, "a-19.wide.cdn.unsigned.test.") == ["203.0.96.0/19", None]
    for name in ("www.nsec3.test.", "nsec.test.", "child.nsec.test."):
        assert sent(resolver, name) == [None]


@pytest.mark.parametrize("scope, origins", [
    (0, [0, 0, 0, 0]), (16, [0, 0, 0, 3]), (24, [0, 0, 2, 3]), (32, [0, 0, 2, 3])])
def test_answers_are_shared_by_their_scope(both, scope, origins):
    server, resolver = both
    name, clients = f"a-{scope}.cdn.unsigned.test.", [HERE, NEXT_DOOR, SAME_TOWN, ABROAD]
    expected = [clients[n].rpartition(".")[0] + ".0" for n in origins]
    with expecting_misses(server, len(set(origins))):
        for _ in ("cold", "warm"):
            assert [address_for(server, client, name) for client in clients] == expected
    assert len(sent(resolver, name)) == len(set(origins))
    for client, own in (("2001:db8::1", FOR_IPV6), ("10.0.0.1", UNTAILORED)):
        assert address_for(server, client, name) == (own if scope else expected[0])


def test_the_narrowest_answer_wins(both):
    server, resolver = both
    name = "mixed-24.cdn.unsigned.test."
    assert address_for(server, HERE, name) == "198.51.100.0"
    resolver.meddle = lambda seen, response: (cdn(seen, response), echo(seen, response, 0))[0]
    assert [address_for(server, client, name) for client in (ABROAD, NEXT_DOOR, SAME_TOWN)] == [
        "203.0.113.0", "198.51.100.0", "203.0.113.0"]


def test_private_addresses_are_never_sent(both):
    server, resolver = both
    clients = ["127.0.0.5", "10.9.8.7", "172.31.0.1", "192.168.1.1", "100.127.0.1",
               "::1", "fd00::1"]
    for number, client in enumerate(clients):
        name = f"private{number}-0.cdn.unsigned.test."
        assert address_for(server, client, name) == UNTAILORED
        with expecting_misses(server, 0):
            assert address_for(server, "10.0.0.1", name) == UNTAILORED
        assert address_for(server, HERE, name) == "198.51.100.0"
        assert sent(resolver, name) == [None, "198.51.100.0/24"]


def test_a_client_may_hide_its_subnet_but_not_choose_it(both):
    server, resolver = both
    name = "own-24.cdn.unsigned.test."
    assert address_for(server, HERE, name) == "198.51.100.0"
    hidden = ask_as(server, HERE, name, **HIDDEN)
    assert (data(hidden.answer), subnet_in(hidden).srclen) == ([UNTAILORED], 0)
    claimed = ask_as(server, ABROAD, name, options=[dns.edns.ECSOption(HERE, 24)])
    assert (data(claimed.answer), subnet_in(claimed)) == (["203.0.113.0"], None)
    with expecting_misses(server, 0):
        assert subnet_in(ask_as(server, NEXT_DOOR, name)) is None
    assert sent(resolver, name) == ["198.51.100.0/24", "0.0.0.0/0", "203.0.113.0/24"]


def test_misses_are_shared_within_a_subnet_only(both):
    server, resolver = both
    name, released = "slow-24.cdn.unsigned.test.", threading.Event()
    resolver.meddle = holding(name, released)
    waiting = [send_as(server, client, name) for client in (HERE, ABROAD, NEXT_DOOR, "10.0.0.1")]
    eventually(lambda: len(sent(resolver, name)) == 3)
    released.set()
    assert [data(receive(sock).answer)[0] for sock in waiting] == [
        "198.51.100.0", "203.0.113.0", "198.51.100.0", UNTAILORED]


def test_no_subnet_waits_for_another_on_a_second_worker(both):
    server, resolver = both
    name, released = "apart-24.cdn.unsigned.test.", threading.Event()
    resolver.meddle = holding(name, released)
    address_for(server, HERE, "warm-0.cdn.unsigned.test")  # the workers do share trust links
    before = server.command("stats")["fetches_shared"]
    waiting = [send_as(server, f"198.51.{n}.1", name) for n in range(40)]
    eventually(lambda: len(sent(resolver, name)) == len(waiting))
    released.set()
    assert [data(receive(sock).answer) for sock in waiting] == [
        [f"198.51.{n}.0"] for n in range(40)]
    assert server.command("stats")["fetches_shared"] == before


def test_a_tailored_answer_is_validated(both):
    server, resolver = both

    def forge_abroad(seen, response):
        echo(seen, response, 24)
        if seen.asks("several.nsec.test.") and subnet_in(seen.query).address == "203.0.113.0":
            response.answer[0] = dns.rrset.from_text("several.nsec.test.", 9, "IN", "A", "6.6.6.6")

    resolver.meddle = forge_abroad
    assert [outcome(ask_as(server, c, "several.nsec.test")) for c in (ABROAD, HERE, ABROAD)] == [
        "SERVFAIL", "NOERROR+AD", "SERVFAIL"]


def test_no_wildcard_is_expanded_for_another_subnet(both):
    server, resolver = both
    for name in ("one.wild.nsec.test.", "two.wild.nsec.test."):
        assert outcome(ask_as(server, HERE, name)) == "NOERROR+AD"
        assert sent(resolver, name) == ["198.51.100.0/24"]


def test_an_alias_takes_the_subnet_to_no_other_zone(both):
    server, resolver = both

    def alias_alone(seen, response):
        if seen.asks("to-unsigned.nsec.test."):
            response.answer = [r for r in response.answer if r.name == response.question[0].name]
            response.authority = []

    resolver.meddle = alias_alone
    assert address_for(server, HERE, "to-unsigned.nsec.test") == "192.0.2.1"
    assert sent(resolver, "www.unsigned.test.") == [None]


def test_an_alias_followed_without_the_subnet_is_not_for_everyone(both):
    server, resolver = both
    name, target = "alias-0.cdn.unsigned.test.", "target-19.wide.cdn.unsigned.test."

    def alias_alone(seen, response):
        cdn(seen, response)
        if seen.asks(name):
            response.answer = [dns.rrset.from_text(name, 300, "IN", "CNAME", target)]

    resolver.meddle = alias_alone
    assert UNTAILORED in address_for(server, "2001:db8::1", name)
    assert "203.0.96.0" in address_for(server, ABROAD, name)


def test_a_response_about_another_subnet_is_dropped(both):
    server, resolver = both

    def wrong_first(seen, response):
        set_address(response, "6.6.6.6")
        response.use_edns(0, options=[dns.edns.ECSOption(ABROAD, 24, 0)])
        wrong = response.to_wire()
        cdn(seen, response)
        return [wrong, response]

    address_for(server, HERE, "warm-0.cdn.unsigned.test")
    resolver.meddle = wrong_first
    assert address_for(server, HERE, "wrong-24.cdn.unsigned.test") == "198.51.100.0"


def test_more_subnets_give_a_forger_no_more_tries_at_everyones_answer(start, relay):
    """RFC 7871 11.2. A response without the option needs no guess at the subnet."""
    name, released = "birthday-24.cdn.unsigned.test.", threading.Event()

    def forge_abroad(seen, response):
        asked = subnet_in(seen.query)
        if asked and asked.address == "203.0.113.0":
            set_address(response, "6.6.6.6")
            response.use_edns(0, response.ednsflags)
            return
        if asked and asked.address == "198.51.100.0":
            released.wait(TIMEOUT)
        cdn(seen, response)

    resolver = relay(forge_abroad)
    server = start(*BEHIND_BALANCER, *ZONES, via=[resolver], workers=1)
    address_for(server, SAME_TOWN, "warm-0.cdn.unsigned.test")
    first = send_as(server, HERE, name)
    assert address_for(server, ABROAD, name) == "6.6.6.6"
    released.set()
    assert data(receive(first).answer) == ["198.51.100.0"]
    assert address_for(server, SAME_TOWN, name) == "198.51.7.0"

    alone = "alone-24.cdn.unsigned.test."  # RFC 7871 7.3
    assert [address_for(server, client, alone) for client in (ABROAD, HERE)] == ["6.6.6.6"] * 2


@pytest.mark.parametrize("rcode", [dns.rcode.REFUSED, dns.rcode.FORMERR])
def test_a_resolver_that_refuses_the_subnet_is_asked_without(both, rcode):
    server, resolver = both
    name = f"refused{rcode}-24.cdn.unsigned.test."

    def refuse_here(seen, response):
        cdn(seen, response)
        if (asked := subnet_in(seen.query)) and asked.address == "198.51.100.0":
            response.answer = []
            response.set_rcode(rcode)

    resolver.meddle = refuse_here
    with expecting_misses(server, 2):
        assert [address_for(server, client, name) for client in (HERE, NEXT_DOOR, ABROAD)] == [
            UNTAILORED, UNTAILORED, "203.0.113.0"]
    assert sent(resolver, name) == ["198.51.100.0/24", None, "203.0.113.0/24"]


def test_a_stale_answer_stays_in_its_subnet(both):
    server, resolver = both
    name = "brief-24.cdn.unsigned.test."
    assert address_for(server, HERE, name) == "198.51.100.0"
    resolver.meddle = answering(name, "A", rcode=dns.rcode.SERVFAIL)
    eventually(lambda: ede(ask_as(server, NEXT_DOOR, name)) == dns.edns.EDECode.STALE_ANSWER)
    assert outcome(ask_as(server, ABROAD, name)) == "SERVFAIL"


def test_variants_are_bounded_shown_and_flushed(both):
    server, _ = both
    name, total = "many-24.cdn.unsigned.test.", 400
    for number in range(total):
        subnet = str(ipaddress.ip_address("198.18.0.0") + 256 * number)
        assert address_for(server, subnet, name) == subnet
    shown = server.command("cache", "show", name)
    kept = len(shown["answers"]) + shown["variants_omitted"]
    assert 200 < kept <= 256
    assert all(a["subnet"] == a["records"][0]["data"] + "/24" for a in shown["answers"])
    assert server.command("flush", name)["flushed"] == kept
    assert server.command("cache", "show", name)["answers"] == []


def test_explain_shows_the_subnet_and_the_scope(both):
    report = both[0].command("explain", "e-16.cdn.unsigned.test", "--client", HERE)
    assert report["client"] == {"address": HERE, "subnet": "198.51.100.0/24", "scope": 16}


def test_the_snapshot_keeps_subnets_and_groups(sigward, farm, directory):
    name, other = "a-16.cdn.unsigned.test.", "a-24.other.cdn.unsigned.test."
    common = [*BEHIND_BALANCER, "--state-dir", servers.home_in(directory),
              "--cache-size", "4M", "--client-group", f"one,{NEXT_DOOR}"]
    with ProxiedRelay(farm, cdn).serving() as resolver:
        with sigward(*common, "--client-subnet", name, via=[resolver]) as server:
            assert [address_for(server, HERE, n) for n in (name, other)] == [
                "198.51.100.0", UNTAILORED]
        with sigward(*common, *ZONES, via=[resolver]) as server:
            assert address_for(server, SAME_TOWN, name) == "198.51.100.0"
            assert address_for(server, ABROAD, name) == "203.0.113.0"
            assert address_for(server, NEXT_DOOR, name) == "198.51.100.0"
            assert address_for(server, HERE, other) == "198.51.100.0"
        assert resolver.clients(name) == [HERE, ABROAD, NEXT_DOOR]


@pytest.mark.root
def test_in_front_of_unbounds_subnet_module(start, relay, directory, stack):
    authority = relay(cdn)
    resolver = stack.enter_context(servers.unbound(
        ' module-config: "subnetcache iterator"\n send-client-subnet: 127.0.0.1\n'
        f'forward-zone:\n name: "."\n forward-addr: 127.0.0.1@{authority.port}\n', directory))
    server = start(*BEHIND_BALANCER, *ZONES, via=[resolver])
    clients = [HERE, SAME_TOWN, ABROAD, "2001:db8::1"]
    assert [address_for(server, c, "a-16.cdn.unsigned.test") for c in clients] == [
        "198.51.100.0", "198.51.100.0", "203.0.113.0", FOR_IPV6]
    assert address_for(server, HERE, "a-16.cdn.unsigned.test", **HIDDEN) == UNTAILORED
    assert {address_for(server, c, "a-0.cdn.unsigned.test") for c in clients} == {"198.51.100.0"}
    assert server.command("stats")["cache_hits"] == 4
    assert outcome(ask_as(server, HERE, "www.nsec.test")) == "NOERROR+AD"


@pytest.mark.parametrize("value, complaint", [
    ("a.test,ipv4-length=33", "0 to 32"), ("a.test,ipv6-length=x", "0 to 128"),
    ("a.test,b.test", "each zone by itself"), ("ipv4-length=8", "not a domain name")])
def test_a_wrong_zone_is_refused(value, complaint):
    assert complaint in refusal(SIGWARD, *UPSTREAM, "--client-subnet", value)
