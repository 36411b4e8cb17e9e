"""Where response policy comes from: a web server, BIND and NSD, and a primary that misbehaves."""

import base64
import contextlib
import http.server
import signal
import socket
import socketserver
import subprocess
import threading

import dns.message
import dns.query
import dns.rdatatype
import dns.rrset
import dns.tsig

from tests.hierarchy import servers
from tests.system.client import TIMEOUT, ask, ede, eventually

BLOCKED = 15
SUFFIX = "unsigned.test"
SECRET = base64.b64encode(b"a secret for the tests, 32 bytes").decode()
KEY = dns.tsig.Key("transfer.", SECRET, "hmac-sha256")


def blocked(server, *labels):
    """Those of the labels whose names are blocked."""
    return [label for label in labels if ede(ask(server, f"{label}.{SUFFIX}")) == BLOCKED]


def names(*labels):
    return "".join(f"{label}.{SUFFIX}\n" for label in labels).encode()


def row(server, name):
    rows = server.command("policy", "list")["response_policy"]
    return next(one for one in rows if one["name"] == name)


def settled(server, name):
    latest = {}
    eventually(lambda: latest.update(row(server, name)) or latest["state"] != "fetching")
    return latest


def refreshed(server, name, *words):
    server.command("policy", "refresh", name, *words)
    return settled(server, name)


@contextlib.contextmanager
def reloading(sigward, directory):
    """A sigward with no sources. Its `reload` gives it these, written in YAML."""
    config = servers.home_in(directory) / "sigward.yaml"

    def reload(*sources):
        config.write_text(f"response-policy: [{', '.join(sources)}]\n")
        return server.command("reload")

    config.write_text("response-policy: []\n")
    with sigward("--config", config, workers=2) as server:
        server.reload = reload
        yield server


def key_statement(secret=SECRET, algorithm="hmac-sha256", name="transfer"):
    return f'key "{name}" {{\n\talgorithm {algorithm};\n\tsecret "{secret}";\n}};\n'


def zone(serial, *lines, refresh=3600):
    """A bare label stands for a rule that blocks its name."""
    rules = [line if " " in line else f"{line}.{SUFFIX} CNAME ." for line in lines]
    return "\n".join(["$TTL 60", f"@ SOA ns.test. admin.test. {serial} {refresh} 600 86400 60",
                      "@ NS ns.test.", *rules, ""])


@contextlib.contextmanager
def serving(server):
    server.daemon_threads = True
    server.ended = threading.Event()
    server.address = servers.join(*server.server_address[:2])
    thread = threading.Thread(target=server.serve_forever, args=[0.02])
    thread.start()
    try:
        yield server
    finally:
        server.ended.set()
        server.shutdown()
        server.server_close()
        thread.join()


