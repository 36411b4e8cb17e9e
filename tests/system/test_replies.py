"""What a client sees: flags, stripping, sizes, TTLs, and replies to bad queries."""

import socket
import struct

import dns.dnssec
import dns.flags
import dns.message
import dns.query
import dns.rdataclass
import dns.rdatatype
import pytest

from tests.hierarchy import servers
from tests.system.client import (TIMEOUT, ask, data, dig, ede, eventually, outcome, query, types)

QUESTION = b"\3www\4nsec\4test\0\0\1\0\1"
OPT = b"\0\0\x29\x04\xd0\0\0\0\0\0\0"


def header(flags=0x0100, questions=1, answers=0, additionals=0):
    return struct.pack("!6H", 77, flags, questions, answers, 0, additionals)


def connected(server):
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.settimeout(TIMEOUT)
    sock.connect((server.host, server.port))
    return sock


def exchange(server, wire, tcp=False):
    """Sends these very octets, and returns the reply."""
    family = socket.AF_INET6 if ":" in server.host else socket.AF_INET
    with socket.socket(family, socket.SOCK_STREAM if tcp else socket.SOCK_DGRAM) as sock:
        sock.settimeout(TIMEOUT)
        sock.connect((server.host, server.port))
        sock.sendall(len(wire).to_bytes(2, "big") * tcp + wire)
        if not tcp:
            return dns.message.from_wire(sock.recv(65535))
        with sock.makefile("rb") as stream:
            return dns.message.from_wire(stream.read(int.from_bytes(stream.read(2), "big")))


@pytest.mark.parametrize("do, flags, expected", [
    (False, 0, "NOERROR"),
    (False, dns.flags.AD, "NOERROR+AD"),
    (True, 0, "NOERROR+AD"),
    (True, dns.flags.CD, "NOERROR+AD"),
])
def test_ad_only_for_those_who_ask(shared, do, flags, expected):
    response = ask(shared, "www.nsec.test", do=do, flags=flags)
    assert outcome(response) == expected
    assert response.flags & dns.flags.CD == flags & dns.flags.CD
    assert bool(response.ednsflags & dns.flags.DO) == do


@pytest.mark.parametrize("name, rdtype, answer, authority, added_by_do", [
    ("alias.nsec.test", "A", {"CNAME", "A"}, set(), {"RRSIG"}),
    ("x.wild.nsec.test", "A", {"A"}, set(), {"RRSIG", "NSEC"}),
    ("to-nothing.nsec.test", "A", {"CNAME"}, {"SOA"}, {"RRSIG", "NSEC3"}),
    ("nsec.test", "DNSKEY", {"DNSKEY"}, set(), {"RRSIG"}),
    ("nsec.test", "DS", {"DS"}, set(), {"RRSIG"}),
    ("www.nsec.test", "NSEC", {"NSEC"}, set(), {"RRSIG"}),
    ("www.nsec.test", "RRSIG", {"RRSIG"}, set(), set()),
])
def test_dnssec_records_need_do_or_their_type(shared, name, rdtype, answer, authority, added_by_do):
    plain, signed = ask(shared, name, rdtype, do=False), ask(shared, name, rdtype)
    assert (types(plain.answer), types(plain.authority)) == (answer, authority)
    assert types(signed.answer + signed.authority) == answer | authority | added_by_do
    assert all(rrset in signed.answer + signed.authority
               for rrset in plain.answer + plain.authority)


def test_a_validating_client_accepts_our_replies(shared, hierarchy, directory):
    settings = (f' trust-anchor-file: "{hierarchy.anchor}"\n'
                f'forward-zone:\n name: "."\n forward-addr: 127.0.0.1@{shared.port}')
    with servers.unbound(settings, directory) as validator:
        for name in ("x.to-wild.nsec", "nothing.moved.nsec", "several.nsec3", "x.wild.optout"):
            assert outcome(ask(validator, f"{name}.test")) == outcome(ask(shared, f"{name}.test"))


@pytest.mark.parametrize("order", [(dns.flags.CD, 0), (0, dns.flags.CD)])
def test_cd_gets_bogus_data_and_nobody_else_does(start, order):
    server = start()
    for flags in order * 2:
        response = ask(server, "www.broken.test", flags=flags)
        expected = ("NOERROR", ["192.0.2.66"]) if flags else ("SERVFAIL", [])
        assert (outcome(response), data(response.answer)) == expected
        assert all(rrset.ttl <= 30 for rrset in response.answer)
    assert server.command("stats")["cache_misses"] == 1


def test_addresses_change_their_order_and_keep_their_signatures(shared, start):
    def orders(server, name, **options):
        found = set()
        for _ in range(100):
            answer = ask(server, name, **options).answer
            addresses = next(rrset for rrset in answer if rrset.rdtype == dns.rdatatype.A)
            found.add(tuple(map(str, addresses)))
        return found, answer

    assert len(orders(shared, "several.unsigned.test", do=False)[0]) == 6
    found, answer = orders(shared, "several.moved.nsec.test")
    assert len(found) == 6
    keys = ask(shared, "nsec3.test", "DNSKEY").answer[0]
    signed = [rrset for rrset in answer if rrset.name.is_subdomain(keys.name)]
    dns.dnssec.validate(*signed, {keys.name: keys})
    assert len(orders(start("--rotate", "off"), "several.nsec.test")[0]) == 1


def test_unknown_types_pass_intact(shared):
    response = ask(shared, "odd.nsec.test", "TYPE65280")
    assert outcome(response) == "NOERROR+AD"
    assert response.answer[0][0].data == bytes.fromhex("c00c41424300")


