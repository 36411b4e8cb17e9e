"""Makes the zone files that serve a signed zone under another name, with a DS2 delegation."""

import argparse
import base64
import dataclasses
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dns.dnssec
import dns.exception
import dns.name
import dns.rdata
import dns.rrset
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa

SEP = 1


class Problem(Exception):
    """Its text is "cause; remedy"."""


@dataclasses.dataclass
class Record:
    owner: dns.name.Name
    ttl: int
    type: str
    data: str

    def __str__(self) -> str:
        return f"{self.owner} {self.ttl} IN {self.type} {self.data}\n"

    def rdata(self) -> Any:
        return dns.rdata.from_text("IN", self.type, self.data)

    def signs(self, owner: dns.name.Name, rdtype: str) -> bool:
        return self.type == "RRSIG" and self.owner == owner and self.data.split()[0] == rdtype


class Zone:
    def __init__(self, path: Path) -> None:
        self.path = path
        read = subprocess.run(["ldns-read-zone", "--", str(path)], capture_output=True, text=True)
        if read.returncode:
            cause = read.stderr.strip().partition("\n")[0]
            raise Problem(f"{path}: {cause}; give a signed zone file")
        rows = (line.split(None, 4) for line in read.stdout.splitlines())
        self.records = [Record(dns.name.from_text(owner), int(ttl), rdtype, data.strip())
                        for owner, ttl, _, rdtype, data in rows]
        apexes = [record.owner for record in self.records if record.type == "SOA"]
        if not apexes or not self.signatures(apexes[0], "SOA"):
            raise Problem(f"{path} has no signed SOA; sign the zone first")
        self.name = apexes[0]
        self.soa_signature = self.signatures(self.name, "SOA")[0].rdata()
        self.signer: dns.name.Name = self.soa_signature.signer

    def find(self, owner: dns.name.Name, rdtype: str) -> list[Record]:
        return [r for r in self.records if r.type == rdtype and r.owner == owner]

    def signatures(self, owner: dns.name.Name, rdtype: str) -> list[Record]:
        return [record for record in self.records if record.signs(owner, rdtype)]


def make_record(zone: Zone, alias: dns.name.Name, ds2_type: str) -> list[Record]:
    """A DS2 for each key that signs the DNSKEY set; only for the SEP keys, if there are such."""
    tags = {record.rdata().key_tag for record in zone.signatures(zone.name, "DNSKEY")}
    keys = [key for key in zone.find(zone.name, "DNSKEY") if dns.dnssec.key_id(key.rdata()) in tags]
    if not keys:
        raise Problem(f"no key of {zone.path} signs its DNSKEY set; sign the zone again")
    records = []
    for key in [key for key in keys if key.rdata().flags & SEP] or keys:
        ds: Any = dns.dnssec.make_ds(zone.signer, key.rdata(), "SHA256")
        data = zone.signer.to_digestable() + ds.to_wire()
        records.append(Record(alias, key.ttl, ds2_type, f"\\# {len(data)} {data.hex()}"))
    return records


def make_copy(zone: Zone, alias: dns.name.Name) -> list[Record]:
    return [dataclasses.replace(record, owner=record.owner.relativize(zone.name).concatenate(alias))
            for record in zone.records if record.owner.is_subdomain(zone.name)]


def signed_ds2(parent: Zone, alias: dns.name.Name, ds2_type: str) -> list[Record]:
    signatures = parent.signatures(alias, ds2_type)
    if not signatures:
        raise Problem(f"{parent.path} has no signed {ds2_type} at {alias}; "
                      "add the output of 'record' to the parent, sign it, and run 'sign' on it")
    return parent.find(alias, ds2_type) + signatures


def read_private_key(path: Path, algorithm: int) -> Any:
    """Reads the format of ldns-keygen and dnssec-keygen."""
    pairs = (line.partition(":") for line in path.read_text().splitlines())
    fields = {name: value for name, _, value in pairs}

    def octets(name: str) -> bytes:
        if name not in fields:
            raise Problem(f"{path} has no {name}; give a key made by ldns-keygen or dnssec-keygen")
        return base64.b64decode(fields[name])

    def number(name: str) -> int:
        return int.from_bytes(octets(name), "big")

    if algorithm in (13, 14):
        curve = ec.SECP256R1() if algorithm == 13 else ec.SECP384R1()
        return ec.derive_private_key(number("PrivateKey"), curve)
    if algorithm == 15:
        return ed25519.Ed25519PrivateKey.from_private_bytes(octets("PrivateKey"))
    if algorithm == 16:
        return ed448.Ed448PrivateKey.from_private_bytes(octets("PrivateKey"))
    return rsa.RSAPrivateNumbers(
        number("Prime1"), number("Prime2"), number("PrivateExponent"), number("Exponent1"),
        number("Exponent2"), number("Coefficient"),
        rsa.RSAPublicNumbers(number("PublicExponent"), number("Modulus")),
    ).private_key()


