"""DNS over HTTPS: real clients, the status of bad requests, and the bounds on abuse."""

import base64
import hashlib
import http.server
import json
import os
import re
import socket
import subprocess
import threading

import dns.message
import pytest
from cryptography.hazmat.primitives import serialization

from tests.hierarchy import network, servers
from tests.system import certificates
from tests.system.client import ask, data, dig, dnsperf, eventually, outcome, query
from tests.system.https_client import (CONTINUATION, END_HEADERS, END_STREAM, GOAWAY, HEADERS,
                                       MEDIA_TYPE, RST_STREAM, Http1, Http2, Response, frame,
                                       get_block, target)
from tests.system.tls_client import Listeners, Timeouts, settled_stats

ENHANCE_YOUR_CALM = (11).to_bytes(4, "big")
CANCEL = (8).to_bytes(4, "big")
WWW = query("www.nsec.test").to_wire()
POST = ["-H", f"Content-Type: {MEDIA_TYPE}", "--data-binary", "@-"]
each_version = pytest.mark.parametrize("version", ["1.1", "2"])
each_client = pytest.mark.parametrize("client_type", [Http1, Http2])


@pytest.fixture(scope="module")
def certificate(directory):
    return certificates.make(directory)


@pytest.fixture
def listeners(certificate):
    return Listeners(certificate)


@pytest.fixture(scope="module")
def common(sigward, certificate):
    listeners = Listeners(certificate)
    with sigward(*listeners.flags, workers=2) as listeners.server:
        yield listeners


@pytest.fixture
def release(stack):
    event = threading.Event()
    yield event
    event.set()


@pytest.fixture
def slow_farm(relay, release):
    """It answers for names that start with "several" only once it is released."""
    def hold(seen, _):
        if seen.query.question[0].name.to_text().startswith("several"):
            release.wait(15)
    return relay(hold)


def stats(server):
    return server.command("stats")


def curl(listeners, version, path, *words, body=b""):
    command = ["curl", "-q", "-sS", "--noproxy", "*", "--max-time", "15", f"--http{version}",
               "--cacert", str(listeners.certificate.root),
               "-w", "%{stderr}%{json}\n%{header_json}",
               *words, f"https://127.0.0.1:{listeners.https}{path}"]
    done = subprocess.run(command, input=body, capture_output=True)
    assert done.returncode == 0, done.stderr
    facts, fields = map(json.loads, done.stderr.split(b"\n", 1))
    assert str(facts["http_version"]) == version
    return Response(facts["http_code"], {name: text for name, (text,) in fields.items()},
                    done.stdout)


@pytest.mark.parametrize("method", ["+https", "+https-get"])
def test_dig_and_kdig(common, certificate, method):
    words = [method, f"+tls-ca={certificate.root}", "www.nsec.test"]
    before = stats(common.server)["queries_https"]
    kdig = ["kdig", "@127.0.0.1", "-p", str(common.https), "+timeout=15", "+https", *words]
    for text in dig("127.0.0.1", common.https, *words), subprocess.check_output(kdig, text=True):
        assert re.search("[Ff]lags:.* ad", text) and "192.0.2.1" in text
    assert stats(common.server)["queries_https"] == before + 2


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_dnsperf(common, many_names, method):
    counts = dnsperf("127.0.0.1", common.https, many_names, "-m", "doh", "-c", "4", "-n", "1",
                     "-t", "15", "-l", "30", "-O", f"doh-method={method}")
    assert counts == {"sent": 2000, "lost": 0, "NOERROR": 2000}


@each_version
def test_curl_gets_and_posts(common, version):
    got = curl(common, version, target("www.nsec.test"))
    posted = curl(common, version, "/dns-query", *POST, body=WWW)
    streamed = curl(common, version, "/dns-query", "-X", "POST", "-T", "-", *POST[:2], body=WWW)
    for response in got, posted, streamed:
        assert (outcome(response.message), data(response.message.answer)) == (
            "NOERROR+AD", ["192.0.2.1"])
    assert (got.message.id, posted.message.id) == (0, dns.message.from_wire(WWW).id)