def test_the_question_keeps_its_case(shared):
    for name in ("wWw.NsEc3.TEST.", "WWW.nsec3.test."):
        response = ask(shared, name)
        assert response.question[0].name.to_text() == response.answer[0].name.to_text() == name


def test_ttls_count_down_and_entries_expire(start):
    server = start()
    first = ask(server, "www.nsec.test").answer[0].ttl
    ask(server, "short.nsec.test")
    eventually(lambda: ask(server, "www.nsec.test").answer[0].ttl <= first - 2)
    misses = server.command("stats")["cache_misses"]
    eventually(lambda: ask(server, "short.nsec.test")
               and server.command("stats")["cache_misses"] > misses)


def test_ttls_are_capped(shared):
    assert all(rrset.ttl <= 3000 for rrset in ask(shared, "www.expiring.test").answer)
    assert all(rrset.ttl <= 300 for rrset in ask(shared, "nothing.nsec.test").authority)


@pytest.mark.parametrize("name, options, truncated", [
    ("medium", {"do": False, "use_edns": False, "payload": None}, True),
    ("medium", {"payload": 600}, True),
    ("medium", {"payload": 1232}, False),
    ("www", {"payload": 1}, False),
    ("large", {"payload": 65000}, True),
])
def test_truncation(shared, name, options, truncated):
    message = query(f"{name}.nsec.test", "TXT", **options)
    response = dns.query.udp(message, shared.host, TIMEOUT, shared.port)
    assert bool(response.flags & dns.flags.TC) == truncated
    assert response.edns == message.edns
    assert message.edns < 0 or response.payload == 1232


@pytest.mark.parametrize("wire, rcode", [
    (header(questions=0), "FORMERR"),
    (header(questions=2) + QUESTION * 2, "FORMERR"),
    (header() + QUESTION[:-1], "FORMERR"),
    (header() + b"\xc0\x0c\0\1\0\1", "FORMERR"),
    (header() + (b"\x3f" + b"a" * 63) * 4 + b"\0\0\1\0\1", "FORMERR"),
    (header(additionals=2) + QUESTION + OPT * 2, "FORMERR"),
    (header(additionals=1) + QUESTION + OPT[:-1] + b"\3abc", "FORMERR"),
    (header(additionals=1) + QUESTION, "FORMERR"),
    (header(additionals=1) + QUESTION + OPT[:6] + b"\1" + OPT[7:], "BADVERS"),
    (header(flags=2 << 11) + QUESTION, "NOTIMP"),
    (header() + QUESTION[:-4] + b"\0\xfc\0\1", "REFUSED"),
    (header() + QUESTION[:-2] + b"\0\3", "REFUSED"),
])
def test_bad_queries(shared, wire, rcode):
    response = exchange(shared, wire)
    assert (response.id, outcome(response)) == (77, rcode)


@pytest.mark.parametrize("tcp", [False, True])
@pytest.mark.parametrize("wire, edns", [
    (header() + QUESTION + b"\0", -1),
    (header() + QUESTION + OPT, -1),  # a record that the header does not count is none
    (header() + QUESTION * 2, -1),
    (header() + QUESTION + bytes(5000), -1),
    (header(additionals=1) + QUESTION + OPT + b"\xc0\xff", 0),
    (header(additionals=1) + QUESTION + OPT * 2, 0),
], ids=["octet", "uncounted", "question", "buffer", "pointer", "opt"])
def test_octets_after_the_last_record_are_ignored(shared, wire, edns, tcp):
    response = exchange(shared, wire, tcp)
    assert (outcome(response), response.edns) == ("NOERROR", edns)
    assert data(response.answer) == ["192.0.2.1"]


def test_class_any_is_answered_from_class_in(start, relay):
    resolver = relay()
    server = start(via=[resolver])
    for name in ("alias.nsec.test", "nothing.nsec.test", "nothing2.nsec.test", "www.broken.test"):
        response, usual = ask(server, name, rdclass="ANY"), ask(server, name)
        assert response.question[0].rdclass == dns.rdataclass.ANY
        assert (outcome(response), response.answer, response.authority) == (
            outcome(usual), usual.answer, usual.authority)
    assert resolver.count("alias.nsec.test.", "A") == 1
    assert {seen.query.question[0].rdclass for seen in resolver.seen} == {dns.rdataclass.IN}


def test_responses_and_runts_are_counted_and_not_answered(start):
    server = start()
    with connected(server) as sock:
        for wire in (header(flags=0x8000) + QUESTION, b"\0\1\2", b"", servers.VERSION_QUERY):
            sock.send(wire)
        assert b"sigward" in sock.recv(4096)
    stats = server.command("stats")
    assert (stats["drop_response"], stats["drop_runt"]) == (1, 2)


def test_strangers_are_refused_even_what_is_cached(start):
    server = start("--allow", "127.0.0.0/31")
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    for transport in (dns.query.udp, dns.query.tcp):
        response = transport(query("www.nsec.test"), server.host, TIMEOUT, server.port,
                             source="127.0.0.2")
        assert (outcome(response), ede(response), response.answer) == ("REFUSED", 18, [])


def test_a_wildcard_listener_replies_from_the_address_asked(start):
    port = servers.free_port()
    start("--listen", f"0.0.0.0:{port}", "--listen", f"[::]:{port}", workers=2)
    for host in ("127.0.0.9", "127.0.0.10", "::1"):  # dig's socket is connected
        assert "flags: qr rd ra ad;" in dig(host, port, "www.nsec.test")
