"""--dnstap, read back by dnstap-read."""

import contextlib
import datetime
import os
import re
import signal
import socket
import struct
import subprocess

from tests.hierarchy import servers
from tests.system import test_metrics
from tests.system.client import TIMEOUT, ask, dnsperf, eventually, timeouts
from tests.system.test_control import SIGWARD, UPSTREAM, refusal
from tests.system.test_top import HOSTILE

endpoint = test_metrics.endpoint

CONTENT_TYPE = b"protobuf:dnstap.Dnstap"
ACCEPT, STOP = 1, struct.pack("!3I", 0, 4, 3)


def read(path, *options):
    return subprocess.run(["dnstap-read", *options, path], capture_output=True, text=True,
                          check=True, env={**os.environ, "TZ": "UTC"}).stdout


def events(path):
    """Kind, transport and question."""
    return [(words[2], words[6], words[8]) for words in map(str.split, read(path).splitlines())]


def asked(path):
    return [name for kind, _, name in events(path) if kind == "CQ" and "/IN/" in name]


@contextlib.contextmanager
def collector(path, output):
    process = subprocess.Popen(["fstrm_capture", "-t", CONTENT_TYPE, "-u", path, "-w", output],
                               stderr=subprocess.DEVNULL)
    try:
        eventually(path.exists)
        yield process
    finally:
        servers.stop(process)


def has_collected(process, output, label):
    """The collector keeps what it has read in a buffer, and reads no more once told to stop."""
    process.send_signal(signal.SIGHUP)  # it flushes
    return bytes([len(label)]) + label + b"\4test\0" in output.read_bytes()


def acceptance(content_type):
    size = len(content_type)
    return struct.pack("!5I", 0, 12 + size, ACCEPT, 1, size) + content_type


def test_a_file_has_every_message(sigward, farm, tmp_path):
    path = tmp_path / "tap"
    with sigward("--dnstap", path, "--nsid", "east-1", workers=2) as server:
        ask(server, "large.nsec.test", "TXT")
        ask(server, f"{HOSTILE}.wild.nsec.test")
        retries = timeouts(server)
    large = [event[:2] for event in events(path) if event[2] == "large.nsec.test/IN/TXT"]
    assert list(dict.fromkeys(large)) == [
        ("CQ", "UDP"), ("FQ", "UDP"), ("FR", "UDP"), ("FQ", "TCP"), ("FR", "TCP"), ("CR", "UDP"),
        ("CQ", "TCP"), ("CR", "TCP")]
    assert len(large) <= 8 + 3 * retries
    assert asked(path)[-1].startswith(r"\027[2J\010")
    text = read(path)
    assert re.search(rf"CQ 127.0.0.1:\d+ -> {server.address} UDP", text)
    assert re.search(rf"FR .* <- {farm.address} TCP", text)
    when = datetime.datetime.strptime(f"{text[:20]} Z", "%d-%b-%Y %H:%M:%S %z")
    assert abs(when - datetime.datetime.now(when.tzinfo)) < datetime.timedelta(minutes=5)
    assert "identity: east-1" in read(path, "-y") and path.read_bytes().endswith(STOP)


def test_earlier_files_are_kept_and_a_reload_follows_a_move(sigward, tmp_path):
    path = tmp_path / "tap"
    path.write_text("precious")
    for name in ("a.test", "b.test"):
        with sigward("--dnstap", path) as server:
            ask(server, name)
            server.command("reload")
            if name == "b.test":
                path.rename(tmp_path / "rotated")
                server.command("reload")
                ask(server, "c.test")
    assert (tmp_path / "tap.1").read_text() == "precious"
    assert f"moved to {path}.2" in server.log.read_text()
    assert [asked(tmp_path / name) for name in ("tap.2", "rotated", "tap")] == [
        ["a.test/IN/A"], ["b.test/IN/A"], ["c.test/IN/A"]]
    assert (tmp_path / "rotated").read_bytes().endswith(STOP)


def test_a_socket_is_found_again(sigward, endpoint, directory, stack):
    home = servers.home_in(directory)
    path = home / "socket"
    with contextlib.ExitStack() as first:
        process = first.enter_context(collector(path, home / "first"))
        with sigward("--dnstap", path, *endpoint.flag) as server:
            ask(server, "a.test")
            eventually(lambda: endpoint.scrape()["dnstap_written_total"] >= 6)
            eventually(lambda: has_collected(process, home / "first", b"a"))
            first.close()
            eventually(lambda: endpoint.scrape()["dnstap_connected"] == 0)
            ask(server, "b.test")
            path.unlink(missing_ok=True)
            process = stack.enter_context(collector(path, home / "second"))
            eventually(lambda: "being written to" in server.log.read_text())
            ask(server, "c.test")
            eventually(lambda: has_collected(process, home / "second", b"c"))
    stack.close()
    assert asked(home / "first") == ["a.test/IN/A"]
    assert asked(home / "second") == ["b.test/IN/A", "c.test/IN/A"]


def test_a_stuck_reader_costs_counted_drops(sigward, endpoint, directory, many_names, stack):
    path = servers.home_in(directory) / "socket"
    with sigward("--dnstap", f"unix:{path}", *endpoint.flag) as server:
        listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        listener.settimeout(TIMEOUT)
        listener.bind(str(path))
        listener.listen()
        for answer in (acceptance(b"other"), acceptance(CONTENT_TYPE)):
            reader = stack.enter_context(listener.accept()[0])
            assert endpoint.scrape()["dnstap_connected"] == 0
            assert reader.recv(100).endswith(CONTENT_TYPE)
            reader.sendall(answer)
        eventually(lambda: endpoint.scrape()["dnstap_connected"] == 1)
        assert dnsperf(server.host, server.port, many_names, "-n", "12")["lost"] == 0
        last = endpoint.scrape()
        assert last["dnstap_dropped_total"] > 0 and endpoint.is_healthy()
    dropped = sum(map(int, re.findall(r"dnstap has dropped (\d+)", server.log.read_text())))
    messages = 2 * (last["queries_total"] + last["upstream_queries_total"])
    assert 2 * 24000 < dropped + last["dnstap_written_total"] <= messages


def test_a_named_pipe_waits_for_its_reader(sigward, tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    with sigward("--dnstap", path) as server:
        ask(server, "a.test")
        pipe = path.open("rb")
    with pipe:
        (tmp_path / "copy").write_bytes(pipe.read())
    assert asked(tmp_path / "copy") == ["a.test/IN/A"]


def test_a_bad_path_is_refused(tmp_path):
    command = [SIGWARD, *UPSTREAM, "--listen", f"127.0.0.1:{servers.free_port()}",
               "--control", tmp_path / "control", "--dnstap"]
    assert "No such file" in refusal(*command, tmp_path / "no" / "file")
    assert "Is a directory" in refusal(*command, tmp_path)
    assert "too long" in refusal(*command, "unix:/" + "x" * 200)
    (tmp_path / "link").symlink_to(tmp_path / "elsewhere")
    assert "symbolic link" in refusal(*command, tmp_path / "link")
