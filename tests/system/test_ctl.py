"""How sigwardctl prints replies."""

import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from tests.system.client import TIMEOUT, eventually
from tests.system.test_control import SIGWARDCTL, refusal


@pytest.fixture
def printed(tmp_path):
    """What it makes of a reply that no sigward would give."""
    def run(reply, *options, meanwhile=lambda ctl: None):
        path = tmp_path / "control"
        path.unlink(missing_ok=True)
        with socket.socket(socket.AF_UNIX) as listener:
            listener.settimeout(TIMEOUT)
            listener.bind(str(path))
            listener.listen()
            with subprocess.Popen([SIGWARDCTL, "--control", path, *options, "status"],
                                  stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as ctl:
                with listener.accept()[0] as peer:
                    assert peer.recv(100) == b"status\n"
                    meanwhile(ctl)
                    peer.sendall(json.dumps(reply).encode() + b"\n")
                return ctl.stdout.read().decode()
    return run


def test_a_list_of_objects_is_a_table(shared, farm):
    text = subprocess.check_output([SIGWARDCTL, "--control", shared.control, "upstream", "list"])
    heading, row = text.decode().splitlines()
    assert heading.split()[:2] == ["address", "state"] and row.split()[0] == farm.address
    assert heading.index("pools") == row.index("default")


def test_values_and_tables(printed):
    reply = {"rows": [{"a": "é", "b": [1, 2], "c": None}, {"a": "long", "c": 0.1}], "n": 1,
             "empty": []}
    assert printed(reply).splitlines() == [
        "n      1", "empty  none", "", "rows:", "a     b    c", "é     1 2  -", "long  -    0.1"]


def test_it_waits_on_after_being_suspended(printed):
    def suspend(ctl):
        eventually(lambda: "S (sleeping)" in Path(f"/proc/{ctl.pid}/status").read_text())
        ctl.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, ctl.pid, os.WSTOPPED)
        ctl.send_signal(signal.SIGCONT)

    assert printed({"n": 1}, meanwhile=suspend).split() == ["n", "1"]


def test_text_stands_alone_however_long(printed):
    lines = [f"└─ line {n}" for n in range(100000)]
    assert printed({"other": 1, "text": lines}).splitlines() == lines


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_no_control_character_is_printed(printed, options):
    evil = "a\x1b[2J\x9b\x7f\r\x07\tz"
    for reply in ({evil: evil}, {"text": [evil]}, {evil: [{evil: [evil]}], "o": {evil: evil}}):
        text = printed(reply, *options)
        assert text.replace("\n", "").isprintable() and "[2J" in text
        assert not options or json.loads(text) == reply


def test_help_and_the_version_need_no_daemon(shared, tmp_path):
    def alone(*words):
        return subprocess.check_output([SIGWARDCTL, "--control", tmp_path / "absent", *words],
                                       text=True)

    assert json.loads(alone("--json", "help")) == shared.command("help")
    assert alone("--help").startswith("Usage:") and "upstream drain ADDR" in alone("--help")
    assert alone("--version") == f"sigwardctl {shared.command('status')['version']}\n"
    (line,) = alone("help", "nta", "add").splitlines()
    assert line.startswith("nta add NAME") and alone("nta", "add", "a.test", "-h") == line + "\n"
    assert {line.split()[1] for line in alone("nta", "--help").splitlines()} == {
        "add", "list", "remove"}
    assert "unknown command" in refusal(SIGWARDCTL, "help", "nonsense")
