"""--crypto names a back end, which the CPU must be able to run."""

from pathlib import Path

import pytest

from tests.system.client import ask, outcome
from tests.system.test_openssl import refusals

FLAGS = set(Path("/proc/cpuinfo").read_text().split())
NEEDS = {"avx512-ifma": {"avx512f", "avx512ifma"}, "avx512f": {"avx512f"}, "avx2": {"avx2"},
         "scalar": set(), "openssl": set()}
RUNNABLE = [name for name, flags in NEEDS.items() if flags <= FLAGS]


@pytest.mark.parametrize("name", ["auto", *NEEDS])
def test_a_back_end_serves_or_is_refused(start, tmp_path, name):
    if name not in ["auto", *RUNNABLE]:
        for line in refusals(tmp_path, "--crypto", name):
            assert f"this CPU cannot run {name}; choose one of auto, {', '.join(RUNNABLE)}" in line
        return
    server = start("--crypto", name)
    server.command("reload")
    assert server.command("status")["crypto"] == (RUNNABLE[0] if name == "auto" else name)
    assert outcome(ask(server, "n1.many.test")) == "NOERROR+AD"
    assert outcome(ask(server, "www.broken.test")) == "SERVFAIL"
