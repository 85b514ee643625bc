"""From what a user names to the problem that a strategy is given."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from odl_green.errors import InputError, suggestion
from odl_green.formats.demands import load_demands
from odl_green.formats.limits import MAX_QUANTITY
from odl_green.formats.names import NodeNames
from odl_green.formats.network import load_network
from odl_green.formats.notes import Note, log_note, once, quoted
from odl_green.formats.power import load_power_profile
from odl_green.formats.recipes import generated_demands
from odl_green.formats.times import parse_time
from odl_green.model.network import Demand, Network, Pair, in_force, merged
from odl_green.model.options import PlanOptions
from odl_green.model.periods import starts
from odl_green.model.problem import Problem, Progress, no_progress
from odl_green.planners.registry import check_strategy
from odl_green.text import listed


def load_problem(
    source: str | Path | Network,
    options: PlanOptions,
    *,
    at: str | datetime | None = None,
    note: Note = log_note,
    progress: Progress = no_progress,
    needs_demands: bool = False,
) -> Problem:
    """``at`` picks among demands that have periods; without it, each pair counts at its weekly peak.

    ``needs_demands`` is for callers that never plan for connectivity alone.
    """
    note = once(note)
    check_strategy(options.strategy)
    power = load_power_profile(options.power_profile, note=note)
    if not isinstance(source, Network):
        source = load_network(
            source, capacity_mbps=options.capacity_mbps, seed=options.seed, note=note, reading=options
        )
    network = load_traffic(source, options, note=note)
    declared = demands_at(network, at, note)
    if not network.demands and not needs_demands:
        note("there are no demands: planning for connectivity alone (--demands takes a file, or gravity)")
    check_scale(declared, options.scale)
    network = _equipped(network, declared, options, note)
    pinned = pinned_links(network, options.keep_awake)
    controllers = named_nodes(network, options.controllers, "controllers", options.nodes_by)
    resolved = {"controllers": controllers, "keep_awake": tuple(sorted(pinned))}
    options = options.model_copy(update={key: names for key, names in resolved.items() if names})
    return Problem(network, merged(declared, options.scale), options, power, pinned, progress=progress)


def load_traffic(network: Network, options: PlanOptions, *, note: Note = log_note) -> Network:
    """The network with the demands that the options name in place of its own. They are not yet scaled."""
    if options.demands is None:
        return network
    name = str(options.demands)
    if not os.path.lexists(name) and (demands := generated_demands(name, network, options.seed, note)):
        return replace(network, demands=demands, periods={})
    traffic = load_demands(
        name, network.node_by_id, labels=network.labels, periods=network.periods, reading=options, note=note
    )
    return replace(network, demands=traffic.demands, periods=traffic.periods)


def demands_at(network: Network, at: str | datetime | None, note: Note = log_note) -> tuple[Demand, ...]:
    moment = None if at is None else _moment(network, at)
    if not any(demand.period for demand in network.demands):
        if moment:
            note("no demand has a period, so the time changes nothing")
        return network.demands
    if moment is None:
        note(
            "the demands have periods: planning for each pair's peak over the week; --at TIME picks a moment"
        )
        return _weekly_peak(network)
    current = [name for name, period in network.periods.items() if period.contains(moment)]
    note(f"periods in force on {moment:%a %Y-%m-%d %H:%M %Z}: {listed(current) or 'none'}")
    return merged(in_force(network.demands, network.periods, moment))


def check_scale(demands: Iterable[Demand], scale: float) -> None:
    if any(demand.mbps * scale > MAX_QUANTITY for demand in demands):
        raise InputError(f"a scale of {scale:g} takes demands over the limit of {MAX_QUANTITY:g} Mbit/s")


def pinned_links(network: Network, names: Iterable[str]) -> frozenset[str]:
    """Links by id, or by their two ends in either order; the ends stand for every link between them."""
    by_ends: dict[str, set[str]] = {}
    for link in network.links:
        for name in f"{link.a}-{link.b}", f"{link.b}-{link.a}", link.id:
            by_ends.setdefault(name.casefold(), set()).add(link.id)

    def find(name: str) -> set[str] | None:
        return {name} if name in network.link_by_id else by_ends.get(name.casefold())

    pinned: set[str] = set()
    for name in _split(names, find):
        links = find(name)
        if not links:
            hint = (
                suggestion(name, network.link_by_id)
                or f"; the network has {listed(map(quoted, network.link_by_id)) or 'none'}"
            )
            raise InputError(f"keep-awake: unknown link {quoted(name)}{hint}")
        pinned |= links
    return frozenset(pinned)


def named_nodes(network: Network, names: Iterable[str], what: str, by: str = "auto") -> tuple[str, ...]:
    """``what`` names the option, for errors."""
    known = NodeNames(network.node_by_id, network.labels, by)
    nodes: list[str] = []
    for name in _split(names, known.find):
        node = known.find(name)
        if node is None or node in nodes:
            raise InputError(f"{what}: {f'{quoted(name)} is named twice' if node else known.complaint(name)}")
        nodes.append(node)
    return tuple(nodes)


def _split(values: Iterable[str], find: Callable[[str], object]) -> Iterator[str]:
    """Commas separate names, except in a value that is one name as it stands."""
    for value in values:
        yield from [value] if find(value) else filter(None, map(str.strip, value.split(",")))


def _equipped(network: Network, declared: tuple[Demand, ...], options: PlanOptions, note: Note) -> Network:
    if options.line_cards:
        from odl_green.planners.papers.hsla.capacity import with_line_cards

        network = with_line_cards(network, merged(declared))
        note("line cards sized from the demands replace every capacity")
    if options.sdn_share is not None:
        from odl_green.planners.papers.hsla.selection import with_sdn_share

        network = with_sdn_share(network, options.sdn_share, options.sdn_selection, options.seed)
    return network


def _moment(network: Network, at: str | datetime) -> datetime:
    if isinstance(at, str):
        try:
            at = datetime.now(UTC) if at.lower() == "now" else parse_time(at)
        except ValueError as error:
            raise InputError(f"at: {quoted(at)} {error}, or now") from None
    if at.tzinfo:
        return at
    zones = {period.timezone.key: period.timezone for period in network.periods.values()}
    if len(zones) > 1:
        raise InputError(
            f"at: the periods are in {listed(sorted(zones))}, so give the time with its offset, "
            f"such as {at:%Y-%m-%dT%H:%M}+01:00"
        )
    return at.replace(tzinfo=next(iter(zones.values()), UTC))


def _weekly_peak(network: Network) -> tuple[Demand, ...]:
    """A pair's traffic rises only when a period begins, so those moments are enough."""
    periods = network.periods
    overlaps = {
        frozenset(name for name in periods if periods[name].contains(moment))
        for moment in starts(periods.values())
    }
    peak: dict[Pair, float] = {(demand.src, demand.dst): 0.0 for demand in network.demands}
    for names in overlaps:
        for src, dst, mbps, _ in merged(
            demand for demand in network.demands if demand.period in names or not demand.period
        ):
            peak[src, dst] = max(peak[src, dst], mbps)
    return tuple(Demand(src, dst, mbps) for (src, dst), mbps in peak.items())
