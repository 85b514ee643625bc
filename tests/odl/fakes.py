"""Controllers faked at the httpx transport, and answers captured from OpenDaylight Titanium."""

import json
from pathlib import Path

import httpx

from odl_green.model.clock import ManualClock
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings

URL = "http://odl.test:8181"
KNOWN_ROOT = {"root": "/rests", "dialect": "rfc8040"}


def capture(name):
    return json.loads((Path(__file__).parent / "captures" / f"titanium-{name}.json").read_text())


def inventory():
    return {"opendaylight-inventory:nodes": {"node": capture("node")["opendaylight-inventory:node"]}}


def connect(handler, clock=None, **settings):
    return Controller(
        ControllerSettings(**{"url": URL} | settings),
        transport=httpx.MockTransport(handler),
        clock=clock or ManualClock(),
    )


def serving(topology=None, nodes=None):
    """Answers reads with the captures, or with these documents."""

    def handler(request):
        if "network-topology" in request.url.path:
            return httpx.Response(200, json=capture("topology") if topology is None else topology)
        return httpx.Response(200, json=inventory() if nodes is None else nodes)

    return handler


def failure(status, tag, message="it failed"):
    return httpx.Response(status, json={"errors": {"error": [{"error-tag": tag, "error-message": message}]}})


def refuse(request):
    raise httpx.ConnectError("[Errno 111] Connection refused")


def hang(clock):
    def handler(request):
        clock.sleep(request.extensions["timeout"]["read"])
        raise httpx.ReadTimeout("timed out")

    return handler


def in_turn(*handlers):
    """Each answers one request, and the last all the rest. ``.seen`` lists the requests."""

    def handler(request):
        handler.seen.append(request)
        step = handlers[min(len(handler.seen), len(handlers)) - 1]
        return step(request) if callable(step) else step

    handler.seen = []
    return handler
