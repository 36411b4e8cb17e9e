"""A signer that runs in this process, for workloads of thousands of zones. Its keys protect
nothing: the RSA keys share their primes."""

import base64
import functools
import hashlib
import inspect
import itertools
import socket
import struct
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from cryptography.hazmat.backends import default_backend
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

TTL = 3600
VALIDITY = 30 * 86400
TYPES = {"A": 1, "NS": 2, "CNAME": 5, "SOA": 6, "DS": 43, "RRSIG": 46, "NSEC": 47, "DNSKEY": 48,
         "NSEC3": 50, "NSEC3PARAM": 51}
NAME_SERVER = "ns.test."
EXPONENT = 65537


class Record(NamedTuple):
    owner: str
    type: str
    text: str
    wire: bytes

    def __str__(self) -> str:
        return f"{self.owner} {TTL} {self.type} {self.text}\n"


def wire_name(name: str) -> bytes:
    return b"".join(bytes([len(label)]) + label for label in name.encode().split(b"."))


def address(owner: str, text: str) -> Record:
    return Record(owner, "A", text, socket.inet_aton(text))


def alias(owner: str, target: str) -> Record:
    return Record(owner, "CNAME", target, wire_name(target))


def name_server(owner: str) -> Record:
    return Record(owner, "NS", NAME_SERVER, wire_name(NAME_SERVER))


def apex(zone: str) -> list[Record]:
    times = (1, 3600, 600, 86400, TTL)
    soa = Record(zone, "SOA", f"{NAME_SERVER} {NAME_SERVER} {' '.join(map(str, times))}",
                 2 * wire_name(NAME_SERVER) + struct.pack("!5I", *times))
    return [soa, name_server(zone)]


def ds(zone: str, tag: int, algorithm: int, digest: bytes) -> Record:
    return Record(zone, "DS", f"{tag} {algorithm} 2 {digest.hex()}",
                  struct.pack("!HBB", tag, algorithm, 2) + digest)


class Key:
    algorithm: int
    public: bytes

    def sign(self, data: bytes) -> bytes:
        raise NotImplementedError


class P256Key(Key):
    algorithm = 13

    def __init__(self) -> None:
        self.private = ec.generate_private_key(ec.SECP256R1())
        point = self.private.public_key().public_numbers()
        self.public = point.x.to_bytes(32, "big") + point.y.to_bytes(32, "big")

    def sign(self, data: bytes) -> bytes:
        r, s = utils.decode_dss_signature(self.private.sign(data, ec.ECDSA(hashes.SHA256())))
        return r.to_bytes(32, "big") + s.to_bytes(32, "big")


def _prime_pairs() -> Iterator[tuple[int, int]]:
    """Each new prime with every earlier one, so a hundred primes give 4,950 moduli."""
    primes: list[int] = []
    while True:
        numbers = rsa.generate_private_key(EXPONENT, 2048).private_numbers()
        for prime in numbers.p, numbers.q:
            yield from ((prime, other) for other in primes if (prime * other).bit_length() == 2048)
            primes.append(prime)


@functools.cache
def _without_validation() -> dict[str, Any]:
    """Testing a key's primes again would cost a hundred times its signatures."""
    setattr(default_backend(), "_rsa_skip_check_key", True)  # cryptography 38 has no argument
    modern = "unsafe_skip_rsa_key_validation"
    known = inspect.signature(rsa.RSAPrivateNumbers.private_key).parameters
    return {modern: True} if modern in known else {}


class RsaKey(Key):
    algorithm = 8
    _pairs = _prime_pairs()

    def __init__(self) -> None:
        options = _without_validation()
        p, q = next(self._pairs)
        d = pow(EXPONENT, -1, (p - 1) * (q - 1))
        numbers = rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p),
                                        rsa.RSAPublicNumbers(EXPONENT, p * q))
        self.private = numbers.private_key(**options)
        self.public = b"\3" + EXPONENT.to_bytes(3, "big") + (p * q).to_bytes(256, "big")

    def sign(self, data: bytes) -> bytes:
        return self.private.sign(data, padding.PKCS1v15(), hashes.SHA256())


