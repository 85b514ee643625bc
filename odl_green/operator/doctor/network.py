"""Link discovery, and whether the config fits the network."""

import os
from collections.abc import Iterator
from typing import NamedTuple, Self

from odl_green.config.legacy import is_router
from odl_green.config.schema import Config
from odl_green.config.subnets import skipped_routers
from odl_green.control.links.wires import Wire, working_wires
from odl_green.daemon.legacy import Legacy
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.state import StateDir
from odl_green.forwarding.pipeline import LLDP_RULE
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.operator.discovery import unlinked_switches
from odl_green.operator.doctor.finding import Finding, fail, ok, warn
from odl_green.text import counted, listed


class Cabling(NamedTuple):
    seen: Observation
    wires: list[Wire]
    """The links that work."""
    asleep: list[Wire]
    faults: list[str]
    """Copies of our record that cannot be read."""
    links: list[tuple[Port, Port]]
    """All that work now, and all that the daemon has known."""

    @classmethod
    def of(cls, seen: Observation, controller: Controller, config: Config | None) -> Self:
        if config is None:
            return cls(seen, list(working_wires(seen, ())), [], [], [])
        store = Store(StateDir(config.state_dir), controller)
        store.load(controller.records())
        seen = Legacy(config).added_to(seen)
        asleep = [each.link.wire for each in store.ports.values()]
        wires = list(working_wires(seen, ()))
        return cls(
            seen, wires, asleep, store.faults, [each.ends for each in (*wires, *asleep, *store.known_wires)]
        )


def links(wiring: Cabling, config: Config | None) -> Iterator[Finding]:
    seen, check = wiring.seen, "link discovery"
    resting = {port.switch for wire in wiring.asleep for port in wire.ends}
    unlinked = [switch for switch in unlinked_switches(seen) if switch not in resting]
    without_rule = [switch for switch in unlinked if LLDP_RULE.key.cookie not in seen.switches[switch].rules]
    one_way = sorted(f"{a} to {b}" for a, b in seen.adjacencies if (b, a) not in seen.adjacencies)
    if without_rule:
        remedy = "run again with --discover, which adds one rule a switch to send LLDP to the controller"
        detail = f"no link is seen at {listed(without_rule)}"
        if config and not config.dry_run:
            yield warn(check, detail, f"start the daemon, or {remedy}")
        else:
            yield fail(check, detail, remedy)
    elif unlinked:
        remedy = "wait 10 s; then check the cables, and that no rule of a higher priority takes LLDP"
        yield fail(check, f"no link is seen at {listed(unlinked)}, although the LLDP rule is there", remedy)
    if one_way:
        remedy = "wait 10 s; then check the cable, and the LLDP rule at the near end. Such a link is not used"
        yield warn(check, f"seen one way only: {listed(one_way)}", remedy)
    if not unlinked and not one_way:
        ours = f", and {len(wiring.asleep)} that we put to sleep" if wiring.asleep else ""
        yield ok(check, f"{counted(len(wiring.wires), 'link')} seen both ways{ours}")


def edges(wiring: Cabling, config: Config) -> Iterator[Finding]:
    seen, check = wiring.seen, "edges"
    ports = sorted({edge.port for edge in config.edges if not is_router(edge.port.switch)})
    views = {port: seen.port(port) for port in ports}
    linked = {port for ends in seen.adjacencies for port in ends}
    findings = []
    if absent := [port for port, view in views.items() if view is None]:
        remedy = "correct edges, or connect the switch; odl-green init lists the ports that exist"
        findings.append(fail(check, f"the controller does not show {listed(absent)}", remedy))
    if inner := [port for port in ports if port in linked]:
        remedy = "remove it from edges: the link there is not used while it is listed"
        findings.append(fail(check, f"another switch is behind {listed(inner)}", remedy))
    if dark := [port for port, view in views.items() if view and not view.up]:
        findings.append(warn(check, f"down: {listed(dark)}", "connect the host, or bring the port up"))
    loose = [
        port
        for switch, each in seen.switches.items()
        for number, view in sorted(each.ports.items())
        if (port := Port(switch, number)) not in linked and port not in views
        if view.up and port not in config.controller_ports
    ]
    if loose and not unlinked_switches(seen):
        remedy = "list it under edges if hosts are behind it; we do not forward their traffic otherwise"
        findings.append(warn(check, f"up, but neither an edge nor on a link: {listed(loose)}", remedy))
    yield from findings or [ok(check, f"{counted(len(ports), 'port')}, all up")]


def routers(config: Config) -> Iterator[Finding]:
    for skip in skipped_routers(config.edges):
        yield fail("routers", skip, "set lan under edges; docs/configuration.md has an example")


def state_dir(config: Config, wiring: Cabling) -> Iterator[Finding]:
    folder, check = config.state_dir.absolute(), "state_dir"
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    if wiring.faults:
        yield fail(check, wiring.faults[0], "run odl-green restore, and then remove the damaged copy")
    elif not os.access(nearest, os.W_OK | os.X_OK):
        remedy = "give it to the daemon's user, or set state_dir to a folder of theirs"
        yield (warn if config.dry_run else fail)(check, f"this user cannot write to {folder}", remedy)
    else:
        yield ok(check, f"{folder} can be written")
