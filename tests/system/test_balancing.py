"""Choosing among resolvers, and losing some of them."""

import concurrent.futures
import signal
import socket
import subprocess
import time
import types

import dns.flags
import dns.rcode
import dns.rdatatype
import pytest

from tests.system.client import (ask, data, dnsperf, ede, eventually, outcome, query, timeouts,
                                 upstreams)
from tests.system.relay import silent, stripping

SECURE = "NOERROR+AD"
FEW_CHECKS = ("--health-interval", 3600)  # one that is late would turn queries away for a moment


def given(resolver, options):
    return types.SimpleNamespace(address=f"{resolver.address},{options}")


def flood(server, numbers):
    for n in numbers:
        assert data(ask(server, f"r{n}.flood.test").answer) == ["192.0.2.1"]


def replies(server, resolver):
    return upstreams(server)[resolver.address]["replies"]


def state(server, resolver):
    return upstreams(server)[resolver.address]["state"]


def test_every_node_sends_a_name_to_the_same_resolver(start, resolver):
    farm = [resolver(), resolver(), resolver()]

    def homes(via):
        server = start("--insecure", "flood.test", *FEW_CHECKS, via=via)
        before = upstreams(server)
        for n in range(25):
            flood(server, [n])
            after = upstreams(server)
            asked = [a for a in after if after[a]["queries"] > before[a]["queries"]]
            all_up = all(row["state"] == "up" for row in (*before.values(), *after.values()))
            before = after
            yield asked[0] if len(asked) == 1 and all_up else None  # a late reply brings a retry

    pairs = [pair for pair in zip(homes(farm), homes(farm[::-1])) if all(pair)]
    assert all(one == other for one, other in pairs) and len(set(pairs)) > 1 and len(pairs) > 15


@pytest.mark.parametrize("policy", ["round-robin", "least-outstanding"])
def test_weights(start, resolver, policy):
    light, heavy = resolver(), resolver()
    server = start("--balance", policy, *FEW_CHECKS, via=[light, given(heavy, "weight=3")])
    flood(server, range(200))
    assert 2.5 < replies(server, heavy) / replies(server, light) < 3.5


def test_a_backup_serves_only_while_the_others_are_down(start, resolver):
    main, backup = resolver(), resolver()
    server = start(via=[main, given(backup, "backup")])
    flood(server, range(20))
    assert replies(server, backup) == 0
    main.process.send_signal(signal.SIGSTOP)
    flood(server, range(20, 40))
    assert replies(server, backup) >= 20
    main.process.send_signal(signal.SIGCONT)
    eventually(lambda: state(server, main) == "up")
    served = replies(server, backup)
    flood(server, range(40, 60))
    assert replies(server, backup) == served


def test_pools_take_the_names_under_their_suffixes(start, relay):
    public, inner, innermost = relay(), relay(), relay()
    server = start("--pool", "corp,suffix=NSEC.test.,suffix=unsigned.test",
                   "--pool", "lab suffix=child.nsec.test balance=round-robin",
                   via=[public, given(inner, "pool=corp"), given(innermost, "pool=lab")])
    for name in ("www.child.nsec", "www.nsec", "www.nsec3"):
        assert outcome(ask(server, f"{name}.test")) == SECURE

    def asked(resolver):
        return {seen.query.question[0].to_text().replace(" IN", "") for seen in resolver.seen}

    assert asked(innermost) == {"www.child.nsec.test. A", "child.nsec.test. DNSKEY"}
    assert asked(inner) == {"www.nsec.test. A", "nsec.test. DNSKEY", "child.nsec.test. DS"}
    assert {"nsec.test. DS", "www.nsec3.test. A"} < asked(public)
    assert upstreams(server)[inner.address]["pools"] == ["corp"]


def test_a_pool_shares_no_nsec_records_with_the_rest_of_its_zone(start, relay):
    public, inner = relay(), relay()
    server = start("--pool", "lab,suffix=lab.nsec.test", via=[public, given(inner, "pool=lab")])
    for name in ("a.lab", "kab", "b.lab", "kac"):  # one NSEC covers them all
        assert outcome(ask(server, f"{name}.nsec.test")) == "NXDOMAIN+AD"
    assert [inner.count("b.lab.nsec.test."), public.count("kab.nsec.test."),
            public.count("kac.nsec.test.")] == [1, 1, 0]


def test_drain_and_enable(start, relay):
    one, other = relay(), relay()
    server = start(via=[one, other])
    assert server.command("upstream", "drain", one.address)["state"] == "drained"
    flood(server, range(30))
    assert not one.seen
    server.command("upstream", "drain", other.address)
    flood(server, [30])  # with nobody else left, a drained one is asked
    assert server.command("upstream", "enable", one.address)["state"] == "up"
    other.seen.clear()
    flood(server, range(31, 40))
    assert not other.seen and upstreams(server)[one.address]["latency_us"] > 0
    with pytest.raises(subprocess.CalledProcessError):
        server.command("upstream", "drain", "192.0.2.1")


