"""Random hierarchies, and questions to ask of them."""

import itertools

from tests.hierarchy.world import Nsec3, Zone

ALGORITHMS = ["RSASHA1", "RSASHA1-NSEC3-SHA1", "RSASHA256", "RSASHA512", "ECDSAP256SHA256",
              "ECDSAP384SHA384", "ED25519", "ED448"]
LABELS = ["", "www.", "nothing.", "x.www.", "b.empty.", "a.b.empty.", "x.wild.", "x.y.wild.",
          "own.wild.", "x.own.wild.", "alias.", "x.aliases.", "www.moved.", "nothing.moved.", "zz."]
TARGETS = ["www.", "www.", "", "nothing.", "x.wild.", "b.empty."]
TYPES = ["A", "A", "A", "A", "TXT", "MX", "DS", "SOA", "DNSKEY", "CNAME"]


def make_zones(rng):
    names = [".", "test.", "one.", "two."]
    names += [f"z{n}.{top}" for top in names[1:] for n in range(3)]
    names += [f"{prefix}.{parent}" for prefix in ("sub", "sub.empty")
              for parent in rng.sample(names[4:], 2)]
    algorithms = itertools.cycle(rng.sample(ALGORITHMS, len(ALGORITHMS)))
    unsigned = rng.sample(names[3:], 3)

    def somewhere():
        return rng.choice(TARGETS) + rng.choice(names[1:])

    def make(name):
        algorithm = None if name in unsigned else next(algorithms)
        nsec3 = Nsec3(rng.choice([0, 1, 12]), rng.choice(["", "5a17"]), rng.random() < 0.4)
        records = "\n".join([
            "www A 192.0.2.1", "www A 192.0.2.2", "www TXT text", "@ MX 1 MAIL.Test.",
            "a.b.empty A 192.0.2.3", "*.wild A 192.0.2.4", "own.wild TXT own",
            f"alias CNAME {somewhere()}", f"*.aliases CNAME {somewhere()}",
            f"moved DNAME {rng.choice(names[1:])}", "ns A 127.0.0.1",
        ])
        return Zone(name, records, algorithm, bits=rng.choice([1024, 1280, 2048]),
                    nsec3=nsec3 if algorithm != "RSASHA1" and rng.random() < 0.6 else None,
                    signer=rng.choice(["ldns", "bind"]),
                    digests=rng.choice([(2,), (2,), (1,), (4,), (1, 2)]))

    return [make(name) for name in names]


def make_questions(rng, zones, count):
    questions = set()
    while len(questions) < count:
        name = rng.choice(LABELS) + rng.choice(zones).name.lstrip(".")
        questions.add((name or ".", rng.choice(TYPES)))
    return sorted(questions)