@each_version
def test_each_bad_request_has_its_status_and_counter(common, version):
    cases = [
        (400, "/dns-query", [], b""),
        (400, "/dns-query?dns=!!!!", [], b""),
        (400, "/dns-query", POST, WWW[:11]),
        (404, "/", [], b""),
        (405, "/dns-query", ["-X", "PUT", *POST], WWW),
        (405, target("www.nsec.test"), ["--head"], b""),
        (413, "/dns-query", POST, bytes(70_000)),
        (414, "/dns-query?dns=" + "A" * 17_000, [], b""),
        (415, "/dns-query", POST[2:], WWW),
        (431, target("www.nsec.test"), ["-H", "X: " + "a" * 17_000], b""),
    ]
    before = settled_stats(common.server)
    for status, path, words, body in cases:
        assert curl(common, version, path, *words, body=body).status == status
    after = stats(common.server)
    assert {name: after[name] - before[name] for name in after
            if name.startswith("http_") and after[name] != before[name]} == {
        "http_bad_request": 3, "http_wrong_path": 1, "http_unsupported": 3, "http_too_large": 3}
    assert outcome(curl(common, version, "/dns-query", *POST, body=WWW[:15]).message) == "FORMERR"


@pytest.mark.parametrize("attempt", range(4))
def test_a_client_that_is_refused_early_may_finish_sending(common, stack, attempt):
    """If it were reset, it would report that and not the status. A server that closes too soon
    is caught only by the attempts that acknowledge its reply at once."""
    client = Http1(common, stack)
    client.sock.sendall(f"POST /dns-query HTTP/1.1\r\nHost: a\r\nContent-Type: {MEDIA_TYPE}\r\n"
                        "Content-Length: 99999999\r\n\r\n".encode())
    client.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
    assert client.receive().status == 413 and client.file.read() == b""
    for _ in range(70):
        os.write(client.sock.fileno(), bytes(1000))


@each_client
def test_max_age_follows_the_records(common, stack, client_type):
    client = client_type(common, stack)

    def fetch(name, rdtype="A"):
        client.get(name, rdtype)
        response = client.receive()
        return response.message, int(response.fields["cache-control"].removeprefix("max-age="))

    message, age = fetch("alias.nsec.test")
    assert age == min(rrset.ttl for rrset in message.answer) > 300
    message, age = fetch("nothing.nsec.test")
    assert outcome(message) == "NXDOMAIN+AD" and 0 < age == message.authority[0].ttl <= 300
    message, age = fetch("www.broken.test")
    assert (outcome(message), age) == ("SERVFAIL", 0)


@pytest.mark.root
def test_chromium_uses_it_as_secure_dns(common, certificate, directory, stack):
    class Page(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f"<p>served as {self.headers['Host']}".encode())

    network.ip("address add 192.0.2.1/32 dev lo")
    stack.callback(network.ip, "address delete 192.0.2.1/32 dev lo")
    web = stack.enter_context(http.server.ThreadingHTTPServer(("192.0.2.1", 0), Page))
    threading.Thread(target=web.serve_forever, args=(0.05,)).start()
    stack.callback(web.shutdown)

    profile = servers.home_in(directory)
    (profile / "Local State").write_text(json.dumps({"dns_over_https": {
        "mode": "secure", "templates": f"https://127.0.0.1:{common.https}/dns-query"}}))
    key = certificate.leaf.public_key().public_bytes(
        serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo)
    pin = base64.b64encode(hashlib.sha256(key).digest()).decode()
    host = f"www.p256.test:{web.server_port}"
    before = stats(common.server)["queries_https"]
    browser = subprocess.run(
        ["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         "--no-proxy-server", *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={profile}",
         f"--ignore-certificate-errors-spki-list={pin}", "--dump-dom", f"http://{host}/"],
        env={**os.environ, "HOME": str(profile)}, capture_output=True, text=True, timeout=180)
    assert f"served as {host}" in browser.stdout, browser.stderr
    assert stats(common.server)["queries_https"] > before


def test_a_hit_overtakes_a_miss_only_in_http2(start, slow_farm, release, listeners, stack):
    server = start(*listeners.flags, via=[slow_farm])
    ask(server, "www.nsec.test")
    one, two = Http1(listeners, stack), Http2(listeners, stack)
    for client in one, two:
        client.get("several.nsec.test")
        client.get("www.nsec.test")
    assert data(two.receive().message.answer) == ["192.0.2.1"]
    release.set()
    assert [len(data(client.receive().message.answer)) for client in (two, one, one)] == [3, 3, 1]


