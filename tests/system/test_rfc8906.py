"""The tests of RFC 8906, section 8, with its own dig commands. As it says for a recursive server,
RD is set and AA is not expected."""

import re

import pytest

from tests.system.client import dig

PLAIN, EDNS = "+noedns +noad", "+nocookie +edns=0 +noad"
NEXT_VERSION = "+nocookie +edns=1 +noednsneg +noad"
USUAL = "qr rd ra"


@pytest.mark.parametrize("section, words, status, flags, answer, edns_flags", [
    ("8.1.1", f"{PLAIN} soa", "NOERROR", USUAL, ["SOA"], None),
    ("8.1.1", f"{PLAIN} +norec soa", "NOERROR", "qr ra", ["SOA"], None),
    ("8.1.2", f"{PLAIN} type1000", "NOERROR", USUAL, [], None),
    ("8.1.3.1", f"{PLAIN} +cd soa", "NOERROR", f"{USUAL} cd", ["SOA"], None),
    ("8.1.3.2", "+noedns +ad soa", "NOERROR", f"{USUAL} ad", ["SOA"], None),
    ("8.1.3.3", f"{PLAIN} +zflag soa", "NOERROR", USUAL, ["SOA"], None),
    ("8.1.3.4", f"{PLAIN} +rec soa", "NOERROR", USUAL, ["SOA"], None),
    ("8.1.4", f"{PLAIN} +opcode=15 +norec +header-only", "NOTIMP", "qr ra", [], None),
    ("8.1.5", f"{PLAIN} +tcp soa", "NOERROR", USUAL, ["SOA"], None),
    ("8.2.1", f"{EDNS} soa", "NOERROR", USUAL, ["SOA"], ""),
    ("8.2.2", f"{NEXT_VERSION} soa", "BADVERS", USUAL, [], ""),
    ("8.2.3", f"{EDNS} +ednsopt=100 soa", "NOERROR", USUAL, ["SOA"], ""),
    ("8.2.4", f"{EDNS} +ednsflags=0x40 soa", "NOERROR", USUAL, ["SOA"], ""),
    ("8.2.5", f"{NEXT_VERSION} +ednsflags=0x40 soa", "BADVERS", USUAL, [], ""),
    ("8.2.6", f"{NEXT_VERSION} +ednsopt=100 soa", "BADVERS", USUAL, [], ""),
    ("8.2.7", "+nocookie +dnssec +bufsize=512 +ignore dnskey", "NOERROR", "qr tc rd ra ad", [],
     " do"),
    ("8.2.8", f"{EDNS} +dnssec soa", "NOERROR", f"{USUAL} ad", ["SOA", "RRSIG"], " do"),
    ("8.2.9", f"{NEXT_VERSION} +dnssec soa", "BADVERS", USUAL, [], " do"),
    ("8.2.10", "+edns=0 +noad +cookie +nsid +expire +subnet=0.0.0.0/0 soa", "NOERROR", USUAL,
     ["SOA"], ""),
])
def test_section(shared, section, words, status, flags, answer, edns_flags):
    text = dig(shared.host, shared.port, "+noauthority", "-q", ".", *words.split())
    opcode = "RESERVED15" if section == "8.1.4" else "QUERY"
    assert f"opcode: {opcode}, status: {status}," in text
    assert f";; flags: {flags}; QUERY: {int(opcode == 'QUERY')}," in text
    assert re.findall(r"(?m)^\.\s+\d+\s+IN\s+(\w+)", text) == answer
    assert re.findall(r"; EDNS: version: (\d+), flags:([^;]*);", text) == (
        [] if edns_flags is None else [("0", edns_flags)])
    assert "MBZ" not in text and "OPT=100" not in text
    assert ("COOKIE" in text) == ("+cookie" in words.split())
