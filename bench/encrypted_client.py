"""A client of TLS and HTTPS for what dnsperf does not do: it reads answers, resumes sessions, holds
connections and floods. Use it at the client's end of the veth."""

import base64
import collections
import contextlib
import socket
import ssl
import struct
import threading
import time

from bench.encrypted_subjects import PORTS
from bench.subjects import HOST
from tests.hierarchy import network

TIMEOUT = 10
SOURCES = [f"198.18.0.{n}" for n in range(10, 210)]
IP_BIND_ADDRESS_NO_PORT = 24
DATA, HEADERS, SETTINGS = 0, 1, 4  # HTTP/2's frames
END_STREAM = ACK = 1
END_HEADERS = 4


def add_sources() -> None:
    """One address has too few ports for 100,000 connections."""
    for source in SOURCES:
        network.ip(f"address replace {source}/24 dev {network.CLIENT_LINK}")


def _context(protocol: str) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    # The same for every subject, whatever openssl.cnf prefers. Python 3.11 cannot name X25519.
    context.set_ecdh_curve("prime256v1")
    context.set_alpn_protocols([protocol])
    return context


CONTEXTS = {"TLS": _context("dot"), "HTTPS": _context("h2")}


def _socket(number: int) -> socket.socket:
    sock = socket.socket()
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sock.setsockopt(socket.IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1)
    sock.bind((SOURCES[number % len(SOURCES)], 0))
    return sock


def _frame(kind: int, flags: int, stream: int, payload: bytes = b"") -> bytes:
    return len(payload).to_bytes(3, "big") + struct.pack(">BBI", kind, flags, stream) + payload


class Connection:
    """Asks one question at a time, of a zone that work.numbered_zone made."""

    def __init__(self, transport: str, number: int, session: ssl.SSLSession | None = None) -> None:
        with _socket(number) as plain:
            plain.settimeout(TIMEOUT)
            plain.connect((HOST, PORTS[transport]))
            self.tls = CONTEXTS[transport].wrap_socket(plain, session=session)
        self._exchange = self._over_https if transport == "HTTPS" else self._over_tls
        self._stream = -1

    def close(self) -> None:
        """Says goodbye, or the session could not be resumed, but waits for no answer."""
        self.tls.setblocking(False)
        with contextlib.suppress(OSError):
            self.tls.unwrap()
        self.tls.close()

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            part = self.tls.recv(size - len(data))
            if not part:
                raise ConnectionError("the subject closed the connection")
            data += part
        return data

    def _over_tls(self, query: bytes) -> bytes:
        self.tls.sendall(len(query).to_bytes(2, "big") + query)
        return self._read(int.from_bytes(self._read(2), "big"))

    def _over_https(self, query: bytes) -> bytes:
        self._stream += 2
        preface = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + _frame(SETTINGS, 0, 0)
        target = b"/dns-query?dns=" + base64.urlsafe_b64encode(query).rstrip(b"=")
        # GET, https, the authority and the path, by HPACK's static table.
        fields = b"\x82\x87\x01\x08dns.test\x04" + bytes([len(target)]) + target
        self.tls.sendall(preface * (self._stream == 1)
                         + _frame(HEADERS, END_HEADERS | END_STREAM, self._stream, fields))
        body = b""
        while True:
            head = self._read(9)
            payload, kind, flags = self._read(int.from_bytes(head[:3], "big")), head[3], head[4]
            if kind == SETTINGS and not flags & ACK:
                self.tls.sendall(_frame(SETTINGS, ACK, 0))
            body += payload * (kind == DATA)
            if kind in (DATA, HEADERS) and flags & END_STREAM:
                return body

    def is_answered(self, zone: str, n: int, validates: bool) -> bool:
        """Whether the reply has the right address, and AD from a subject that validates. HTTP/2's
        first window holds some 300 replies, and it is never widened."""
        labels = f"n{n:07}.{zone}".encode().split(b".")
        question = b"".join(bytes([len(label)]) + label for label in labels) + b"\0\1\0\1"
        edns = b"\0\0\x29\x10\0\0\0\x80\0\0\0"
        reply = self._exchange(b"\0\0\1\0\0\1\0\0\0\0\0\1" + question + edns)
        return (reply[12:].startswith(question) and reply[3] & 0x2f == 0x20 * validates
                and b"\0\4\x0a" + n.to_bytes(3, "big") in reply)


def _client_hello() -> bytes:
    outgoing = ssl.MemoryBIO()
    with contextlib.suppress(ssl.SSLWantReadError):
        CONTEXTS["TLS"].wrap_bio(ssl.MemoryBIO(), outgoing).do_handshake()
    return outgoing.read()


class Flood(threading.Thread):
    """Sends the same ClientHello on new connections at a fixed rate, and soon resets each.
    That costs it no cryptography, and costs the subject a key exchange and a signature."""

    RATE = 3000  # a second
    BATCH = 30
    KEPT = 750
    MAX_SECONDS = 10

    def __init__(self, port: int) -> None:
        super().__init__()
        self.port = port
        self.done = threading.Event()
        self.offered = self.answered = 0
        self.seconds = 0.0

    def _reset(self, sock: socket.socket) -> None:
        with sock, contextlib.suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.answered += sock.recv(1) == b"\x16"  # a handshake record

    def run(self) -> None:
        hello, began = _client_hello(), time.monotonic()
        kept: collections.deque[socket.socket] = collections.deque()
        for first in range(0, self.RATE * self.MAX_SECONDS, self.BATCH):
            if self.done.wait(began + first / self.RATE - time.monotonic()):
                break
            batch = [_socket(first + n) for n in range(self.BATCH)]
            for sock in batch:
                sock.setblocking(False)
                sock.connect_ex((HOST, self.port))
            for sock in batch:
                with contextlib.suppress(OSError):  # the subject's backlog is full
                    sock.send(hello)
            self.offered += len(batch)
            kept += batch
            while len(kept) > self.KEPT:
                self._reset(kept.popleft())
        self.seconds = time.monotonic() - began
        for sock in kept:
            self._reset(sock)
