"""The sweeps of Galán-Jiménez et al., against plain OSPF and against the same method with no SDN node."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from random import Random

from benchmarks.paper_support import UNHURRIED_S, Rows, mean_sd, run_parts
from benchmarks.support import data_dir
from odl_green.formats.network import load_network
from odl_green.model.evaluate import evaluate
from odl_green.model.network import Network, merged
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.core.demand_graph import DemandGraph
from odl_green.planners.core.headroom import largest_multiple
from odl_green.planners.papers import hsla
from odl_green.planners.papers.hsla.capacity import with_line_cards
from odl_green.planners.papers.hsla.selection import with_sdn_share

NETWORKS = ("nobel-germany", "geant", "germany50")
SHARES = (0, 0.25, 0.5, 1)
MEASURES = ("degree", "closeness", "betweenness")
LIGHT = 0.01
"""A load at which no demand is steered and no weight has to change."""
AS_IN_THE_PAPER = PlanOptions(
    max_utilization=1,
    max_stretch="none",
    max_paths=16,
    protection="none",
    one_way=True,
    legacy_sleep=True,
    time_limit=UNHURRIED_S,
)
Method = Callable[[Problem], Plan]


@cache
def sized(name: str, draw: int) -> Network:
    """A draw settles the ties that the paper leaves open: between nodes, and between OSPF's next hops."""
    network = load_network(data_dir() / f"data/sndlib/{name}.xml", note=lambda _: None)
    nodes = Random(draw).sample(network.nodes, len(network.nodes))
    # A router's tie is broken by a hash of the link's id.
    links = (replace(link, id=f"{Random(f'{draw} {link.id}').getrandbits(64):x}") for link in network.links)
    return with_line_cards(replace(network, nodes=tuple(nodes), links=tuple(links)), merged(network.demands))


def plans(method: Method, name: str, share: float, scale: float, draws: int, **settings: str) -> list[Plan]:
    """Each has passed the evaluator, and with it the OSPF simulation."""
    found = []
    for draw in range(draws):
        options = AS_IN_THE_PAPER.model_copy(update={"seed": draw, **settings})
        network = with_sdn_share(sized(name, draw), share, options.sdn_selection, draw)
        problem = Problem(network, merged(network.demands, scale), options)
        found.append(method(problem))
        if violations := evaluate(problem, found[-1]).violations:
            raise RuntimeError(f"{name}, draw {draw}: {violations[0].message}")
    return found


def cell(found: list[Plan], measure: str, digits: int = 1, scale: float = 100) -> str:
    """In brackets, the draws in which the paper's weights had to be changed."""
    changed = sum(not plan.details["paper_weights"] for plan in found)
    return mean_sd((plan.details[measure] for plan in found), digits, scale) + f" ({changed})" * bool(changed)


def controllable(name: str, share: float, draws: int, **settings: str) -> str:
    return cell(plans(hsla.plan, name, share, LIGHT, draws, **settings), "controllable_flow_share", 0)


def selection(draws: int) -> Rows:
    methods = (*MEASURES, "random")
    yield "Network", "SDN", *(f"Nodes by {method}" for method in methods)
    for name in NETWORKS:
        for share in 0.1, 0.25:
            yield name, f"{share:.0%}", *(controllable(name, share, draws, sdn_selection=m) for m in methods)


def weights(draws: int) -> Rows:
    methods = (*MEASURES, "none")
    yield "Network", *(f"Weights by {method}" for method in methods)
    for name in NETWORKS:
        yield (
            name,
            *(controllable(name, 0.1, draws, sdn_selection="betweenness", link_weights=m) for m in methods),
        )


def least_peak(network: Network) -> float:
    graph = DemandGraph(network, merged(network.demands))
    return 1 / largest_multiple(graph, graph.capacity, 1000, UNHURRIED_S)


def peak(draws: int) -> Rows:
    """At full load. Under fixed weights the peak is in proportion to the load."""
    yield "Network", "Lowest possible", "Routing", *(f"{share:.0%} SDN" for share in SHARES)
    for name in NETWORKS:
        least = mean_sd((least_peak(sized(name, draw)) for draw in range(draws)), 0)
        light = (plans(hsla.plan, name, share, LIGHT, draws) for share in SHARES)
        yield name, least, "The weights alone", *(cell(x, "peak_utilization", 0, 100 / LIGHT) for x in light)
        full = (plans(hsla.plan, name, share, 1, draws) for share in SHARES)
        yield "", "", "`hsla`", *(cell(each, "peak_utilization", 0) for each in full)


def tuned(draws: int) -> Rows:
    yield "Network", "Plain OSPF", "Tuned, 0% SDN", "Tuned, 50% SDN"
    for name in NETWORKS[:2]:
        found = [plans(hsla.plan, name, share, 1, draws, link_weights="tuned") for share in (0, 0.5)]
        found.insert(0, plans(hsla.plan, name, 0, 1, draws))
        yield name, *(mean_sd((plan.details["peak_utilization"] for plan in each), 0) for each in found)


def l3a(draws: int) -> Rows:
    yield "Network", "Load", *(f"{share:.0%} SDN" for share in SHARES)
    for name in NETWORKS:
        for scale in 0.4, 0.7, 1:
            found = (plans(hsla.plan_l3a, name, share, scale, draws) for share in SHARES)
            yield name, scale, *(cell(each, "link_power_saving") for each in found)


def founders(draws: int) -> Rows:
    methods: dict[str, Method] = {
        "L3A": hsla.plan_l3a,
        "Evolution alone": partial(hsla.plan_ga, founders=0),
        "Greedy founders alone": partial(hsla.plan_ga, generations=0),
        "Both (`hsla-ga`)": hsla.plan_ga,
    }
    yield "Network", "SDN", *methods
    for name in NETWORKS[:2]:
        for share in 0, 0.5:
            found = (plans(method, name, share, 0.7, draws) for method in methods.values())
            yield name, f"{share:.0%}", *(cell(each, "link_power_saving") for each in found)


if __name__ == "__main__":
    run_parts(__doc__, {selection: 10, weights: 10, peak: 10, tuned: 10, l3a: 10, founders: 10})
