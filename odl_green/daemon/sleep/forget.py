"""Striking hardware that is gone from the record. A running leader is asked to, through the controller."""

import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from odl_green.config.legacy import is_router
from odl_green.config.schema import Config
from odl_green.control.links.view import View
from odl_green.daemon.leadership import Guard
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.ports import Ports
from odl_green.daemon.sleep.restore import one_view, visit
from odl_green.daemon.sleep.store import Store
from odl_green.errors import InputError, OdlGreenError, suggestion
from odl_green.forwarding.steps import Write
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.text import listed

REQUEST = "forget"
"""The record in which the links to forget wait for the leader."""
_POLL_S = 0.5


def forget(config: Config, controller: Controller, names: Sequence[str], clock: Clock) -> CycleReport:
    """With no names, all that is surely gone."""
    report = CycleReport(0, clock.now())
    with visit(config, controller, clock) as found:
        observation = controller.observe_ports()
        view = one_view(found.store, observation)
        links = _chosen(names, view, observation)
        if not links:
            return report
        if not found.running:
            strike_off(
                links, found.store, Ports(controller, found.store, clock, Guard()), controller, observation
            )
            found.store.commit(disk=found.ours)
            found.store.share_links()
        if found.led and not _leader_did(links, config, controller, clock):
            report.warnings.append("the leader has not answered; it will forget them in its next cycle")
    for link in links:
        report.note("forget", link, "its hardware is gone")
    lost = {switch for link in links for switch in view.wires[link].switches} - observation.switches.keys()
    if edges := sorted(lost.intersection(edge.port.switch for edge in config.edges)):
        report.warnings.append(f"remove the edges on {listed(edges)} from the config, or nothing will sleep")
    return report


def _chosen(names: Sequence[str], view: View, observation: Observation) -> list[str]:
    if not names:
        if view.wires and not observation.switches:
            raise OdlGreenError(
                "the controller shows no switches, and may only be starting; name those to forget"
            )
        return sorted(view.gone)
    chosen: set[str] = set()
    for name in names:
        wires = [wire for wire in view.wires.values() if name in wire.names]
        if not wires:
            known = {each for wire in view.wires.values() for each in wire.names}
            raise InputError(f"no switch, port or link is known as {name!r}{suggestion(name, known)}")
        if name in observation.switches or any(all(map(observation.port, wire.ends)) for wire in wires):
            raise InputError(f"the controller still shows {name}, so it cannot be forgotten")
        chosen.update(wire.id for wire in wires)
    return sorted(chosen)


def _leader_did(links: Sequence[str], config: Config, controller: Controller, clock: Clock) -> bool:
    waiting = requested(controller.records())
    controller.put_records({REQUEST: json.dumps({"version": 1, "links": sorted({*waiting, *links})})})
    deadline = clock.monotonic() + config.interval_s + config.confirm_timeout_s
    while REQUEST in controller.records():
        if clock.monotonic() >= deadline:
            return False
        clock.sleep(_POLL_S)
    return True


def requested(records: Mapping[str, str]) -> list[str]:
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        return [link for link in json.loads(records[REQUEST])["links"] if isinstance(link, str)]
    return []


def strike_off(
    links: Collection[str], store: Store, ports: Ports, controller: Controller, observation: Observation
) -> list[str]:
    """Returns the links that were struck off. An end that we shut and that is still there is woken first."""
    known = {wire.id: wire for wire in store.known_wires}
    wires = [
        known[link] for link in links if link in known and not all(map(observation.port, known[link].ends))
    ]
    shut = [port for wire in wires for port in wire.ends if port in store.ports]
    woken = ports.bring_up(shut, observation)
    for port in shut:
        if port in woken or not observation.port(port):
            del store.ports[port]
    struck = [wire.id for wire in wires if store.ports.keys().isdisjoint(wire.ends)]
    store.wires = tuple(wire for wire in store.wires if wire.id not in struck)
    wired = {switch for wire in store.known_wires for switch in wire.switches}
    lost = {switch for wire in wires for switch in wire.switches} - wired - observation.switches.keys()
    store.units = {unit: off for unit, off in store.units.items() if unit.switch not in lost}
    for port in (port for wire in wires if wire.id in struck for port in wire.ends):
        if not (is_router(port.switch) or observation.port(port)):
            store.costs.pop(port, None)
    # The datastore would give these rules to the next switch that takes such an id.
    for switch, tables in controller.configured().items():
        if switch in lost:
            controller.store(Write(switch, rule, True) for rule in tables.rules.values())
            controller.store(Write(switch, group, True) for group in tables.groups.values())
    return struck
