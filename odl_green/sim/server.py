"""The embedded controller on a loopback port."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from odl_green.errors import OdlGreenError
from odl_green.sim.restconf.messages import NoReplyError, RefusedError, Reply, Request
from odl_green.sim.simulator import Simulator

ADDRESS = "127.0.0.1"
MAX_BODY_OCTETS = 1 << 29


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, simulator: Simulator, port: int, member: int) -> None:
        super().__init__((ADDRESS, port), _Handler)
        self.simulator, self.member = simulator, member


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: _Server

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """The daemon's log is the one to read."""

    def _answer(self) -> None:
        try:
            body = self._body()
        except ValueError:
            self.send_error(400, "Unreadable or oversized body")
            return
        headers = {name.lower(): value for name, value in self.headers.items()}
        simulator = self.server.simulator
        try:
            reply = simulator.handle(Request(self.command, self.path, headers, body), self.server.member)
        except (RefusedError, NoReplyError):
            self.close_connection = True
            return
        if reply.delay_s:
            simulator.clock.sleep(reply.delay_s)
        self._send(reply)

    do_GET = do_HEAD = do_PUT = do_POST = do_PATCH = do_DELETE = _answer

    def _body(self) -> bytes:
        if self.headers.get("Transfer-Encoding", "").lower() != "chunked":
            return self._read(int(self.headers.get("Content-Length", 0)))
        body = bytearray()
        while size := int(self.rfile.readline(128).partition(b";")[0], 16):
            body += self._read(size, len(body))
            self.rfile.readline(2)
        self.rfile.readline(2)
        return bytes(body)

    def _read(self, size: int, so_far: int = 0) -> bytes:
        if not 0 <= size <= MAX_BODY_OCTETS - so_far:
            raise ValueError(size)
        return self.rfile.read(size)

    def _send(self, reply: Reply) -> None:
        body = reply.text.encode()
        self.send_response(reply.status)
        for name, value in reply.headers.items():
            self.send_header(name, value)
        if reply.status != 204:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)


@contextmanager
def serve(simulator: Simulator, port: int = 0, member: int = 0) -> Iterator[str]:
    """Serves one member from a thread, and gives its URL. Port 0 takes any that is free."""
    try:
        server = _Server(simulator, port, member)
    except OSError as error:
        raise OdlGreenError(f"cannot listen on {ADDRESS}:{port}: {error.strerror}") from None
    with server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,), name="restconf", daemon=True)
        thread.start()
        try:
            yield f"http://{ADDRESS}:{server.server_address[1]}"
        finally:
            server.shutdown()
            thread.join()