def test_a_slow_domain_marks_no_resolver_down(start, relay):
    farm = [relay(lambda seen, _: [] if "slow" in str(seen.query.question[0]) else None)
            for _ in range(2)]
    server = start(via=farm)
    with concurrent.futures.ThreadPoolExecutor(20) as pool:
        slow = [pool.submit(ask, server, f"n{n}.slow.test") for n in range(20)]
        while not all(future.done() for future in slow):
            assert "down" not in {row["state"] for row in upstreams(server).values()}
            time.sleep(0.1)
    assert timeouts(server) >= 2 * 20 and all(row["timeouts"] for row in upstreams(server).values())
    assert "is down" not in server.log.read_text()


def test_the_first_try_can_still_answer_after_the_second(start, relay):
    slow = relay(lambda seen, _: None if seen.asks(".") else time.sleep(0.7))
    mute = relay(lambda seen, _: None if seen.asks(".") else [])
    server = start("--insecure", "flood.test", via=[given(slow, "weight=1000"), mute])
    flood(server, [1])
    assert len(mute.seen) >= 1 and replies(server, slow) == 1


@pytest.mark.parametrize("check, expected", [("any", "up"), ("noerror", "down")])
def test_what_counts_as_alive(start, relay, check, expected):
    refuser = relay(lambda seen, response: (
        response.set_rcode(dns.rcode.REFUSED) if seen.asks(".", "NS") else None))
    server = start("--health-check", check, via=[refuser])
    eventually(lambda: len(refuser.checks) >= 3 and state(server, refuser) == expected)


def test_with_all_marked_down_it_still_tries(start, relay):
    deaf_to_checks = relay(lambda seen, _: [] if seen.asks(".", "NS") else None)
    server = start(via=[deaf_to_checks])
    eventually(lambda: state(server, deaf_to_checks) == "down")
    assert outcome(ask(server, "www.nsec.test")) == SECURE


def under_load(server, many_names, action):
    """Three passes over more names than the cache holds. All must be secure, and then right."""
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        load = pool.submit(dnsperf, server.host, server.port, many_names, "-n", "3", "-Q", "1500")
        eventually(lambda: server.command("stats")["answers_secure"] > 500)
        action()
    assert load.result() == {"sent": 6000, "lost": 0, "NOERROR": 6000}
    assert server.command("stats")["answers_secure"] == 6000
    for n in range(0, 2000, 50):
        assert data(ask(server, f"n{n}.many.test").answer) == [f"10.0.{n >> 8}.{n & 255}"]


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_losing_one_of_three_costs_nothing_and_it_can_return(start, resolver, many_names, blow):
    victim = resolver()
    server = start("--cache-size", "128K", via=[victim, resolver(), resolver()], workers=2)
    under_load(server, many_names, lambda: victim.process.send_signal(blow))
    eventually(lambda: state(server, victim) == "down")
    asked = upstreams(server)[victim.address]["queries"]
    flood(server, range(30))
    assert upstreams(server)[victim.address]["queries"] == asked

    if blow == signal.SIGKILL:
        resolver(port=victim.port)
    else:
        victim.process.send_signal(signal.SIGCONT)
    served, names = replies(server, victim), iter(range(30, 9999))
    eventually(lambda: flood(server, [next(names)]) or replies(server, victim) > served + 3)


def test_one_of_three_that_strips_signatures_costs_nothing(start, resolver, hierarchy, many_names):
    unsigned = hierarchy.files["many.test."].with_suffix(".unsigned")
    bad = resolver(clauses=f'auth-zone:\n name: many.test\n zonefile: "{unsigned}"')
    server = start("--cache-size", "128K", via=[bad, resolver(), resolver()], workers=2)
    under_load(server, many_names, lambda: eventually(lambda: state(server, bad) == "faulty"))
    assert [row["bogus"] > 0 for row in upstreams(server).values()] == [True, False, False]


def test_the_start_of_an_alias_chain_is_not_held_against_another_resolver(start, relay):
    def strip_and_stop(seen, response):
        if response.answer and response.answer[0].rdtype == dns.rdatatype.CNAME:
            stripping("RRSIG")(seen, response)
            response.answer, response.authority = response.answer[:1], []

    server = start("--aggressive-nsec", "off", "--balance", "round-robin", *FEW_CHECKS,
                   via=[relay(strip_and_stop), relay()])
    outcomes = {outcome(ask(server, f"r{n}.to-wild.nsec.test")) for n in range(12)}
    blamed = [row["bogus"] > 0 for row in upstreams(server).values()]
    # After a time-out the other resolver may give the rest of a chain, and then shares the blame.
    assert (outcomes, blamed) == ({SECURE}, [True, False]) or timeouts(server)
    assert SECURE in outcomes and any(blamed)


