"""The `capture` command, read back by tshark."""

import json
import os
import re
import resource
import signal
import socket
import subprocess

import dns.edns
import dns.query
import pytest

from tests.hierarchy.network import CLIENT, SERVER
from tests.system import test_uplink
from tests.system.client import TIMEOUT, ask, dnsperf, eventually, outcome, query
from tests.system.test_control import SIGWARDCTL, refusal
from tests.system.test_io import at
from tests.system.test_top import HOSTILE

serve = test_uplink.serve

FIELDS = {"side": "frame.interface_name", "from": "_ws.col.Source", "to": "_ws.col.Destination",
          "tcp": "tcp.len", "name": "dns.qry.name", "response": "dns.flags.response",
          "answers": "dns.count.answers", "faults": "_ws.expert.message",
          "comment": "frame.comment"}
# tshark remarks on a random port in traceroute's range, and on a second try.
HARMLESS = re.compile(r"Possible traceroute: hop #\d+, attempt #\d+|DNS \w+ retransmission[^,]*")
FLAG = {"0": "0", "1": "1", "False": "0", "True": "1"}  # newer tsharks print words


def packets(path, *ports):
    """tshark fails on a file that is cut short."""
    command = ["tshark", "-n", "-r", path, "-T", "fields"]
    command += [f"-o{layer}.check_checksum:TRUE" for layer in ("ip", "udp", "tcp")]
    command += [f"-d{layer}.port=={port},dns" for port in ports for layer in ("udp", "tcp")]
    command += [f"-e{field}" for field in FIELDS.values()]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [dict(zip(FIELDS, line.split("\t"))) for line in text.splitlines()]


@pytest.fixture
def capture(stack, tmp_path):
    def start(server, *words, **options):
        ctl = subprocess.Popen([SIGWARDCTL, "--control", server.control, "--json", "capture",
                                *words], cwd=tmp_path, **{"stdout": subprocess.PIPE, **options})
        stack.enter_context(ctl)
        stack.callback(ctl.kill)
        eventually(lambda: f"[{ctl.pid}] has started" in server.log.read_text())
        return ctl
    return start


def ended(ctl, interrupt=None):
    if interrupt:
        ctl.send_signal(interrupt)
    output, errors = ctl.communicate(timeout=TIMEOUT)
    assert ctl.returncode == 0
    return json.loads(output or errors)


def check_both_sides(server, capture, path, hosts, ports=()):
    ctl = capture(server, path.name)
    for target in hosts():
        ask(target, "www.nsec.test")
        ask(target, "large.nsec.test", "TXT")
    reply = ended(ctl, signal.SIGINT)
    found = packets(path, *ports)
    assert reply == {"captured": len(found), "dropped": 0}
    assert [packet for packet in found
            if not packet["name"] or HARMLESS.sub("", packet["faults"]).strip(",")] == []
    for side in ("clients", "farm"):
        seen = {(p["name"], bool(p["tcp"]), FLAG[p["response"]], p["answers"])
                for p in found if p["side"] == side}
        assert seen >= {("www.nsec.test", False, "0", "0"), ("www.nsec.test", False, "1", "2"),
                        ("large.nsec.test", True, "0", "0"), ("large.nsec.test", True, "1", "61")}
    return found


def test_clients_and_the_farm(start, capture, farm, tmp_path):
    server = start(workers=2)
    path = tmp_path / "a name with spaces"
    path.write_bytes(b"older" * 100000)
    found = check_both_sides(server, capture, path, lambda: [server], [server.port, farm.port])
    assert [found[0][key] for key in ("side", "from", "to")] == ["clients", *[server.host] * 2]


@pytest.mark.root
@pytest.mark.parametrize("mode", ["xdp", "dpdk"])
def test_through_a_port(serve, capture, tmp_path, mode):
    link, server = serve(mode, CLIENT[4])
    eventually(lambda: test_uplink.goes_by_port(server))

    def hosts():
        with link.at_client():
            yield from map(at, SERVER.values())
    port = int(server.command("upstream", "list")["upstreams"][0]["address"].split(":")[1])
    found = check_both_sides(server, capture, tmp_path / "file", hosts, [port])
    for family in (4, 6):
        assert {(CLIENT[family], SERVER[family]), (SERVER[family], CLIENT[family])} <= {
            (p["from"], p["to"]) for p in found if p["side"] == "clients" and not p["tcp"]}
    assert server.command("stats")["queries_port"] == 4


@pytest.mark.root
def test_the_file_is_opened_with_the_callers_rights(start, capture, tmp_path):
    server = start("--user", "nobody")
    ctl = capture(server, "file", "--count", "1")
    ask(server, "www.nsec.test")
    assert ended(ctl)["captured"] == 1 and (tmp_path / "file").stat().st_uid == 0


