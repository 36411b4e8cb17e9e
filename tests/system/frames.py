"""Ethernet frames made and checked by hand."""

import ipaddress
import struct

from tests.hierarchy import network


def checksum(data):
    total = sum(struct.unpack(f"!{(len(data) + 1) // 2}H", data + b"\0" * (len(data) % 2)))
    return 0xFFFF - (total % 0xFFFF or 0xFFFF)


def packed(address):
    return ipaddress.ip_address(address).packed


def build(payload, family, vlan=None, source=None, port=4000, udp_sum=None, extra_length=0):
    addresses = packed(source or network.CLIENT[family]) + packed(network.SERVER[family])
    size = 8 + len(payload)
    udp = struct.pack("!HHH", port, 53, size + extra_length)
    if udp_sum is None:
        udp_sum = checksum(addresses + struct.pack("!HH", 17, size) + udp + payload) or 0xFFFF
    if family == 4:
        start = struct.pack("!BBHIBB", 0x45, 0, 20 + size, 0, 64, 17)
        ip = b"\x08\0" + start + struct.pack("!H", checksum(start + addresses)) + addresses
    else:
        ip = b"\x86\xdd" + struct.pack("!IHBB", 6 << 28, size, 17, 64) + addresses
    macs = bytes.fromhex((network.SERVER_MAC + network.CLIENT_MAC).replace(":", ""))
    tag = struct.pack("!HH", 0x8100, vlan) if vlan else b""
    return macs + tag + ip + udp + struct.pack("!H", udp_sum) + payload


def reply_in(frame):
    """The checked payload of an untagged frame from the server's port 53, or None."""
    family = {b"\x08\0": 4, b"\x86\xdd": 6}.get(frame[12:14])
    ip, udp = (frame[14:34], frame[34:]) if family == 4 else (frame[14:54], frame[54:])
    if not family or ip[9 if family == 4 else 6] != 17 or udp[:2] != b"\0\x35":
        return None
    addresses = packed(network.SERVER[family]) + packed(network.CLIENT[family])
    assert ip.endswith(addresses) and (family == 6 or checksum(ip) == 0)
    assert checksum(addresses + struct.pack("!HH", 17, len(udp)) + udp) == 0
    return udp[8:]
