"""TLS and HTTPS in each I/O mode, and as the tools show them."""

import signal

import pytest

from tests.hierarchy.network import SERVER
from tests.system import certificates, test_capture, test_dnstap, test_io
from tests.system.client import ask, dig
from tests.system.https_client import Http2
from tests.system.test_top import column
from tests.system.tls_client import Listeners, exchange

capture, serve = test_capture.capture, test_io.serve

OWN_ADDRESS = "198.18.0.53"


@pytest.fixture(scope="module")
def certificate(directory):
    return certificates.make(directory)


@pytest.mark.root
@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
def test_beside_a_port(serve, certificate, mode):
    """With dpdk, an address that only an encrypted listener has must go on the TAP device too."""
    hosts = [OWN_ADDRESS if mode == "dpdk" else SERVER[4], SERVER[6]]
    flags = [word for host in hosts for word in ("--listen-tls", host, "--listen-https", host)]
    setup = serve(mode, *flags, *certificate.flags)
    with setup.link.at_client():
        for host in hosts:
            for port, way in ((853, "+tls"), (443, "+https")):
                assert "ANSWER: 60," in dig(host, port, way, "large.nsec.test", "TXT")
    stats = setup.server.command("stats")
    assert (stats["queries_tls"], stats["queries_https"]) == (2, 2)


def fields(message):
    """The fields of a protocol buffer, by number."""
    def varint():
        nonlocal message
        size = next(at for at, byte in enumerate(message) if byte < 128) + 1
        digits, message = message[:size], message[size:]
        return sum((byte & 127) << 7 * at for at, byte in enumerate(digits))

    found = {}
    while message:
        number, kind = divmod(varint(), 8)
        if kind == 0:
            found[number] = varint()
        else:
            size = 4 if kind == 5 else varint()
            found[number], message = message[:size], message[size:]
    return found


def dnstap_messages(path):
    """dnstap-read does not show the policy, nor in every version these transports."""
    rest = path.read_bytes()
    rest = rest[8 + int.from_bytes(rest[4:8], "big"):]
    while size := int.from_bytes(rest[:4], "big"):
        yield fields(fields(rest[4:4 + size])[14])
        rest = rest[4 + size:]


def test_top_dnstap_and_capture_show_the_transport(sigward, certificate, capture, tmp_path, stack):
    listeners = Listeners(certificate)
    with sigward(*listeners.flags, "--dnstap", tmp_path / "tap") as server:
        ctl = capture(server, "capture")
        # `top` forgets after five seconds, so all that is slow comes before or after.
        tls = listeners.connect(stack, source="127.0.0.2")
        https = Http2(listeners, stack, source="127.0.0.3")
        exchange(tls)
        https.get("www.nsec.test"), https.receive()
        ask(server, "www.nsec.test")
        top = server.command("top")
        test_capture.ended(ctl, signal.SIGINT)
        tls.close(), https.sock.close()
    assert top["tls_per_second"] == top["https_per_second"] > top["tcp_per_second"] == 0
    assert column(top["clients"], "client", "transport") == {
        "127.0.0.1": "udp", "127.0.0.2": "tls", "127.0.0.3": "https"}

    found = test_capture.packets(tmp_path / "capture", listeners.tls, listeners.https, server.port)
    assert [(p["name"], p["comment"]) for p in found if p["side"] == "clients"] == [
        ("www.nsec.test", comment) for comment in ("DNS over TLS", "DNS over HTTPS", "")
        for _ in ("query", "reply")]

    kind, protocol, port = 1, 3, 7
    assert [(m[kind], m[protocol], m[port]) for m in dnstap_messages(tmp_path / "tap")
            if m[protocol] > 2] == [(5, 3, listeners.tls), (6, 3, listeners.tls),
                                    (5, 4, listeners.https), (6, 4, listeners.https)]


def test_dnstap_names_the_policy_that_matched(sigward, tmp_path):
    (tmp_path / "names").write_text("blocked.test\n")
    with sigward("--dnstap", tmp_path / "tap",
                 "--response-policy", f"court.orders,file={tmp_path / 'names'}") as server:
        ask(server, "www.nsec.test")
        ask(server, "blocked.test")
    (blocked,) = [message for message in dnstap_messages(tmp_path / "tap") if 15 in message]
    assert b"\7blocked\4test\0" in blocked[14]
    assert fields(blocked[15]) == {1: b"RPZ", 2: b"\5court\6orders\0"}
    assert test_dnstap.asked(tmp_path / "tap")[-1] == "blocked.test/IN/A"
