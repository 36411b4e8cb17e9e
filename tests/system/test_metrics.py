"""/metrics and /healthz."""

import contextlib
import http.client
import random
import re
import socket
import subprocess

import pytest

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, ask, dnsperf, eventually, outcome
from tests.system.stall import worker_stopped
from tests.system.test_control import SIGWARD, SIGWARDCTL, UPSTREAM, refusal
from tests.system.test_manual import DOCS

COUNTERS = DOCS.parent / "dataplane/base/counters.h"


class Endpoint:
    def __init__(self):
        self.port = servers.free_port()
        self.flag = ("--metrics", f"127.0.0.1:{self.port}")

    def connect(self):
        return contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, TIMEOUT))

    def get(self, path, method="GET"):
        with self.connect() as connection:
            connection.request(method, path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def scrape(self):
        series = re.findall(r"(?m)^sigward_(.*) (\S+)$", self.get("/metrics")[1])
        assert len(dict(series)) == len(series)
        return {name: float(value) for name, value in series}

    def fails_with(self, words):
        status, body = self.get("/healthz")
        return status == 503 and words in body

    def is_healthy(self):
        return self.get("/healthz") == (200, "ok\n")


@pytest.fixture
def endpoint():
    return Endpoint()


def test_figures_are_right(start, endpoint, farm):
    server = start(*endpoint.flag, workers=2)
    before = endpoint.scrape()
    for name in ["www.nsec.test"] * 3 + ["www.broken.test", "nothing.unsigned.test"]:
        ask(server, name)
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.sendto(b"runt", (server.host, server.port))
    eventually(lambda: endpoint.scrape()['drops_total{reason="runt"}'] == 1)
    after, stats = endpoint.scrape(), server.command("stats")
    expected = {
        'replies_total{rcode="NOERROR"}': 3, 'replies_total{rcode="SERVFAIL"}': 1,
        'replies_total{rcode="NXDOMAIN"}': 1, 'extended_errors_total{code="6"}': 1,
        'verdicts_total{verdict="secure"}': 3, 'verdicts_total{verdict="bogus"}': 1,
        'verdicts_total{verdict="insecure"}': 1, "miss_latency_seconds_count": 3,
        "hit_latency_seconds_count": 2, 'cache_entries{cache="answers"}': 3,
        "crypto_batch_size_count": stats["crypto_batches"],
        "crypto_batch_size_sum": stats["signatures_verified"],
    }
    assert {name: after[name] - before[name] for name in expected} == expected
    counters = re.findall(r'X\((\w+), +"', COUNTERS.read_text())
    assert len(counters) > 50
    assert all(after[f"{name}_total"] == stats[name] for name in counters)
    assert sum(after[f'worker_queries_total{{worker="{n}"}}'] for n in (0, 1)) == stats["queries"]
    assert after[f'resolver_replies_total{{resolver="{farm.address}"}}'] >= 3
    assert 0 < after["miss_latency_seconds_sum"] < 3 * TIMEOUT
    assert after["memory_resident_bytes"] > 1 << 20


def test_sampled_hits_are_all_counted(start, endpoint, many_names):
    server = start(*endpoint.flag)
    dnsperf(server.host, server.port, many_names, "-n", "10")

    def adds_up():
        now = endpoint.scrape()
        timed = now["hit_latency_seconds_count"] + now["miss_latency_seconds_count"]
        return timed == now["queries_total"] and now["hit_latency_seconds_sum"] > 0
    eventually(adds_up)


def test_promtool_and_the_manual_agree(start, endpoint, hierarchy, tmp_path):
    odd = tmp_path / "odd.ds"
    odd.write_text(rf'a\034b\010c\092.test. DS 1 13 2 {"11" * 32}')
    server = start(*endpoint.flag, anchors=[hierarchy.anchor, odd])
    ask(server, "www.broken.test")
    text = endpoint.get("/metrics")[1]
    check = subprocess.run(["promtool", "check", "metrics"], input=text, text=True,
                           capture_output=True)
    assert (check.returncode, check.stdout + check.stderr) == (0, "")
    assert r'zone="a\\034b\\010c\\092.test.",key_tag="1",algorithm="13"' in text

    row = r"(?m)^\| `(sigward_\w+)` \| (\w+) \|"
    listed = dict(re.findall(row, (DOCS / "metrics.md").read_text()))
    assert listed.pop("sigward_COUNTER_total") == "counter"
    plain = {f"sigward_{name}_total" for name in server.command("stats")}
    served = dict(re.findall(r"# TYPE (\w+) (\w+)", text))
    assert listed == {name: kind for name, kind in served.items() if name not in plain}


def test_a_stalled_worker_fails_the_check(start, endpoint):
    server = start(*endpoint.flag, workers=2)
    eventually(endpoint.is_healthy)
    with worker_stopped(server):
        eventually(lambda: endpoint.fails_with("has stalled"))
        assert endpoint.scrape()["healthy"] == 0
        for words in ["reload"], ["flush", "--all"]:  # these would wait for it
            assert "stalled" in refusal(SIGWARDCTL, "--control", server.control, *words)
    eventually(endpoint.is_healthy)


def test_an_unreachable_farm_fails_the_check(start, endpoint, relay):
    silent = True
    resolver = relay(lambda seen, response: [] if silent else None)
    server = start(*endpoint.flag, via=[resolver])
    eventually(lambda: endpoint.fails_with("farm is unreachable"))
    silent = False
    eventually(endpoint.is_healthy)
    server.command("upstream", "drain", resolver.address)
    assert endpoint.fails_with("farm is unreachable")
    state = f'resolver_state{{resolver="{resolver.address}",state="drained"}}'
    assert endpoint.scrape()[state] == 1


def test_a_wrong_anchor_and_draining_fail_the_check(start, endpoint, tmp_path):
    wrong = tmp_path / "wrong.ds"
    wrong.write_text(f'nsec.test. DS 1 13 2 {"11" * 32}\n')
    server = start(*endpoint.flag, "--managed-anchor", wrong)
    eventually(lambda: endpoint.scrape()["anchors_valid"] == 0)
    assert endpoint.is_healthy()  # the root's anchor holds
    server.command("anchor", "remove", ".")
    eventually(lambda: endpoint.fails_with("anchor does not validate: zone nsec.test."))
    server.command("nta", "add", "nsec.test")
    eventually(endpoint.is_healthy)
    assert endpoint.scrape()["negative_anchors"] == 1
    server.command("drain")
    assert endpoint.fails_with("draining")


def test_clients_that_hang_or_send_rubbish_harm_nothing(start, endpoint, stack):
    server = start(*endpoint.flag)
    generator = random.Random(1)
    request = b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n"
    for n in range(300):
        sock = stack.enter_context(socket.create_connection(("127.0.0.1", endpoint.port), TIMEOUT))
        with contextlib.suppress(ConnectionError):
            sock.sendall([b"", request[:20], generator.randbytes(3000), request * 200,
                          b"GET /" + b"a" * 40000, b""][n % 6])
    assert endpoint.get("/metrics")[0] == 200
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"
    assert endpoint.get("/other")[0] == 404 and endpoint.get("/metrics", "POST")[0] == 405
    assert endpoint.get("/metrics", "HEAD") == (200, "")


def test_a_connection_serves_many_scrapes(start, endpoint):
    start(*endpoint.flag)
    with endpoint.connect() as connection:
        for _ in range(3):
            connection.request("GET", "/metrics")
            response = connection.getresponse()
            assert b"sigward_queries_total" in response.read() and not response.will_close


def test_an_address_in_use_is_refused(endpoint, tmp_path):
    with socket.create_server(("127.0.0.1", endpoint.port)):
        assert "cannot serve metrics on" in refusal(
            SIGWARD, *UPSTREAM, *endpoint.flag, "--control", tmp_path / "control",
            "--listen", f"127.0.0.1:{servers.free_port()}")
