"""Read-only HTTP: on the ``listen`` address for monitoring, and on a local socket for our own commands."""

import socket
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Thread
from typing import Any

from odl_green.config.schema import Config
from odl_green.daemon.monitoring.address import local_address
from odl_green.daemon.monitoring.pages import Page, Pages
from odl_green.formats.notes import Note

_POLL_S = 0.1
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"

Address = str | tuple[str, int]
Answer = Callable[[str], Page]


class Endpoints:
    def __init__(self, config: Config, pages: Pages, note: Note) -> None:
        self._wanted: dict[Address, Answer] = {local_address(config, dry_run=config.dry_run): pages.local}
        if config.listen:
            self._wanted[config.listen] = pages.public
        self._note = note
        self._servers: dict[Address, _Server] = {}
        self._refused: set[Address] = set()

    def open(self) -> None:
        """Call again and again: an address that is taken now, as by another daemon, may come free."""
        for address in self._wanted.keys() - self._servers.keys():
            try:
                server = self._servers[address] = _Server(address, self._wanted[address])
            except OSError as error:
                if address not in self._refused:
                    self._note(f"{_without(address)}: {error.strerror or error}; going on, and trying again")
                self._refused.add(address)
                continue
            Thread(target=server.serve_forever, args=(_POLL_S,), name="monitoring", daemon=True).start()
            if isinstance(address, tuple):
                self._note(
                    f"serving the map, /metrics, /healthz and /readyz at {_url(server.socket.getsockname())}"
                )

    def close(self) -> None:
        for server in self._servers.values():
            server.shutdown()
            server.server_close()
        self._servers.clear()


def _without(address: Address) -> str:
    if isinstance(address, str):
        return "status and explain cannot ask this daemon, which has no local socket"
    return f"no metrics are served at {_url(address)}"


def _url(address: tuple[str, int]) -> str:
    host, port = address[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 32

    def __init__(self, address: Any, answer: Answer) -> None:
        if isinstance(address, str):
            self.address_family = socket.AF_UNIX
        elif ":" in address[0]:
            self.address_family = socket.AF_INET6
        self.answer = answer
        super().__init__(address, _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    server_version, sys_version = "odl-green", ""
    timeout = 10

    def handle(self) -> None:
        with suppress(OSError):
            super().handle()

    def do_GET(self) -> None:
        try:
            page = self.server.answer(self.path.partition("?")[0])
        except Exception as error:
            text = f"a fault in odl-green: {type(error).__name__}: {error}\n"
            page = Page(text, status=HTTPStatus.INTERNAL_SERVER_ERROR)
        self._send(page)

    def do_POST(self) -> None:
        self._send(Page("this endpoint is read-only\n", status=HTTPStatus.METHOD_NOT_ALLOWED))

    do_HEAD = do_GET
    do_PUT = do_PATCH = do_DELETE = do_POST

    def _send(self, page: Page) -> None:
        body = page.text.encode(errors="backslashreplace")
        self.send_response(page.status)
        self.send_header("Content-Type", f"{page.content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Allow", "GET, HEAD")
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Scrapes do not belong in the log."""
