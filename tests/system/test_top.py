"""The `top` command."""

import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import termios

import dns.query

from tests.system.client import TIMEOUT, ask, dnsperf, eventually, query
from tests.system.test_control import SIGWARDCTL

HOSTILE = r'\027[2J\010\"\\\155\000'
ESCAPED = r"\027\0912j\010\034\092\155\000"


def column(rows, key, value="queries"):
    return {row[key]: row[value] for row in rows}


def test_a_quiet_server_is_counted_exactly_and_then_forgotten(start, farm):
    server = start(workers=2)
    odd = f"{HOSTILE}.wild.nsec.test"
    for name in [odd, "www.broken.test", odd, *["WWW.nsec.test"] * 3]:
        ask(server, name)
    dns.query.udp(query("www.nsec.test"), server.host, TIMEOUT, server.port, source="127.0.0.9")
    top = server.command("top")
    names = column(top["names"], "name")
    names.pop("version.server.", None)  # it showed that the server was up
    assert list(names.items()) == [
        ("www.nsec.test.", 4), (f"{ESCAPED}.wild.nsec.test.", 2), ("www.broken.test.", 1)]
    assert column(top["clients"], "client")["127.0.0.9"] == 1
    assert column(top["failing_zones"], "zone", "reason") == {
        "broken.test.": "signature does not verify"}
    assert top["hit_ratio"] == round(4 / 7, 3) and 0 < top["miss_p50_us"] <= top["miss_p99_us"]
    assert top["queries_per_second"] > top["bogus_per_second"] == top["servfail_per_second"] > 0
    assert column(top["resolvers"], "address", "per_second")[farm.address] > 0

    plain = subprocess.check_output([SIGWARDCTL, "--control", server.control, "top"], text=True)
    assert ESCAPED in plain and "failing_zones:" in plain and "\x1b" not in plain

    eventually(lambda: server.command("top")["names"] == [])
    assert server.command("top")["queries_per_second"] == 0


def test_a_busy_name_stands_out_of_a_flood(start, tmp_path):
    server = start()
    path = tmp_path / "names"
    path.write_text("".join(f"n{n // 2}.many.test A\n" if n % 2 else "www.nsec.test A\n"
                            for n in range(4000)))
    dnsperf(server.host, server.port, path, "-n", "10")
    top = server.command("top")
    first, second, *_ = top["names"]
    assert first["name"] == "www.nsec.test." and first["queries"] > 5 * second["queries"]
    assert 0.25 < first["per_second"] / top["queries_per_second"] < 0.75
    assert len(top["names"]) == 10


def test_a_terminal_is_redrawn_and_put_back(start, stack):
    server = start()
    ours, theirs = pty.openpty()
    stack.callback(os.close, ours)
    stack.callback(os.close, theirs)
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    top = subprocess.Popen([SIGWARDCTL, "--control", server.control, "top"], stdout=theirs,
                           env={**os.environ, "TERM": "xterm"})
    stack.callback(top.wait)
    stack.callback(top.kill)
    screen = ""

    def shows(text):
        nonlocal screen
        while select.select([ours], [], [], 0)[0]:
            screen += os.read(ours, 65536).decode()
        return text in screen

    eventually(lambda: shows("hit_ratio"))
    for n in range(20):
        ask(server, f"{n}.{'x' * 63}.wild.nsec.test")
    for _ in range(3):
        ask(server, f"{HOSTILE}.wild.nsec.test")
    eventually(lambda: shows(ESCAPED))
    top.send_signal(signal.SIGINT)
    assert top.wait(TIMEOUT) == 0
    eventually(lambda: shows("\x1b[?1049l"))
    lines = screen.split("\x1b[H")[-1].split("\x1b[J")[0].replace("\x1b[2K", "").splitlines()
    assert len(lines) <= 24 and all(len(line) < 80 and line.isprintable() for line in lines)
    assert "clients:" in lines
