"""PROXYv2 to the farm: it learns the client, and no answer crosses from one group to another."""

import dataclasses
import subprocess
import threading
import types

import dns.edns
import dns.query
import dns.rcode
import pytest
from dns.rdatatype import DNSKEY, DS

from tests.hierarchy import network, servers
from tests.hierarchy.network import CLIENT, SERVER
from tests.system import test_uplink
from tests.system.client import TIMEOUT, ask, data, ede, eventually, outcome, query, upstreams
from tests.system.subscribers import (BEHIND_BALANCER, ProxiedRelay, address_for, ask_as,
                                      expecting_misses, receive, send_as, set_address)

RED, RED_TOO, BLUE, NOBODY = "10.1.0.1", "10.1.0.2", "10.2.0.1", "10.3.0.1"
GROUPS = ["--client-group", "red,10.1.0.0/16,2001:db8:1::/48", "--client-group", "blue,10.2.0.0/16"]


def mirror(seen, response):
    """A name under me.unsigned.test has the address of whoever asks."""
    name = seen.query.question[0].name.to_text()
    if name.endswith(".me.unsigned.test.") and seen.peer and "." in seen.peer:
        set_address(response, seen.peer, 2 if name.startswith("brief") else 300)


@pytest.fixture
def proxied(farm, stack):
    return lambda meddle=mirror: stack.enter_context(ProxiedRelay(farm, meddle).serving())


@pytest.fixture(scope="module")
def views(sigward, farm):
    with ProxiedRelay(farm, mirror).serving() as resolver:
        with sigward(*BEHIND_BALANCER, *GROUPS, via=[resolver], workers=2) as server:
            yield server, resolver


def test_an_answer_is_shared_within_a_group_only(views):
    server, resolver = views
    name = "a.me.unsigned.test."
    clients = [RED, BLUE, NOBODY, RED_TOO, "2001:db8:1::1", "10.4.0.1", BLUE]
    with expecting_misses(server, 3):
        assert [address_for(server, client, name) for client in clients] == [
            RED, BLUE, NOBODY, RED, RED, NOBODY, BLUE]
    assert resolver.clients(name) == [RED, BLUE, NOBODY]

    shown = server.command("cache", "show", name)
    assert [(a.get("group"), a["records"][0]["data"]) for a in shown["answers"]] == [
        (None, NOBODY), ("blue", BLUE), ("red", RED)]
    assert f"{name} A for group red: NOERROR" in "\n".join(shown["text"])
    assert server.command("flush", name)["flushed"] == 3
    assert address_for(server, RED_TOO, name) == RED_TOO


def test_our_own_questions_name_no_client(views):
    server, resolver = views
    assert outcome(ask_as(server, "2001:db8:1::1", "www.nsec3.test")) == "NOERROR+AD"
    assert resolver.clients("www.nsec3.test.") == ["2001:db8:1::1"]
    eventually(lambda: resolver.checks and resolver.signals)
    keys = [seen for seen in resolver.seen if seen.asks("nsec3.test.")]
    assert {seen.query.question[0].rdtype for seen in keys} == {DS, DNSKEY}
    assert {seen.peer for seen in keys + resolver.checks + resolver.signals} == {None}


@pytest.mark.parametrize("names, expected", [("nothing{}.nsec.test.", "NXDOMAIN+AD"),
                                             ("x{}.wild.nsec.test.", "NOERROR+AD")])
def test_nsec_ranges_stay_in_their_group(views, names, expected):
    server, resolver = views
    clients = [RED, RED_TOO, BLUE, NOBODY, BLUE, NOBODY]
    for number, client in enumerate(clients):
        assert outcome(ask_as(server, client, names.format(number))) == expected
    assert [resolver.clients(names.format(n)) for n in range(len(clients))] == [
        [RED], [], [BLUE], [NOBODY], [], []]


def test_explain_asks_as_the_client(views):
    server, resolver = views
    name = "e.me.unsigned.test."
    report = server.command("explain", name, "--client", BLUE)
    assert report["client"] == {"address": BLUE, "group": "blue"}
    assert f"| for the client {BLUE}, in group blue" in report["text"]
    assert "--client" in " ".join(server.command("explain", name)["notes"])
    assert resolver.clients(name) == [BLUE, None]


def test_stale_answers_refreshes_and_failures_stay_in_their_group(start, proxied):
    failing = set()

    def meddle(seen, response):
        mirror(seen, response)
        if seen.peer in failing:
            response.answer = []
            response.set_rcode(dns.rcode.SERVFAIL)

    resolver, name = proxied(meddle), "brief.me.unsigned.test."
    server = start(*BEHIND_BALANCER, *GROUPS, via=[resolver])

    def is_refreshed():
        for _ in range(4):  # enough hits for a refresh, however long the command takes
            assert address_for(server, RED, name) == RED
        return server.command("stats")["cache_prefetches"] > 0

    eventually(is_refreshed)
    eventually(lambda: resolver.count(name, "A") > 1)
    assert resolver.clients(name) == [RED]
    failing.update((RED, BLUE))
    eventually(lambda: ede(ask_as(server, RED, name)) == dns.edns.EDECode.STALE_ANSWER)
    assert outcome(ask_as(server, BLUE, name)) == "SERVFAIL"
    assert address_for(server, NOBODY, name) == NOBODY


