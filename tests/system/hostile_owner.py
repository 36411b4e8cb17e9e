"""A zone whose owner signs whatever works against a validator's caches and budget."""

import base64
import itertools
import struct
import time

import dns.dnssec
import dns.flags
import dns.name
import dns.rcode

from tests.system.client import ask
from tests.system.relay import answering
from tests.system.signing import signed

ZONE = "child.nsec.test."
SIGNER = dns.name.from_text(ZONE).to_wire()
DEEP = "a." * 100 + ZONE


def record(rdtype, data):
    """Its owner is the question's name."""
    return struct.pack("!HHHIH", 0xC00C, rdtype, 1, 60, len(data)) + data


def false_signature(covered, labels, tag):
    now = int(time.time())
    fields = struct.pack("!HBBIIIH", covered, 13, labels, 60, now + 999, now - 999, tag)
    return record(46, fields + SIGNER + b"\0")


def heavy_any(query):
    """Each RRset sends the validator down a long chain, past a thousand signatures."""
    question = query.question[0]
    answer = [part for rdtype in range(1000, 1120)
              for part in (record(rdtype, b""), false_signature(rdtype, 4, 0))]
    authority = [record(47, b"\0"), *(false_signature(47, 100, tag) for tag in range(1000))]
    return (struct.pack("!6H", query.id, 0x8180, 1, len(answer), len(authority), 0)
            + question.name.to_wire() + struct.pack("!HH", question.rdtype, 1)
            + b"".join(answer + authority))


class HostileOwner:
    """A `meddle`. Its chain changes from NSEC to NSEC3 and back, and it has a wildcard DNSKEY."""

    def __init__(self, hierarchy):
        self.sign = lambda text, **options: signed(hierarchy, ZONE, text, **options)
        self.soa = self.sign(f"{ZONE} SOA ns.test. hostmaster.test. 1 2 3 4 300")
        self.nsec = self.sign(f"{ZONE} NSEC {ZONE} NS SOA")
        apex = dns.dnssec.nsec3_hash(ZONE, None, 0, 1)
        self.nsec3 = self.sign(f"{apex}.{ZONE} NSEC3 1 0 0 - {apex} NS SOA")

    def __call__(self, seen, response):
        name = seen.query.question[0].name.to_text()
        if name == ZONE or not name.endswith(ZONE):
            return None
        if seen.asks(name, "ANY"):
            return [heavy_any(seen.query)]
        if seen.asks(name, "DS"):
            meddle = answering(name, None, authority=self.sign(f"{name} NSEC \\000.{name} A"))
        elif seen.asks(name, "DNSKEY"):
            key = base64.b64encode(b"\xff" * 300).decode()
            meddle = answering(name, None, self.sign(f"{name} DNSKEY 256 3 13 {key}", labels=3),
                               self.nsec)
        else:
            chain = self.nsec3 if name.startswith("hashed") else self.nsec
            meddle = answering(name, None, [], self.soa + chain, dns.rcode.NXDOMAIN)
        return meddle(seen, response)


def questions():
    """Names and types, and the rcode that a client must get. All but ANY are to be asked with CD,
    so that the owner sees them although the cached chain could answer.
    """
    for n in itertools.count():
        yield f"hashed{n}.{ZONE}", "A", "NXDOMAIN"
        yield f"key{n}.{ZONE}", "DNSKEY", "NOERROR"
        yield f"x{n}.*.{ZONE}", "A", "NXDOMAIN"
        yield f"q{n}.{DEEP}", "ANY", "SERVFAIL"


def strain(server, keep_going):
    """Asks those questions for as long as `keep_going(asked)` says. Returns how many it asked."""
    for asked, (name, rdtype, rcode) in enumerate(questions()):
        if not keep_going(asked):
            return asked
        response = ask(server, name, rdtype, flags=0 if rdtype == "ANY" else dns.flags.CD)
        assert dns.rcode.to_text(response.rcode()) == rcode, (name, rdtype)
        assert rdtype == "ANY" or response.flags & dns.flags.AD, (name, rdtype)
        ask(server, f"y{asked}.*.{ZONE}")
