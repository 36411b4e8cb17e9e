"""Not being a weapon or a victim."""

import contextlib
import select
import socket
import time

import dns.edns
import dns.flags
import dns.message
import dns.query
import dns.rdatatype
import dns.update
import pytest

from tests.system.client import TIMEOUT, ask, dig, eventually, outcome, query, types

SECRET, OTHER_SECRET = "e5e973e5a6b2a43f48e7dc849e37bfcf", "00" * 16
CLIENT_COOKIE = b"12345678"


def cookie(value):
    return {"options": [dns.edns.GenericOption(dns.edns.COOKIE, value)]}


def option(response, code):
    return next((option.to_wire() for option in response.options if option.otype == code), None)


def send(server, message, source="127.0.0.1"):
    return dns.query.udp(message, server.host, TIMEOUT, server.port, source)


def burst(server, count, *sources, **options):
    """Sends so many queries from each source at once. Returns the replies, once each query has one
    or is counted as dropped."""
    def dropped():
        stats = server.command("stats")
        return stats["drop_address_limit"] + stats["drop_prefix_limit"]

    def is_settled():
        unanswered = dropped() - before
        while ready := select.select(socks, [], [], 0)[0]:
            replies.extend(dns.message.from_wire(sock.recv(4096)) for sock in ready)
        return len(replies) + unanswered == count * len(sources)

    before, wire, replies = dropped(), query("www.nsec.test", **options).to_wire(), []
    with contextlib.ExitStack() as stack:
        socks = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in sources]
        for sock, source in zip(socks, sources):
            sock.bind((source, 0))
            for _ in range(count):
                sock.sendto(wire, (server.host, server.port))
        eventually(is_settled)
    return replies


def allowance(rate, since):
    """A second's worth at once, and what the time has added."""
    return rate * (1 + time.monotonic() - since)


def whole(replies):
    return sum(bool(reply.answer) for reply in replies)


def warm(server):
    dns.query.tcp(query("www.nsec.test"), server.host, TIMEOUT, server.port)
    return server


def test_there_is_no_limit_unless_one_is_set(start):
    assert whole(burst(warm(start()), 100, "127.0.0.1")) == 100


