"""Prometheus metrics. A figure that is not known now is left out, never served stale or as zero."""

from collections.abc import Callable, Iterator, Mapping
from typing import Literal, get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from odl_green.control.links.wires import LinkState
from odl_green.daemon.monitoring.status import Status
from odl_green.daemon.report import CycleReport, Mode

NAMESPACE = "odl_green"
Reload = Literal["applied", "refused"]

_CYCLE_BUCKETS_S = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120)
_WAKE_BUCKETS_S = (1, 2, 3, 5, 7.5, 10, 15, 30, 60, 90, 180)
_BYTES_A_MBIT = 1e6 / 8


class Metrics:
    def __init__(self, status: Callable[[], Status]) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self.registry.register(_Present(status))
        ProcessCollector(registry=self.registry)
        self._cycles = self._counter("cycles", "Cycles, by how they ended.", mode=(*get_args(Mode), "bug"))
        self._transitions = self._counter(
            "link_transitions", "Changes of a link's state, by the new state.", to=tuple(LinkState)
        )
        self._reloads = self._counter("config_reloads", "Reloads of the config.", result=get_args(Reload))
        self._energy = self._counter("energy_saved_joules", "Modelled energy saved while this daemon led.")
        self._unconfirmed = self._counter("unconfirmed_rules", "Writes that were not seen on their switch.")
        self._errors = self._counter("errors", "Errors in the decision log.")
        self._requests = self._counter("controller_requests", "Requests to the controller.")
        self._writes = self._counter("controller_writes", "Requests that changed the controller.")
        self._cycle_s = self._histogram("cycle_duration_seconds", "How long a cycle took.", _CYCLE_BUCKETS_S)
        self._wake_s = self._histogram(
            "wake_duration_seconds", "From waking a link until it was usable.", _WAKE_BUCKETS_S
        )
        self._config_ok = Gauge(
            f"{NAMESPACE}_config_ok", "0 while the latest reload was refused.", registry=self.registry
        )
        self._config_ok.set(1)
        self._last: CycleReport | None = None
        self._waking_since: dict[str, float] = {}

    def _counter(self, name: str, text: str, **labels: tuple[str, ...]) -> Counter:
        counter = Counter(name, text, list(labels), namespace=NAMESPACE, registry=self.registry)
        # A series that starts at 1 would hide its first increase.
        for values in labels.values():
            for value in values:
                counter.labels(value)
        return counter

    def _histogram(self, name: str, text: str, buckets: tuple[float, ...]) -> Histogram:
        return Histogram(name, text, namespace=NAMESPACE, registry=self.registry, buckets=buckets)

    def saw(self, report: CycleReport) -> None:
        self._cycles.labels(report.mode).inc()
        self._cycle_s.observe(report.seconds)
        self._unconfirmed.inc(report.unconfirmed)
        self._errors.inc(len(report.errors))
        self._requests.inc(report.requests + report.watch_requests)
        self._writes.inc(report.writes)
        last, self._last = self._last, report
        if last is None:
            return
        if last.mode == report.mode == "active":
            saved_w = min(each.power_all_on_w - each.power_w for each in (last, report))
            # The calendar may jump; the pause and the cycle's length do not.
            self._energy.inc(max(saved_w, 0.0) * (last.next_in_s + report.seconds))
        for link, each in report.links.items():
            if link in last.links and last.links[link].state != each.state:
                self._changed(link, each.state, each.since)

    def _changed(self, link: str, state: LinkState, at: float) -> None:
        self._transitions.labels(state).inc()
        if state == LinkState.WAKING:
            self._waking_since[link] = at
        elif state != LinkState.FAILED:  # An overdue wake counts when it ends.
            since = self._waking_since.pop(link, None)
            if since is not None and state in (LinkState.AWAKE, LinkState.DRAINING):
                self._wake_s.observe(max(at - since, 0.0))

    def bug(self) -> None:
        self._cycles.labels("bug").inc()

    def reloaded(self, result: Reload) -> None:
        self._reloads.labels(result).inc()
        self._config_ok.set(result == "applied")


class _Present(Collector):
    def __init__(self, status: Callable[[], Status]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status()
        links = status.links if status.current else []
        yield _gauge("ready", "1 while /readyz answers 200.", status.well)
        yield _by("mode", "1 for what the daemon is doing.", "mode", {status.daemon: 1})
        yield _gauge("doubts", "Reasons why nothing may go to sleep now.", len(status.doubts))
        yield _gauge("held_out", "Switches, ports and hooks that keep refusing.", len(status.held_out))
        yield _gauge("counters_age_seconds", "The age of the oldest counter in use.", status.counter_age_s)
        yield _gauge("power_watts", "Modelled power.", status.power_w)
        yield _gauge("power_all_on_watts", "Modelled power with every link awake.", status.power_all_on_w)
        yield _gauge("peak_utilization_ratio", "The load of the fullest link.", status.peak_utilization)
        worst = status.worst_cut_utilization
        yield _gauge(
            "worst_cut_utilization_ratio", "The load of the fullest link after the worst cut.", worst
        )
        yield _gauge("failure_utilization_ratio", "The limit on that load.", status.failure_limit)
        demand = None if status.demand_mbps is None else status.demand_mbps * _BYTES_A_MBIT
        yield _gauge("demand_bytes_per_second", "Traffic between edge switches.", demand)
        counts = {state.value: sum(link.state == state for link in links) for state in LinkState}
        yield _by("links", "Links by state.", "state", counts if status.current else {})
        asleep = {link.id: link.state == LinkState.ASLEEP for link in links}
        yield _by("link_asleep", "1 for a link that is asleep.", "link", asleep)
        loads = {link.id: link.utilization for link in links if link.utilization is not None}
        yield _by("link_utilization_ratio", "The load of a link's fuller direction.", "link", loads)


def _gauge(name: str, text: str, value: float | None) -> Metric:
    return GaugeMetricFamily(f"{NAMESPACE}_{name}", text, value)


def _by(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"{NAMESPACE}_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
