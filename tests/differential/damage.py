"""A resolver that damages responses at random.

An RRset's fate depends only on the seed and on which RRset it is. It is thus damaged alike in every
response, and the verdict does not hang on what a validator happens to ask or to have cached.
"""

import random

import dns.flags
import dns.message
import dns.name
import dns.rcode
import dns.rdatatype
import dns.rrset
from dns.rdatatype import CNAME, DNAME, DNSKEY, DS, NSEC, NSEC3, RRSIG, A

from tests.system.relay import Relay, Seen

FORGED_TARGET = dns.name.from_text("www.test.")


def flipped(data):
    return data[:-1] + bytes([data[-1] ^ 1])


def altered(record):
    changes = {
        A: lambda: {"address": "192.0.2.66"},
        CNAME: lambda: {"target": FORGED_TARGET},
        DS: lambda: {"digest": flipped(record.digest)},
        DNSKEY: lambda: {"key": flipped(record.key)},
        NSEC: lambda: {"windows": [(0, b"\x20")]},
        NSEC3: lambda: {"flags": record.flags ^ 1},
    }
    return record.replace(**changes.get(record.rdtype, dict)())


def each(change):
    return lambda records, sigs: (records, [sig.replace(**change(sig)) for sig in sigs])


KINDS = {
    "removed": lambda records, sigs: ([], []),
    "unsigned": lambda records, sigs: (records, []),
    "altered": lambda records, sigs: ([altered(records[0]), *records[1:]], sigs),
    "shortened": lambda records, sigs: (records[1:], sigs if records[1:] else []),
    "reordered": lambda records, sigs: (records[::-1], sigs[::-1]),
    "junk signature added": lambda records, sigs: (
        records, [sig.replace(signature=flipped(sig.signature)) for sig in sigs[:1]] + sigs),
    "signature": each(lambda sig: {"signature": flipped(sig.signature)}),
    "labels": each(lambda sig: {"labels": max(sig.labels - 1, 0)}),
    "key tag": each(lambda sig: {"key_tag": sig.key_tag ^ 1}),
    "expiry": each(lambda sig: {"expiration": sig.inception + 1}),
    "algorithm": each(lambda sig: {"algorithm": 200}),
    "signer": each(lambda sig: {"signer": dns.name.Name(sig.signer[1:] or [b""])}),
}


class Truth:
    """The farm's response to one query, taken apart."""

    def __init__(self, seen, response):
        self.seen, self.response, self.wires = seen, response, {}
        self.label = self.name_of(response.question[0])
        self.aliased = any(rrset.rdtype in (CNAME, DNAME) for rrset in response.answer)
        self.parts = [(number, self.name_of(rrset), rrset)
                      for number in (1, 2) for rrset in response.sections[number]
                      if rrset.rdtype != RRSIG]

    @staticmethod
    def name_of(rrset):
        return f"{rrset.name} {dns.rdatatype.to_text(rrset.rdtype)}".lower()

    def draw_harm(self, seed, rate):
        """For each RRset that is hit, and perhaps for "rcode", the kind of damage."""
        harm = {}
        for _, label, rrset in self.parts:
            rng = random.Random(f"{seed} {label}")
            if rng.random() < rate / (4 if rrset.rdtype in (DS, DNSKEY) else 1):
                harm[label] = rng.choice(list(KINDS))
        if not self.aliased and random.Random(f"{seed} rcode {self.label}").random() < rate / 4:
            harm["rcode"] = "swapped"
        return harm

    def damaged(self, harm):
        response = dns.message.make_response(self.seen.query, recursion_available=True)
        response.want_dnssec()
        response.set_rcode(self.response.rcode() ^ (dns.rcode.NXDOMAIN * ("rcode" in harm)))
        for number, label, rrset in self.parts:
            records = sorted(rrset)
            sigs = [sig for other in self.response.sections[number] for sig in other
                    if (other.name, other.covers) == (rrset.name, rrset.rdtype)]
            if label in harm:
                records, sigs = KINDS[harm[label]](records, sigs)
            response.sections[number] += [dns.rrset.from_rdata_list(rrset.name, rrset.ttl, part)
                                          for part in (records, sigs) if part]
        return response


class DamagingRelay(Relay):
    def __init__(self, farm):
        super().__init__(farm)
        self.truths = {}
        self.begin_round("", 0)

    def begin_round(self, seed, rate):
        self.seed, self.rate, self.harm = seed, rate, {}

    def replies(self, wire, peer, tcp):
        truth = self.truths.get((wire[12:], tcp))
        if not truth:
            seen = Seen(dns.message.from_wire(wire), peer, tcp)
            seen.query.flags |= dns.flags.CD
            truth = self.truths[wire[12:], tcp] = Truth(seen, self.fetch(seen.query))
        harm = self.harm[truth.label] = truth.draw_harm(self.seed, self.rate)
        key = tuple(harm.items())
        if key not in truth.wires:
            truth.wires[key] = self.encode(truth.damaged(harm), truth.seen)
        yield wire[:2] + truth.wires[key][2:]
