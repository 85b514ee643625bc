"""A plan as a person reads it."""

from collections import Counter
from collections.abc import Iterator
from math import floor, isfinite, log10
from textwrap import wrap

from odl_green.model.evaluate import Violation
from odl_green.model.network import Network
from odl_green.planners.solve import Solution
from odl_green.studies.failures import verdict
from odl_green.studies.plan_json import Json, summary
from odl_green.text import counted, listed

_MOST_NAMES = 40
_MOST_VIOLATIONS = 3
_WIDTH = 80
_INDENT = 18


def plan_lines(solution: Solution) -> Iterator[str]:
    problem, figures = solution.problem, summary(solution)
    network = problem.network
    yield (
        f"{network.name}: {counted(len(network.nodes), 'node')}, {counted(len(network.links), 'link')}, "
        f"{counted(len(problem.demands), 'demand')} ({amount(figures['demand_mbps'])} Mbit/s)"
    )
    yield f"Planned by {solution.plan.strategy} in {solution.seconds:.2f} s"
    yield ""
    for title, text in (
        *_sleep(solution, figures),
        *_power(solution, figures),
        *_traffic(solution),
        *_lists(solution),
    ):
        for line in wrap(
            text,
            _WIDTH,
            break_long_words=False,
            break_on_hyphens=False,
            replace_whitespace=False,
            expand_tabs=False,
        ):
            yield f"{title:<{_INDENT - 2}}  {line}"
            title = ""
    if solution.evaluation.violations:
        yield ""
        yield from _violations(solution)


def amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _sleep(solution: Solution, figures: Json) -> Iterator[tuple[str, str]]:
    links = figures["links_total"]
    yield "Links asleep", _part(figures["links_asleep"], links)
    if solution.problem.options.one_way:
        yield "One way", f"{_part(figures['directions_asleep'], 2 * links)} directions asleep"
    if figures["cables_total"] > links:
        yield "Cables asleep", _part(figures["cables_asleep"], figures["cables_total"])
    if figures["nodes_off"]:
        yield "Switches off", _part(figures["nodes_off"], figures["nodes_total"])


def _power(solution: Solution, figures: Json) -> Iterator[tuple[str, str]]:
    all_on = figures["power_all_on_w"]

    def saving(watts: float) -> str:
        share = 1 - watts / all_on if all_on else 0
        return f"{watts:,.1f} W of {all_on:,.1f} W, saving {all_on - watts:,.1f} W ({share:.1%})"

    yield "Modelled power", f"{saving(figures['power_w'])} with {figures['power_profile']}"
    if figures["power_ports_only_w"] > figures["power_w"]:
        yield (
            "Ports only",
            f"{saving(figures['power_ports_only_w'])}, if no chassis or line card is powered down",
        )
    if figures["gap"] is not None and solution.evaluation.ok:
        above = max(figures["power_w"] - figures["lower_bound_w"], 0)
        gap = f"a gap of {above:,.1f} W ({figures['gap']:.2%})" if figures["gap"] else "so no plan draws less"
        yield "Lower bound", f"{figures['lower_bound_w']:,.1f} W, {gap}"


def _traffic(solution: Solution) -> Iterator[tuple[str, str]]:
    problem, plan, evaluation, _ = solution
    if evaluation.utilization:
        fullest = max(evaluation.utilization, key=evaluation.utilization.__getitem__)
        where = _link_name(problem.network, fullest.link)
        yield (
            "Peak load",
            f"{evaluation.peak_utilization:.1%} on {where}; "
            f"the limit is {problem.options.max_utilization * 100:g}%",
        )
    if (worst := evaluation.worst_cut) and worst.fullest:
        limit, where = problem.options.failure_utilization, _link_name(problem.network, worst.fullest.link)
        remarks = ["" if limit == "none" else f"the limit is {limit * 100:g}%", verdict(solution, worst)]
        load = f"{worst.utilization:.1%} on {where} if {_link_name(problem.network, worst.link)} is cut"
        yield "Worst cut", "; ".join(filter(None, [load, *remarks]))
    if plan.routes:
        yield (
            "Delay stretch",
            f"{evaluation.mean_stretch:.2f} on average, {evaluation.max_stretch:.2f} at most",
        )
    if split := sum(len(route.paths) > 1 for route in plan.routes):
        yield (
            "Split demands",
            f"{split:,}, over at most {max(len(route.paths) for route in plan.routes)} paths",
        )
    if plan.control_routes:
        yield (
            "Control paths",
            f"{len(plan.control_routes):,}, "
            f"for controllers at {listed(problem.options.controllers, _MOST_NAMES)}",
        )


def _lists(solution: Solution) -> Iterator[tuple[str, str]]:
    problem, plan, evaluation, _ = solution
    network = problem.network
    details = [
        f"{key}={amount(value) if isinstance(value, float) else value}"
        for key, value in plan.details.items()
        if isinstance(value, str | int | float) and value is not False
    ]
    asleep = [_link_name(network, link.id) for link in network.links if link.id not in plan.awake]
    off = [node.id for node in network.nodes if node.id in evaluation.nodes_off]
    for title, names in ("Details", details), ("Asleep", asleep), ("Off", off):
        yield title, listed(names, _MOST_NAMES) + (" (--json lists all)" if len(names) > _MOST_NAMES else "")


def _violations(solution: Solution) -> Iterator[str]:
    violations = solution.evaluation.violations
    counts = Counter(violation.kind for violation in violations)
    yield "This plan does not keep its limits:"
    for kind, count in counts.items():
        for violation in [each for each in violations if each.kind == kind][:_MOST_VIOLATIONS]:
            yield f"  {'bottleneck' if kind == 'overload' else kind}: {violation.message}"
            if kind == "overload" and violation.demands:
                yield f"    it carries {_demands(solution, violation)}"
        if count > _MOST_VIOLATIONS:
            yield f"  and {count - _MOST_VIOLATIONS:,} more of the kind {kind} (--json lists all)"
    options, peak = solution.problem.options, solution.evaluation.peak_utilization
    if "overload" in counts and options.scale and isfinite(peak):
        scale = options.scale * options.max_utilization / peak
        digit = 10.0 ** (floor(log10(scale)) - 1)
        yield f"These routes would fit at --scale {floor(scale / digit) * digit:.2g}."


def _demands(solution: Solution, violation: Violation) -> str:
    mbps = {(demand.src, demand.dst): demand.mbps for demand in solution.problem.demands}
    return listed([f"{src} to {dst} ({amount(mbps[src, dst])} Mbit/s)" for src, dst in violation.demands], 3)


def _link_name(network: Network, link_id: str) -> str:
    link, labels = network.link_by_id[link_id], network.labels
    if link.a in labels or link.b in labels:
        return f"{link_id} ({labels.get(link.a, link.a)}/{labels.get(link.b, link.b)})"
    return link_id


def _part(some: int, total: int) -> str:
    return f"{some:,} of {total:,} ({some / total if total else 0:.1%})"
