"""What an update was worked out from, so that it can be told whether it still holds."""

from typing import NamedTuple

from odl_green.daemon.in_band import Basis
from odl_green.daemon.observe import Survey
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.update import Update
from odl_green.model.plan import Plan


class Premises(NamedTuple):
    """All that the steps to a plan depend on, apart from measured rates."""

    plan: Plan
    tables: Tables
    switches: tuple[str, ...]
    frozen: frozenset[str]
    control: Basis

    def covers(self, later: "Premises") -> bool:
        """A switch that freezes with the right rules on it calls for no change."""
        if (self.tables, self.switches) != (later.tables, later.switches) or self.frozen - later.frozen:
            return False
        return _is_same_shape(self.plan, later.plan) and self.control == later.control


class Prepared(NamedTuple):
    """An update that was worked out while its links were waking."""

    state: Premises
    ready: frozenset[str]
    powered: tuple[str, ...]
    update: Update

    def fits(self, state: Premises, survey: Survey) -> bool:
        same_network = (self.ready, self.powered) == (survey.ready, survey.powered)
        return same_network and not state.frozen and self.state.covers(state)


def _is_same_shape(one: Plan, other: Plan) -> bool:
    if (one.awake, one.detours, one.control_routes) != (other.awake, other.detours, other.control_routes):
        return False
    return [route.paths for route in one.routes] == [route.paths for route in other.routes]
