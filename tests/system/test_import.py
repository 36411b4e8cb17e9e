"""sigward --import, on configurations that Unbound accepts."""

import re
import socket
from pathlib import Path

import dns.message
import dns.rcode
import pytest

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, query
from tests.system.test_control import SIGWARD, UPSTREAM, refusal, run

EXAMPLE = Path("/usr/share/doc/unbound/examples/unbound.conf")
FORWARD = 'forward-zone:\n name: "."\n forward-addr: 192.0.2.11\n'


def accepted(path):
    result = run(servers.program("unbound-checkconf"), path)
    assert result.returncode == 0, result.stderr
    return path


def imported(path, *options):
    result = run(SIGWARD, "--import", path, *options)
    assert result.returncode == 0, result.stderr
    assert ("TODO" in result.stderr) == ("# TODO:" in result.stdout)
    return result.stdout


def settings(text):
    """Each key's values, as text."""
    found = {}
    for line in text.splitlines():
        if line.startswith("  - "):
            list(found.values())[-1].append(line[4:].strip('"'))
        elif line and not line.startswith("#"):
            key, _, value = line.partition(":")
            found[key] = [value.strip(' "')] if value else []
    return found


def to_do(text):
    return " ".join(part.replace("\n#", "") for part in text.split("\n\n")
                    if part.startswith("# TODO:"))


def check(text, directory, *options):
    (directory / "sigward.yaml").write_text(text)
    return run(SIGWARD, "--check", "--control", directory / "control",
               "--config", directory / "sigward.yaml", *options)


@pytest.fixture
def convert(tmp_path):
    def converting(text, *options):
        path = tmp_path / "unbound.conf"
        path.write_text(f'server:\n username: ""\n chroot: ""\n directory: "{tmp_path}"\n{text}\n')
        return imported(accepted(path), *options)
    return converting


@pytest.mark.parametrize("path", [EXAMPLE, Path("/etc/unbound/unbound.conf")], ids=str)
def test_debian_s_files_lack_only_a_farm(path, tmp_path):
    text = imported(path)
    assert "'upstream'" in to_do(text) and "no resolver to ask" in check(text, tmp_path).stderr
    assert check(text, tmp_path, *UPSTREAM).returncode == 0


def test_no_setting_of_the_example_is_dropped_in_silence(tmp_path):
    """With its commented settings turned on, but for the files that are not there."""
    setting = r"""^\s*(?:#\s*)?([a-z][a-z0-9-]+:(?: +(?:"[^"]*"|'[^']*'|[^\s"'#]+)){0,2})$"""
    lines = [line for line in re.findall(setting, EXAMPLE.read_text(), re.MULTILINE)
             if not line.startswith("include")]
    (tmp_path / "unbound.conf").write_text("\n".join(lines))
    text = imported(tmp_path / "unbound.conf", "--write-to", tmp_path)
    keys = {line.partition(":")[0] for line in lines} - {"server", "remote-control", "dnstap"}
    mentioned = {*re.findall(r"(?m)^#  +([\w-]+):", text),
                 *re.findall(r"[\w-]+", " ".join(re.findall(r"(?m)^# From (.*)", text)))}
    assert len(keys) > 200 and keys <= mentioned
    assert not re.search(r"(?m)^sigward: \S*sigward.yaml:", check(text, tmp_path).stderr)


@pytest.mark.parametrize("text, expected", [
    ("port: 5353 do-ip6: no", {"listen": ["127.0.0.1:5353"]}),
    ("interface: fd00::1@54 ip-address: 192.0.2.1 interface: 192.0.2.1@853",
     {"listen": ["[fd00::1]:54", "192.0.2.1:53", "192.0.2.1:853"]}),
    ('interface-automatic: yes interface-automatic-ports: "53 54" do-ip6: no',
     {"listen": ["0.0.0.0:53", "0.0.0.0:54"]}),
    ("access-control: fd00::/8 allow_snoop access-control: 127.0.0.0/8 refuse",
     {"allow": ["!127.0.0.0/8", "::1/128", "fd00::/8"]}),
    ("num-threads: 2 num-threads: 8 # the last\nmsg-cache-size: 1g rrset-cache-size: 2048M",
     {"workers": ["8"], "cache-size": ["3072M"]}),
    ("serve-expired: yes serve-expired-ttl: 3600 prefetch: no val-permissive-mode: yes",
     {"serve-stale": ["3600"], "prefetch": ["off"], "log-only": ["on"]}),
    ("serve-expired: no serve-expired-ttl: 3600 tcp-idle-timeout: 1500 ip-ratelimit: 100",
     {"serve-stale": ["0"], "tcp-idle-timeout": ["2"], "rate-limit": ["100"]}),
    ("nsid: 6e7331 val-override-date: 20270101000000 trust-anchor-signaling: no",
     {"nsid": ["ns1"], "validation-time": ["1798761600"], "key-tag-signals": ["off"]}),
    ('module-config: "dns64 validator iterator" dns64-prefix: 2001:db8:64::/96',
     {"dns64": ["2001:db8:64::/96"]}),
    ("dns64-prefix: 2001:db8:64::/96", {}),
    ("client-subnet-zone: cdn.test max-client-subnet-ipv4: 20",
     {"client-subnet": ["cdn.test,ipv4-length=20,ipv6-length=56"]}),
    ('domain-insecure: "corp.test" trust-anchor-file: /usr/share/dns/root.key',
     {"insecure": ["corp.test"], "trust-anchor": ["/usr/share/dns/root.key"]}),
    ("dnstap: dnstap-enable: yes dnstap-socket-path: /run/tap", {"dnstap": ["/run/tap"]}),
    ("forward-zone: name: a.test forward-addr: 192.0.2.1@54\n"
     "stub-zone: name: B.test. stub-addr: 192.0.2.1@54",
     {"pool": ["pool-1,suffix=a.test.,suffix=b.test."],
      "upstream": ["192.0.2.1:54,pool=pool-1", "192.0.2.11:53"]}),
    ('module-config: "respip validator iterator"\n'
     "rpz: name: a.rpz primary: 192.0.2.1@54 master: fd00::1 zonefile: copy\n"
     "rpz-action-override: disabled\n"
     "rpz: name: b.rpz url: https://127.0.0.1/b rpz-action-override: cname\n"
     "rpz-cname-override: wall.test",
     {"response-policy": ["a.rpz.,primary=192.0.2.1:54,primary=[fd00::1]:53,action=log",
                          "b.rpz.,url=https://127.0.0.1/b,format=rpz,redirect=wall.test."]}),
])
def test_settings_are_converted(convert, text, expected):
    output = convert(f"{text}\n{FORWARD}")
    assert settings(output) == {"upstream": ["192.0.2.11:53"], **expected}
    assert not to_do(output)


