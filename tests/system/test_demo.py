"""What deploy/run shows once it has built."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.hierarchy import servers

pytestmark = pytest.mark.root  # in a namespace of its own, the demo's port is free

TOP = Path(__file__).parents[2]


def test_the_demo_shows_each_verdict_a_block_and_both_encrypted_transports():
    demo = subprocess.Popen([sys.executable, "-m", "deploy.demo"], cwd=TOP, text=True,
                            stdout=subprocess.PIPE)
    shown = ""
    try:
        for line in demo.stdout:
            shown += line
            if line.startswith("Serving until interrupted"):
                break
    finally:
        servers.stop(demo)
        demo.stdout.close()
    assert demo.returncode == 0, shown

    secure = ["NOERROR", r"flags:[^;]* ad\b", r"\tA\t192\.0\.2\.1\b"]
    for heading, patterns in {
        "www.secure.test is secure:": secure,
        "www.unsigned.test is": ["NOERROR", r"flags: qr rd ra;", r"\tA\t192\.0\.2\.1\b"],
        "www.broken.test is": ["SERVFAIL", "EDE: 6 "],
        "www.blocked.test is": ["status: NXDOMAIN", "EDE: 15 .*On the demo's list"],
        "www.secure.test is secure over TLS": [*secure, r"SERVER: .*\(TLS\)"],
        "www.secure.test is secure over HTTPS": [*secure, r"SERVER: .*\(HTTPS\)"],
    }.items():
        part, = (part for part in shown.split("\n\n") if part.startswith(heading))
        for pattern in patterns:
            assert re.search(pattern, part.partition("\n")[2]), part
