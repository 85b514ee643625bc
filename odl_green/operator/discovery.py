"""Getting a fresh controller to show its links."""

from odl_green.control.links.tracker import SETTLE_S
from odl_green.control.links.wires import switch_order
from odl_green.errors import OdlGreenError
from odl_green.formats.notes import Note
from odl_green.forwarding.update import discovery_step
from odl_green.health.losses import OldOpenFlow
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.odl.versions import speaks_only_1_0
from odl_green.text import listed

CONFIRM_S = 15.0
LONGEST_S = 30.0
PAUSE_S = 0.5
NO_SWITCHES = (
    "point each switch at the controller with OpenFlow 1.3, as in: ovs-vsctl set-controller BRIDGE "
    "tcp:HOST:6653. A controller that has just started may need a minute"
)


def discover_links(controller: Controller, clock: Clock, note: Note = lambda _: None) -> int:
    """Gives each switch the rule that sends LLDP to the controller, and waits until no more links appear.

    Returns how many switches were given it. One that refuses is noted, and does not stop the others.
    """
    switches = controller.observe().switches
    step = discovery_step(controller.installed(), switches)
    if not step.writes:
        return 0
    if missing := controller.apply(step, CONFIRM_S):
        names, first = listed(write.switch for write in missing), missing[0]
        old = speaks_only_1_0(controller.restconf, first.switch)
        cause = OldOpenFlow(first.switch) if old else controller.reasons[first]
        message = f"the LLDP rule did not reach {names}: {cause}"
        if len(missing) == len(switches):
            raise OdlGreenError(message)
        note(message)
    start = grew_at = clock.monotonic()
    seen = 0
    while clock.monotonic() < min(grew_at + SETTLE_S, start + LONGEST_S):
        clock.sleep(PAUSE_S)
        if (count := len(controller.observe().adjacencies)) > seen:
            seen, grew_at = count, clock.monotonic()
    return len(step.writes) - len(missing)


def unlinked_switches(observation: Observation) -> list[str]:
    """Those from which no LLDP reaches the controller. A lone switch needs none."""
    hearing = {receiver.switch for _, receiver in observation.adjacencies}
    if len(observation.switches) == 1:
        return []
    return sorted(observation.switches.keys() - hearing, key=switch_order)
