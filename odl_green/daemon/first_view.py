"""Whether the view is whole enough for a daemon that has just started to take the network over."""

from odl_green.daemon.survey import Survey
from odl_green.forwarding.rules import ARP, IPV4, Tables
from odl_green.forwarding.walker import ports_in_use
from odl_green.model.fabric import Port
from odl_green.text import listed

STRANGER_PATIENCE_S = 20.0
PATIENCE_S = 120.0


class FirstView:
    def __init__(self) -> None:
        self._since = float("inf")

    def lost_sight(self) -> None:
        self._since = float("inf")

    def reasons_to_wait(self, survey: Survey, installed: Tables, now: float) -> list[str]:
        """Most may never mend, and sleeping links need watching, so patience with them ends."""
        view = survey.view
        if view.doubts and (view.unreachable or not view.wires):
            # The rules on a switch that is out of reach cannot be read, so no change is known to be safe.
            self.lost_sight()
        self._since = min(self._since, now)
        reasons: list[str] = []
        if now - self._since < PATIENCE_S:
            reasons += view.doubts
            if strays := _stray_ports(survey, installed):
                reasons.append(f"installed rules use {listed(strays)}, where the controller shows no link")
        if view.strangers and now - self._since < STRANGER_PATIENCE_S:
            reasons.append(f"waiting for {listed(view.strangers)}, which the edges name, to connect")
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
