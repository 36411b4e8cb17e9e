"""The hierarchy that the system tests share."""

import re

from tests.hierarchy import hostile, world
from tests.hierarchy.world import DAY, Nsec3, Zone

CONTENT = "\n".join([
    "www A 192.0.2.1",
    "www AAAA 2001:db8::80",
    "@ MX 10 MAIL.Example.",
    "alias CNAME www",
    "*.wild A 192.0.2.7",
    "own.wild TXT own",
    "a.b.empty A 192.0.2.8",
    "odd TYPE65280 \\# 6 c00c41424300",
    "short 2 A 192.0.2.9",
    *(f"several A 192.0.2.{n}" for n in (30, 200, 4)),
    *(f'medium TXT "{n:0200}"' for n in range(4)),
    *(f'large TXT "{n:0200}"' for n in range(60)),
])

ALIASES = """
to-nsec3 CNAME www.nsec3.test.
to-unsigned CNAME www.unsigned.test.
to-unsigned-nothing CNAME nothing.unsigned.test.
to-broken CNAME www.broken.test.
to-nothing CNAME nothing.nsec3.test.
to-apex CNAME nsec3.test.
*.to-wild CNAME x.wild.nsec3.test.
*.to-child CNAME nothing.plain.nsec.test.
moved DNAME nsec3.test.
moved-away DNAME unsigned.test.
loop CNAME loop.nsec3.test.
"""

ALGORITHMS = {
    "rsasha1": ("RSASHA1", 512),
    "rsasha1-nsec3": ("RSASHA1-NSEC3-SHA1", 1024),
    "rsasha256": ("RSASHA256", 4096),
    "rsasha512": ("RSASHA512", 1536),
    "p256": ("ECDSAP256SHA256", 0),
    "p384": ("ECDSAP384SHA384", 0),
    "ed25519": ("ED25519", 0),
    "ed448": ("ED448", 0),
}

MANY = 2000
DOZEN = 12


def without(pattern):
    return lambda text: re.sub(rf"(?m)^.*{pattern}.*\n", "", text)


def ds_with(algorithm=None, digest_type=None, digest=None):
    def change(text):
        *start, old_algorithm, old_type, old_digest = text.split()
        fields = [algorithm or old_algorithm, digest_type or old_type, digest or old_digest]
        return " ".join([*start, *fields]) + "\n"
    return change


def with_stale_records(text):
    owner = text.split()[0]
    stale = ["1 13 2", "2 8 2", "3 200 2", "4 13 200"]
    return "".join(f"{owner} DS {fields} {'11' * 32}\n" for fields in stale) + text


def all_zones():
    return [
        *world.basic_zones()[:2],
        Zone("nsec.test.", CONTENT + ALIASES),
        Zone("child.nsec.test."),
        Zone("plain.nsec.test.", algorithm=None),
        Zone("x.y.deep.nsec.test."),
        Zone("nsec3.test.", CONTENT + "\nloop CNAME loop.nsec.test.", nsec3=Nsec3(5, "abcd")),
        Zone("optout.test.", CONTENT, nsec3=Nsec3(opt_out=True), signer="bind"),
        Zone("child.optout.test."),
        Zone("plain.optout.test.", algorithm=None),
        Zone("plain.below.optout.test.", algorithm=None),
        Zone("child.below.optout.test."),
        Zone("unsigned.test.", CONTENT + "\nto-wild CNAME x.wild.nsec.test.", algorithm=None),
        Zone("island.unsigned.test."),
        Zone("broken.test.", damage=world.forge_address),
        Zone("expired.test.", valid=(-9 * DAY, -2 * DAY)),
        Zone("premature.test.", valid=(2 * DAY, 9 * DAY)),
        Zone("expiring.test.", valid=(-DAY, 3000)),
        Zone("below.expiring.test.", "www 3 A 192.0.2.1"),
        Zone("stripped.test.", damage=without(r"RRSIG\s+A ")),
        Zone("no-denial.test.", damage=without(r"\bNSEC\s")),
        Zone("wrong-ds.test.", damage_ds=ds_with(digest="00" * 32)),
        Zone("odd-algorithm.test.", damage_ds=ds_with(algorithm="200")),
        Zone("odd-digest.test.", damage_ds=ds_with(digest_type="200")),
        Zone("sha1.test.", digests=(1,)),
        Zone("sha384.test.", digests=(4,)),
        *(Zone(f"{name}.test.", algorithm=algorithm, bits=bits)
          for name, (algorithm, bits) in ALGORITHMS.items()),
        Zone("sub.alias.nsec.test."),
        Zone("tiny.test.", "* CNAME www.nsec.test.", nsec3=Nsec3(opt_out=True), signer="bind"),
        *(Zone(f"plain{n}.tiny.test.", algorithm=None) for n in range(4)),
        Zone("rolled.test.", damage_ds=with_stale_records),
        Zone("rolled-sha1.test.", digests=(1,), damage_ds=with_stale_records),
        Zone("downgraded.test.", digests=(1,),
             damage_ds=lambda text: text + ds_with(digest_type="2", digest="00" * 32)(text)),
        Zone("fifty.test.", nsec3=Nsec3(50, "ab" * 8)),
        Zone("fifty-one.test.", nsec3=Nsec3(51)),
        Zone("home.arpa."),
        hostile.key_trap("trap.test."),
        *(Zone(f"tld{n}.", "", nsec3=Nsec3(10)) for n in range(DOZEN + 1)),
        *(Zone(f"hop.tld{n}.", f"* CNAME x.hop.tld{n + 1}." if n < DOZEN else "* A 192.0.2.1",
               nsec3=Nsec3(10)) for n in range(DOZEN + 1)),
        Zone("wilds.test.", "\n".join(f"*.w{n} CNAME x.w{n + 1}" for n in range(DOZEN))
             + f"\n*.w{DOZEN} A 192.0.2.1"),
        Zone("flood.test.", "\n".join(["* A 192.0.2.1", *(f'* TXT "{n:0240}"' for n in range(4))]),
             algorithm=None),
        Zone("many.test.", "\n".join(f"n{n} A 10.0.{n >> 8}.{n & 255}" for n in range(MANY))),
    ]
