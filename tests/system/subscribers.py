"""Clients at any address, by way of a PROXYv2 header, and a resolver that reads such headers."""

import contextlib
import ipaddress
import socket
import struct

import dns.message
import dns.rrset

from tests.system.client import TIMEOUT, data, query
from tests.system.relay import Relay

SIGNATURE = b"\r\n\r\n\0\r\nQUIT\n"
BALANCER = "127.0.0.9"
BEHIND_BALANCER = ["--proxy-protocol-from", BALANCER, "--allow", "0.0.0.0/0", "--allow", "::/0"]


def send_as(server, client, name, rdtype="A", **options):
    """Returns the socket on which the reply will come."""
    source = ipaddress.ip_address(client).packed
    body = source + bytes(len(source)) + struct.pack("!HH", 5353, 53)
    header = SIGNATURE + struct.pack("!BBH", 0x21, 0x12 if len(source) == 4 else 0x22, len(body))
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.settimeout(TIMEOUT)
    sock.bind((BALANCER, 0))
    sock.sendto(header + body + query(name, rdtype, **options).to_wire(),
                (server.host, server.port))
    return sock


def receive(sock):
    with sock:
        return dns.message.from_wire(sock.recv(65535))


def ask_as(server, client, name, rdtype="A", **options):
    return receive(send_as(server, client, name, rdtype, **options))


def address_for(server, client, name, **options):
    return " ".join(data(ask_as(server, client, name, **options).answer))


def without_retries(queries):
    """sigward repeats a query whose reply is late. `expecting_misses` tells whether it asked for a
    second client as well."""
    return list(dict.fromkeys(queries))


@contextlib.contextmanager
def expecting_misses(server, count):
    before = server.command("stats")["cache_misses"]
    yield
    assert server.command("stats")["cache_misses"] - before == count


def set_address(response, address, ttl=300):
    response.answer = [dns.rrset.from_text(response.question[0].name, ttl, "IN", "A", address)]
    response.authority = []
    response.set_rcode(0)


class ProxiedRelay(Relay):
    """Over UDP. The `peer` of each query is the client's address, or None for LOCAL."""

    def __init__(self, farm, meddle=None):
        super().__init__(farm, meddle)
        self.address += ",proxy-protocol"

    def replies(self, wire, peer, tcp):
        command, family, size = struct.unpack("!BBH", wire[12:16])
        assert wire.startswith(SIGNATURE) and command in (0x20, 0x21)
        source = wire[16:20] if family >> 4 == 1 else wire[16:32]
        client = str(ipaddress.ip_address(source)) if command == 0x21 else None
        return super().replies(wire[16 + size:], client, tcp)

    def clients(self, name):
        return without_retries(seen.peer for seen in self.seen if seen.asks(name, "A"))