def test_encrypted_listeners_pass_the_check(convert, tmp_path):
    assert run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=dns.test",
               "-keyout", tmp_path / "key", "-out", tmp_path / "cert").returncode == 0
    text = convert("interface: 127.0.0.1@8053 interface: 127.0.0.1@8853 interface: 127.0.0.1@8443\n"
                   "tls-port: 8853 https-port: 8443 tls-service-key: key tls-service-pem: cert\n"
                   + FORWARD)
    found = settings(text)
    assert [found[key] for key in ("listen", "listen-tls", "listen-https", "tls-key")] == [
        ["127.0.0.1:8053"], ["127.0.0.1:8853"], ["127.0.0.1:8443"], [str(tmp_path / "key")]]
    assert check(text, tmp_path).returncode == 0


@pytest.mark.parametrize("text, statement, advice", [
    ("proxy-protocol-port: 53", "proxy-protocol-port: 53", "'proxy-protocol-from'"),
    ("interface: lo", "interface: lo", "add this one's addresses"),
    ("local-zone: ads.test always_nxdomain", "local-zone: ads.test", "--write-to"),
    (f'trust-anchor: "a.test DS 1 13 2 {"11" * 32}"', "a.test DS 1", "--write-to"),
    ("send-client-subnet: 192.0.2.1", "send-client-subnet: 192.0.2.1", "'client-subnet'"),
    ("edns-buffer-size: 8000", "edns-size: 8000", "from 512 to 4096"),
    ("forward-zone: name: a.test forward-host: b.test", "forward-host: b.test", "no host names"),
    ("forward-zone: name: a.test forward-addr: 192.0.2.1@853#b.test forward-tls-upstream: yes",
     "192.0.2.1@853#b.test", "without TLS"),
])
def test_what_is_left_out_says_so(convert, tmp_path, text, statement, advice):
    output = convert(f"{text}\n{FORWARD}")
    assert statement in to_do(output) and advice in to_do(output)
    assert settings(output) == {"upstream": ["192.0.2.11:53"]}
    assert check(output, tmp_path).returncode == 0


def test_includes_and_files_as_editors_save_them(tmp_path):
    (tmp_path / "conf.d").mkdir()
    (tmp_path / "conf.d/b.conf").write_text("Server:\r\n\tNum-Threads: 3", "utf-16")
    (tmp_path / "conf.d/a.conf").write_text("server:\n num-threads: 2\n", "utf-8-sig")
    (tmp_path / "farm").write_text("forward-addr: 192.0.2.11")
    path = tmp_path / "unbound.conf"
    path.write_text('forward-zone:\n name: "."\n include: farm\n'
                    'include-toplevel: "conf.d/*.conf"\ninclude: "conf.d/*.absent"\n')
    assert settings(imported(path)) == {"upstream": ["192.0.2.11:53"], "workers": ["3"]}


@pytest.mark.parametrize("text, cause", [
    ("\ninclude: unbound.conf", "includes itself"),
    ("\ninclude: absent", "cannot read"),
    ('server:\n identity: "open\n version: "1"', "the quote is not closed"),
    ('\nnewServer("192.0.2.1")', "give an unbound.conf"),
])
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "unbound.conf").write_text(text)
    line = refusal(SIGWARD, "--import", tmp_path / "unbound.conf")
    assert "unbound.conf:2: " in line and cause in line


