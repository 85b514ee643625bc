"""The embedded controller as an httpx transport, with no socket."""

from collections.abc import Callable, Sequence

import httpx

from odl_green.model.clock import Clock
from odl_green.sim.restconf.messages import NoReplyError, RefusedError, Reply, Request

LONGEST_WAIT_S = 120.0
"""How long a client that set no timeout waits."""


class Transport(httpx.BaseTransport):
    """Waiting passes on the clock, and a URL that is no member's is refused."""

    def __init__(self, handle: Callable[[Request, int], Reply], urls: Sequence[str], clock: Clock) -> None:
        self._handle = handle
        self._members = {httpx.URL(url).netloc: member for member, url in enumerate(urls)}
        self._clock = clock

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        patience = request.extensions.get("timeout", {}).get("read") or LONGEST_WAIT_S
        try:
            reply = self._reply_to(request, patience)
        except RefusedError:
            raise httpx.ConnectError("[Errno 111] Connection refused", request=request) from None
        except NoReplyError:
            self._clock.sleep(patience)
            raise httpx.ReadTimeout("timed out", request=request) from None
        if reply.delay_s:
            self._clock.sleep(reply.delay_s)
        return httpx.Response(reply.status, headers=reply.headers, content=reply.text.encode())

    def _reply_to(self, request: httpx.Request, patience: float) -> Reply:
        member = self._members.get(request.url.netloc)
        if member is None:
            raise RefusedError
        target = request.url.raw_path.decode()
        reply = self._handle(Request(request.method, target, request.headers, request.read()), member)
        if reply.delay_s > patience:
            raise NoReplyError
        return reply
