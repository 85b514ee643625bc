"""The plan of a staged upgrade, as plain values and as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from odl_green.model.network import Arc, Network
from odl_green.model.plan import Route
from odl_green.studies.upgrade.options import UpgradeOptions


class Direction(NamedTuple):
    """One direction of a link in one stage."""

    link: str
    src: str
    dst: str
    cables: int
    cables_on: int
    mbps: float
    ospf_cost: int


class CostChange(NamedTuple):
    link: str
    src: str
    dst: str
    old: int
    new: int


@dataclass(frozen=True)
class Stage:
    """Cables are counted one way: a link of four cables has eight."""

    number: int
    upgrade: Mapping[str, float]
    """The switches to buy, with their prices."""
    sdn: tuple[str, ...]
    """All SDN switches once those are in place."""
    carried_over: float
    directions: tuple[Direction, ...]
    """Each link's two, one after the other."""
    cost_changes: tuple[CostChange, ...]
    steered: tuple[Route, ...]
    """The demands that SDN switches route otherwise than OSPF would."""
    demand_mbps: float
    controllability: float
    """The share of the traffic that meets an SDN switch, at an end or on the way."""
    peak_utilization: float
    """Of the cables that are on."""
    max_stretch: float
    kwh_saved: float
    money_saved: float

    @property
    def spent(self) -> float:
        return float(sum(self.upgrade.values()))

    @property
    def cables_total(self) -> int:
        return sum(each.cables for each in self.directions)

    @property
    def cables_off(self) -> int:
        return sum(each.cables - each.cables_on for each in self.directions)

    @property
    def saving(self) -> float:
        return self.cables_off / self.cables_total


@dataclass(frozen=True)
class UpgradePlan:
    network: Network
    """Before the first stage."""
    options: UpgradeOptions
    method: str
    initial_costs: Mapping[Arc, int]
    stages: tuple[Stage, ...]
    cable_w: float
    """What one direction of one cable saves by sleeping."""
    saving_bound: float | None
    """No plan has a higher mean saving. The paper's heuristics give no bound."""
    seconds: float

    @property
    def mean_saving(self) -> float:
        return fmean(stage.saving for stage in self.stages)

    @property
    def spent(self) -> float:
        return sum(stage.spent for stage in self.stages)

    @property
    def kwh_saved(self) -> float:
        return sum(stage.kwh_saved for stage in self.stages)

    @property
    def money_saved(self) -> float:
        return sum(stage.money_saved for stage in self.stages)

    @property
    def gap(self) -> float | None:
        """How far the mean saving may be below the optimum, as a share of the bound."""
        if self.saving_bound is None:
            return None
        return round(1 - self.mean_saving / self.saving_bound, 12) + 0.0 if self.saving_bound else 0.0


def upgrade_json(plan: UpgradePlan) -> dict[str, Any]:
    return {
        "method": plan.method,
        "stages": [_stage_json(stage) for stage in plan.stages],
        "initial_ospf_costs": [
            {"link": link, "from": src, "to": plan.network.link_by_id[link].other(src), "cost": cost}
            for (link, src), cost in plan.initial_costs.items()
        ],
        "summary": {
            "mean_saving": plan.mean_saving,
            "saving_bound": plan.saving_bound,
            "gap": plan.gap,
            "optimal": plan.gap == 0,
            "budget": plan.options.budget,
            "spent": plan.spent,
            "cable_w": plan.cable_w,
            "kwh_saved": plan.kwh_saved,
            "money_saved": plan.money_saved,
            "seconds": plan.seconds,
        },
    }


def _stage_json(stage: Stage) -> dict[str, Any]:
    return {
        "stage": stage.number,
        "upgrade": list(stage.upgrade),
        "prices": dict(stage.upgrade),
        "sdn": list(stage.sdn),
        "spent": stage.spent,
        "carried_over": stage.carried_over,
        "cables_off": stage.cables_off,
        "cables_total": stage.cables_total,
        "saving": stage.saving,
        "demand_mbps": stage.demand_mbps,
        "controllability": stage.controllability,
        "peak_utilization": stage.peak_utilization,
        "max_stretch": stage.max_stretch,
        "kwh_saved": stage.kwh_saved,
        "money_saved": stage.money_saved,
        "ospf_cost_changes": [_on_link(change) for change in stage.cost_changes],
        "links": [_on_link(direction) for direction in stage.directions],
        "steered": [
            route._asdict()
            | {
                "paths": [
                    {"nodes": [*nodes], "links": [*links], "share": x} for nodes, links, x in route.paths
                ]
            }
            for route in stage.steered
        ],
    }


def _on_link(value: Direction | CostChange) -> dict[str, Any]:
    return {{"src": "from", "dst": "to"}.get(key, key): each for key, each in value._asdict().items()}