def test_count_and_name(start, capture, tmp_path):
    server = start()
    names = ["www.nsec3.test", f"{HOSTILE}.wild.nsec.test", "www.NSEC.test", "xnsec.test"]
    for name in names:
        ask(server, name)
    narrow = capture(server, "--name", "Nsec.Test.", "narrow", "--count=5")
    wide = capture(server, "wide", "--count", "3")
    for name in names * 2:
        ask(server, name)
    assert (ended(narrow)["captured"], ended(wide)["captured"]) == (5, 3)
    found = [p["name"].rpartition(".wild.")[2] for p in packets(tmp_path / "narrow", server.port)]
    assert found == ["nsec.test"] * 2 + ["www.NSEC.test"] * 2 + ["nsec.test"]
    assert len(packets(tmp_path / "wide")) == 3


def test_a_plain_client_and_odd_messages(start, tmp_path):
    server = start()
    path = tmp_path / "file"
    largest = query("www.nsec.test", options=[dns.edns.GenericOption(65001, bytes(65489))])
    assert len(largest.to_wire(max_size=65535)) == 65535
    with socket.socket(socket.AF_UNIX) as control:
        control.connect(str(server.control))
        control.sendall(f"capture relative\ncapture {path}\n".encode())
        assert b"give an absolute path" in control.recv(1000)
        eventually(lambda: path.exists() and path.stat().st_size)
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            for message in (b"", b"runt"):
                udp.sendto(message, (server.host, server.port))
        eventually(lambda: server.command("stats")["drop_runt"] == 2)
        with socket.create_connection((server.host, server.port), TIMEOUT) as tcp:
            tcp.sendall(b"\xff\xff" + largest.to_wire(max_size=65535))
            dns.query.receive_tcp(tcp)
    eventually(lambda: "has ended" in server.log.read_text())
    found = [p for p in packets(path, server.port) if p["side"] == "clients"]
    assert [p["name"] for p in found] == ["", "", "", "www.nsec.test", "www.nsec.test"]
    assert int(found[2]["tcp"]) + int(found[3]["tcp"]) == 2 + 65535
    assert path.stat().st_mode & 0o777 == 0o600


def test_one_capture_is_stopped_by_its_file(start, capture, tmp_path):
    server = start()
    one, other = capture(server, "one file"), capture(server, "other")
    assert server.command("capture", "stop", tmp_path / "one file") == {"stopped": 1}
    assert ended(one)["dropped"] == 0 and other.poll() is None


def test_a_stuck_pipe_holds_nothing_up_and_is_left_whole(start, capture, many_names, tmp_path):
    server = start()
    reader, writer = os.pipe()
    ctl = capture(server, "-", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert dnsperf(server.host, server.port, many_names, "-n", "10")["lost"] == 0
    assert server.command("capture", "stop") == {"stopped": 1}
    reply, stats = ended(ctl), server.command("stats")
    with open(reader, "rb") as pipe:
        (tmp_path / "file").write_bytes(pipe.read())
    assert 0 < reply["captured"] == len(packets(tmp_path / "file")) < reply["dropped"]
    assert 2 * 20000 < sum(reply.values()) <= 2 * (stats["queries"] + stats["upstream_queries"])


def test_a_reader_that_leaves_ends_it(start, capture):
    server = start()
    reader, writer = os.pipe()
    ctl = capture(server, "-", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    os.close(reader)
    assert ended(ctl) == {"captured": 0, "dropped": 0}
    assert outcome(ask(server, "www.nsec.test")) == "NOERROR+AD"


def test_a_file_that_cannot_grow_is_left_whole(start, capture, many_names, tmp_path):
    server = start()
    ctl = capture(server, "file", stderr=subprocess.PIPE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (100001, resource.RLIM_INFINITY))
    dnsperf(server.host, server.port, many_names, "-n", "1")
    output, errors = ctl.communicate(timeout=TIMEOUT)
    assert ctl.returncode == 1 and b"File too large" in errors
    assert len(packets(tmp_path / "file")) == json.loads(output)["captured"] > 0


def test_refusals_change_no_file(start, capture, tmp_path):
    server = start()
    old, new = tmp_path / "old", tmp_path / "new"
    old.write_text("kept")
    command = [SIGWARDCTL, "--control", server.control, "capture"]
    assert "1 or more" in refusal(*command, old, "--count", "0")
    assert "not a domain name" in refusal(*command, new, "--name", "a..b")
    for words in ([old, new], [old, "--count"], ["--count", "1"], [old, "--other=1"]):
        assert "use capture FILE" in refusal(*command, *words)
    assert "cannot open" in refusal(*command, tmp_path / "no" / "file")
    for n in range(4):
        capture(server, f"file{n}")
    assert "4 captures are running" in refusal(*command, old)
    assert old.read_text() == "kept" and not new.exists()
