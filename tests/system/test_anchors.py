"""The anchor and nta commands, the state on disk, and the system's anchor files."""

import contextlib
import json
import random
import resource
import shutil
import socket
import threading
from pathlib import Path

import pytest

from tests.hierarchy import servers
from tests.system import test_control
from tests.system.client import TIMEOUT, ask, dig, eventually, outcome
from tests.system.rollover import Key, refusal, states, trouble

SAMPLES = Path(__file__).parents[1] / "control/anchors/samples"
SAMPLE_TIME = 1800000000
SECURE, INSECURE, FAILED = "NOERROR+AD", "NOERROR", "SERVFAIL"


def verdict(server, name):
    return outcome(ask(server, f"www.{name}.test"))


def negatives(server):
    return {nta["name"]: nta for nta in server.command("nta", "list")["negative_anchors"]}


def complaint_about(*arguments):
    return test_control.refusal(test_control.SIGWARD, "--check", *test_control.UPSTREAM, *arguments)


def test_negative_anchors_act_on_the_cache_and_outlast_reloads_and_restarts(sigward, tmp_path):
    with sigward("--state-dir", tmp_path) as server:
        assert (verdict(server, "broken"), verdict(server, "nsec")) == (FAILED, SECURE)
        reply = server.command("nta", "add", "Broken.TEST")
        assert reply["saved"] and 0 <= 3600 - reply["seconds_left"] < TIMEOUT
        reply = server.command("nta", "add", "nsec.test", "1d12h")
        assert 0 <= 129600 - reply["seconds_left"] < TIMEOUT
        server.command("reload")
        assert verdict(server, "broken") == verdict(server, "nsec") == INSECURE
        assert verdict(server, "nsec3") == SECURE
        server.command("nta", "remove", "nsec.test.")
        assert verdict(server, "nsec") == SECURE
    with sigward("--state-dir", tmp_path) as server:
        assert list(negatives(server)) == ["broken.test."] and verdict(server, "broken") == INSECURE
        server.command("nta", "remove", "broken.test")
        assert verdict(server, "broken") == FAILED


def test_anchors_are_added_and_removed(sigward, hierarchy, tmp_path):
    island = Key(hierarchy.keys["island.unsigned.test."][0])
    with sigward("--state-dir", tmp_path) as server:
        assert verdict(server, "island.unsigned") == INSECURE
        assert server.command("anchor", "add", *island.ds.split())["key_tag"] == island.tag
        assert verdict(server, "island.unsigned") == verdict(server, "nsec") == SECURE
        assert "no longer validated" in server.command("anchor", "remove", ".")["warning"]
        assert "no longer validated" in server.log.read_text()
        server.command("reload")
        assert verdict(server, "nsec") == INSECURE
    with sigward("--state-dir", tmp_path) as server:
        assert "was removed by command" in server.log.read_text()
        assert (verdict(server, "island.unsigned"), verdict(server, "nsec")) == (SECURE, INSECURE)
        server.command("anchor", "add", *hierarchy.anchor.read_text().split())
        assert verdict(server, "nsec") == SECURE
        assert server.command("anchor", "remove", "island.unsigned.test")["anchored_above"]
        assert verdict(server, "island.unsigned") == INSECURE and len(states(server)) == 1


def test_one_key_of_a_zone_is_removed(sigward, hierarchy, tmp_path):
    real = Key(hierarchy.keys["."][0])
    spare, added = real.tag ^ 1, real.tag ^ 2
    path = tmp_path / "anchors"
    path.write_text(f"{real.ds}{real.dnskey}. DS {spare} 13 2 {'11' * 32}\n")
    with sigward("--state-dir", tmp_path, anchors=[path]) as server:
        server.command("anchor", "add", *f". DS {added} 13 2 {'22' * 32}".split())
        assert server.command("anchor", "remove", ".", str(added))["key_tag"] == added
        assert verdict(server, "nsec") == SECURE
        assert "with that tag" in refusal(server, "anchor", "remove", ".", str(added))
        assert "not a key tag" in refusal(server, "anchor", "remove", ".", "65536")
        server.command("anchor", "remove", ".", str(real.tag))
        server.command("reload")
        assert verdict(server, "nsec") == FAILED
        assert "no usable key left" in refusal(server, "anchor", "remove", ".", str(spare))
    with sigward("--state-dir", tmp_path, anchors=[path]) as server:
        assert states(server) == {real.tag: "withdrawn", spare: "static"}
        server.command("anchor", "add", *real.ds.split())
        assert verdict(server, "nsec") == SECURE


