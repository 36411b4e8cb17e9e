"""A client on a tagged VLAN, for kernels without the 8021q module."""

import contextlib
import fcntl
import os
import select
import socket
import struct
import threading

from tests.hierarchy import network

SOL_PACKET, PACKET_AUXDATA, ETH_P_ALL = 263, 8, 3
TUNSETIFF, IFF_TAP_NO_PI = 0x400454CA, 0x1002


@contextlib.contextmanager
def interface(link, tag, *addresses):
    """Makes an interface whose frames get the tag on `link`, and which gets only those with it."""
    name = f"vlan{tag}"
    stopping = threading.Event()

    def shuttle():
        while not stopping.is_set():
            ready = select.select([tap, wire], [], [], 0.1)[0]
            if tap in ready:
                frame = os.read(tap.fileno(), 4096)
                wire.send(frame[:12] + struct.pack("!HH", 0x8100, tag) + frame[12:])
            if wire in ready:  # the kernel has taken the tag off
                frame, ancillary, _, _ = wire.recvmsg(4096, 64)
                if struct.unpack("IIIHHHH", ancillary[0][2])[5] == tag:
                    tap.write(frame)

    with (open("/dev/net/tun", "r+b", buffering=0) as tap,
          socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire):
        fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TAP_NO_PI))
        wire.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        wire.bind((link, ETH_P_ALL))
        network.ip(f"link set {name} up")
        for address in addresses:
            network.ip(f"address add {address} dev {name}" + " nodad" * (":" in address))
        thread = threading.Thread(target=shuttle)
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join()
