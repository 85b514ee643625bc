"""Which ports and units to wake for the plan, and which are now safe to put to sleep."""

from collections.abc import Collection, Iterator

from odl_green.control.holds import Hold
from odl_green.control.links.tracker import LinkTracker
from odl_green.control.links.wires import LinkState, Wire
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.ports import Ports
from odl_green.daemon.sleep.store import Store, Unit
from odl_green.daemon.sleep.units import Units, units_of
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.walker import ports_in_use
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation


class Sleeper:
    def __init__(
        self, live: LiveNetwork, store: Store, ports: Ports, units: Units, links: LinkTracker, clock: Clock
    ) -> None:
        self._live, self._store, self._ports, self._units = live, store, ports, units
        self._links, self._clock = links, clock
        self._woke_at = float("-inf")

    @property
    def waking_s(self) -> float:
        """Since the last wake, while some link is still awaited."""
        return self._clock.monotonic() - self._woke_at if self._links.awaited else float("inf")

    def reconcile(self, observation: Observation, report: CycleReport) -> None:
        """Bring the record into line with what the ports and hooks have really done."""
        awaited = self._links.awaited
        waking = (
            [port for wire in self._store.wires if wire.id in awaited for port in wire.ends]
            if awaited
            else []
        )
        self._ports.reconcile(observation, report)
        self._units.collect(report)
        self._units.reconcile(observation, self._live.cards, waking, self._live.config.wake_timeout_s, report)

    def pins(self, survey: Survey) -> dict[str, str]:
        """The links that are planned as awake for now because they will not sleep, and why."""
        holds, now = self._ports.will_not_shut, self._clock.monotonic()
        stuck = {port for port in holds if not holds.is_due(port, now)}
        wires = survey.view.wires.values() if stuck else ()
        return {wire.id: f"{port} will not go down" for wire in wires for port in wire.ends if port in stuck}

    def holds(self) -> Iterator[tuple[str, Hold]]:
        for ports in self._ports.will_not_shut, self._ports.will_not_wake:
            yield from ((f"port {port}", ports[port]) for port in ports)
        for units in self._units.refusing.values():
            yield from ((str(unit), units[unit]) for unit in units)

    def wake(self, wanted: Collection[str], why: str, survey: Survey, report: CycleReport) -> list[str]:
        """Returns the wanted links that were asleep. It also goes on with those that have not woken."""
        now, known, cards = self._clock.monotonic(), survey.view.wires, self._live.cards
        needed = sorted(survey.view.in_state(LinkState.ASLEEP).intersection(wanted) - self._links.awaited)
        for link in needed:
            self._links.expect_wake(link, now)
            report.note("wake", link, why)
            self._woke_at = now
        # No plan will ever ask for a link that has been recabled, or whose port is now an edge.
        former = [each.link.wire for each in self._store.ports.values() if each.link.wire.id not in known]
        wires = [*(known[link] for link in sorted(self._links.awaited)), *former]
        self._units.turn_on(units_of((port for wire in wires for port in wire.ends), cards))
        # A link must not come up, and take traffic, while a hook is still turning its unit off.
        going_off = self._units.going_off
        ends = [
            port for wire in wires if going_off.isdisjoint(units_of(wire.ends, cards)) for port in wire.ends
        ]
        told = self._ports.wake(ends, survey.observation)
        for wire in former:
            if any(port in told for port in wire.ends):
                report.note("wake", wire.id, "its ports are no longer the ends of one link")
        return needed

    def shut(self, spare: Collection[str], survey: Survey, tables: Tables, report: CycleReport) -> list[str]:
        """Of the ``spare`` links, those that are idle and that no rule uses. Returns the ones seen down."""
        idle = self._live.config.idle_kbps / 1000
        links, settled = survey.fabric.network.link_by_id, survey.estimate.settled
        mbps = {link: max(settled.get(arc, float("inf")) for arc in links[link].arcs) for link in spare}
        quiet = [survey.view.wires[link] for link in spare if mbps[link] <= idle]
        in_use = ports_in_use(tables) if quiet else set()
        ends = {self._end_to_shut(wire): wire for wire in quiet if in_use.isdisjoint(wire.ends)}
        down = [wire.id for wire in self._ports.shut(ends, survey.observation)]
        for link in down:
            idleness = f"its counters show it idle, at {1000 * mbps[link]:.2g} kbit/s"
            report.note("sleep", link, f"no rule of ours uses it, and {idleness}")
        return down

    def power_off(self, wanted: Collection[str], survey: Survey) -> None:
        wires = survey.view.wires
        asleep = survey.view.in_state(LinkState.ASLEEP).difference(wanted)
        units = self._idle_units(survey.observation, {port for link in asleep for port in wires[link].ends})
        # A port that is waking has no carrier yet, so its unit looks idle.
        waking = {switch for link in self._links.awaited for switch in wires[link].switches}
        self._units.turn_off(unit for unit in units if unit.switch not in waking)

    def _idle_units(self, observation: Observation, asleep: Collection[Port]) -> Iterator[Unit]:
        """``asleep`` holds both ends of each link that is asleep and not wanted."""
        live = self._live
        hooks, options = live.config.hooks, live.config.planning
        if hooks is None:
            return
        chassis_sleep = hooks.chassis and not options.keep_switches and not options.controllers
        for switch, view in observation.switches.items():
            ports = {Port(switch, number): port for number, port in view.ports.items()}
            # A port with carrier has something on it that we may know nothing about.
            busy = {port for port, each in ports.items() if each.up}
            busy |= {port for port in live.edge_ports if port.switch == switch}
            if chassis_sleep and not busy and any(port in asleep for port in ports):
                yield Unit(switch)
            elif hooks.line_cards:
                cards = {port: card for port, card in live.cards.items() if port.switch == switch}
                needed = {card for port, card in cards.items() if port in busy}
                resting = {card for port, card in cards.items() if port in asleep}
                yield from (Unit(switch, card) for card in sorted(resting - needed))

    def _end_to_shut(self, wire: Wire) -> Port:
        """One end takes both down. An edge switch is never powered off, so its port can always be woken."""
        ours = (port for port in wire.ends if port.switch not in self._live.legacy.routers)
        return min(ours, key=lambda port: port.switch not in self._live.edge_switches)
