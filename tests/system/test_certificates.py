"""Certificates and ticket keys: loading, refusing, reloading and warning."""

import os
import pwd
import secrets
import shutil
import ssl
import subprocess

import pytest

from tests.hierarchy import servers
from tests.system import certificates, test_privileges
from tests.system.client import eventually, outcome
from tests.system.test_control import SIGWARD, UPSTREAM, refusal, run
from tests.system.test_metrics import Endpoint
from tests.system.tls_client import Listeners, exchange

public = test_privileges.public

EXPIRY = "tls_certificate_expiry_timestamp_seconds"
CHECK = (SIGWARD, *UPSTREAM, "--check", "--listen", "127.0.0.1:5353")


@pytest.fixture(scope="module")
def certificate(directory):
    return certificates.make(directory)


@pytest.fixture(scope="module")
def renewed(directory):
    return certificates.make(directory, algorithm="rsa", days=30)


def check(chain, key, *more):
    return (*CHECK, "--listen-tls", "127.0.0.1:8853", "--tls-cert", chain, "--tls-key", key, *more)


def warnings(*command):
    result = run(*command)
    assert result.returncode == 0, result.stderr
    return [line for line in result.stderr.splitlines() if "warning" in line]


def reload_refused(server):
    with pytest.raises(subprocess.CalledProcessError) as refused:
        server.command("reload")
    return (refused.value.stdout + refused.value.stderr).decode()


def test_a_reload_takes_a_whole_new_pair_and_loses_nothing(start, directory, renewed, stack):
    first, endpoint = certificates.make(directory), Endpoint()
    listeners = Listeners(first)
    server = start(*listeners.flags, *endpoint.flag, "--tcp-idle-timeout", 600, workers=2)
    old, unbegun = listeners.connect(stack), listeners.plain(stack)
    exchange(old)
    assert endpoint.scrape()[EXPIRY] == first.expiry

    shutil.copy(renewed.chain, first.chain)
    assert "does not match" in reload_refused(server)
    first.key.unlink()
    assert "No such file" in reload_refused(server)
    assert listeners.connect(stack).getpeercert(True) == first.der

    shutil.copy(renewed.key, first.key)
    server.command("reload")
    for version in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3):
        context = renewed.context()
        context.maximum_version = version
        assert listeners.connect(stack, context).getpeercert(True) == renewed.der
    resumed = listeners.connect(stack, session=old.session)
    assert resumed.session_reused
    for sock in (old, resumed, listeners.wrap(stack, unbegun, renewed.context())):
        assert outcome(exchange(sock)) == "NOERROR+AD"
    figures = endpoint.scrape()
    assert (figures[EXPIRY], figures["connections_open"]) == (renewed.expiry, 6)


def test_a_listener_that_a_reload_drops_serves_until_a_restart(start, certificate, tmp_path, stack):
    listeners, path = Listeners(certificate), tmp_path / "sigward.yaml"
    pair = f"tls-cert: {certificate.chain}\ntls-key: {certificate.key}\n"
    path.write_text(f"{pair}listen-tls: ['127.0.0.1:{listeners.tls}']\n")
    server = start("--config", path)
    path.write_text(pair)
    server.command("reload")
    assert outcome(exchange(listeners.connect(stack))) == "NOERROR+AD"
    path.write_text("tls-idle-timeout: 60\n")
    assert "give --tls-cert" in reload_refused(server)
    assert outcome(exchange(listeners.connect(stack))) == "NOERROR+AD"


@pytest.mark.root
def test_a_reload_needs_files_that_the_user_can_read(start, renewed, public, stack):
    first, user = certificates.make(public), pwd.getpwnam("daemon")
    listeners = Listeners(first)
    first.key.parent.chmod(0o755)
    first.key.chmod(0o600)
    server = start(*listeners.flags, "--user", user.pw_name, anchors=())
    eventually(lambda: f"cannot read {first.key}" in server.log.read_text())
    assert "Permission denied" in reload_refused(server)

    for source, target in ((renewed.chain, first.chain), (renewed.key, first.key)):
        subprocess.check_call(["install", "-m", "640", "-g", str(user.pw_gid), source, target])
    server.command("reload")
    assert listeners.connect(stack, renewed.context()).getpeercert(True) == renewed.der