def denial_at(zone: Zone, cut: dns.name.Name) -> Record:
    found = zone.find(cut, "NSEC")
    for record in zone.find(zone.name, "NSEC3PARAM"):
        chain = record.rdata()
        label = dns.dnssec.nsec3_hash(cut, chain.salt, chain.iterations, chain.algorithm)
        found += zone.find(dns.name.from_text(label, zone.name), "NSEC3")
    if not found:
        raise Problem(f"{zone.path} has no NSEC or NSEC3 for {cut}; sign it without opt-out")
    return found[0]


def sign_delegations(zone: Zone, key_path: str, ds2_type: str) -> list[Record]:
    """Signers take a DS2 for glue. This signs each set, and puts its bit in the type map."""
    base = key_path.removesuffix(".key").removesuffix(".private")
    public = "".join(Path(f"{base}.key").read_text().split())
    keys = [record.rdata() for record in zone.find(zone.name, "DNSKEY")]
    key = next((key for key in keys if base64.b64encode(key.key).decode() in public), None)
    if key is None or zone.signer != zone.name:
        raise Problem(f"{zone.path} is not signed under its own name with {base}.key; "
                      "give the signer's own output and its zone-signing key")
    secret = read_private_key(Path(f"{base}.private"), key.algorithm)

    def sign(records: list[Record]) -> None:
        owner, ttl, rdtype = records[0].owner, records[0].ttl, records[0].type
        rrset = dns.rrset.from_rdata_list(owner, ttl, [record.rdata() for record in records])
        rrsig = dns.dnssec.sign(  # type: ignore[no-untyped-call]
            rrset, secret, zone.name, key, zone.soa_signature.inception,
            zone.soa_signature.expiration, policy=dns.dnssec.allow_all_policy)
        zone.records = [record for record in zone.records if not record.signs(owner, rdtype)]
        zone.records.append(Record(owner, ttl, "RRSIG", rrsig.to_text()))

    cuts = {record.owner for record in zone.records if record.type == ds2_type} - {zone.name}
    if not cuts:
        raise Problem(f"{zone.path} has no {ds2_type} record; add the output of 'record' to it")
    for cut in sorted(cuts):
        denial = denial_at(zone, cut)
        denial.data = dataclasses.replace(
            denial, data=f"{denial.rdata()} RRSIG {ds2_type}").rdata().to_text()
        sign([denial])
        sign(zone.find(cut, ds2_type))
    return zone.records


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="ds2-alias", description=__doc__)
    parser.add_argument("--type", type=int, default=65300, help="sigward's --ds2-type (65300)")
    commands = parser.add_subparsers(dest="command", required=True)
    record = commands.add_parser("record", help="print the DS2 record for the alias's parent")
    sign = commands.add_parser("sign", help="print a signed parent with its DS2 records signed too")
    copy = commands.add_parser("copy", help="print the zone under the alias")
    for command in (record, sign, copy):
        command.add_argument("zone", type=Path, help="a signed zone file")
    for command in (record, copy):
        command.add_argument("alias", help="the zone's other name")
    sign.add_argument("key", help="the parent's zone-signing key, as K<name>+<algorithm>+<tag>")
    copy.add_argument("--parent", type=Path, help="the output of 'sign': the copy will also serve "
                      "its DS2 record, for resolvers that ask the child")
    arguments = parser.parse_args(words)
    if not 0 < arguments.type < 65535:
        parser.error(f"{arguments.type} is not a type code; take one from 65280 to 65534")
    return arguments


def run(words: Sequence[str]) -> str:
    arguments = parse(words)
    zone, ds2_type = Zone(arguments.zone), f"TYPE{arguments.type}"
    if arguments.command == "sign":
        return "".join(map(str, sign_delegations(zone, arguments.key, ds2_type)))
    alias = dns.name.from_text(arguments.alias)
    if arguments.command == "record":
        return "".join(map(str, make_record(zone, alias, ds2_type)))
    extra = signed_ds2(Zone(arguments.parent), alias, ds2_type) if arguments.parent else []
    return "".join(map(str, make_copy(zone, alias) + extra))


def main() -> None:
    try:
        sys.stdout.write(run(sys.argv[1:]))
    except Problem as problem:
        sys.exit(f"ds2-alias: {problem}")
    except OSError as error:
        sys.exit(f"ds2-alias: {error.filename}: {error.strerror}; "
                 "check the path, and that ldnsutils is installed")
    except (dns.exception.DNSException, ValueError) as error:
        sys.exit(f"ds2-alias: {str(error).rstrip('.')}; check the alias and the files")


if __name__ == "__main__":
    main()
