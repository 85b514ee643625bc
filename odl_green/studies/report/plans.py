"""The pages of ``plan`` and ``compare``."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from odl_green.model.evaluate import path_delay_ms
from odl_green.model.problem import Problem
from odl_green.planners.solve import Solution
from odl_green.studies.compare import StrategyRun
from odl_green.studies.failures import CUT_COLUMNS, cut_rows
from odl_green.studies.report.figures import bars, distributions
from odl_green.studies.report.network_map import LinkLook, network_map
from odl_green.studies.report.page import Picture, Table, link_name, page, table
from odl_green.studies.wording import compare_cell

MOST_NOTICES = 5

_COLUMNS = {
    "strategy": "strategy",
    "status": "status",
    "links asleep": "links_asleep",
    "watts": "power_w",
    "watts, ports only": "power_ports_only_w",
    "peak load": "peak_utilization",
    "after the worst cut": "worst_cut_utilization",
    "undelivered Mbit/s": "undelivered_mbps",
    "mean stretch": "mean_stretch",
    "stack depth": "stack_depth",
    "rules": "rules",
    "seconds": "seconds",
    "remark": "remark",
}


def plan_page(solution: Solution) -> str:
    problem, plan, evaluation, _ = solution
    links = problem.network.links
    facts = [
        ("Links asleep", f"{len(links) - len(plan.awake):,} of {len(links):,}"),
        (
            f"Modelled power ({problem.power.name})",
            f"{evaluation.power_w:,.1f} of {evaluation.power_all_on_w:,.1f} W",
        ),
        ("Peak load", f"{evaluation.peak_utilization:.1%}"),
        ("Mean delay stretch", f"{evaluation.mean_stretch:.2f}"),
        _demands(problem),
    ]
    if worst := evaluation.worst_cut:
        facts.insert(3, ("Peak load after the worst cut", f"{worst.utilization:.1%}"))
    if evaluation.power_ports_only_w > evaluation.power_w:
        facts.insert(2, ("If only ports sleep", f"{evaluation.power_ports_only_w:,.1f} W"))
    pictures = [Picture("Map", _map(solution), wide=True), *_distributions({plan.strategy: solution})]
    unrouted = table("Unrouted demands", ("from", "to", "Mbit/s", "reason"), plan.unrouted)
    notices = [f"A limit is not kept: {each.message}" for each in evaluation.violations[:MOST_NOTICES]]
    title = f"{problem.network.name}: the {plan.strategy} plan"
    cuts = table("Cuts, the worst first", CUT_COLUMNS, cut_rows(solution) if worst else ())
    return page(
        title, facts, pictures, [unrouted, _links(solution), cuts, _routes(solution)], notices=notices
    )


def compare_page(problem: Problem, runs: Sequence[StrategyRun]) -> str:
    solved = {each.row["strategy"]: each.solution for each in runs if each.solution}
    network = problem.network
    facts = [("Nodes", f"{len(network.nodes):,}"), ("Links", f"{len(network.links):,}"), _demands(problem)]
    named = {name + ("" if each.evaluation.ok else " (over limits)"): each for name, each in solved.items()}
    asleep = {name: len(network.links) - len(each.plan.awake) for name, each in named.items()}
    saved = {name: each.evaluation.power_all_on_w - each.evaluation.power_w for name, each in named.items()}
    pictures = []
    if solved:
        best = min(solved.values(), key=lambda each: (not each.evaluation.ok, each.evaluation.power_w))
        pictures = [
            Picture("Links asleep", bars(asleep, "links", "{:,}")),
            Picture("Modelled power saved", bars(saved, "watts", "{:,.1f}")),
            *_distributions(solved),
            Picture(f"Map of the {best.plan.strategy} plan, which draws the least", _map(best), wide=True),
        ]
    rows = ([compare_cell(each.row, key) for key in _COLUMNS.values()] for each in runs)
    return page(
        f"{network.name}: strategies compared", facts, pictures, [table("Strategies", [*_COLUMNS], rows)]
    )


def _demands(problem: Problem) -> tuple[str, str]:
    return f"{len(problem.demands):,} demands", f"{sum(each.mbps for each in problem.demands):,.0f} Mbit/s"


def _looks(solution: Solution) -> dict[str, LinkLook]:
    used = solution.evaluation.utilization
    return {
        link.id: LinkLook("awake", max(used.get(arc, 0.0) for arc in link.arcs))
        if link.id in solution.plan.awake
        else LinkLook("asleep")
        for link in solution.problem.network.links
    }


def _map(solution: Solution) -> Markup:
    off = dict.fromkeys(solution.evaluation.nodes_off, "switched off")
    return network_map(solution.problem.network, _looks(solution), off)


def _distributions(solved: Mapping[str, Solution]) -> list[Picture]:
    loads = {
        name: [look.load for look in _looks(each).values() if look.load is not None]
        for name, each in solved.items()
    }
    delays = {
        name: [
            max(path_delay_ms(each.problem.network, path) for path in route.paths)
            for route in each.plan.routes
        ]
        for name, each in solved.items()
    }
    pictures = [Picture("Load of the awake links", distributions(loads, "load", percent=True))]
    if any(delays.values()):
        pictures.append(Picture("Delay of the demands", distributions(delays, "ms")))
    return pictures


def _links(solution: Solution) -> Table:
    network, looks = solution.problem.network, _looks(solution)
    rows = (
        (
            link_name(network, link),
            looks[link.id].state,
            f"{solution.plan.cables_on[link.id]} of {link.cables}",
            f"{link.capacity_mbps:,.0f}",
            f"{link.delay_ms:.2f}",
            "-" if looks[link.id].load is None else f"{looks[link.id].load:.1%}",
        )
        for link in sorted(network.links, key=lambda link: -(looks[link.id].load or 0))
    )
    return table("Links, the fullest first", ("link", "state", "cables on", "Mbit/s", "ms", "load"), rows)


def _routes(solution: Solution) -> Table:
    rows = (
        (route.src, route.dst, f"{route.mbps * path.share:,.2f}", " → ".join(path.nodes))
        for route in sorted(solution.plan.routes, key=lambda route: -route.mbps)
        for path in route.paths
    )
    return table("Paths, the largest demand first", ("from", "to", "Mbit/s", "path"), rows)