@pytest.fixture
def regrouped(start, directory):
    """Starts a sigward whose groups and resolver `change` replaces."""
    path = servers.home_in(directory) / "sigward.yaml"

    def write(resolver, groups):
        path.write_text(f"upstream: ['{resolver.address}']\nclient-group: {list(groups)}\n")

    def begin(resolver, *groups):
        write(resolver, groups)
        server = start("-c", path, *BEHIND_BALANCER, via=[])

        def change(*groups, via=resolver):
            write(via, groups)
            server.command("reload")
        return server, change
    return begin


def test_a_reload_keeps_only_the_answers_of_clients_that_stay(regrouped, proxied, farm):
    name, resolver = "a.me.unsigned.test.", proxied()
    server, change = regrouped(resolver)
    change(f"red,{RED}", f"blue,{BLUE}", via=farm)
    assert outcome(ask_as(server, NOBODY, name)) == "NXDOMAIN"
    change(f"red,{RED}", f"blue,{BLUE}")
    assert [address_for(server, c, name) for c in (RED, BLUE, NOBODY)] == [RED, BLUE, NOBODY]
    change(f"blue,{BLUE}", f"red,{RED},{RED_TOO}")
    assert [address_for(server, c, name) for c in (RED_TOO, BLUE)] == [RED, BLUE]
    change(f"blue,{BLUE},{RED},{NOBODY}", f"red,{RED_TOO}")
    assert [address_for(server, c, name) for c in (RED_TOO, RED, "10.4.0.1")] == [
        RED_TOO, BLUE, "10.4.0.1"]
    change(f"red,{RED}", via=farm)
    assert outcome(ask_as(server, NOBODY, name)) == "NXDOMAIN"


@pytest.mark.parametrize("after, expected", [
    ([f"blue,{BLUE}", f"red,{RED},{RED_TOO}"], [RED, RED, BLUE]),
    ([f"red,{RED}", f"blue,{BLUE},{RED_TOO}"], [RED, BLUE, BLUE]),
    ([f"red,{RED_TOO}", f"blue,{BLUE},{RED}"], [BLUE, RED_TOO, BLUE]),
])
def test_a_client_that_waits_follows_its_group(regrouped, proxied, after, expected):
    released, name = threading.Event(), "slow.me.unsigned.test."

    def meddle(seen, response):
        mirror(seen, response)
        if seen.asks(name):
            released.wait(TIMEOUT)

    resolver = proxied(meddle)
    server, change = regrouped(resolver, f"red,{RED},{RED_TOO}", f"blue,{BLUE}")
    waiting = [send_as(server, client, name) for client in (RED, RED_TOO, BLUE)]
    eventually(lambda: set(resolver.clients(name)) == {RED, BLUE})
    change(*after)
    released.set()
    assert [data(receive(sock).answer)[0] for sock in waiting] == expected
    assert [address_for(server, client, name) for client in (RED, RED_TOO, BLUE)] == expected


def test_the_snapshot_keeps_groups_apart(sigward, proxied, farm, directory):
    state, name, resolver = servers.home_in(directory), "a.me.unsigned.test.", proxied()
    common = [*BEHIND_BALANCER, "--state-dir", state, "--cache-size", "4M"]
    with sigward(*common, *GROUPS, via=[resolver]) as server:
        assert [address_for(server, c, name) for c in (RED, BLUE, NOBODY)] == [RED, BLUE, NOBODY]
    moved = ["--client-group", "blue,10.2.0.2", "--client-group", "red,10.1.0.0/16"]
    with sigward(*common, *moved, via=[resolver]) as server:
        assert [address_for(server, c, name) for c in (RED_TOO, "10.2.0.2", "10.4.0.1")] == [
            RED, "10.2.0.2", NOBODY]
    with sigward(*common, via=[farm]) as server:
        assert outcome(ask_as(server, NOBODY, name)) == "NXDOMAIN"


def unbound_with_views(hierarchy, nsd, directory, stack, host, clients):
    """Each client has a view, in which who.internal is its place among them."""
    port = servers.free_port()
    clauses = f" interface: {host}@{port}\n proxy-protocol-port: {port}\n"
    clauses += "".join(f" access-control-view: {c}/32 v{n}\n" for n, c in enumerate(clients))
    clauses += "".join(f" access-control: {c}/32 allow\n" for c in clients)
    clauses += "".join(f'view:\n name: v{n}\n local-data: "who.internal. A 192.0.2.{n}"\n'
                       for n in range(len(clients)))
    plain = stack.enter_context(servers.farm(hierarchy, nsd, directory, host, clauses=clauses))
    return dataclasses.replace(plain, port=port)


