"""A zone made to cost a validator as much as it can (KeyTrap, CVE-2023-50387)."""

import base64
import random
import re
from collections.abc import Iterator

from cryptography.hazmat.primitives.asymmetric import ec

from tests.hierarchy.world import Zone

TAG = 4242
COLLISIONS = 200


def _colliding_keys() -> Iterator[str]:
    """Real P-256 keys, brought to one tag by flag bits that mean nothing."""
    while True:
        point = ec.generate_private_key(ec.SECP256R1()).public_key().public_numbers()
        key = point.x.to_bytes(32, "big") + point.y.to_bytes(32, "big")
        total = 0x030D + sum(int.from_bytes(key[i:i + 2], "big") for i in range(0, 64, 2))
        flags = (TAG - total - (total >> 16)) & 0xFFFF
        total += flags
        if (total + (total >> 16)) & 0xFFFF == TAG and flags & 0x0180 == 0x0100:
            yield f"@ DNSKEY {flags} 3 13 {base64.b64encode(key).decode()}"


def _false_signatures(match: re.Match[str]) -> str:
    return "".join(
        f"{match[1]} {TAG} {match[2]} {base64.b64encode(random.randbytes(64)).decode()}\n"
        for _ in range(COLLISIONS)
    )


def key_trap(name: str) -> Zone:
    """Every name in it has an address with many false signatures, each fitting many keys."""
    keys = [key for key, _ in zip(_colliding_keys(), range(COLLISIONS))]
    signature = re.compile(r"(?m)^(\*.*RRSIG\s+A(?: \d+){5}) \d+ (\S+) .*\n")
    return Zone(name, "\n".join(["* A 192.0.2.1", *keys]),
                damage=lambda text: signature.sub(_false_signatures, text))
