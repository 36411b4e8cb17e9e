"""A resolver that misbehaves: it asks the real farm, and lets a test meddle with the reply."""

import contextlib
import dataclasses
import math
import socket
import socketserver
import struct
import threading
import time

import dns.flags
import dns.message
import dns.query
import dns.rdatatype

from tests.hierarchy import servers

SO_TIMESTAMP = 29
SHORTEST_PATIENCE = 0.09  # sigward waits a little longer than this before any second try

_handling = threading.local()  # `arrived`: when this thread's query did


@dataclasses.dataclass
class Seen:
    query: dns.message.Message
    peer: tuple
    tcp: bool
    arrived: float = dataclasses.field(default_factory=time.time)
    settled: float = math.inf  # when the first reply went, or it was clear that none would

    def asks(self, name, rdtype=None):
        question = self.query.question[0]
        type_name = dns.rdatatype.to_text(question.rdtype)
        return question.name.to_text() == name and rdtype in (None, type_name)

    def repeats(self, other):
        """Whether one of two equal queries was sent because the other had no reply yet."""
        return (not self.tcp and self.arrived < other.settled
                and abs(self.arrived - other.arrived) >= SHORTEST_PATIENCE)


class UdpServer(socketserver.ThreadingUDPServer):
    """The kernel says when each query came, since this process may get to it much later."""

    def server_activate(self):
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)

    def get_request(self):
        wire, ((_, _, stamp),), _, peer = self.socket.recvmsg(self.max_packet_size, 64)
        seconds, microseconds = struct.unpack("ll", stamp)
        return (wire, self.socket, seconds + microseconds / 1e6), peer


class TcpServer(socketserver.ThreadingTCPServer):
    request_queue_size = 128  # a connection beyond it would wait for a second


class Relay:
    """`meddle(seen, response)` changes the response, or returns a list to send in its place.

    `seen` holds what sigward needed to know. What it sends by the clock stands apart: health
    `checks`, key tag `signals`, and the `retries` of queries that were still being answered.
    """

    def __init__(self, farm, meddle=None):
        self.farm, self.meddle = farm, meddle
        self.port = servers.free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.seen, self.checks, self.signals, self.retries = [], [], [], []
        self._latest, self._lock = {}, threading.Lock()

    def count(self, name, rdtype=None):
        return sum(seen.asks(name, rdtype) for seen in self.seen)

    def fetch(self, query):
        return dns.query.udp_with_fallback(query, self.farm.host, 10, self.farm.port)[0]

    def note(self, seen, wire):
        """Returns the list that it has joined."""
        label = seen.query.question[0].name[0]
        # A peer is a socket's address, whose port changes, or else a PROXYv2 header's client.
        key = wire[2:], seen.tcp, seen.peer[0] if isinstance(seen.peer, tuple) else seen.peer
        with self._lock:
            if label.startswith(b"_ta-"):
                kind = self.signals
            elif label.startswith(b"sigward-check-") or seen.asks(".", "NS"):
                kind = self.checks
            elif key in self._latest and seen.repeats(self._latest[key]):
                kind = self.retries
            else:
                kind, self._latest[key] = self.seen, seen
            kind.append(seen)
        return kind

    def replies(self, wire, peer, tcp):
        seen = Seen(dns.message.from_wire(wire), peer, tcp, _handling.arrived)
        is_signal = self.note(seen, wire) is self.signals
        response = self.fetch(seen.query)
        replies = self.meddle(seen, response) if self.meddle and not is_signal else None
        for reply in [response] if replies is None else replies:
            encoded = reply if isinstance(reply, bytes) else self.encode(reply, seen)
            seen.settled = min(seen.settled, time.time())
            yield encoded
        seen.settled = min(seen.settled, time.time())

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
                wire, sock, _handling.arrived = self.request
                for reply in replies(wire, self.client_address, False):
                    with contextlib.suppress(OSError):
                        sock.sendto(reply, self.client_address)

        class Tcp(socketserver.BaseRequestHandler):
            def handle(self):
                with contextlib.suppress(OSError):
                    while size := int.from_bytes(self.request.recv(2, socket.MSG_WAITALL), "big"):
                        wire = self.request.recv(size, socket.MSG_WAITALL)
                        _handling.arrived = time.time()
                        for reply in replies(wire, self.client_address, True):
                            self.request.sendall(len(reply).to_bytes(2, "big") + reply)

        with contextlib.ExitStack() as stack:
            for kind, handler in ((UdpServer, Udp), (TcpServer, Tcp)):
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
