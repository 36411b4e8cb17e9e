"""Asking over HTTPS, request by request."""

import base64
import dataclasses
import http.client
import struct

import dns.message
import h2.config
import h2.connection
import h2.events
import h2.settings

from tests.system import certificates
from tests.system.client import query

MEDIA_TYPE = "application/dns-message"
HEADERS, RST_STREAM, GOAWAY, CONTINUATION = 1, 3, 7, 9
END_STREAM, END_HEADERS = 1, 4


def target(name, rdtype="A"):
    wire = query(name, rdtype, id=0).to_wire()
    return "/dns-query?dns=" + base64.urlsafe_b64encode(wire).decode().rstrip("=")


def frame(kind, flags, stream, payload=b""):
    return len(payload).to_bytes(3, "big") + struct.pack(">BBI", kind, flags, stream) + payload


def get_block(name):
    """HPACK that leaves the table alone, so it may go in a frame of any stream."""
    path = target(name).encode()
    return b"\x82\x87\x01\x01a\x04" + bytes([len(path)]) + path


@dataclasses.dataclass
class Response:
    status: int = 0
    fields: dict = dataclasses.field(default_factory=dict)
    body: bytes = b""

    @property
    def message(self):
        assert (self.status, self.fields["content-type"]) == (200, MEDIA_TYPE)
        return dns.message.from_wire(self.body)


class Http1:
    def __init__(self, listeners, stack):
        self.sock = listeners.connect(stack, port=listeners.https)
        self.file = stack.enter_context(self.sock.makefile("rb"))

    def get(self, name, rdtype="A"):
        self.sock.sendall(f"GET {target(name, rdtype)} HTTP/1.1\r\nHost: a\r\n\r\n".encode())

    def receive(self):
        status = int(self.file.readline().split()[1])
        fields = {name.lower(): text for name, text in http.client.parse_headers(self.file).items()}
        return Response(status, fields, self.file.read(int(fields["content-length"])))


class Http2:
    def __init__(self, listeners, stack, window=65535, **where):
        context = listeners.certificate.context("h2")
        self.sock = listeners.connect(stack, context, port=listeners.https, **where)
        self.h2 = h2.connection.H2Connection(h2.config.H2Configuration(header_encoding="ascii"))
        self.h2.initiate_connection()
        self.set_window(window)
        self.responses, self.ended = {}, []

    def flush(self):
        self.sock.sendall(self.h2.data_to_send())

    def set_window(self, size):
        self.h2.update_settings({h2.settings.SettingCodes.INITIAL_WINDOW_SIZE: size})
        self.flush()

    def get(self, name, rdtype="A", whole=True):
        stream = self.h2.get_next_available_stream_id()
        self.h2.send_headers(stream, [(":method", "GET"), (":scheme", "https"),
                                      (":authority", certificates.NAME),
                                      (":path", target(name, rdtype))], end_stream=whole)
        self.flush()
        return stream

    def receive(self):
        """The next response to be complete."""
        while not self.ended:
            received = self.sock.recv(65536)
            assert received, "the server closed the connection"
            for event in self.h2.receive_data(received):
                self._note(event)
            self.flush()
        return self.responses.pop(self.ended.pop(0))

    def _note(self, event):
        if isinstance(event, h2.events.ResponseReceived):
            fields = dict(event.headers)
            self.responses[event.stream_id] = Response(int(fields[":status"]), fields)
        elif isinstance(event, h2.events.DataReceived):
            self.responses[event.stream_id].body += event.data
            self.h2.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
        elif isinstance(event, h2.events.StreamEnded):
            self.ended.append(event.stream_id)

    def last_frames(self):
        """Each frame's type and payload, up to the end of the connection."""
        rest, frames = b"".join(iter(lambda: self.sock.recv(65536), b"")), []
        while rest:
            end = 9 + int.from_bytes(rest[:3], "big")
            frames.append((rest[3], rest[9:end]))
            rest = rest[end:]
        return frames
