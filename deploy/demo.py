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
}
PREFERRED_PORT = 5300


def show(port: int, name: str, meaning: str) -> None:
    dig = ["dig", "-r", "@127.0.0.1", "-p", str(port), name]
    print(f"\n{name} is {meaning}")
    for line in subprocess.run(dig, capture_output=True, text=True, check=True).stdout.splitlines():
        if line.startswith((";; ->>HEADER", ";; flags", "; EDE", name)):
            print("   ", line)


def run(directory: Path, stack: contextlib.ExitStack) -> int:
    hierarchy = world.sign(world.basic_zones(), directory)
    nsd = stack.enter_context(servers.nsd(hierarchy, directory))
    farm = stack.enter_context(servers.farm(hierarchy, nsd, directory))
    port = PREFERRED_PORT if servers.is_free(PREFERRED_PORT) else servers.free_port()
    arguments = ["--upstream", farm.address, "--trust-anchor", str(hierarchy.anchor)]
    sigward = stack.enter_context(servers.sigward(arguments, directory, port))
    print(f"sigward on {sigward.address} -> Unbound on {farm.address} -> NSD on {nsd.address}")
    for name, meaning in EXAMPLES.items():
        show(port, name, meaning)

    queries = directory / "queries"
    queries.write_text("".join(f"{name} A\n" for name in EXAMPLES))
    print(f"""
Try these in another terminal:
    dig @127.0.0.1 -p {port} +dnssec www.secure.test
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
