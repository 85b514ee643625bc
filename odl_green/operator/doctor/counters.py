"""Whether counters are fresh, and whether port speeds can be believed."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from odl_green.config.schema import Config
from odl_green.control.links.wires import Wire, switch_order
from odl_green.control.rates import Rates
from odl_green.daemon.network import LiveNetwork
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, Sample
from odl_green.odl.controller import Controller
from odl_green.operator.doctor.finding import Finding, fail, ok, warn
from odl_green.text import listed

PAUSE_S = 0.5
VIRTUAL_MBPS = 10_000
"""What a veth or an Open vSwitch port reports, however it is shaped."""
PLAUSIBLE_MBPS = (1, 1_600_000)
_OVER_CAPACITY = 1.1
_STATE_IT = "set capacity_mbps, for all links or under ports for one"


class Readings(NamedTuple):
    seen: Observation
    periods_s: dict[str, float]
    """Between two polls, on the clock of each switch whose counters moved."""
    sent_mbps: dict[Port, float]
    frozen: list[str]
    uncounted: list[Port]


def _limit_s(config: Config | None) -> float:
    return config.stale_after_s if config else float(Config.model_fields["stale_after_s"].default)


def _samples(seen: Observation, switches: Collection[str]) -> dict[Port, Sample | None]:
    return {
        Port(switch, number): view.sent
        for switch, each in seen.switches.items()
        for number, view in each.ports.items()
        if view.up and switch in switches
    }


def watch(
    controller: Controller, seen: Observation, switches: Collection[str], config: Config | None, clock: Clock
) -> Readings:
    """Until the controller has polled these switches again, or the daemon would call its counters stale."""
    rates: Rates[Port] = Rates()
    start = clock.monotonic()
    first: dict[Port, float] = {}
    periods: dict[str, float] = {}
    while True:
        samples = _samples(seen, switches)
        measured = rates.update(samples, clock.monotonic())
        for port, sample in samples.items():
            if sample and (period := sample.seconds - first.setdefault(port, sample.seconds)) > 0:
                periods.setdefault(port.switch, period)
        frozen = sorted({port.switch for port in samples} - periods.keys(), key=switch_order)
        if not frozen or clock.monotonic() - start >= _limit_s(config):
            sent = {port: rate.mbps for port, rate in measured.items() if rate.mbps}
            uncounted = [port for port, sample in samples.items() if sample is None]
            return Readings(seen, periods, sent, frozen, uncounted)
        clock.sleep(PAUSE_S)
        seen = controller.observe()


def age(readings: Readings, config: Config | None) -> Iterator[Finding]:
    check, limit = "counter age", _limit_s(config)
    slowest = max(readings.periods_s.values(), default=0.0)
    remedy = (
        "in etc/org.opendaylight.openflowplugin.cfg, keep is-statistics-polling-on true and "
        "basic-timer-delay near 3000; or raise stale_after_s"
    )
    if readings.frozen:
        yield fail(check, f"no new counters in {limit:g} s from {listed(readings.frozen)}", remedy)
    elif missing := readings.uncounted:
        remedy = "the switch must report the bytes that each port sends"
        yield warn(check, f"no counter on {listed(missing)}; nothing sleeps while a link lacks one", remedy)
    elif slowest > limit / 2:
        yield warn(check, f"polls are up to {slowest:.1f} s apart, and stale at {limit:g} s", remedy)
    elif readings.periods_s:
        yield ok(check, f"the controller polls each switch every {slowest:.1f} s or sooner")


def speeds(wires: Sequence[Wire], readings: Readings, config: Config | None) -> Iterator[Finding]:
    if not wires:
        return
    check, site = "port speeds", LiveNetwork(config) if config else None
    capacity = {wire: site.capacity_mbps(wire) if site else wire.speed_mbps for wire in wires}
    believed = [wire for wire in wires if wire.speed_mbps and not _stated(wire, site)]
    low, high = PLAUSIBLE_MBPS
    suspects = {
        "no speed is reported, so nothing will sleep": [wire for wire in wires if not capacity[wire]],
        "the two ends report different speeds": [
            wire
            for wire in believed
            if len({view.speed_mbps for port in wire.ends if (view := readings.seen.port(port))}) > 1
        ],
        "no Ethernet port has the reported speed": [
            wire for wire in believed if not low <= (wire.speed_mbps or 0) <= high
        ],
        "10 Gbit/s is reported, as virtual ports do whatever they can carry": [
            wire for wire in believed if wire.speed_mbps == VIRTUAL_MBPS
        ],
        "more is carried than the capacity allows": [
            wire
            for wire, mbps in capacity.items()
            if mbps and any(readings.sent_mbps.get(port, 0) > mbps * _OVER_CAPACITY for port in wire.ends)
        ],
    }
    for cause, found in suspects.items():
        if found:
            level = warn if all(capacity[wire] for wire in found) else fail
            yield level(check, f"{cause}: {listed((wire.id for wire in found), 2)}", _STATE_IT)
    if not any(suspects.values()):
        yield ok(check, f"{len(believed)} as reported, {len(wires) - len(believed)} from the config")


def _stated(wire: Wire, site: LiveNetwork | None) -> bool:
    """Whether the config overrides the reported speed."""
    return site is not None and site.capacity_mbps(wire._replace(speed_mbps=-1)) != -1
