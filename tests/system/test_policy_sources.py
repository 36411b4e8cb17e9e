"""Response policy from files and URLs: what is in force, and what a bad copy cannot change."""

import base64
import gzip
import json
import os
import shutil
import ssl
import subprocess
import tempfile
import urllib.request
from pathlib import Path

import pytest

from tests.hierarchy import servers
from tests.system import credentials, feeds
from tests.system.client import ask, data, errors, eventually, outcome
from tests.system.feeds import SUFFIX, blocked, hanging, names, page, refreshed, row, settled
from tests.system.test_control import SIGWARD, UPSTREAM, run

HTML = b"<!DOCTYPE html>\n<html><body><h1>Sign in</h1>\nwww.example.com\n</body></html>\n"
GOOD = page(names("one", "two"))
LONG = gzip.compress(names(*(f"n{n}" for n in range(5000))))
SAMPLE = Path(__file__).parents[1] / "control/rewrite/samples/policy-rpz.example.rules"


@pytest.fixture(scope="module")
def web():
    with feeds.web_server() as server:
        yield server


@pytest.fixture(scope="module")
def subscriber(sigward, web):
    """Its feed's URL is full of secrets."""
    web.pages["/token7/feed"] = GOOD
    port = servers.free_port()
    url = f"http://user:hunter2@{web.address}/token7/feed?key=token8"
    with sigward("--metrics", f"127.0.0.1:{port}", "--response-policy", f"feed,url={url}",
                 workers=2) as server:
        server.metrics = f"http://127.0.0.1:{port}/metrics"
        yield server
        shown = server.log.read_text() + json.dumps(server.command("status")) + scrape(server)
        assert not any(secret in shown for secret in ("hunter2", "token7", "token8"))


def scrape(server):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(server.metrics).read().decode()


def serve(subscriber, web, response, *words):
    web.pages["/token7/feed"] = response
    return refreshed(subscriber, "feed", *words)


