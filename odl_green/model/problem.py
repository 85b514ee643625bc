"""Everything that a strategy is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from odl_green.model.cached import cached_property
from odl_green.model.network import Arc, Demand, Network, Pair
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Plan
from odl_green.model.power import PF5240, PowerProfile

Progress = Callable[[str, float], None]
"""Told what is being done, and how much of the whole job is done (0 to 1)."""


def no_progress(task: str, done: float) -> None:
    """For callers that show none."""


def no_wait() -> None:
    """For a search that has the processor to itself."""


@dataclass(frozen=True)
class Problem:
    network: Network
    demands: tuple[Demand, ...]
    """What to route: one a pair, already scaled. Strategies read these, never ``network.demands``."""
    options: PlanOptions = field(default_factory=PlanOptions)
    power: PowerProfile = PF5240
    pinned: frozenset[str] = frozenset()
    """Links that stay awake with all their cables."""
    edge_nodes: frozenset[str] = frozenset()
    """Nodes where traffic may appear although no demand names them."""
    background: Mapping[Arc, float] = field(default_factory=dict)
    """Other people's traffic, in Mbit/s. It takes capacity; its links are also in ``pinned``."""
    declared: tuple[Demand, ...] | None = None
    """The declared matrix, where ``demands`` are measured ones."""
    previous: Plan | None = None
    """The plan in force. It may name links and demands that are gone."""
    ospf_costs: Mapping[Arc, int] | None = None
    """The OSPF costs to plan under, where the hsla strategies may not choose their own."""
    can_drain: bool = False
    """Whether a link's OSPF costs can be raised before it is shut, so that routers leave it."""
    chassis_sleep: bool = True
    """Whether a switch with no awake link saves its chassis watts. Live, that takes a hook."""
    cards_sleep: bool = True
    """The same for a line card."""
    progress: Progress = no_progress
    give_way: Callable[[], None] = no_wait
    """Called often by a search, which it may hold up or end."""

    @property
    def control_on_demand(self) -> bool:
        """Whether it is enough that each switch reaches a controller, as in the DESRA paper."""
        options = self.options
        return (
            options.one_way and bool(options.controllers) and not (options.keep_switches or self.edge_nodes)
        )

    @cached_property
    def rates(self) -> Mapping[Pair, float]:
        return {(demand.src, demand.dst): demand.mbps for demand in self.demands}

    @cached_property
    def terminals(self) -> frozenset[str]:
        """The nodes that stay on and reach each other, wherever they do with every link awake."""
        named = self.edge_nodes.union(*((demand.src, demand.dst) for demand in self.demands))
        if self.options.keep_switches or self.options.controllers or not named:
            return frozenset(self.network.node_by_id)
        return named
