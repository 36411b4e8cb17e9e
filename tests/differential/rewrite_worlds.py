"""Random zones, response policy zones and DNS64 prefixes, and questions to ask of them."""

import dataclasses
import ipaddress
import itertools

from tests.hierarchy.world import Nsec3, Zone, top_zones

ZONES = ["signed.test.", "hashed.test.", "plain.test.", "open.test."]
BROKEN, FORGED = "broken.test.", "198.18.9.9"
LABELS = [".".join(labels) for depth in (1, 2, 3)
          for labels in itertools.product("ab" if depth > 1 else "abcde", repeat=depth)]
IPV4 = [f"198.18.{net}.{host}" for net in range(4) for host in (1, 2, 129, 130)]
IPV6 = [f"2001:db8:{net}::{host}" for net in range(1, 5) for host in (1, 2, 129)]
CLIENTS = [f"127.{net}.0.{host}" for net in range(1, 9) for host in (1, 2, 200)]
TTLS = [100, 300, 1000, 3600]  # far apart, so that ageing cannot turn one into another
PREFIXES = ["3fff:64::/32", "3fff:64:100::/40", "3fff:64:122::/48", "3fff:64:122:300::/56",
            "3fff:64:122:344::/64", "3fff:64:122:344::/96"]


@dataclasses.dataclass(frozen=True, order=True)
class Question:
    name: str
    rdtype: str
    client: str
    flags: str  # any of the words do, cd and tcp


@dataclasses.dataclass
class World:
    zones: list[Zone]
    policies: dict[str, list[str]]  # the rules of each zone, in order of precedence
    prefix: str | None
    farm_does_dns64: bool
    questions: list[Question]


def any_name(rng, zones=(*ZONES, *ZONES, BROKEN)):
    return f"{rng.choice(LABELS)}.{rng.choice(zones)}"


def host_records(rng, label):
    records = []
    for rdtype, chance, values in (("A", 0.8, IPV4), ("AAAA", 0.35, IPV6), ("TXT", 0.3, "xy")):
        if rng.random() < chance:
            ttl = rng.choice(TTLS)
            records += [f"{label} {ttl} {rdtype} {value}"
                        for value in rng.sample(values, rng.choice([1, 1, 2]))]
    return records


def make_zone(rng, index):
    """Aliases lead only to later zones and later labels, so they form no loop."""
    name, later = ZONES[index], ZONES[index + 1:] + [BROKEN] * (rng.random() < 0.3)
    records = []
    for number, label in enumerate(["*.a", "*.b.b", *LABELS]):
        draw = rng.random()
        if draw < 0.3 and later:
            records.append(f"{label} CNAME {any_name(rng, later)}")
        elif draw < 0.4 and 2 <= number < 6:
            records.append(f"{label} CNAME {rng.choice(LABELS[number - 1:5])}")
        elif draw < 0.85:
            records += host_records(rng, label)
    if later:
        records.append(f"moved DNAME {rng.choice(later)}")
    return Zone(name, "\n".join(records), "ECDSAP256SHA256" if index < 2 else None,
                nsec3=Nsec3() if index == 1 else None)


def make_zones(rng):
    broken = "".join(f"{label} A 198.18.9.1\n" for label in LABELS[::2])
    reverse = "".join(f"{'.'.join(address.split('.')[:1:-1])} PTR {any_name(rng)}\n"
                      for address in IPV4[::2])
    return [
        Zone(".", ""), top_zones()[1],
        *(make_zone(rng, index) for index in range(len(ZONES))),
        Zone(BROKEN, broken, damage=lambda text: text.replace("198.18.9.1", FORGED)),
        Zone("18.198.in-addr.arpa.", reverse),
    ]


def encode_prefix(address, length):
    network = ipaddress.ip_network(f"{address}/{length}", strict=False)
    text = str(network.network_address).replace("::", ":zz:").strip(":").replace(":", ".")
    return ".".join([str(length), *reversed(text.split("."))])


def make_trigger(rng, kinds):
    kind = rng.choice(kinds)
    if kind == "client":
        return encode_prefix(rng.choice(CLIENTS), rng.choice([32, 32, 30, 24])) + ".rpz-client-ip"
    if kind == "answer" and rng.random() < 0.6:
        return encode_prefix(rng.choice(IPV4), rng.choice([32, 32, 30, 25, 24])) + ".rpz-ip"
    if kind == "answer":
        return encode_prefix(rng.choice(IPV6), rng.choice([128, 128, 120, 48])) + ".rpz-ip"
    name = any_name(rng).rstrip(".")
    if kind == "wildcard":
        return "*." + (name.partition(".")[2] if rng.random() < 0.3 else name)
    return name


def make_action(rng):
    local = [f"A 203.0.113.{rng.randint(1, 9)}", f"AAAA 2001:db8:f::{rng.randint(1, 9)}",
             "A 203.0.113.10", "TXT blocked"]
    return rng.choice([
        *[["CNAME ."], ["CNAME *."], ["CNAME rpz-passthru."], [f"CNAME {any_name(rng)}"]] * 2,
        ["CNAME rpz-drop."], ["CNAME rpz-tcp-only."], [f"CNAME *.a.{rng.choice(ZONES)}"],
        *(rng.sample(local, count) for count in (1, 2, 3)),
    ])


def make_policy(rng):
    kinds = ["name"] * 5 + ["wildcard"] * 2 + rng.choice([[], ["answer"] * 2])
    kinds += rng.choice([[], ["client"]])
    triggers = sorted({make_trigger(rng, kinds) for _ in range(rng.randint(8, 20))})
    return [f"{trigger} {record}" for trigger in triggers for record in make_action(rng)]


def embedded(prefix, address):
    """RFC 6052 2.2."""
    network = ipaddress.ip_network(prefix)
    octets = network.network_address.packed[:network.prefixlen // 8]
    octets += ipaddress.ip_address(address).packed
    if network.prefixlen < 96:
        octets = octets[:8] + b"\0" + octets[8:]
    return ipaddress.ip_address(octets.ljust(16, b"\0"))


def make_question(rng, prefix):
    name = rng.choice(["", "", "", "", "x."]) + any_name(rng)
    if rng.random() < 0.05:
        name = f"{rng.choice(LABELS)}.moved.{rng.choice(ZONES)}"
    rdtype = rng.choice(["A"] * 5 + ["AAAA"] * (12 if prefix else 3) + ["TXT", "MX", "CNAME"])
    if prefix and rng.random() < 0.05:
        name, rdtype = embedded(prefix, rng.choice(IPV4)).reverse_pointer + ".", "PTR"
    flags = [flag for flag, chance in (("do", 0.4), ("cd", 0.15), ("tcp", 0.15))
             if rng.random() < chance]
    return Question(name, rdtype, rng.choice(CLIENTS), " ".join(flags))


def make_world(rng, kind, count):
    """`kind` is policy, dns64 or both."""
    zones = make_zones(rng)
    policies = {f"rpz{n}": make_policy(rng) for n in range(rng.randint(2, 4) * (kind != "dns64"))}
    prefix = None if kind == "policy" else rng.choice(PREFIXES)
    questions = [make_question(rng, prefix) for _ in range(count)]
    return World(zones, policies, prefix, kind == "dns64" and rng.random() < 0.4, questions)
