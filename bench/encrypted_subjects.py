"""The subjects with TLS and HTTPS. Each has one core, the same P-256 certificate, session tickets,
pipelining, and no limit that the benchmark would reach."""

import contextlib
import dataclasses
import subprocess
from collections.abc import Iterator
from pathlib import Path

from bench import peers, subjects
from bench.subjects import HOST, PORT, Running, Setting, Start
from tests.hierarchy import servers

PORTS = {"TLS": 853, "HTTPS": 443}
IDLE_SECONDS = 3600
MOST_CONNECTIONS = 100_000
PEER_CONNECTIONS = 5000  # Unbound cuts its timeouts once half of them are open


def certificate(setting: Setting) -> tuple[Path, Path]:
    chain, key = setting.directory / "chain.pem", setting.directory / "key.pem"
    if not chain.exists():
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=dns.test",
                        "-out", chain, "-keyout", key], check=True, capture_output=True)
    return chain, key


def sigward(io: str) -> Start:
    def start(setting: Setting) -> Running:
        chain, key = certificate(setting)
        return subjects.sigward(io, extra=[
            "--listen-tls", HOST, "--listen-https", HOST, "--tls-cert", str(chain),
            "--tls-key", str(key), "--tls-handshake-rate", "0",
            "--tcp-max-connections", str(MOST_CONNECTIONS),
            "--tls-idle-timeout", str(IDLE_SECONDS)])(setting)
    return start


def unbound(setting: Setting) -> Running:
    chain, key = certificate(setting)
    return subjects.unbound(setting, clauses=f"""
server:
 interface: {HOST}@{PORTS["TLS"]}
 interface: {HOST}@{PORTS["HTTPS"]}
 tls-service-pem: "{chain}"
 tls-service-key: "{key}"
 incoming-num-tcp: {PEER_CONNECTIONS}
 tcp-idle-timeout: {1000 * IDLE_SECONDS}
 http-max-streams: 128""")


@contextlib.contextmanager
def dnsdist(setting: Setting) -> Iterator[servers.Server]:
    chain, key = certificate(setting)
    home = servers.home_in(setting.directory)
    (home / "dnsdist.conf").write_text(f"""
setSecurityPollSuffix('')
setLocal('{HOST}:{PORT}')
addTLSLocal('{HOST}:{PORTS["TLS"]}', '{chain}', '{key}',
            {{provider = 'openssl', maxInFlight = 256}})
addDOHLocal('{HOST}:{PORTS["HTTPS"]}', '{chain}', '{key}', '/dns-query',
            {{library = 'nghttp2', maxInFlight = 128, idleTimeout = {IDLE_SECONDS}}})
setACL('0.0.0.0/0')
setMaxTCPClientThreads(1)
setTCPRecvTimeout({IDLE_SECONDS})
setUDPMultipleMessagesVectorSize(64)
newServer({{address = '{setting.farm.address}', maxInFlight = 256}}):setUp()
getPool(''):setCache(newPacketCache(2000000))
""")
    command = peers.command("dnsdist", "--supervised", "--disable-syslog", "-C", "dnsdist.conf")
    with servers.running(command, home, HOST, PORT) as server:
        yield dataclasses.replace(server, validates=False)


PEERS: dict[str, Start] = {"Unbound": unbound, "dnsdist": dnsdist}
# Connections go through the kernel in every mode, so xdp differs only where UDP is measured.
ALL: dict[str, Start] = {"sigward socket": sigward("socket")} | PEERS
WITH_XDP: dict[str, Start] = {"sigward xdp": sigward("xdp")} | ALL