def test_a_zone_that_is_bogus_everywhere_sets_no_resolver_aside(start, resolver):
    server = start(via=[resolver(), resolver()])
    for n in range(40):
        assert outcome(ask(server, f"r{n}.no-denial.test")) == "SERVFAIL"
    assert [row["faults"] for row in upstreams(server).values()] == [0, 0]


@pytest.mark.parametrize("blow, code", [(signal.SIGKILL, 23), (signal.SIGSTOP, 22)])
def test_with_the_whole_farm_down_the_cache_answers(start, resolver, many_names, blow, code):
    farm = [resolver(), resolver(), resolver()]
    server = start(via=farm)
    everything = {"sent": 2000, "lost": 0, "NOERROR": 2000}
    assert dnsperf(server.host, server.port, many_names, "-n", "1") == everything
    for member in farm:
        member.process.send_signal(blow)
    assert dnsperf(server.host, server.port, many_names, "-n", "1") == everything
    response = ask(server, "www.nsec.test")
    assert (outcome(response), ede(response)) == ("SERVFAIL", code)
    assert response.time < 4.8  # only a resolver that answers others gets that long; else 2.8 s


def test_truncation_extends_the_deadline_only_once(start, relay):
    def truncate(seen, response):
        response.flags |= dns.flags.TC
        return time.sleep(8) or [] if seen.tcp else None

    resolver = relay(truncate)
    assert outcome(ask(start(via=[resolver]), "www.nsec.test")) == "SERVFAIL"
    # They have 1.5 seconds each, within 2.8. Were that to start again, there would be four.
    assert 0 < sum(seen.tcp for seen in resolver.seen) <= 2 + len(resolver.retries)


def test_a_flood_under_one_zone_starves_no_other(start, relay, tmp_path):
    def swallow(seen, response):
        return silent(seen, response) if "flood.test" in str(seen.query.question[0]) else None

    server = start("--max-pending", 100, via=[relay(swallow)])
    (tmp_path / "names").write_text("".join(f"a{n}.b{n}.flood.test A\n" for n in range(2000)))
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        load = pool.submit(dnsperf, server.host, server.port, tmp_path / "names", "-n", "1",
                           "-Q", "1000", "-q", "500", "-t", "10")
        eventually(lambda: server.command("stats")["queries_shed_zone"] > 100)
        for name in ("www.nsec", "unsigned", "www.unsigned", "n1.many"):
            assert outcome(ask(server, f"{name}.test")).startswith("NOERROR")
    assert load.result() == {"sent": 2000, "lost": 0, "SERVFAIL": 2000}
    stats = server.command("stats")
    assert stats["queries_shed"] == stats["queries_shed_zone"]


def test_a_popular_name_that_hangs_crowds_out_no_other(start, relay):
    server = start("--max-pending", 8, "--max-pending-client", 999,
                   via=[relay(lambda seen, _: [] if seen.asks("hung.test.") else None)])
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for _ in range(100):
            sock.sendto(query("hung.test").to_wire(), (server.host, server.port))
        eventually(lambda: server.command("stats")["queries_shed_name"] == 100 - 4 - 8)
        with concurrent.futures.ThreadPoolExecutor(8) as pool:
            assert set(map(outcome, pool.map(ask, [server] * 8, ["www.nsec.test"] * 8))) == {SECURE}


def test_a_resolver_that_fails_everything_gives_way_to_its_backup(start, relay, farm):
    cut_off = relay(lambda seen, response: response.set_rcode(dns.rcode.SERVFAIL))
    server = start(*FEW_CHECKS, via=[cut_off, given(farm, "backup")])
    outcomes = [outcome(ask(server, f"r{n}.flood.test")) for n in range(30)]
    assert outcomes[-10:] == ["NOERROR"] * 10 and outcomes.count("SERVFAIL") <= 9
    assert outcomes[:9] == ["SERVFAIL"] * 9 or timeouts(server)  # which count towards the ten


def test_a_resolver_that_answers_only_checks_gives_way_to_its_backup(start, resolver, farm):
    # Its refusals pass the health check.
    refuser = resolver(clauses=" access-control: 127.0.0.1/32 refuse")
    server = start("--insecure", "flood.test", via=[refuser, given(farm, "backup")])
    names = iter(range(99999))
    with concurrent.futures.ThreadPoolExecutor(30) as pool:
        def burst():
            return {outcome(reply) for reply in pool.map(
                lambda n: ask(server, f"r{n}.flood.test"), [next(names) for _ in range(30)])}

        assert burst() == {"NOERROR"}
        eventually(lambda: burst() == {"NOERROR"} and state(server, refuser) != "up")


def test_recovery_does_not_wait_for_a_long_interval(start, resolver):
    only = resolver()
    server = start("--health-interval", 3600, via=[only])
    only.process.kill()
    only.process.wait()
    assert outcome(ask(server, "www.nsec.test")) == "SERVFAIL"
    eventually(lambda: state(server, only) == "down")
    resolver(port=only.port)
    eventually(lambda: state(server, only) == "up")
