"""--check agrees with a start, and settings that are likely to be mistakes are warned of."""

import os
import shutil
import tempfile
from pathlib import Path

import dns.query
import pytest

from tests.hierarchy import network, servers
from tests.system.client import TIMEOUT, outcome, query
from tests.system.test_control import NOBODY, SIGWARD, UPSTREAM, refusal, run

PRIVATE_DS = f"DS 1 13 2 {'11' * 32}\n"


@pytest.fixture
def home():
    with tempfile.TemporaryDirectory(prefix="sigward-") as path:
        os.chmod(path, 0o755)
        yield Path(path)


def command(home, text):
    defaults = {"listen": f"127.0.0.1:{servers.free_port()}", "control": "control", "workers": 1}
    lines = [f"{key}: {value}" for key, value in defaults.items() if f"{key}:" not in text]
    (home / "sigward.yaml").write_text("\n".join([text, *lines, ""]))
    return [SIGWARD, *UPSTREAM, "--config", home / "sigward.yaml"]


def warnings(*words):
    result = run(*words, "--check")
    assert result.returncode == 0 and "valid" in result.stdout, result.stderr
    return result.stderr.splitlines()


def contents(home):
    return {path: (path.lstat().st_uid, path.lstat().st_mtime_ns) for path in home.rglob("*")}


@pytest.mark.parametrize("text, expected", [
    ("allow: [198.51.100.0/2]", "sigward.yaml:1: allow: '198.51.100.0/2' has host bits set, and "
                                "allows all of 192.0.0.0/2"),
    ("allow: ['::/0', '!2001:db8::/3']", "excludes all of 2000::/3"),
    ("allow: '::ffff:10.0.0.0/8'", "allows all of 0.0.0.0/0"),
    ("allow: ! 10.0.0.0/8", "every client is refused"),
    ("insecure: '*.corp.test'", "write corp.test,"),
    ("local-zone: ['*.corp.test']", "write corp.test,"),
    ("insecure: 'a.test,b.test'", "as one name"),
    ("insecure: 10.0.0.0/8", "reverse zone"),
    ("insecure:\n - ! corp.test", "read as plain 'corp.test'"),
    ("insecure: .", "root unvalidated"),
    ("trust-anchor: island.ds", "root is not validated"),
    ("interface: eth9", "interface: it is ignored with --io socket"),
    ("gateway: 192.0.2.1", "gateway: it is ignored"),
    ("tap-name: dns0", "tap-name: it is ignored"),
    ("tap-address: 192.0.2.2/24", "tap-address: it is ignored"),
    ("check: true", "sigward.yaml:1: check: with this in the file, sigward checks it and exits"),
    ("spin: true", "spin: it is ignored"),
    ("state-dir: no/such", "nothing would be saved"),
])
def test_a_likely_mistake_is_named(home, text, expected):
    (home / "island.ds").write_text(f"corp.test. {PRIVATE_DS}")
    (line,) = warnings(*command(home, text))
    assert "warning" in line and expected in line


def test_a_pool_s_suffix_is_no_pattern(home):
    (line,) = warnings(*command(home, "pool: {name: corp, suffix: [a.test, '*.corp.test']}"),
                       "--upstream", "127.0.0.1:5398,pool=corp")
    assert "write corp.test," in line


def test_a_pool_that_tells_only_some_resolvers_the_client_gets_a_warning():
    told = [SIGWARD, "--upstream", "192.0.2.1,proxy-protocol"]
    line, = warnings(*told, "--upstream", "192.0.2.2")
    assert "192.0.2.2:53 lacks proxy-protocol" in line
    assert warnings(*told, "--pool", "corp,suffix=corp.test",
                    "--upstream", "192.0.2.2,pool=corp") == []


def test_sound_settings_get_no_warning(home):
    (home / "island.ds").write_text(f"corp.test. {PRIVATE_DS}")
    text = ("allow: [10.0.0.0/8, 192.0.2.7, !10.1.0.0/16]\nmanaged-anchor: island.ds\nspin: off\n"
            "insecure: [0/25.2.0.192.in-addr.arpa, _x.example]\nstate-dir: new\ndnstap: log")
    assert warnings(*command(home, text)) == []
    assert {path.name for path in home.iterdir()} == {"island.ds", "sigward.yaml"}


