"""One HTTP exchange: pooling, TLS, the login, and the one place where httpx's errors become ours."""

import ssl
import threading
from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import httpx

from odl_green.errors import InputError
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import NoAnswerError, TlsError, UnreachableError
from odl_green.odl.replies import Reply
from odl_green.odl.settings import ControllerSettings


class Transport:
    def __init__(self, settings: ControllerSettings, transport: httpx.BaseTransport | None) -> None:
        password = settings.read_password()
        token = b64encode(f"{settings.username}:{password}".encode()).decode()
        self._secrets = (token, password)
        self._new_client = partial(
            httpx.Client,
            headers={"Authorization": f"Basic {token}", "User-Agent": "odl-green"},
            verify=_trust(settings),
            transport=transport,
            trust_env=False,  # or HTTP_PROXY would be handed the password
        )
        self._idle: list[httpx.Client] = []
        self._clients: list[httpx.Client] = []
        self._lock = threading.Lock()
        self.requests = 0

    def close(self) -> None:
        for client in self._clients:
            client.close()

    @contextmanager
    def _client(self) -> Iterator[httpx.Client]:
        """One for each request that is under way. A shared pool polls every connection each time."""
        with self._lock:
            self.requests += 1
            if not self._idle:
                self._clients.append(self._new_client())
                self._idle.append(self._clients[-1])
            client = self._idle.pop()
        try:
            yield client
        finally:
            self._idle.append(client)

    def send(
        self, method: str, url: str, limit: Deadline, headers: Mapping[str, str], body: bytes | None = None
    ) -> Reply:
        request, seconds = f"{method} {url.partition('?')[0]}", limit.left
        if limit.passed:
            raise NoAnswerError(f"{request}: no time was left to ask")
        try:
            with (
                self._client() as client,
                client.stream(method, url, headers=headers, content=body, timeout=seconds) as response,
            ):
                content = _read(response, limit)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.InvalidURL) as error:
            raise _unreachable(url, error) from None
        except httpx.TimeoutException:
            raise NoAnswerError(f"{request}: no answer within {seconds:.3g} s") from None
        except httpx.RequestError as error:
            raise NoAnswerError(
                f"{request}: the connection broke before a whole answer came ({type(error).__name__})"
            ) from None
        return Reply(
            request, response.status_code, content, response.headers.get("content-type", ""), self._secrets
        )


def _read(response: httpx.Response, limit: Deadline) -> bytes:
    """httpx times each read, so an answer that trickles would never time out."""
    chunks: list[bytes] = []
    for chunk in response.iter_bytes():
        if chunks and limit.passed:
            raise httpx.ReadTimeout("the answer trickles")
        chunks.append(chunk)
    return b"".join(chunks)


def _unreachable(url: str, error: Exception) -> UnreachableError:
    server = "/".join(url.split("/")[:3])
    if isinstance(error, httpx.ConnectTimeout):
        return UnreachableError(
            f"cannot connect to {server}: timed out; check controller.url and any firewall"
        )
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return TlsError(
            f"the certificate of {server} is not trusted ({cause.verify_message}); "
            "it must name that host, and controller.ca_file must hold its issuer"
        )
    if cause:
        return TlsError(f"TLS with {server} failed ({cause}); does that port speak plain http?")
    return UnreachableError(f"cannot connect to {server}: {error}; is OpenDaylight running there?")


def _trust(settings: ControllerSettings) -> ssl.SSLContext | bool:
    if not settings.verify_tls:
        return False
    if not settings.ca_file and not any(url.lower().startswith("https:") for url in settings.url):
        return ssl.SSLContext(
            ssl.PROTOCOL_TLS_CLIENT
        )  # never used, so spare loading the system's certificates
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except ssl.SSLError:
        raise InputError(f"controller.ca_file: {settings.ca_file}: it holds no PEM certificate") from None
    except OSError as error:
        raise InputError(f"controller.ca_file: {settings.ca_file}: {error.strerror}") from None