class Page(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        with contextlib.suppress(OSError):
            self.server.pages[self.path.partition("?")[0]](self)

    def log_message(self, *_):
        pass


def page(body=b"", status=200, **headers):
    """A header given as None is left out."""
    def send(request):
        unchanged = any(value and request.headers[condition] == value for condition, value in [
            ("If-None-Match", headers.get("ETag")),
            ("If-Modified-Since", headers.get("Last_Modified"))])
        request.send_response(304 if unchanged else status)
        for name, value in {"Content_Length": len(body), **headers}.items():
            if value is not None:
                request.send_header(name.replace("_", "-"), value)
        request.end_headers()
        request.wfile.write(b"" if unchanged else body)
    return send


def hanging(request):
    request.server.ended.wait()


def web_server(tls=None):
    server = http.server.ThreadingHTTPServer((servers.LOOPBACK, 0), Page)
    server.pages, server.requests = {}, []
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    return serving(server)


class Primary:
    """A real one, which serves the zone `rpz` to those who have the key."""

    def __init__(self, directory, notify_port, algorithm="hmac-sha256"):
        self.home, self.port = servers.home_in(directory), servers.free_port()
        self.address = servers.join(servers.LOOPBACK, self.port)
        self.notify_port, self.algorithm = notify_port, algorithm
        self.key_file = self.home / "key"
        self.key_file.write_text(key_statement(algorithm=algorithm))

    def serial(self):
        response = dns.query.udp(dns.message.make_query("rpz", "SOA"), servers.LOOPBACK, TIMEOUT,
                                 self.port)
        return response.answer[0][0].serial if response.answer else None

    @contextlib.contextmanager
    def running(self, serial, *lines):
        (self.home / "rpz").write_text(zone(serial, *lines))
        with servers.running(self.command(), self.home, servers.LOOPBACK, self.port) as self.server:
            eventually(lambda: self.serial() == serial)
            yield self

    def publish(self, serial, *lines):
        (self.home / "rpz").write_text(zone(serial, *lines))
        self.server.process.send_signal(signal.SIGHUP)
        eventually(lambda: self.serial() == serial)


class Bind(Primary):
    def command(self):
        self.key_file.write_bytes(subprocess.run(
            [servers.program("tsig-keygen"), "-a", self.algorithm, "transfer"],
            capture_output=True, check=True).stdout)
        (self.home / "named.conf").write_text(f"""
include "{self.key_file}";
options {{
    directory "{self.home}"; pid-file none; session-keyfile none;
    dnssec-validation no; recursion no;
    listen-on port {self.port} {{ 127.0.0.1; }}; listen-on-v6 {{ none; }};
    notify explicit; notify-delay 0; notify-source 127.0.0.1;
    ixfr-from-differences yes; max-ixfr-ratio unlimited;
}};
controls {{}};
view "zones" {{
    zone "rpz" {{
        type primary; file "rpz"; allow-transfer {{ key transfer; }};
        also-notify {{ 127.0.0.1 port {self.notify_port} key transfer; }};
    }};
}};
view "probes" chaos {{ recursion no; }};  # the built-in one has a rate limit
""")
        return [servers.program("named"), "-4", "-g", "-n", "1", "-c", f"{self.home}/named.conf"]


class Nsd(Primary):
    def command(self):
        (self.home / "nsd.conf").write_text(f"""
server:
 ip-address: 127.0.0.1@{self.port}
 username: ""
 database: ""
 pidfile: ""
 zonesdir: "{self.home}"
 xfrdir: "{self.home}"
 xfrdfile: ""
 zonelistfile: "zone.list"
 rrl-ratelimit: 0
 verbosity: 2
remote-control:
 control-enable: no
key:
 name: transfer
 algorithm: {self.algorithm}
 secret: "{SECRET}"
zone:
 name: rpz
 zonefile: rpz
 provide-xfr: 127.0.0.1 transfer
 notify: 127.0.0.1@{self.notify_port} transfer
 store-ixfr: yes
 create-ixfr: yes
""")
        return [servers.program("nsd"), "-d", "-c", str(self.home / "nsd.conf")]


def soa(serial, refresh=3600):
    return dns.rrset.from_text("rpz.", 60, "IN", "SOA", f"a. b. {serial} {refresh} 600 86400 60")


def rrset_of(record):
    """A number is an SOA record's serial, and a word a rule."""
    if isinstance(record, str):
        return dns.rrset.from_text(f"{record}.{SUFFIX}.rpz.", 60, "IN", "CNAME", ".")
    return soa(record) if isinstance(record, int) else record


def messages(query, *groups, unsigned=(), key=KEY):
    """A response in wire form, with a message for each group of records."""
    wires, context = [], None
    for place, records in enumerate(groups):
        message = dns.message.make_response(query)
        message.answer = [rrset_of(record) for record in records]
        message.tsig = None
        if place in unsigned or not query.had_tsig:
            wires.append(message.to_wire())
            if context:
                context.update(wires[-1])
        else:
            message.use_tsig(key)
            wires.append(message.to_wire(multi=True, tsig_ctx=context))
            context = message.tsig_ctx
    return wires


class Transfer(socketserver.StreamRequestHandler):
    def handle(self):
        size = int.from_bytes(self.rfile.read(2), "big")
        query = dns.message.from_wire(self.rfile.read(size), keyring={KEY.name: KEY})
        self.server.asked.append(dns.rdatatype.to_text(query.question[0].rdtype))
        with contextlib.suppress(OSError):
            for wire in self.server.answer(query):
                self.wfile.write(len(wire).to_bytes(2, "big") + wire)


class Ipv6Server(socketserver.ThreadingTCPServer):
    address_family = socket.AF_INET6


def scripted_primary(answer, host=servers.LOOPBACK):
    """`answer` gives the messages for a query, and may be replaced."""
    server = (Ipv6Server if ":" in host else socketserver.ThreadingTCPServer)((host, 0), Transfer)
    server.answer, server.asked = answer, []
    return serving(server)
