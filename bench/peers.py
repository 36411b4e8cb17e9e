"""The peers, as Debian 13 has them. They run from a root of that release, in the build folder."""

import re
import subprocess
import tempfile
from pathlib import Path

from tests.hierarchy import servers

RELEASE = "trixie"
ROOT = servers.BUILD / "bench" / RELEASE
PACKAGES = {"Unbound": "unbound", "Knot Resolver": "knot-resolver",
            "PowerDNS Recursor": "pdns-recursor", "dnsdist": "dnsdist"}
# The mounts are in a namespace of the peer's own, and go with it.
ENTER = """root=$1 files=$2; shift 2
for path in /dev /proc "$files"; do
    mkdir -p "$root$path" && mount --rbind "$path" "$root$path" || exit
done
exec unshare --root "$root" --wd "$PWD" "$@"
"""


def install() -> None:
    """It needs the network, so it comes before the benchmark's namespace."""
    if len(versions()) < len(PACKAGES):
        maker = Path(__file__).parents[1] / "tests/debian/root"
        subprocess.run([maker, RELEASE, ROOT, *PACKAGES.values()], check=True)


def versions() -> dict[str, str]:
    status = ROOT / "var/lib/dpkg/status"
    text = status.read_text() if status.exists() else ""
    pattern = r"(?m)^Package: (\S+)\nStatus: install ok installed\n(?:.+\n)*?Version: (.+)"
    installed = dict(re.findall(pattern, text))
    return {name: installed[package] for name, package in PACKAGES.items() if package in installed}


def command(*words: str) -> list[str]:
    """The peer sees the temporary folder at its usual path."""
    return ["unshare", "--mount", "sh", "-c", ENTER, "sh", str(ROOT), tempfile.gettempdir(), *words]