@pytest.mark.parametrize("response, cause", [
    (page(b""), "empty"),
    (page(b"# the list follows\n"), "empty"),
    (page(feeds.zone(7).encode()), "empty"),
    (page(HTML), "HTML"),
    (page(names("three"), 404), "status 404"),
    (page(names("three"), 206), "status 206"),
    (page(status=304), "status 304"),
    (page(names("three"), Content_Length=5000), "cut off"),
    (page(b"9\r\nthree.uns", Content_Length=None, Transfer_Encoding="chunked"), "cut off"),
    (page(names("three", "four")[:-3], Content_Length=None), "cut off"),
    (page(LONG[:-100], Content_Length=None, Content_Encoding="gzip"), "cut off"),
    (page(names("three"), Content_Length=1 << 40), "limit"),
    (page(status=302, Location="file:///nonexistent"), "file"),
    (page(status=302, Location="/token7/feed"), "redirects"),
    (lambda request: None, "Empty reply"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_bad_download_changes_nothing(subscriber, web, response, cause):
    assert serve(subscriber, web, GOOD)["last_error"] is None
    error = serve(subscriber, web, response)["last_error"]
    assert cause in error and error in subscriber.log.read_text()
    assert blocked(subscriber, "one", "two", "three") == ["one", "two"]
    assert subscriber.command("status")["response_policy"][0]["last_error"] == error
    assert 'sigward_policy_failing{source="feed"} 1' in scrape(subscriber)


def test_a_good_download_replaces_the_rules(subscriber, web):
    web.pages["/moved"] = page(gzip.compress(names("three")), Content_Encoding="gzip")
    before = serve(subscriber, web, page(b"moved", 301, Location="/moved"))
    assert blocked(subscriber, "one", "three", "below.three") == ["three", "below.three"]
    assert (before["state"], before["rules"], before["format"]) == ("ok", 1, "domains")
    assert f'sigward_policy_hits_total{{source="feed"}} {before["hits"] + 2}' in scrape(subscriber)
    login = base64.b64encode(b"user:hunter2").decode()
    assert {headers["Authorization"] for path, headers in web.requests
            if path.startswith("/token7/")} == {f"Basic {login}"}

    assert serve(subscriber, web, page(b"# nothing today\n"), "--full")["rules"] == 0
    assert not blocked(subscriber, "three")


@pytest.mark.parametrize("validator", [{"ETag": '"v1"'},
                                       {"Last_Modified": "Tue, 01 Sep 2020 10:00:00 GMT"}])
def test_requests_are_conditional(subscriber, web, validator):
    serve(subscriber, web, page(names("one"), **validator))
    assert serve(subscriber, web, page(names("two"), **validator))["state"] == "ok"
    assert blocked(subscriber, "one", "two") == ["one"]
    refreshed(subscriber, "feed", "--full")
    assert blocked(subscriber, "one", "two") == ["two"]


def test_refresh_refuses_what_it_does_not_know(subscriber):
    for words in (["other"], ["--full"], ["feed", "feed"], ["--fast"]):
        with pytest.raises(subprocess.CalledProcessError):
            subscriber.command("policy", "refresh", *words)


def test_a_slow_source_holds_up_nothing(start, web, tmp_path):
    web.pages.update({"/slow": hanging, "/quick": page(names("one"))})
    (tmp_path / "list").write_bytes(names("three"))
    server = start("--response-policy", f"slow,url=http://{web.address}/slow",
                   "--response-policy", f"quick,url=http://{web.address}/quick,refresh=1",
                   "--response-policy", f"local,file={tmp_path}/list,refresh=1")
    eventually(lambda: blocked(server, "one"))
    web.pages["/quick"] = page(names("two"))
    (tmp_path / "list").write_bytes(names("four"))
    eventually(lambda: blocked(server, "one", "two", "three", "four") == ["two", "four"])
    assert row(server, "slow")["state"] == "fetching"  # and it must still exit cleanly
    assert "slow has no rules until it has been read" in server.log.read_text()


def test_a_source_that_a_reload_adds_is_said_to_lack_rules(sigward, directory, web, tmp_path):
    web.pages["/slow"] = hanging
    (tmp_path / "junk").write_bytes(HTML)
    with feeds.reloading(sigward, directory) as server:
        slow, _ = server.reload(f"'slow,url=http://{web.address}/slow'",
                                f"'junk,file={tmp_path}/junk'")["response_policy"]
        assert (slow["state"], slow["rules"]) == ("fetching", 0)
        assert settled(server, "junk")["state"] == "failing"
        assert "slow has no rules until it has been read" in server.log.read_text()
        assert "junk may stop the next start" in server.log.read_text()


def test_a_gzipped_file_is_not_packed_again(start, web):
    def packing(request):
        once = gzip.compress(names("one"))
        (page(gzip.compress(once), Content_Encoding="gzip")
         if "gzip" in request.headers["Accept-Encoding"] else page(once))(request)

    web.pages["/list.gz"] = packing
    server = start("--response-policy", f"feed,url=http://{web.address}/list.gz?day=1")
    assert settled(server, "feed")["rules"] == 1


@pytest.mark.parametrize("options", [
    "file=http://user:hunter2@127.0.0.1/", "primary=http://user:hunter2@127.0.0.1/",
    "primary=127.0.0.1,tsig-file=hmac-sha256:key:hunter2A", "primary=127.0.0.1,tsig-file=hunter2=",
    "url=ftp://user:hunter2@127.0.0.1/", "url=http://user:hunter2/@127.0.0.1/"])
def test_a_misplaced_secret_is_not_logged(options):
    result = run(SIGWARD, *UPSTREAM, "--check", "--response-policy", f"feed,{options}")
    assert result.returncode == 1 and "feed: " in result.stderr and "hunter2" not in result.stderr


def test_https_needs_a_good_certificate(start, stack, web, tmp_path, monkeypatch):
    pem = tmp_path / "pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=feed",
                    "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", tmp_path / "key",
                    "-out", pem], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem, tmp_path / "key")
    secure = stack.enter_context(feeds.web_server(context))
    secure.pages["/"] = web.pages["/plain"] = GOOD
    source = ("--response-policy", f"feed,url=https://{secure.address}/")
    assert "certificate" in settled(start(*source), "feed")["last_error"]

    monkeypatch.setenv("SSL_CERT_FILE", str(pem))
    server = start(*source)
    assert settled(server, "feed")["rules"] == 2
    secure.pages["/"] = page(status=302, Location=f"http://{web.address}/plain")
    assert refreshed(server, "feed")["state"] == "failing"


def test_the_last_good_copy_is_in_force_from_the_start(sigward, web, tmp_path):
    def running(path="kept"):
        return sigward("--state-dir", tmp_path / "state",
                       "--response-policy", f"feed,url=http://{web.address}/{path}",
                       "--response-policy", f"local,file={tmp_path}/list")

    copy = tmp_path / "state/policy-feed.rules"
    (tmp_path / "list").write_bytes(names("three"))
    web.pages["/kept"] = page(names("one") + b"not a name!\n", ETag='"v1"')
    with running() as server:
        settled(server, "feed")

    os.utime(copy, (1e9, 1e9))
    (tmp_path / "list").unlink()
    web.pages.update({"/kept": hanging, "/other": page(status=503)})
    with running() as server:
        assert blocked(server, "one", "two", "three") == ["one", "three"]
        assert row(server, "feed")["age_seconds"] > 1e8 and row(server, "feed")["skipped"] == 1
        assert "No such file" in row(server, "local")["last_error"]

    web.pages["/kept"] = page(names("two"), ETag='"v1"')
    with running() as server:
        assert settled(server, "feed")["age_seconds"] < 1e3 and copy.stat().st_mtime > 1.1e9
        assert blocked(server, "one", "two") == ["one"]
    with running("other") as server:
        assert not blocked(server, "one")

    copy.write_bytes(copy.read_bytes()[:-1])
    with running() as server:
        assert settled(server, "feed")["state"] == "ok" and blocked(server, "one", "two") == ["two"]
        assert "cannot use its stored copy" in server.log.read_text()


def test_a_stored_copy_of_version_1_opens(start, tmp_path):
    shutil.copy(SAMPLE, tmp_path)
    server = start("--state-dir", tmp_path,
                   "--response-policy", f"rpz.example,primary=127.0.0.1:{servers.free_port()}")
    assert blocked(server, "one", "below.one", "two", "below.two") == ["one", "below.two"]
    assert data(ask(server, f"garden.{SUFFIX}").answer) == ["192.0.2.80"]
    found = row(server, "rpz.example")
    assert (found["serial"], found["rules"], found["skipped"]) == (7, 4, 1)


def test_a_reload_reads_what_has_changed(start, tmp_path):
    def reload(*sources):
        (tmp_path / "sigward.yaml").write_text(f"response-policy: [{', '.join(sources)}]\n")
        server.command("reload")
        for source in server.command("policy", "list")["response_policy"]:
            settled(server, source["name"])

    (tmp_path / "court").write_bytes(names("one") + b"http://a.example/page\n")
    (tmp_path / "zone").write_text(feeds.zone(1, "two", "ns.example.rpz-nsdname CNAME .",
                                              "32.1.2.0.192.rpz-nsip CNAME ."))
    court, zone = "{name: court, file: court}", "{name: zone, file: zone}"
    (tmp_path / "sigward.yaml").write_text(f"response-policy: [{court}, {zone}]\n")
    server = start("--config", tmp_path / "sigward.yaml", workers=2)
    assert blocked(server, "one", "two", "three") == ["one", "two"]
    assert "court: skipped line 2" in server.log.read_text()

    reload(court, zone)  # by now the timestamps can be relied on
    readings = server.log.read_text().count("court: 1 rule(s)")
    (tmp_path / "zone").write_text(feeds.zone(2, "three", "ns.example.rpz-nsdname CNAME ."))
    reload(zone, "{name: court, file: court, ede: censored, text: 'Order 7, of May', "
                 "redirect: [192.0.2.80, '2001:db8::80']}")
    assert blocked(server, "two", "three") == ["three"]
    response = ask(server, f"one.{SUFFIX}")
    assert data(response.answer) == ["192.0.2.80"]
    assert (errors(response)[0].code, errors(response)[0].text) == (16, "Order 7, of May")
    log = server.log.read_text()
    assert log.count("court: 1 rule(s)") == readings and log.count("NSDNAME") == 1
    assert (row(server, "court")["hits"], row(server, "zone")["serial"]) == (2, 2)

    with pytest.raises(subprocess.CalledProcessError):
        reload("{name: new, file: court}", "{name: court, file: cuort}")
    (tmp_path / "court").write_bytes(b"")
    reload(court)
    assert blocked(server, "one", "three") == ["one"] and row(server, "court")["state"] == "failing"
    (tmp_path / "court").write_bytes(names("one"))
    reload("{name: court, file: court, exact: true}")
    assert blocked(server, "one", "below.one") == ["one"]
    reload()
    assert outcome(ask(server, f"www.{SUFFIX}")) == "NOERROR" and not blocked(server, "one")


@pytest.mark.parametrize("content, passes, said", [
    (names("one") + b"two words!\n", True, "1 rule(s), 1 skipped"),
    (b"", True, "has no rules"),
    (HTML, False, "HTML"),
    (None, False, "No such file"),
], ids=["good", "empty", "html", "missing"])
def test_a_check_agrees_with_a_start(start, tmp_path, content, passes, said):
    if content is not None:
        (tmp_path / "list").write_bytes(content)
    source = ["--response-policy", f"list,file={tmp_path}/list"]
    own = ["--listen", f"127.0.0.1:{servers.free_port()}", "--control", tmp_path / "control"]
    for words in [["--check"]] + [["--workers", "1"]] * (not passes):
        result = run(SIGWARD, *UPSTREAM, *servers.QUICK_START, *own, *source, *words)
        assert (result.returncode == 0) == passes and said in result.stderr
    if passes:
        assert said in start(*source).log.read_text()


@pytest.mark.root
def test_sources_are_fetched_and_stored_without_privileges(start, stack, web):
    home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sigward-")))
    home.chmod(0o755)
    web.pages.update({"/slow": hanging, "/public": GOOD})
    server = start("--user", "nobody", "--state-dir", home / "state",
                   "--response-policy", f"slow,url=http://{web.address}/slow",
                   "--response-policy", f"feed,url=http://{web.address}/public")
    eventually((home / "state/policy-feed.rules").exists)
    credentials.assert_powerless(server.process.pid, 65534)
    assert (home / "state/policy-feed.rules").stat().st_uid == 65534
