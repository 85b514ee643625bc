"""A replay in figures, and as JSON."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from odl_green.studies.replay.run import Outcome, Replay


class Summary(NamedTuple):
    links_total: int
    hours: float
    link_hours_asleep: float
    cables_total: int
    cable_hours_asleep: float
    energy_kwh: float
    energy_saved_kwh: float
    energy_saved_ports_kwh: float
    energy_saved_cards_kwh: float | None
    """None unless they were asked for, as with the chassis."""
    energy_saved_chassis_kwh: float | None
    money_saved: float | None
    co2_saved_kg: float | None
    peak_utilization: float
    peak_utilization_all_on: float
    worst_cut_utilization: float | None
    worst_cut_utilization_all_on: float | None
    overloaded_intervals: int
    overloaded_intervals_all_on: int
    overloaded_intervals_added: int
    """Overloaded, where the always-on network was not."""
    overloaded_intervals_unforeseeable: int
    """Those of the added ones that came from a burst beyond all history."""
    unrouted_intervals: int
    changes: int
    changes_per_link_hour: float
    mean_delay_ms: float
    mean_delay_all_on_ms: float
    estimate_margin: float | None
    """None where the demands were measured."""


def summarise(result: Replay) -> Summary:
    outcomes, options = result.outcomes, result.options
    links = frozenset(result.problem.network.link_by_id)
    hours = sum(each.hours for each in outcomes)
    energy = sum(each.power_w * each.hours for each in outcomes) / 1000
    ports, cards, chassis = (sum(e.saved[part] * e.hours for e in outcomes) / 1000 for part in range(3))
    saved, cables = ports + cards + chassis, sum(link.cables for link in result.problem.network.links)
    changes = sum(len(one ^ other) for one, other in pairwise((links, *(each.awake for each in outcomes))))
    added = [each for each in outcomes if each.peak_utilization > 1 >= each.peak_utilization_all_on]
    traffic = sum(each.demand_mbps * each.hours for each in outcomes) or 1.0
    return Summary(
        links_total=len(links),
        hours=hours,
        link_hours_asleep=sum(len(links - each.awake) * each.hours for each in outcomes),
        cables_total=cables,
        cable_hours_asleep=sum((cables - sum(each.cables_on.values())) * each.hours for each in outcomes),
        energy_kwh=energy,
        energy_saved_kwh=saved,
        energy_saved_ports_kwh=ports,
        energy_saved_cards_kwh=cards if options.sleep_cards else None,
        energy_saved_chassis_kwh=chassis if options.sleep_chassis else None,
        money_saved=None if options.price_per_kwh is None else saved * options.price_per_kwh,
        co2_saved_kg=None if options.co2_g_per_kwh is None else saved * options.co2_g_per_kwh / 1000,
        peak_utilization=max(each.peak_utilization for each in outcomes),
        peak_utilization_all_on=max(each.peak_utilization_all_on for each in outcomes),
        worst_cut_utilization=_highest(each.worst_cut_utilization for each in outcomes),
        worst_cut_utilization_all_on=_highest(each.worst_cut_utilization_all_on for each in outcomes),
        overloaded_intervals=sum(each.peak_utilization > 1 for each in outcomes),
        overloaded_intervals_all_on=sum(each.peak_utilization_all_on > 1 for each in outcomes),
        overloaded_intervals_added=len(added),
        overloaded_intervals_unforeseeable=sum(each.unforeseeable for each in added),
        unrouted_intervals=sum(each.unrouted_mbps > 0 for each in outcomes),
        changes=changes,
        changes_per_link_hour=changes / (len(links) * hours) if links else 0.0,
        mean_delay_ms=sum(each.delay_ms * each.demand_mbps * each.hours for each in outcomes) / traffic,
        mean_delay_all_on_ms=sum(e.delay_all_on_ms * e.demand_mbps * e.hours for e in outcomes) / traffic,
        estimate_margin=options.margin if result.estimated else None,
    )


def _highest(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def replay_json(result: Replay) -> dict[str, Any]:
    links = list(result.problem.network.link_by_id)
    return {
        "network": result.problem.network.name,
        "strategy": result.problem.options.strategy,
        "oracle": result.options.oracle,
        "estimated": result.estimated,
        "intervals": [_interval_json(each, links) for each in result.outcomes],
        "summary": summarise(result)._asdict(),
    }


def _interval_json(outcome: Outcome, links: list[str]) -> dict[str, Any]:
    return {
        "time": outcome.time.isoformat(),
        "awake": [link for link in links if link in outcome.awake],
        "cables_on": sum(outcome.cables_on.values()),
        "demand_mbps": outcome.demand_mbps,
        "unrouted_mbps": outcome.unrouted_mbps,
        "peak_utilization": outcome.peak_utilization,
        "peak_utilization_all_on": outcome.peak_utilization_all_on,
        "worst_cut_utilization": outcome.worst_cut_utilization,
        "worst_cut_utilization_all_on": outcome.worst_cut_utilization_all_on,
        "unforeseeable": outcome.unforeseeable,
        "power_w": outcome.power_w,
        "mean_delay_ms": outcome.delay_ms,
        "reason": outcome.reason,
    }