@pytest.mark.parametrize("line, cause", [
    ("nta add a.test 8d", "a week at most"),
    ("nta add a.test 99999999999999999999999w", "a week at most"),
    ("nta add a.test 0", "not a duration"),
    ("nta add a.test 1h30", "not a duration"),
    ("nta add a.test 1h 2h", "not a duration"),
    ("nta add --force", "not a domain name"),
    ("nta add a..test", "not a domain name"),
    ("nta add *.a.test", "not a domain name"),
    ("nta add https://a.test/", "not a domain name"),
    ("nta add a.test,", "not a domain name"),
    ("nta remove a.test", "no negative anchor"),
    ("anchor remove a.test", "no trust anchor"),
    ("anchor add a.test DS 1 8 2 ABCD", "wrong length"),
    ("anchor add a.test DS 1 8 200 ABCD", "unsupported"),
    (f"anchor add . DS 1 8 1 {'00' * 20} ; keytag 1 . DS 2 8 1 {'00' * 20}", "a second record"),
    ("anchor add ; nothing", "not a DS or DNSKEY"),
])
def test_a_bad_command_changes_nothing(shared, line, cause):
    assert cause in refusal(shared, *line.split())
    assert not negatives(shared) and list(states(shared).values()) == ["static"]


def test_without_a_state_directory_nothing_is_written(sigward):
    with sigward(anchors=[]) as server:
        assert states(server) == {20326: "valid", 38696: "valid"}
        reply = server.command("nta", "add", "broken.test")
        assert not reply["saved"] and "--state-dir" in reply["note"]
    assert not list(server.log.parent.glob("anchors*"))


def test_a_farm_that_fails_is_no_trouble_with_the_anchors(start, relay):
    def fail(seen, response):
        response.answer.clear()
        response.set_rcode(2)

    farm = relay(fail)
    server = start("--validation-time", SAMPLE_TIME, "--validation-speed", 100000, anchors=[],
                   via=[farm])
    eventually(lambda: farm.count(".", "DNSKEY") > 8)
    assert not trouble(server)


@pytest.mark.parametrize("path", [
    "/usr/share/dns/root.key", "/usr/share/dns/root.ds",
    *(SAMPLES / name for name in ("root-anchors.xml", "bind.keys", "unbound.key", "dig.txt")),
], ids=lambda path: Path(path).name)
def test_the_root_s_anchors_in_each_form(start, path, tmp_path):
    saved_on_windows = tmp_path / "anchors"
    saved_on_windows.write_text(Path(path).read_text().strip(), "utf-16", newline="\r\n")
    server = start("--validation-time", SAMPLE_TIME, anchors=[saved_on_windows])
    listed = server.command("anchor", "list")["anchors"]
    assert {key["key_tag"] for key in listed if key["trusted"]} == {20326, 38696}


def test_files_that_dig_and_unbound_have_just_written(start, hierarchy, farm, directory, tmp_path):
    pasted, tracked = tmp_path / "dig", Path(shutil.copy(hierarchy.anchor, tmp_path / "unbound"))
    pasted.write_text(dig(farm.host, farm.port, "+multi", "+dnssec", ".", "DNSKEY"))
    settings = (f' auto-trust-anchor-file: "{tracked}"\n'
                f'forward-zone:\n name: "."\n forward-addr: {farm.host}@{farm.port}\n')
    with servers.unbound(settings, directory) as unbound:
        eventually(lambda: verdict(unbound, "nsec") == SECURE and "VALID" in tracked.read_text())
    for path, state in (pasted, "static"), (tracked, "valid"):
        server = start(anchors=[path])
        assert verdict(server, "nsec") == SECURE
        assert states(server)[Key(hierarchy.keys["."][0]).tag] == state