def test_exceptions_and_warnings_at_a_start_and_a_reload(start, home):
    def verdicts():
        return [outcome(dns.query.udp(query("www.nsec.test"), server.host, TIMEOUT, server.port,
                                      source=source)) for source in ("127.6.0.1", "127.7.0.1")]

    path = home / "sigward.yaml"
    path.write_text("allow:\n  - 127.0.0.1/8\n  - ! 127.6.0.0/16\n")
    server = start("--config", path)
    assert verdicts() == ["REFUSED", "NOERROR+AD"]
    for count, more in ((2, ""), (3, "interface: lo\n")):
        path.write_text(f"allow: [127.0.0.1/8, !127.7.0.0/16]\n{more}")
        server.command("reload")
        assert verdicts() == ["NOERROR+AD", "REFUSED"]
        assert server.log.read_text().count("all of 127.0.0.0/8") == count
    assert "interface: it is ignored" in server.log.read_text()


@pytest.mark.root
@pytest.mark.parametrize("text, cause", [
    ("user: no-such-user", "no user no-such-user"),
    ("user: daemon\nstate-dir: full", "cannot write to"),
    ("user: daemon\nstate-dir: no/such", "No such file"),
    ("user: daemon\nstate-dir: file", "cannot write to"),
    ("user: daemon\nstate-dir: private/new", "Permission denied"),
    ("control: no/such", "No such file"),
    ("control: file", "not a socket"),
    ("dnstap: no/such", "No such file"),
    ("dnstap: full", "Is a directory"),
    ("dnstap: link", "symbolic link"),
    ("dnstap: 'unix:'", "empty or too long"),
    ("listen: 192.0.2.77", "192.0.2.77:53"),
    ("metrics: 192.0.2.77:9153", "192.0.2.77:9153"),
    ("listen: 127.0.0.1:5301\nmetrics: 0.0.0.0:5301", "--metrics"),
    ("io: xdp\ninterface: absent0\nlisten: 198.18.0.1", "no interface absent0"),
    ("io: xdp\ninterface: server0", "no address to serve"),
    ("io: dpdk\ninterface: absent0\nlisten: 192.0.2.77", "absent0"),
    ("io: dpdk\ninterface: net_af_packet0,iface=absent0\nlisten: 192.0.2.77", "absent0"),
])
def test_what_cannot_start_does_not_pass(home, text, cause):
    (home / "full").mkdir()
    (home / "private").mkdir(0o700)
    (home / "full/precious").touch()
    (home / "file").touch()
    (home / "link").symlink_to("file")
    words = command(home, text)
    before = contents(home)
    with network.veth():
        assert cause in refusal(*words, "--check")
        assert contents(home) == before
        assert run(*words).returncode == 1


@pytest.mark.root
@pytest.mark.parametrize("text", ["user: daemon\nstate-dir: new", "user: daemon\nstate-dir: empty",
                                  "io: dpdk\ninterface: server0\nlisten: 192.0.2.77"])
def test_what_a_start_sets_up_need_not_be_there(home, text):
    (home / "empty").mkdir()
    words = command(home, text)
    before = contents(home)
    with network.veth(False):
        assert warnings(*words) == []
    assert contents(home) == before


@pytest.mark.root
def test_the_checker_s_own_lack_of_rights_fails_nothing(home):
    _, *words = command(home, "user: daemon\nstate-dir: state\nlisten: 127.0.0.1")
    user, port = warnings(*NOBODY, shutil.copy(SIGWARD, home), *words)
    assert "only root or daemon" in user and "CAP_NET_BIND_SERVICE" in port


def test_it_passes_beside_the_running_daemon(start, home):
    words = ["--state-dir", home / "state", "--dnstap", home / "dnstap",
             "--metrics", f"127.0.0.1:{servers.free_port()}"]
    server = start(*words)
    server.command("cache", "save")
    assert warnings(SIGWARD, *UPSTREAM, *words, "--listen", server.address,
                    "--control", server.control) == []
    assert {path.name for path in home.iterdir()} == {"state", "dnstap"}


def test_damaged_state_is_named_and_left_in_place(home):
    for name in ("anchors.json", "cache"):
        (home / name).write_text("{")
    words = command(home, "state-dir: .")
    before = contents(home)
    snapshot, anchors = warnings(*words)
    assert "drop the cache snapshot" in snapshot and "anchors.json is damaged" in anchors
    assert contents(home) == before