def test_a_bad_file_is_refused_with_its_cause(certificate, renewed, tmp_path):
    chain, key = certificate.chain, certificate.key
    cut, locked, der, backwards = (tmp_path / name for name in ("a", "b", "c", "d"))
    cut.write_text(chain.read_text()[:-100])
    subprocess.check_call(["openssl", "pkey", "-in", key, "-aes128", "-passout", "pass:test",
                           "-out", locked])
    der.write_bytes(certificate.der)
    backwards.write_text(certificate.root.read_text() + chain.read_text())
    for files, cause in [
        ((chain, renewed.key), "does not match"), ((backwards, key), "certificate first"),
        ((key, key), "holds no certificate"), ((chain, chain), "holds no private key"),
        ((cut, key), "certificate 2 in"), ((chain, locked), "passphrase"),
        ((der, key), str(der)), ((tmp_path / "absent", key), "No such file"),
        ((chain, key, "--tls-ticket-keys", os.devnull), "holds no key"),
    ]:
        assert cause in refusal(*check(*files))


def test_files_read_however_they_are_saved(certificate, tmp_path):
    both = tmp_path / "both.pem"
    text = f"{certificate.key.read_text()}\nsubject=CN = ours\n{certificate.chain.read_text()}"
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        both.write_text(text.rstrip(), encoding, newline="\r\n")
        assert warnings(*check(both, both)) == []


def test_listeners_are_checked(certificate):
    assert "give --tls-cert" in refusal(*CHECK, "--listen-https", "127.0.0.1")
    sound = (*CHECK, *certificate.flags)
    for words, cause in [
        (("--listen-tls", "0.0.0.0:5353"), "--listen and --listen-tls both take"),
        (("--listen-tls", "[::1]:443", "--listen-https", "::1"), "both take [::1]:443"),
        (("--listen-tls", "192.0.2.99"), "192.0.2.99:853"),
        (("--listen-https", "127.0.0.1:8443", "--metrics", "127.0.0.1:8443"), "--listen-https"),
        (("--listen-tls", "127.0.0.1", "--ddr-name", "127.0.0.1"), "not a host name"),
    ]:
        assert cause in refusal(*sound, *words)


def test_a_port_that_is_taken_is_not_shared(start, certificate, tmp_path):
    listeners = Listeners(certificate)
    start(*listeners.flags)
    line = refusal(SIGWARD, *UPSTREAM, "--listen", f"127.0.0.1:{servers.free_port()}",
                   "--control", tmp_path / "control", *listeners.flags)
    assert f":{listeners.tls} (TCP)" in line and line.endswith("--listen-tls")


def test_what_clients_would_refuse_is_warned_of(certificate, directory):
    def found(made, name):
        return warnings(*check(made.chain, made.key, "--ddr-name", name))

    assert found(certificate, f"{certificates.NAME.upper()}.") == []
    (line,) = found(certificate, "other.test")
    assert "lacks the name other.test," in line
    (line,) = found(certificates.make(directory, ["*.sigward.test"]), certificates.NAME)
    assert "lacks the address 127.0.0.1," in line
    (line,) = found(certificates.make(directory, days=-1), certificates.NAME)
    assert "has expired" in line
    (line,) = warnings(*CHECK, "--ddr-name", certificates.NAME)
    assert "--ddr-name is ignored" in line


def test_a_session_resumes_on_a_node_with_the_same_keys(start, certificate, tmp_path, stack):
    old, new = secrets.token_hex(32), secrets.token_hex(32)
    east, west = Listeners(certificate), Listeners(certificate)
    for name in ("east", "west"):
        (tmp_path / name).write_text(f"{old}\n")
    start(*east.flags, "--tls-ticket-keys", tmp_path / "east")
    server = start(*west.flags, "--tls-ticket-keys", tmp_path / "west")

    def visit(node, session=None):
        sock = node.connect(stack, context, session)
        exchange(sock)
        return sock

    def rotate(*keys):
        (tmp_path / "west").write_text("\n".join(keys))
        server.command("reload")

    for version in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3):
        context = certificate.context()
        context.maximum_version = version
        assert visit(west, visit(east).session).session_reused
        rotate(new, old)
        renewing = visit(west, visit(east).session)
        assert renewing.session_reused
        rotate(new)
        assert visit(west, renewing.session).session_reused
        assert not visit(west, visit(east).session).session_reused
        rotate(old)
