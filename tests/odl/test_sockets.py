"""TLS, proxies and refused connections, over real sockets on loopback."""

import json
import socket
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme

from odl_green.errors import InputError
from odl_green.odl.controller import Controller
from odl_green.odl.errors import NoAnswerError, TlsError, UnreachableError
from odl_green.odl.settings import ControllerSettings
from tests.odl.fakes import KNOWN_ROOT

RECORDS = {"topology": [{"topology-id": "odl-green", "node": [{"node-id": "reached"}]}]}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(RECORDS).encode())

    def log_message(self, *_):
        pass


@contextmanager
def server(certificate=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            certificate.configure_cert(context)
            httpd.socket = context.wrap_socket(httpd.socket, server_side=True)
        thread = threading.Thread(target=httpd.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"{'https' if certificate else 'http'}://127.0.0.1:{httpd.server_port}"
        finally:
            httpd.shutdown()
            thread.join()


@pytest.fixture
def authority(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return authority


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


def reach(url, **settings):
    with Controller(ControllerSettings(url=url, **KNOWN_ROOT, **settings)) as controller:
        return "reached" in controller.records()


def test_a_certificate_is_checked_unless_that_is_turned_off(authority, tmp_path):
    with server(authority.issue_cert("127.0.0.1")) as url:
        assert reach(url, ca_file=tmp_path / "ca.pem")
        assert reach(url, verify_tls=False)
        with pytest.raises(TlsError, match=r"not trusted .*ca_file"):
            reach(url)


def test_a_certificate_for_another_host_is_refused(authority, tmp_path):
    with server(authority.issue_cert("other.test")) as url, pytest.raises(TlsError, match="mismatch"):
        reach(url, ca_file=tmp_path / "ca.pem")


def test_https_to_a_plain_port_says_so():
    with server() as url, pytest.raises(TlsError, match="plain http"):
        reach(url.replace("http", "https"))


@pytest.mark.parametrize(
    ("name", "cause"), [("absent.pem", "No such file"), ("junk.pem", "no PEM"), (".", "directory")]
)
def test_a_bad_ca_file_is_bad_input(tmp_path, closed_port, name, cause):
    (tmp_path / "junk.pem").write_text("junk")
    with pytest.raises(InputError, match=f"ca_file: .*{cause}"):
        reach(closed_port, ca_file=tmp_path / name)


def test_a_proxy_in_the_environment_is_not_used(monkeypatch, closed_port):
    for name in ("http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"):
        monkeypatch.setenv(name, closed_port)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with server() as url:
        assert reach(url)


def test_a_refused_connection_and_a_silent_one_differ_and_both_fail_over(closed_port):
    with socket.create_server(("127.0.0.1", 0)) as listener, server() as url:
        silent = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with pytest.raises(UnreachableError, match="refused"):
            reach(closed_port)
        with pytest.raises(NoAnswerError):
            reach(silent, timeout_s=0.2)
        assert reach([closed_port, silent, url], timeout_s=3)