def recursor_with_views(farm, directory, stack, clients):
    """It takes the header only over IPv6, so that it can be seen to start."""
    home, port = servers.home_in(directory), servers.free_port()
    places = ", ".join(f"['{client}'] = '192.0.2.{n}'" for n, client in enumerate(clients))
    (home / "views.lua").write_text(f"""
local places = {{{places}}}
function preresolve(dq)
  if not dq.qname:equal('who.internal') then return false end
  dq.variable = true
  dq:addAnswer(pdns.A, places[dq.remoteaddr:toString()])
  return true
end""")
    (home / "recursor.conf").write_text(f"""
local-address={servers.LOOPBACK}:{port}, [::1]:{port}
proxy-protocol-from=::1
forward-zones-recurse=.={farm.address}
dnssec=process-no-validate
lua-dns-script={home}/views.lua
hint-file=no
security-poll-suffix=
socket-dir={home}
threads=1
network-timeout=5000
disable-syslog=yes
write-pid=no
""")
    command = [servers.program("pdns_recursor"), f"--config-dir={home}"]
    if b"Recursor 4." not in subprocess.check_output([command[0], "--version"],
                                                     stderr=subprocess.STDOUT):
        command.append("--enable-old-settings")
    plain = stack.enter_context(servers.running(command, home, servers.LOOPBACK, port))
    return dataclasses.replace(plain, host="::1")


def with_header(resolver):
    return types.SimpleNamespace(address=f"{resolver.address},proxy-protocol")


@pytest.mark.root
@pytest.mark.parametrize("kind", ["unbound", "recursor"])
def test_real_resolvers_take_the_header(start, hierarchy, nsd, farm, directory, stack, kind):
    clients = [RED, BLUE]
    resolver = (unbound_with_views(hierarchy, nsd, directory, stack, servers.LOOPBACK, clients)
                if kind == "unbound" else recursor_with_views(farm, directory, stack, clients))
    server = start(*BEHIND_BALANCER, *GROUPS, "--health-check", "noerror",
                   via=[with_header(resolver)])
    assert [address_for(server, c, "who.internal") for c in (RED, BLUE, RED_TOO)] == [
        "192.0.2.0", "192.0.2.1", "192.0.2.0"]
    assert outcome(ask_as(server, "fd00::1", "www.nsec.test")) == "NOERROR+AD"
    assert outcome(ask_as(server, RED, "www.broken.test")) == "SERVFAIL"
    large = ask(server, "large.nsec.test", "TXT")
    assert (outcome(large), len(data(large.answer, "TXT"))) == ("NOERROR+AD", 60)
    assert server.command("stats")["upstream_tcp"] > 0
    row = upstreams(server)[resolver.address]
    assert (row["errors"], row["proxy_protocol"]) == (0, True)
    # A late check makes it suspect for a moment.
    eventually(lambda: upstreams(server)[resolver.address]["state"] == "up")


@pytest.mark.root
@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
def test_the_header_goes_through_the_port(start, hierarchy, directory, stack, mode):
    link, clients = stack.enter_context(network.veth(mode == "xdp")), ["198.18.0.7", "198.18.0.8"]
    with link.at_client():
        for client in clients:
            network.ip(f"address add {client}/24 dev {network.CLIENT_LINK}")
        nsd = stack.enter_context(servers.nsd(hierarchy, directory))
        resolver = unbound_with_views(hierarchy, nsd, directory, stack, CLIENT[4], clients)
    server = start(*test_uplink.arguments(mode, 1), "--client-group", f"one,{clients[1]}",
                   via=[with_header(resolver)])
    eventually(lambda: test_uplink.goes_by_port(server))
    before = server.command("stats")["upstream_port"]
    with link.at_client():
        replies = [dns.query.udp(query("who.internal"), SERVER[4], TIMEOUT, source=client)
                   for client in clients]
    assert [data(reply.answer) for reply in replies] == [["192.0.2.0"], ["192.0.2.1"]]
    assert server.command("stats")["upstream_port"] == before + 2


def test_explain_names_the_rule_for_the_client(start, directory):
    path = servers.home_in(directory) / "list"
    path.write_text("nsec.test\n")
    server = start(*GROUPS, "--response-policy", f"family,file={path},group=red")

    def explain(client):
        return server.command("explain", "www.nsec.test", "--client", client)

    eventually(lambda: explain(RED)["policy"]["action"] == "nxdomain")
    blocked, free = explain(RED), explain(BLUE)
    assert blocked["text"][-1] == "policy: " + blocked["policy"]["summary"]
    assert "family" in blocked["text"][-1]
    assert free["policy"]["action"] == "none" and "policy" not in free["text"][-1]
