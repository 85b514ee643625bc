"""Whether the view is whole enough for a daemon that has just started to take the network over."""

from odl_green.daemon.survey import Survey
from odl_green.forwarding.rules import ARP, IPV4, Tables
from odl_green.forwarding.walker import ports_in_use
from odl_green.model.fabric import Port
from odl_green.text import listed

STRANGER_PATIENCE_S = 20.0
STRAY_PATIENCE_S = 120.0


def reasons_to_wait(survey: Survey, installed: Tables, waited_s: float) -> list[str]:
    """Besides the view's own doubts. These may be mistakes that never mend, so patience with them ends."""
    reasons = []
    if survey.view.strangers and waited_s < STRANGER_PATIENCE_S:
        reasons.append(f"waiting for {listed(survey.view.strangers)}, which the edges name, to connect")
    if waited_s < STRAY_PATIENCE_S and (strays := _stray_ports(survey, installed)):
        reasons.append(f"installed rules use {listed(strays)}, where the controller shows no link")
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
    return sorted(port for port, view in views.items() if view and not (view.link_down or view.admin_down))