@pytest.mark.parametrize("slip", [0, 1, 3])
def test_an_address_is_limited_and_some_replies_slip(start, slip):
    server = warm(start("--rate-limit", 10, "--rate-limit-slip", slip))
    began = time.monotonic()
    replies = burst(server, 70, "127.0.0.2")
    assert 10 <= whole(replies) <= allowance(10, began)
    truncated = [reply for reply in replies if reply.flags & dns.flags.TC]
    over = 70 - whole(replies)
    assert len(truncated) == (over // slip if slip else 0)
    assert all(len(reply.to_wire()) <= len(query("www.nsec.test").to_wire()) for reply in truncated)
    stats = server.command("stats")
    assert (stats["queries_slipped"], stats["drop_address_limit"]) == (
        len(truncated), over - len(truncated))
    assert whole(burst(server, 10, "127.0.0.3")) == 10


def test_a_prefix_is_limited_over_all_workers(start):
    server = warm(start("--rate-limit-prefix", 2, workers=2))
    began = time.monotonic()
    replies = burst(server, 5, *(f"127.0.9.{n}" for n in range(1, 9)))
    assert 2 <= whole(replies) <= allowance(2, began)
    assert whole(burst(server, 2, "127.0.10.1")) == 2
    assert server.command("stats")["drop_prefix_limit"] > 0


def test_tcp_and_a_valid_cookie_are_not_limited(start):
    server = warm(start("--rate-limit", 2, "--rate-limit-slip", 1))
    slipped = next(reply for reply in burst(server, 20, "127.0.0.2", **cookie(CLIENT_COOKIE))
                   if reply.flags & dns.flags.TC)
    given = cookie(option(slipped, dns.edns.COOKIE))
    assert whole(burst(server, 50, "127.0.0.2", **given)) == 50
    began = time.monotonic()
    assert whole(burst(server, 50, "127.0.0.3", **given)) <= allowance(2, began)
    for _ in range(10):
        assert dns.query.tcp(query("www.nsec.test"), server.host, TIMEOUT, server.port).answer


def test_a_fleet_shares_cookies_through_a_change_of_secret(start):
    first = start("--cookie-secret", SECRET)
    given = option(ask(first, "www.nsec.test", **cookie(CLIENT_COOKIE)), dns.edns.COOKIE)
    assert given.startswith(CLIENT_COOKIE + b"\1\0\0\0") and len(given) == 24
    for secrets, valid in ([OTHER_SECRET, SECRET.upper()], 1), ([OTHER_SECRET], 0), ([], 0):
        node = start(*(word for secret in secrets for word in ("--cookie-secret", secret)))
        assert outcome(ask(node, "www.nsec.test", **cookie(given))) == "NOERROR+AD"
        assert node.command("stats")["queries_cookie"] == valid
    assert "(good)" in dig(first.host, first.port, "+cookie", "www.nsec.test")


@pytest.mark.parametrize("size", [0, 7, 9, 15, 41])
def test_a_malformed_cookie_is_formerr(shared, size):
    assert outcome(ask(shared, "www.nsec.test", **cookie(bytes(size)))) == "FORMERR"


def test_a_cookie_can_be_asked_for_alone(shared, start):
    def alone(server, value):
        message = query(".", **cookie(value))
        message.question.clear()
        return send(server, message)

    given = option(alone(shared, CLIENT_COOKIE), dns.edns.COOKIE)
    assert outcome(alone(shared, given)) == "NOERROR"
    assert outcome(alone(shared, given[:-8] + bytes(8))) == "BADCOOKIE"
    off = start("--cookies", "off")
    assert outcome(alone(off, CLIENT_COOKIE)) == "FORMERR"
    assert not ask(off, "www.nsec.test", **cookie(CLIENT_COOKIE)).options


def test_no_reply_outgrows_its_size_for_its_options(start):
    server = start("--nsid", "x" * 100)
    options = [*cookie(CLIENT_COOKIE)["options"], dns.edns.GenericOption(dns.edns.NSID, b"")]
    kinds = set()
    for size in range(860, 1080, 7):
        message = query("medium.nsec.test", "TXT", do=False, payload=size, options=options)
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            sock.settimeout(TIMEOUT)
            sock.sendto(message.to_wire(), (server.host, server.port))
            wire = sock.recv(4096)
        reply = dns.message.from_wire(wire)
        assert len(wire) <= size and option(reply, dns.edns.COOKIE)
        kinds.add((bool(reply.answer), bool(option(reply, dns.edns.NSID))))
    assert kinds == {(False, True), (True, False), (True, True)}


def test_nsid(start, shared):
    assert '("ams-1")' in dig("127.0.0.1", start("--nsid", "ams-1").port, "+nsid", "www.nsec.test")
    assert "NSID" not in dig("127.0.0.1", shared.port, "+nsid", "www.nsec.test")


def holding(relay, name, *rdtypes):
    """A resolver that answers ANY with these types, where NSD would pick one."""
    def meddle(seen, response):
        if seen.asks(name, "ANY"):
            parts = [resolver.fetch(query(name, rdtype)) for rdtype in rdtypes]
            response.answer = [rrset for part in parts for rrset in part.answer]
            response.authority = parts[0].authority  # a wildcard's proof

    resolver = relay(meddle)
    return resolver


def contents(response):
    return " ".join(dns.rdatatype.to_text(one.covers or one.rdtype) + "-sig" * bool(one.covers)
                    for one in response.answer)


def test_any_gets_one_rrset_by_udp(start, relay):
    resolver = holding(relay, "www.nsec.test.", "A", "AAAA")
    server = start(via=[resolver])
    plain = query("www.nsec.test", "ANY", do=False, flags=dns.flags.AD)
    assert (outcome(send(server, plain)), contents(send(server, plain))) == (
        "NOERROR+AD", "A A-sig")
    signed = send(server, query("www.nsec.test", "ANY"))
    assert signed.flags & dns.flags.TC and not signed.answer
    assert types(ask(server, "www.nsec.test", "ANY").answer) == {"A", "AAAA", "RRSIG"}
    assert contents(send(start("--minimal-any", "off", via=[resolver]), plain)) == (
        "A A-sig AAAA AAAA-sig")


@pytest.mark.parametrize("name, rdtypes, by_udp, further_by_tcp", [
    ("nsec.test.", ["DNSKEY"], "DNSKEY DNSKEY-sig", ""),
    ("nsec.test.", ["NSEC", "DNSKEY", "MX"], "MX MX-sig", " NSEC NSEC-sig DNSKEY DNSKEY-sig"),
    ("moved.nsec.test.", ["DNAME", "NSEC"], "DNAME DNAME-sig", " NSEC NSEC-sig"),
    ("www.moved.nsec.test.", ["A", "AAAA"], "DNAME CNAME A A-sig", " AAAA AAAA-sig"),
    ("x.wild.nsec.test.", ["A"], "A A-sig", ""),
])
def test_any_without_do_has_the_dnssec_records_that_match(sigward, relay, tmp_path, name, rdtypes,
                                                          by_udp, further_by_tcp):
    resolver = holding(relay, name, *rdtypes)
    plain = query(name, "ANY", do=False, flags=dns.flags.AD)
    for _ in ("from the farm", "from the snapshot"):
        with sigward("--state-dir", tmp_path, via=[resolver]) as server:
            short = send(server, plain)
            full = dns.query.tcp(plain, server.host, TIMEOUT, server.port)
        assert (outcome(short), contents(short), short.authority) == ("NOERROR+AD", by_udp, [])
        assert (contents(full), full.authority) == (by_udp + further_by_tcp, [])
    assert resolver.count(name, "ANY") == 1


def test_transfers_and_updates_are_refused_and_never_reach_the_farm(start, relay):
    resolver = relay()
    server = start(via=[resolver])
    update = dns.update.UpdateMessage("nsec.test")
    update.add("new", 60, "A", "192.0.2.66")
    for message in update, query("nsec.test", "AXFR"), query("nsec.test", "IXFR"):
        for transport in dns.query.udp, dns.query.tcp:
            assert outcome(transport(message, server.host, TIMEOUT, server.port)) == "REFUSED"
    assert not resolver.seen


def test_no_option_is_passed_on_in_either_direction(start, relay):
    options = [dns.edns.ECSOption("198.51.100.0", 24), dns.edns.GenericOption(65001, b"private")]
    resolver = relay(lambda seen, response: response.use_edns(options=options))
    response = ask(start(via=[resolver]), "www.nsec.test",
                   options=options + cookie(CLIENT_COOKIE)["options"])
    assert [option.otype for option in response.options] == [dns.edns.COOKIE]
    assert resolver.seen and not any(seen.query.options for seen in resolver.seen)


def test_one_client_cannot_fill_the_pending_table(start, relay):
    server = start("--max-pending-client", 3, via=[relay(
        lambda seen, _: [] if "slow" in str(seen.query.question[0]) else None)])
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for n in range(10):
            sock.sendto(query(f"www.slow{n}.test").to_wire(), (server.host, server.port))
        eventually(lambda: server.command("stats")["queries_shed_client"] == 7)
        assert outcome(send(server, query("www.nsec.test"), "127.0.0.2")) == "NOERROR+AD"