def _bitmap(types: set[str]) -> tuple[str, bytes]:
    bits = sum(1 << 63 - TYPES[name] for name in types).to_bytes(8, "big").rstrip(b"\0")
    return " ".join(sorted(types)), bytes([0, len(bits)]) + bits


def _types_by_owner(records: list[Record]) -> dict[str, set[str]]:
    types: dict[str, set[str]] = {}
    for record in records:
        types.setdefault(record.owner, {"RRSIG"}).add(record.type)
    return types


def _nsec_chain(records: list[Record]) -> Iterator[Record]:
    types = _types_by_owner(records)
    owners = sorted(types, key=lambda name: name.split(".")[::-1])
    for owner, following in zip(owners, owners[1:] + owners[:1]):
        text, wire = _bitmap(types[owner] | {"NSEC"})
        yield Record(owner, "NSEC", f"{following} {text}", wire_name(following) + wire)


def _opt_out_chain(zone: str, records: list[Record]) -> Iterator[Record]:
    """No salt and no iterations (RFC 9276), and no record for an unsigned delegation."""
    types = {hashlib.sha1(wire_name(owner)).digest(): present
             for owner, present in _types_by_owner(records).items() if present != {"NS", "RRSIG"}}
    digests = sorted(types)
    labels = {digest: base64.b32hexencode(digest).decode().lower() for digest in digests}
    for digest, following in zip(digests, digests[1:] + digests[:1]):
        text, wire = _bitmap(types[digest])
        yield Record(f"{labels[digest]}.{zone}", "NSEC3", f"1 1 0 - {labels[following]} {text}",
                     b"\1\1\0\0\0\x14" + following + wire)


class ZoneKey:
    def __init__(self, zone: str, flags: int, key: Key):
        self.zone, self.key = zone, key
        wire = struct.pack("!HBB", flags, 3, key.algorithm) + key.public
        text = f"{flags} 3 {key.algorithm} {base64.b64encode(key.public).decode()}"
        self.dnskey = Record(zone, "DNSKEY", text, wire)
        total = (sum(wire[::2]) << 8) + sum(wire[1::2])  # RFC 4034 appendix B
        self.tag = (total + (total >> 16)) & 0xFFFF

    def ds(self) -> Record:
        digest = hashlib.sha256(wire_name(self.zone) + self.dnskey.wire).digest()
        return ds(self.zone, self.tag, self.key.algorithm, digest)

    def rrsig(self, rrset: list[Record]) -> Record:
        """RFC 4034 3.1.8.1."""
        owner, kind, now = rrset[0].owner, rrset[0].type, int(time.time())
        fields = (self.key.algorithm, owner.count("."), TTL, now + VALIDITY, now - 86400, self.tag)
        head = struct.pack("!HBBIIIH", TYPES[kind], *fields) + wire_name(self.zone)
        signature = self.key.sign(head + b"".join(
            wire_name(owner) + struct.pack("!HHIH", TYPES[kind], 1, TTL, len(wire)) + wire
            for wire in sorted(record.wire for record in rrset)))
        dates = (time.strftime("%Y%m%d%H%M%S", time.gmtime(date)) for date in fields[3:5])
        words = [kind, *fields[:3], *dates, self.tag, self.zone,
                 base64.b64encode(signature).decode()]
        return Record(owner, "RRSIG", " ".join(map(str, words)), head + signature)


def sign(zone: str, records: list[Record], kind: type[Key], opt_out: bool = False,
         ) -> tuple[list[Record], Record]:
    """The whole zone, under a new KSK and ZSK, and its DS. All names are at most one label below
    the apex."""
    ksk, zsk = ZoneKey(zone, 257, kind()), ZoneKey(zone, 256, kind())
    records = [*records, ksk.dnskey, zsk.dnskey]
    if opt_out:
        records.append(Record(zone, "NSEC3PARAM", "1 0 0 -", b"\1\0\0\0\0"))
    records += list(_opt_out_chain(zone, records) if opt_out else _nsec_chain(records))
    signatures = [(ksk if covered == "DNSKEY" else zsk).rrsig(list(rrset))
                  for (owner, covered), rrset in itertools.groupby(sorted(records), lambda r: r[:2])
                  if covered != "NS" or owner == zone]
    return records + signatures, ksk.ds()
