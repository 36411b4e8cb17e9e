"""A signed hierarchy, a farm and sigward, all on loopback, until interrupted."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.hierarchy import servers, world

EXAMPLES = {
    "www.secure.test": "secure: the ad flag is set",
    "www.unsigned.test": "insecure: answered, without ad",
    "www.broken.test": "bogus: SERVFAIL, with the reason",
    "www.blocked.test": "on a block list: NXDOMAIN, with the reason",
}
PREFERRED_PORT = 5300
TLS_NAME = "dns.demo.test"


def make_certificate(directory: Path) -> tuple[str, str]:
    """Returns the files of a self-signed certificate and of its key."""
    certificate, key = str(directory / "certificate.pem"), str(directory / "key.pem")
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-noenc", "-subj", f"/CN={TLS_NAME}", "-addext",
                    f"subjectAltName=DNS:{TLS_NAME},IP:127.0.0.1", "-out", certificate,
                    "-keyout", key], capture_output=True, check=True)
    return certificate, key


def show(port: int, name: str, meaning: str, *options: str) -> None:
    dig = ["dig", "-r", "@127.0.0.1", "-p", str(port), *options, name]
    print(f"\n{name} is {meaning}")
    for line in subprocess.run(dig, capture_output=True, text=True, check=True).stdout.splitlines():
        if line.startswith((";; ->>HEADER", ";; flags", "; EDE", name)) or (
                options and line.startswith(";; SERVER")):
            print("   ", line)


def run(directory: Path, stack: contextlib.ExitStack) -> int:
    hierarchy = world.sign(world.basic_zones(), directory)
    nsd = stack.enter_context(servers.nsd(hierarchy, directory))
    farm = stack.enter_context(servers.farm(hierarchy, nsd, directory))
    port = PREFERRED_PORT if servers.is_free(PREFERRED_PORT) else servers.free_port()
    arguments = ["--upstream", farm.address, "--trust-anchor", str(hierarchy.anchor)]
    tls_port, https_port = servers.free_port(), servers.free_port()
    certificate, key = make_certificate(directory)
    arguments += ["--listen-tls", f"127.0.0.1:{tls_port}",
                  "--listen-https", f"127.0.0.1:{https_port}",
                  "--tls-cert", certificate, "--tls-key", key, "--ddr-name", TLS_NAME]
    (directory / "list").write_text("blocked.test\n")
    arguments += ["--response-policy", f"demo,file={directory / 'list'},text=On the demo's list"]
    sigward = stack.enter_context(servers.sigward(arguments, directory, port))
    print(f"sigward on {sigward.address} -> Unbound on {farm.address} -> NSD on {nsd.address}")
    for name, meaning in EXAMPLES.items():
        show(port, name, meaning)
    checks = f"+tls-ca={certificate}", f"+tls-hostname={TLS_NAME}"
    show(tls_port, "www.secure.test", "secure over TLS too", "+tls", *checks)
    show(https_port, "www.secure.test", "secure over HTTPS too", "+https", *checks)

    queries = directory / "queries"
    queries.write_text("".join(f"{name} A\n" for name in EXAMPLES))
    print(f"""
Try these in another terminal:
    dig @127.0.0.1 -p {port} +dnssec www.secure.test
    dig @127.0.0.1 -p {tls_port} +tls www.secure.test
    dig @127.0.0.1 -p {https_port} +https www.secure.test
    dig @127.0.0.1 -p {port} _dns.resolver.arpa SVCB
    dnsperf -s 127.0.0.1 -p {port} -d {queries} -D -l 5
    {os.path.relpath(servers.BUILD / "sigwardctl")} --control {sigward.control} stats

Serving until interrupted (Ctrl-C).""", flush=True)
    status = sigward.process.wait()
    print(sigward.log.read_text(), file=sys.stderr)
    return status


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(0))
    with contextlib.ExitStack() as stack:
        directory = stack.enter_context(tempfile.TemporaryDirectory(prefix="sigward-demo-"))
        sys.exit(run(Path(directory), stack))


if __name__ == "__main__":
    main()
