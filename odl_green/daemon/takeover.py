"""Whether a daemon that has just taken the lead knows enough to change anything."""

from odl_green.daemon.observe import Survey
from odl_green.forwarding.rules import ARP, IPV4, Tables
from odl_green.forwarding.walker import ports_in_use
from odl_green.model.fabric import Port
from odl_green.text import listed

MEASURE_S = 10.0
"""Three of the controller's polls. Counters that take longer must not keep a failure from being repaired."""
STRANGERS_S = 20.0
LINKS_S = 120.0


class Takeover:
    """Some reasons to wait never go away, and sleeping links need watching, so each has a time limit."""

    def __init__(self) -> None:
        self._since = float("inf")
        self.is_over = False
        """Once there has been no reason to wait, there never is again."""

    def reasons_to_wait(self, survey: Survey, installed: Tables, now: float) -> list[str]:
        if self.is_over:
            return []
        view = survey.view
        if not survey.continuous or (view.discovering and not view.wires):
            self._since = now
        self._since = min(self._since, now)
        waited_s = now - self._since
        reasons: list[str] = []
        if waited_s < LINKS_S:
            reasons += view.doubts if view.discovering else ()
            if strays := _stray_ports(survey, installed):
                reasons.append(f"installed rules use {listed(strays)}, where the controller shows no link")
        if view.strangers and waited_s < STRANGERS_S:
            reasons.append(f"waiting for {listed(view.strangers)}, which the edges name, to connect")
        if survey.estimate.unmeasured and waited_s < MEASURE_S:
            reasons.append("traffic is measured before any is moved")
        self.is_over = not reasons
        return reasons


def _stray_ports(survey: Survey, installed: Tables) -> list[Port]:
    """With no record of the links, the installed rules still tell which ones the view should have."""
    known = {port for wire in survey.view.wires.values() for port in wire.ends}
    known |= {edge.port for edge in survey.fabric.edges}
    former_edges = {
        (switch, key.match.in_port)
        for switch, tables in installed.items()
        for key in tables.rules
        if key.match.eth_type in (IPV4, ARP)
    }
    views = {port: survey.observation.port(port) for port in ports_in_use(installed) - known - former_edges}
    return sorted(port for port, view in views.items() if view and view.up)