def test_draining_answers_the_requests_in_progress(start, slow_farm, release, listeners, stack):
    server = start(*listeners.flags, via=[slow_farm])
    one, two = Http1(listeners, stack), Http2(listeners, stack)
    idle = Http1(listeners, stack)
    for client in one, two, idle:
        client.get("www.nsec.test")
        client.receive()
    # sigward waits only seconds for the farm, so what follows runs just one command.
    one.get("several.nsec.test")
    eventually(lambda: slow_farm.count("several.nsec.test."))
    two.get("several.nsec.test"), two.get("www.nsec.test")
    two.receive()
    server.command("drain")
    assert idle.file.read() == b""
    release.set()
    last = one.receive()
    assert len(data(last.message.answer)) == 3 and last.fields["connection"] == "close"
    assert one.file.read() == b""
    (goaway, why), _, (_, body) = two.last_frames()[-3:]
    assert (goaway, why) == (GOAWAY, b"\0\0\0\5\0\0\0\0")
    assert len(data(dns.message.from_wire(body).answer)) == 3
    assert stats(server)["tcp_drained"] == 3


@each_client
def test_a_client_that_reads_late_loses_nothing(common, stack, client_type):
    ask(common.server, "large.nsec.test", "TXT")
    client = client_type(common, stack)
    for _ in range(100):
        client.get("large.nsec.test", "TXT")
    responses = [client.receive() for _ in range(100)]
    assert len({len(response.body) for response in responses}) == 1
    assert len(data(responses[-1].message.answer, "TXT")) == 60


@each_client
def test_a_dropped_query_is_forbidden(start, listeners, stack, directory, client_type):
    names = directory / "dropped"
    names.write_text("alias.nsec.test\n")
    server = start(*listeners.flags, "--response-policy", f"drops,file={names},action=drop")
    client = client_type(listeners, stack)

    def status(name):
        client.get(name)
        return client.receive().status

    eventually(lambda: status("alias.nsec.test") == 403)
    assert status("www.nsec.test") == 200 and stats(server)["http_forbidden"] == 1


@pytest.mark.parametrize("flood", [
    b"".join(frame(HEADERS, END_HEADERS | END_STREAM, stream, get_block("www.nsec.test"))
             + frame(RST_STREAM, 0, stream, CANCEL) for stream in range(1, 4000, 2)),
    frame(HEADERS, 0, 1, get_block("www.nsec.test")) + frame(CONTINUATION, 0, 1) * 2000,
    frame(6, 0, 0, bytes(8)) * 2000,
    frame(4, 0, 0) * 2000,
], ids=["rapid reset", "CONTINUATION", "PING", "SETTINGS"])
def test_a_flood_ends_only_its_own_connection(common, stack, flood):
    bystander, flooder = Http2(common, stack), Http2(common, stack)
    before = stats(common.server)
    flooder.sock.sendall(flood)
    kind, payload = flooder.last_frames()[-1]
    assert (kind, payload[4:]) == (GOAWAY, ENHANCE_YOUR_CALM)
    after = stats(common.server)
    assert after["http_floods"] == before["http_floods"] + 1
    assert after["queries_https"] < before["queries_https"] + 20
    bystander.get("www.nsec.test")
    assert outcome(bystander.receive().message) == "NOERROR+AD"


def test_a_slow_sender_or_reader_gets_the_short_timeout(start, listeners, stack, tmp_path):
    timeouts = Timeouts(tmp_path)
    server = start(*listeners.flags, *timeouts.flags)
    idle = [Http1(listeners, stack), Http2(listeners, stack)]
    half_head, half_stream = Http1(listeners, stack), Http2(listeners, stack)
    half_head.sock.sendall(b"GET /dns-query HTTP/1.1\r\nHo")
    half_stream.get("www.nsec.test", whole=False)
    deaf = Http2(listeners, stack, window=0)
    deaf.get("www.nsec.test")
    eventually(lambda: stats(server)["tls_handshakes"] == 5)

    timeouts.shorten_tcp(server)
    assert half_head.file.read() == b""
    assert half_stream.last_frames()[-1][0] == deaf.last_frames()[-1][0] == GOAWAY
    assert stats(server)["tcp_idle_closed"] == 3
    for client in idle:
        client.get("www.nsec.test")
        assert outcome(client.receive().message) == "NOERROR+AD"
