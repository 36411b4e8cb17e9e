"""A sigward with encrypted listeners, and asking it over TLS."""

import contextlib
import socket
import ssl

import dns.query

from tests.hierarchy import servers
from tests.system import certificates
from tests.system.client import TIMEOUT, eventually, query


class Listeners:
    """The flags for a TLS and an HTTPS listener on loopback, and the way to them."""

    def __init__(self, certificate):
        self.certificate = certificate
        self.tls, self.https = servers.free_port(), servers.free_port()
        self.flags = ("--listen-tls", f"127.0.0.1:{self.tls}",
                      "--listen-https", f"127.0.0.1:{self.https}", *certificate.flags)
        self.context = certificate.context()

    def plain(self, stack, source="127.0.0.1", port=None):
        return stack.enter_context(
            socket.create_connection(("127.0.0.1", port or self.tls), TIMEOUT, (source, 0)))

    def wrap(self, stack, sock, context=None, session=None):
        """Reading raises SSLEOFError if the server closes without close_notify."""
        context = context or self.context
        context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
        return stack.enter_context(context.wrap_socket(
            sock, server_hostname=certificates.NAME, session=session, suppress_ragged_eofs=False))

    def connect(self, stack, context=None, session=None, **where):
        return self.wrap(stack, self.plain(stack, **where), context, session)


class Timeouts:
    """The idle timeouts are long while a test gets ready, however slowly it does so."""

    def __init__(self, directory):
        self.path = directory / "timeouts.yaml"
        self.path.write_text("tcp-idle-timeout: 600\ntls-idle-timeout: 600\n")
        self.flags = ("--config", self.path)

    def shorten_tcp(self, server):
        self.path.write_text("tcp-idle-timeout: 1\ntls-idle-timeout: 600\n")
        server.command("reload")


def settled_stats(server):
    """The counters, once earlier tests' connections have closed and can add no more to them."""
    stats = {}

    def is_settled():
        stats.update(server.command("stats"))
        return stats["tcp_closed"] == stats["tcp_connections"]

    eventually(is_settled)
    return stats


def framed(name, rdtype="A"):
    wire = query(name, rdtype).to_wire()
    return len(wire).to_bytes(2, "big") + wire


def receive(sock):
    return dns.query.receive_tcp(sock)[0]


def exchange(sock, name="www.nsec.test"):
    sock.sendall(framed(name))
    return receive(sock)


def client_hello():
    outgoing = ssl.MemoryBIO()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with contextlib.suppress(ssl.SSLWantReadError):
        context.wrap_bio(ssl.MemoryBIO(), outgoing, False, certificates.NAME).do_handshake()
    return outgoing.read()


def is_closed(sock):
    """Waits for the end, and passes over whatever comes before it."""
    with contextlib.suppress(ConnectionResetError, ssl.SSLError):
        while sock.recv(65536):
            pass
    return True