def test_the_manual_shows_real_output(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/moving-in.md").read_text()
    given, shown = re.findall(r"(?s)```(?:console)?\n(.*?)```\n", page)[:2]
    (tmp_path / "unbound.conf").write_text(given)
    monkeypatch.chdir(tmp_path)
    assert shown == "$ sigward --import unbound.conf\n" + imported("unbound.conf")


def test_no_file_is_replaced(tmp_path):
    (tmp_path / "unbound.conf").write_text("server: local-zone: a.test static")
    (tmp_path / "local-zones.rpz").write_text("edited")
    assert "there already" in refusal(SIGWARD, "--import", tmp_path / "unbound.conf",
                                      "--write-to", tmp_path)
    assert (tmp_path / "local-zones.rpz").read_text() == "edited"


SHARED = """
 module-config: "respip validator iterator"
 trust-anchor: "{anchor}"
 domain-insecure: broken.test
 access-control: 127.1.0.0/16 refuse
 access-control: 127.1.1.0/24 refuse
 access-control: 127.1.1.0/24 allow
 local-zone: corp.test static
 local-data: "a.b.corp.test A 10.0.0.1"
 local-data: 'a.b.corp.test 60 IN TXT "one; two"'
 local-data: "wiki.corp.test A 192.0.2.1"
 local-data: "mail.test MX 10 a.b.corp.test"
 local-data-ptr: "192.0.2.1 60 wiki.corp.test"
 local-data-ptr: "2001:db8::1 wiki.corp.test"
 local-zone: Ads.test. redirect
 local-data: "ads.test A 192.0.2.80"
 local-zone: null.test always_null
 local-zone: empty.test always_nodata
 local-zone: gone.test always_nxdomain
 local-data: "www.gone.test A 192.0.2.2"
 local-zone: nsec3.test refuse
 local-zone: www.nsec3.test transparent
"""
SCOPED = """
 define-tag: "family ads"
 access-control: 127.2.0.7 allow
 access-control-tag: 127.2.0.0/16 "family"
 access-control-tag: 127.1.3.0/24 "ads family"
 access-control-view: 127.4.0.0/16 office
 local-zone: several.nsec.test always_refuse
 local-zone-tag: several.nsec.test "family"
view:
 name: office
 view-first: yes
 local-data: "wiki.corp.test A 10.0.0.2"
 local-zone: unsigned.test static
rpz:
 name: feed.rpz
 zonefile: "{feed}"
 tags: "ads"
"""
CLIENTS = ["127.0.0.1", "127.1.0.1", "127.1.1.1", "127.1.3.1", "127.2.0.1", "127.2.0.7",
           "127.4.0.1"]
QUESTIONS = [
    *((f"{name}.test", "A") for name in (
        "www.nsec several.nsec www.broken www.unsigned corp b.corp a.b.corp c.corp wiki.corp ads "
        "a.b.ads null a.null a.empty gone www.gone nsec3 a.nsec3 www.nsec3 mail").split()),
    ("a.b.corp.test", "TXT"), ("a.b.corp.test", "AAAA"), ("a.null.test", "AAAA"),
    ("mail.test", "MX"), ("1.2.0.192.in-addr.arpa", "PTR"),
    (f"1{'.0' * 23}.8.b.d.0.1.0.0.2.ip6.arpa", "PTR"),
]


def answers(server):
    found = {}
    for client in CLIENTS:
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            sock.bind((client, 0))
            sock.settimeout(TIMEOUT)
            for question in QUESTIONS:
                message = query(*question, do=False)
                sock.sendto(message.to_wire(), (server.host, server.port))
                reply = dns.message.from_wire(sock.recv(4096))
                found[client, *question] = (
                    dns.rcode.to_text(reply.rcode()),
                    sorted(record.to_text() for rrset in reply.answer for record in rrset))
    return found


@pytest.mark.parametrize("more", ["", SCOPED], ids=["shared", "tags and views"])
def test_clients_get_the_answers_that_unbound_gave(more, hierarchy, farm, directory, tmp_path):
    feed = tmp_path / "a feed, of ads"
    feed.write_text("$ORIGIN feed.rpz.\n$TTL 60\n@ SOA a. b. 1 1 1 1 1\n@ NS a.\n"
                    "www.nsec.test A 192.0.2.99\n")
    anchor = " ".join(hierarchy.anchor.read_text().partition(";")[0].split())
    text = (SHARED + more).format(anchor=anchor, feed=feed)
    text += f'forward-zone:\n name: "."\n forward-addr: {farm.host}@{farm.port}\n'
    with servers.unbound(text, directory) as unbound:
        expected = answers(unbound)
    output = imported(unbound.log.with_name("unbound.conf"), "--write-to", tmp_path / "new")
    assert not to_do(output)
    (tmp_path / "sigward.yaml").write_text(output)
    with servers.sigward(["-c", str(tmp_path / "sigward.yaml"), "--workers", "1",
                          "--cache-size", "16M"], directory) as server:
        assert answers(server) == expected
    assert {rcode for rcode, _ in expected.values()} == {"NOERROR", "NXDOMAIN", "REFUSED"}
