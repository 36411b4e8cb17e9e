"""Stopping a server, or one worker as a debugger would."""

import contextlib
import ctypes
import os
import signal
from pathlib import Path

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_ALL = 17, 0x4206, 0x4207, 0x40000000


@contextlib.contextmanager
def paused(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        os.waitpid(server.process.pid, os.WUNTRACED)
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


@contextlib.contextmanager
def worker_stopped(server):
    tasks = Path(f"/proc/{server.process.pid}/task").iterdir()
    worker = next(int(t.name) for t in tasks if (t / "comm").read_text() == "sigward-worker\n")
    ptrace = ctypes.CDLL(None).ptrace
    assert ptrace(PTRACE_SEIZE, worker, None, None) == 0
    try:
        assert ptrace(PTRACE_INTERRUPT, worker, None, None) == 0
        os.waitpid(worker, WAIT_ALL)
        yield
    finally:
        ptrace(PTRACE_DETACH, worker, None, None)
