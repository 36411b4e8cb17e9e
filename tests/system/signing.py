"""Signing what no signer would, with a P-256 zone's own key."""

import base64
import functools
import re
import struct
import time
from pathlib import Path

import dns.name
import dns.rrset
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils


def rrset(text):
    owner, rdtype, data = text.split(None, 2)
    return dns.rrset.from_text(owner, 300, "IN", rdtype, data)


@functools.cache
def private_key(key):
    text = Path(f"{key}.private").read_text()
    secret = base64.b64decode(re.search(r"PrivateKey: (\S+)", text)[1])
    return ec.derive_private_key(int.from_bytes(secret, "big"), ec.SECP256R1())


def signed(hierarchy, zone, text, labels=None, valid=(-3600, 3600)):
    """The record and its RRSIG."""
    record, key = rrset(text), hierarchy.keys[zone][1]
    owner = record.name
    if labels is None:
        labels = len(owner) - 1 - owner.is_wild()
    elif labels < len(owner) - 1:
        owner = dns.name.from_text("*", owner.split(labels + 1)[1])
    now, tag = int(time.time()), int(key.name.rpartition("+")[2])
    rrsig = rrset(f"{record.name} RRSIG TYPE{int(record.rdtype)} 13 {labels} 300 {now + valid[1]} "
                  f"{now + valid[0]} {tag} {zone} AAAA")[0].replace(signature=b"")
    data = record[0].to_digestable()
    message = (rrsig.to_digestable() + owner.to_digestable()
               + struct.pack("!HHIH", record.rdtype, 1, 300, len(data)) + data)
    pair = utils.decode_dss_signature(private_key(key).sign(message, ec.ECDSA(hashes.SHA256())))
    signature = b"".join(number.to_bytes(32, "big") for number in pair)
    return [record, dns.rrset.from_rdata(record.name, 300, rrsig.replace(signature=signature))]