@pytest.mark.parametrize("content, cause", [
    (b"; one\n; two\0\n", "not a text file, from line 2"),
    (b"\n" * (4 << 20) + b"\n", "larger than 4 MiB"),
    (b"<TrustAnchor " + b"a" * (1 << 20), "larger than 256 KiB"),
    (b"\n. DS 1 8 200 " + b"0" * (1 << 20), ":2: unusable trust anchor: the record is too long"),
], ids=["nul", "file", "xml", "record"])
def test_a_file_past_the_limits_is_refused(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    assert cause in complaint_about("--managed-anchor", tmp_path / "file")


@pytest.mark.parametrize("form", [">. IN DS {}", "+. DS {}", "-. DS {}", "root.ds:. IN DS {}",
                                  "trust-anchors {{ '.' static-ds {}; }};"])
def test_a_stray_character_does_not_move_an_anchor_to_another_zone(tmp_path, form):
    path = tmp_path / "file"
    path.write_text(form.format(f"1 8 2 {'00' * 32}"))
    complaint = complaint_about("--trust-anchor", path)
    assert "file:1" in complaint and "domain name" in complaint


def test_a_state_of_version_1(start, tmp_path):
    shutil.copy(SAMPLES / "state-1.json", tmp_path / "anchors.json")
    server = start("--state-dir", tmp_path, "--validation-time", SAMPLE_TIME, anchors=[])
    assert states(server) == {20326: "revoked", 38696: "valid", 3613: "static"}
    assert negatives(server)["broken.example."]["forced"]


@pytest.mark.parametrize("damage", [lambda text: text[:200], lambda text: "",
                                    lambda text: text.replace("broken.example", "broken.test")],
                         ids=["cut", "empty", "changed"])
def test_damaged_state_is_kept_aside(start, tmp_path, damage):
    text = damage((SAMPLES / "state-1.json").read_text())
    (tmp_path / "anchors.json").write_text(text)
    server = start("--state-dir", tmp_path)
    assert (verdict(server, "nsec"), verdict(server, "broken")) == (SECURE, FAILED)
    assert "is damaged" in server.log.read_text()
    assert "is damaged" in server.command("anchor", "list")["warning"]
    assert server.command("nta", "add", "a.test")["saved"]
    assert (tmp_path / "anchors.json.damaged.1").read_text() == text


def test_a_state_directory_serves_one_daemon(start, directory, tmp_path):
    state = tmp_path / "state"
    words = [*test_control.UPSTREAM, "--workers", "1", "--state-dir", str(state)]
    with servers.sigward(words, directory) as first:
        line = test_control.refusal(test_control.SIGWARD, *words, "--control", tmp_path / "control",
                                    "--listen", f"127.0.0.1:{servers.free_port()}")
        assert f"{state} is in use by another sigward (process {first.process.pid})" in line
        first.process.kill()
        assert start("--state-dir", state).command("nta", "add", "a.test")["saved"]


def test_a_state_directory_that_was_replaced_is_its_new_holder_s(start, tmp_path):
    first = start("--state-dir", tmp_path / "state")
    (tmp_path / "state").rename(tmp_path / "old")
    assert start("--state-dir", tmp_path / "state").command("nta", "add", "a.test")["saved"]
    assert "in use" in first.command("nta", "add", "b.test")["note"]
    assert "b.test" not in (tmp_path / "state/anchors.json").read_text()


def test_newer_state_is_left_alone(sigward, tmp_path):
    (tmp_path / "anchors.json").write_text('{"version": 2}')
    with sigward("--state-dir", tmp_path) as server:
        assert verdict(server, "nsec") == SECURE and "newer" in server.log.read_text()
        assert "newer" in server.command("nta", "add", "a.test")["note"]
    assert (tmp_path / "anchors.json").read_text() == '{"version": 2}'


def test_a_write_that_runs_out_of_room_leaves_the_old_state(start, tmp_path):
    server, path = start("--state-dir", tmp_path), tmp_path / "anchors.json"
    server.command("nta", "add", "a.test")
    old = path.read_text()
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (len(old), resource.RLIM_INFINITY))
    assert not server.command("nta", "add", "broken.test")["saved"]
    assert verdict(server, "broken") == INSECURE and path.read_text() == old
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    eventually(lambda: "broken.test" in path.read_text())


def test_a_kill_leaves_the_old_state_or_the_new(farm, hierarchy, directory, tmp_path):
    arguments = ["--upstream", farm.address, "--trust-anchor", str(hierarchy.anchor),
                 "--workers", "1", "--state-dir", str(tmp_path), *servers.QUICK_START]
    chance, saved = random.Random(5011), 0
    for _ in range(12):
        with servers.sigward(arguments, directory) as server:
            assert "warning" not in server.log.read_text()
            count = len(negatives(server))
            assert count in (saved, saved + 1)
            assert server.command("nta", "add", f"n{count}.test", "--force")["saved"]
            saved = count + 1
            killer = threading.Timer(chance.uniform(0, 0.1), server.process.kill)
            killer.start()
            with contextlib.suppress(ConnectionError, json.JSONDecodeError):
                for _ in range(80):
                    with socket.socket(socket.AF_UNIX) as control:
                        control.settimeout(TIMEOUT)
                        control.connect(str(server.control))
                        control.sendall(f"nta add n{saved}.test --force\n".encode())
                        assert json.loads(control.makefile().readline())["saved"]
                    saved += 1
            killer.join()
