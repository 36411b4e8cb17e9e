"""Private network namespaces joined by a veth. They have no names, so they vanish with us."""

import contextlib
import ctypes
import dataclasses
import os
import subprocess
from collections.abc import Iterator

from tests.hierarchy.servers import program

CLONE_NEWNET = 0x40000000
SERVER = {4: "198.18.0.1", 6: "2001:db8::1"}
CLIENT = {4: "198.18.0.2", 6: "2001:db8::2"}
SERVER_MAC, CLIENT_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"
SERVER_LINK, CLIENT_LINK = "server0", "client0"
ALLOW = ["--allow", "198.18.0.0/24", "--allow", "2001:db8::/64", "--allow", "127.0.0.1"]

_libc = ctypes.CDLL(None, use_errno=True)
_isolated = False


def _check(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _current() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def ip(words: str) -> str:
    return subprocess.check_output([program("ip"), *words.split()], text=True)


def isolate() -> None:
    """Moves this thread, and all that it starts from now on, to a namespace with only loopback."""
    global _isolated
    _check(_libc.unshare(CLONE_NEWNET))
    _isolated = True
    ip("link set lo up")


def is_isolated() -> bool:
    return _isolated


@dataclasses.dataclass
class Link:
    """The server's end is in our own namespace."""

    client_namespace: int

    @contextlib.contextmanager
    def at_client(self) -> Iterator[None]:
        """Sockets and processes made meanwhile stay at the client's end."""
        home = _current()
        try:
            _check(_libc.setns(self.client_namespace, CLONE_NEWNET))
            yield
        finally:
            _check(_libc.setns(home, CLONE_NEWNET))
            os.close(home)


def _bring_up(name: str, addresses: dict[int, str] | None) -> None:
    # Without TX offload, frames carry real checksums, as they would off a wire.
    ethtool = [program("ethtool"), "-K", name, "tx", "off", "gro", "on", "txvlan", "off"]
    subprocess.run(ethtool, check=True, capture_output=True)
    ip(f"link set {name} up")
    if addresses:
        ip(f"address add {addresses[4]}/24 dev {name}")
        ip(f"address add {addresses[6]}/64 dev {name} nodad")


@contextlib.contextmanager
def veth(server_addresses: bool = True, queues: int = 1, mtu: int = 1500) -> Iterator[Link]:
    if not _isolated:
        raise RuntimeError("a veth is made only in a private namespace")
    home = _current()
    isolate()
    link = Link(_current())
    _check(_libc.setns(home, CLONE_NEWNET))
    os.close(home)
    shape = f"numrxqueues {queues} numtxqueues {queues} mtu {mtu}"
    ip(f"link add {SERVER_LINK} address {SERVER_MAC} {shape} type veth peer name {CLIENT_LINK} "
       f"address {CLIENT_MAC} {shape} netns /proc/{os.getpid()}/fd/{link.client_namespace}")
    try:
        _bring_up(SERVER_LINK, SERVER if server_addresses else None)
        with link.at_client():
            _bring_up(CLIENT_LINK, CLIENT)
        yield link
    finally:
        ip(f"link delete {SERVER_LINK}")
        os.close(link.client_namespace)
