"""What each path answers."""

import json
from http import HTTPStatus
from threading import Lock
from typing import NamedTuple

from prometheus_client import generate_latest

from odl_green.daemon.monitoring.metrics import Metrics
from odl_green.daemon.monitoring.monitor import Monitor
from odl_green.daemon.monitoring.saved import encode_cycle
from odl_green.daemon.monitoring.status import Status
from odl_green.model.network import Network
from odl_green.text import safe

REFRESH_S = 10
_JSON = "application/json"
_PROMETHEUS = "text/plain; version=0.0.4"


class Page(NamedTuple):
    text: str
    content_type: str = "text/plain"
    status: HTTPStatus = HTTPStatus.OK


class Pages:
    def __init__(self, monitor: Monitor, metrics: Metrics) -> None:
        self._monitor, self._metrics = monitor, metrics
        self._costly = Lock()
        """One drawing or encoding at a time, since they compete with the cycle for the interpreter."""
        self._drawn: tuple[object, Page] | None = None

    def public(self, path: str) -> Page:
        match path:
            case "/":
                return self._map()
            case "/metrics":
                return Page(generate_latest(self._metrics.registry).decode(), _PROMETHEUS)
            case "/healthz":
                return _probe(["a cycle is stuck"] if self._monitor.stalled else [])
            case "/readyz":
                return _probe(self._monitor.status().problems)
            case "/status":
                return Page(self._monitor.status().model_dump_json(), _JSON)
        return _missing("the paths are /, /metrics, /healthz, /readyz and /status")

    def local(self, path: str) -> Page:
        """Also the kept cycles, which hold the whole traffic matrix."""
        if not path.startswith("/cycles"):
            return self.public(path)
        cycles = {f"/cycles/{number}": cycle for number, cycle in self._monitor.cycles().items()}
        if path == "/cycles":
            return Page(json.dumps([cycle.number for cycle in cycles.values()]), _JSON)
        cycle = self._monitor.snapshot.latest if path == "/cycles/latest" else cycles.get(path)
        with self._costly:
            return Page(encode_cycle(cycle), _JSON) if cycle else _missing("that cycle is not kept")

    def _map(self) -> Page:
        with self._costly:
            status = self._monitor.status()
            shown = status.cycle, status.current, status.daemon
            if self._drawn is None or self._drawn[0] != shown:
                self._drawn = shown, Page(_map_page(status, self._monitor.snapshot.network), "text/html")
            return self._drawn[1]


def _probe(problems: list[str]) -> Page:
    text = "".join(f"{safe(line)}\n" for line in problems or ["ok"])
    return Page(text, status=HTTPStatus.SERVICE_UNAVAILABLE if problems else HTTPStatus.OK)


def _missing(text: str) -> Page:
    return Page(f"{text}\n", status=HTTPStatus.NOT_FOUND)


def _map_page(status: Status, network: Network) -> str:
    from odl_green.studies.report import live_page  # The plotting library is slow to load.

    return live_page(
        network,
        {link.id: (link.state.value, link.utilization) for link in status.links},
        facts=status.facts(),
        notices=status.notices(),
        refresh_s=REFRESH_S,
    )
