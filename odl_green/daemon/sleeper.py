"""Which ports and units to wake for the plan, and which are now safe to put to sleep."""

from collections.abc import Collection

from odl_green.control.links import LinkTracker
from odl_green.control.wires import LinkState, Wire
from odl_green.daemon.ledger import Ledger
from odl_green.daemon.record import CycleRecord
from odl_green.daemon.site import Site
from odl_green.daemon.survey import Survey
from odl_green.daemon.switchgear import Switchgear
from odl_green.daemon.units import idle_units
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.walker import ports_in_use
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port

HURRY_S = 1.0
HURRY_FOR_S = 10.0
"""Just after a wake, cycles come quickly, so that the link is used as soon as it is back."""


class Sleeper:
    def __init__(
        self, site: Site, ledger: Ledger, switchgear: Switchgear, links: LinkTracker, clock: Clock
    ) -> None:
        self._site, self._ledger, self._switchgear = site, ledger, switchgear
        self._links, self._clock = links, clock
        self._woke_at = float("-inf")

    def wake(self, needed: Collection[str], why: str, survey: Survey, record: CycleRecord) -> None:
        """Start on the ``needed`` links, and go on with those that have not woken yet."""
        now, known = self._clock.monotonic(), survey.view.wires
        for link in needed:
            self._links.expect_wake(link, now)
            record.note("wake", link, why)
            self._woke_at = now
        wires = [known[link] for link in sorted(self._links.awaited)]
        # No plan will ever ask for a link that has been recabled, or whose port is now an edge.
        former = [each.link.wire for each in self._ledger.ports.values() if each.link.wire.id not in known]
        told = self._switchgear.wake([*wires, *former], self._site.cards, survey.observation, record)
        for wire in former:
            if any(port in told for port in wire.ends):
                record.note("wake", wire.id, "its ports are no longer the ends of one link")
        if wires and now - self._woke_at < HURRY_FOR_S:
            record.next_in_s = min(record.next_in_s, HURRY_S)

    def shut(self, spare: Collection[str], survey: Survey, tables: Tables, record: CycleRecord) -> list[str]:
        """Of the ``spare`` links, those that are idle and that no rule uses. Returns the ones seen down."""
        idle = self._site.config.idle_kbps / 1000
        links, settled = survey.fabric.network.link_by_id, survey.estimate.settled
        mbps = {link: max(settled.get(arc, float("inf")) for arc in links[link].arcs) for link in spare}
        quiet = [survey.view.wires[link] for link in spare if mbps[link] <= idle]
        in_use = ports_in_use(tables) if quiet else set()
        ends = {self._end_to_shut(wire): wire for wire in quiet if in_use.isdisjoint(wire.ends)}
        down = [wire.id for wire in self._switchgear.shut(ends, survey.observation, record)]
        for link in down:
            idleness = f"its counters show it idle, at {1000 * mbps[link]:.2g} kbit/s"
            record.note("sleep", link, f"no rule of ours uses it, and {idleness}")
        return down

    def power_off(self, wanted: Collection[str], survey: Survey, record: CycleRecord) -> None:
        wires = survey.view.wires
        asleep = survey.view.in_state(LinkState.ASLEEP).difference(wanted)
        units = idle_units(self._site, survey.observation, {p for link in asleep for p in wires[link].ends})
        # A port that is waking has no carrier yet, so its unit looks idle.
        waking = {port.switch for link in self._links.awaited for port in wires[link].ends}
        self._switchgear.turn_off((unit for unit in units if unit.switch not in waking), record)

    def _end_to_shut(self, wire: Wire) -> Port:
        """One end takes both down. An edge switch is never powered off, so its port can always be woken."""
        ours = (port for port in wire.ends if port.switch not in self._site.legacy.routers)
        return min(ours, key=lambda port: port.switch not in self._site.edge_switches)
