"""What one client can make a worker hold, and that nobody else pays for it."""

import contextlib
import hmac
import resource
import ssl
import struct

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from tests.system import certificates
from tests.system.client import TIMEOUT, eventually, outcome
from tests.system.tls_client import (Listeners, client_hello, exchange, framed, is_closed, receive,
                                     settled_stats)

HOARDER, CROWD, STRANGERS = "127.0.0.2", "127.0.0.3", "127.2.0"
ALERT, HANDSHAKE = 21, 22


@pytest.fixture(scope="module")
def node(sigward, directory):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    listeners = Listeners(certificates.make(directory))
    with sigward(*listeners.flags, "--tcp-idle-timeout", 600, "--tcp-max-connections", 6000,
                 "--allow", "127.0.0.0/15") as listeners.server:
        yield listeners


@pytest.fixture
def rise(node):
    """How far a counter has risen in this test, which starts with no connection open."""
    before = settled_stats(node.server)
    return lambda counter: node.server.command("stats")[counter] - before[counter]


def sized(body, size=2):
    return len(body).to_bytes(size, "big") + body


def hello_with(kind, value):
    """A ClientHello with one more extension."""
    body, at = client_hello()[9:], 34
    for size in (1, 2, 1):  # the session, the ciphers and the compression
        at += size + int.from_bytes(body[at:at + size], "big")
    body = body[:at] + sized(body[at + 2:] + kind.to_bytes(2, "big") + sized(value))
    return b"\x16\3\1" + sized(b"\1" + sized(body, 3))


@pytest.mark.parametrize("kind, before, item, after", [
    (47, b"", b"\0\2\x30\0", b""),  # the names of authorities
    (50, b"", b"\4\3", b""),  # signature algorithms
    (5, b"\1", sized(b"\xa2\3\4\1a"), b"\0\0"),  # OCSP responders
], ids=["authorities", "algorithms", "responders"])
def test_the_lists_in_a_hello_are_bounded(node, stack, kind, before, item, after):
    for items, expected in ((20, HANDSHAKE), (700, ALERT)):
        sock = node.plain(stack)
        sock.sendall(hello_with(kind, before + sized(item * items) + after))
        assert sock.recv(1)[0] == expected


def test_a_hello_may_be_large_with_what_is_not_kept(node, stack):
    sock = node.plain(stack)
    sock.sendall(hello_with(0xfe0d, bytes(6000)))
    assert sock.recv(1)[0] == HANDSHAKE


def open_by_hand(node, sock, log):
    """Shakes hands in TLS 1.2. Returns a function that sends a record of any type."""
    context = node.certificate.context()
    context.maximum_version, context.keylog_filename = ssl.TLSVersion.TLSv1_2, log
    incoming, outgoing, heard = ssl.MemoryBIO(), ssl.MemoryBIO(), b""
    session = context.wrap_bio(incoming, outgoing, False, certificates.NAME)
    while True:
        with contextlib.suppress(ssl.SSLWantReadError):
            session.do_handshake()
            break
        sock.sendall(outgoing.read())
        heard += (more := sock.recv(65536))
        assert incoming.write(more)
    client_random, secret = map(bytes.fromhex, log.read_text().split()[-2:])
    link = seed = b"key expansion" + heard[11:43] + client_random
    keys = b""
    for _ in range(2):  # RFC 5246 5 and 6.3
        link = hmac.digest(secret, link, "sha256")
        keys += hmac.digest(secret, link + seed, "sha256")
    numbers = (struct.pack("!Q", number) for number in range(1, 100))

    def send(kind, plain):
        number, head = next(numbers), bytes([kind, 3, 3])
        sock.sendall(head + sized(number + AESGCM(keys[:16]).encrypt(
            keys[32:36] + number, plain, number + head + sized(plain)[:2])))
    return send


@pytest.mark.parametrize("message", [b"\1\2\0\0", client_hello()[5:]], ids=["begun", "whole"])
def test_a_second_handshake_closes_the_connection(node, stack, rise, tmp_path, message):
    sock = node.plain(stack)
    send = open_by_hand(node, sock, tmp_path / "keys")
    send(23, framed("www.nsec.test"))
    assert sock.recv(65536)[0] == 23
    send(HANDSHAKE, message)
    assert is_closed(sock)
    assert rise("tls_errors") == 1


def stall(node, stack, sources):
    half = client_hello()[:100]
    for source in sources:
        node.plain(stack, source).sendall(half)


def test_unfinished_handshakes_harm_nobody(node, stack, rise):
    stall(node, stack, [HOARDER] * 1030 + [f"{STRANGERS}.{n % 200 + 1}" for n in range(800)])
    stall(node, stack, [CROWD] * 20)  # many subscribers behind one address
    for source in (CROWD, "127.0.0.1"):
        assert outcome(exchange(node.connect(stack, source=source))) == "NOERROR+AD"
    assert rise("tls_handshakes_shed") == 0

    stall(node, stack, (f"127.1.{n // 250}.{n % 250 + 1}" for n in range(1030)))
    eventually(lambda: rise("tls_handshakes_shed") >= 1030 - 1024)
    assert outcome(exchange(node.connect(stack))) == "NOERROR+AD"


def test_a_client_past_its_share_of_handshakes_only_waits(node, stack, rise):
    with contextlib.ExitStack() as stalled:
        stall(node, stalled, [CROWD] * 300)
        last = node.plain(stack, CROWD)
        last.sendall(client_hello())
        exchange(node.connect(stack))
        with pytest.raises(BlockingIOError):
            last.setblocking(False)
            last.recv(1)
    last.settimeout(TIMEOUT)
    assert last.recv(1)[0] == HANDSHAKE


def test_whoever_fills_the_buffers_pays_for_it(node, stack, rise):
    """Each keeps a large buffer with one byte, which follows a large message."""
    port, question = node.server.port, framed("www.nsec.test")
    slow = node.plain(stack, port=port)
    slow.sendall(question[:9])
    for _ in range(1040):
        node.plain(stack, HOARDER, port).sendall(b"\xff" * 65538)
    eventually(lambda: rise("queries_tcp") + rise("tcp_evicted") >= 1040)
    eventually(lambda: rise("tcp_evicted") >= 1040 - 1024)
    slow.sendall(question[9:])
    assert outcome(receive(slow)) == "NOERROR+AD"


def test_many_clients_share_the_bound_on_buffers(node, stack, rise):
    idle = node.plain(stack, port=node.server.port)
    for n in range(1040):  # each is one byte short of a message
        node.plain(stack, f"127.1.0.{n % 100 + 1}", node.server.port).sendall(b"\xff" * 65536)
    eventually(lambda: rise("tcp_evicted") >= 1040 - 1024)
    assert outcome(exchange(idle)) == "NOERROR+AD"
