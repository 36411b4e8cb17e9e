"""A resolver that misbehaves: it asks the real farm, and lets a test meddle with the reply."""

import contextlib
import dataclasses
import socket
import socketserver
import threading

import dns.flags
import dns.message
import dns.query
import dns.rdatatype

from tests.hierarchy import servers


@dataclasses.dataclass
class Seen:
    query: dns.message.Message
    peer: tuple
    tcp: bool

    def asks(self, name, rdtype=None):
        question = self.query.question[0]
        type_name = dns.rdatatype.to_text(question.rdtype)
        return question.name.to_text() == name and rdtype in (None, type_name)


class Relay:
    """`meddle(seen, response)` changes the response, or returns a list to send in its place."""

    def __init__(self, farm, meddle=None):
        self.farm, self.meddle = farm, meddle
        self.port = servers.free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.seen, self.checks, self.signals = [], [], []  # health checks and key tags stand apart

    def count(self, name, rdtype=None):
        return sum(seen.asks(name, rdtype) for seen in self.seen)

    def fetch(self, query):
        return dns.query.udp_with_fallback(query, self.farm.host, 10, self.farm.port)[0]

    def replies(self, wire, peer, tcp):
        seen = Seen(dns.message.from_wire(wire), peer, tcp)
        is_signal = seen.query.question[0].name[0].startswith(b"_ta-")
        kind = self.signals if is_signal else self.checks if seen.asks(".", "NS") else self.seen
        kind.append(seen)
        response = self.fetch(seen.query)
        replies = self.meddle(seen, response) if self.meddle and not is_signal else None
        for reply in [response] if replies is None else replies:
            yield reply if isinstance(reply, bytes) else self.encode(reply, seen)

    @staticmethod
    def encode(reply, seen):
        wire = reply.to_wire(max_size=65535)
        if seen.tcp or len(wire) <= max(seen.query.payload, 512):
            return wire
        truncated = dns.message.make_response(seen.query)
        truncated.flags |= dns.flags.TC
        return truncated.to_wire()

    @contextlib.contextmanager
    def serving(self):
        replies = self.replies

        class Udp(socketserver.BaseRequestHandler):
            def handle(self):
                wire, sock = self.request
                for reply in replies(wire, self.client_address, False):
                    with contextlib.suppress(OSError):
                        sock.sendto(reply, self.client_address)

        class Tcp(socketserver.BaseRequestHandler):
            def handle(self):
                with contextlib.suppress(OSError):
                    while size := int.from_bytes(self.request.recv(2, socket.MSG_WAITALL), "big"):
                        wire = self.request.recv(size, socket.MSG_WAITALL)
                        for reply in replies(wire, self.client_address, True):
                            self.request.sendall(len(reply).to_bytes(2, "big") + reply)

        with contextlib.ExitStack() as stack:
            for kind, handler in ((socketserver.ThreadingUDPServer, Udp),
                                  (socketserver.ThreadingTCPServer, Tcp)):
                server = stack.enter_context(kind(("127.0.0.1", self.port), handler))
                server.daemon_threads = True
                threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
                stack.callback(server.shutdown)
            yield self


def answering(name, rdtype, answer=(), authority=(), rcode=0):
    """A `meddle` that replaces the response to one question."""
    def meddle(seen, response):
        if seen.asks(name, rdtype):
            response.answer, response.authority = list(answer), list(authority)
            response.set_rcode(rcode)
    return meddle


def lasting(ttl):
    """A `meddle` that shortens the life of all but the keys."""
    def meddle(seen, response):
        if seen.query.question[0].rdtype == dns.rdatatype.A:
            for rrset in response.answer + response.authority:
                rrset.ttl = ttl
    return meddle


def silent(seen, response):
    return []


def bare(query, rcode):
    """A header and nothing else."""
    return query.id.to_bytes(2, "big") + (dns.flags.QR | rcode).to_bytes(2, "big") + bytes(8)


def stripping(*rdtypes):
    """A `meddle` that removes records of these types."""
    def meddle(seen, response):
        for section in (response.answer, response.authority):
            section[:] = [r for r in section if dns.rdatatype.to_text(r.rdtype) not in rdtypes]
    return meddle
