"""The sweeps of Galán-Jiménez et al., against plain OSPF: ``python -m benchmarks.paper_hsla``."""

import argparse
from collections.abc import Iterator, Sequence
from functools import cache
from statistics import fmean

from benchmarks.support import data_dir, print_table
from odl_green.formats.network import load_network
from odl_green.model.network import Network, merged
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.papers.hsla.capacity import with_line_cards
from odl_green.planners.papers.hsla.selection import with_sdn_share
from odl_green.planners.solve import Solution, solve

NETWORKS = ("nobel-germany", "geant", "germany50")
SHARES = (0.1, 0.25, 0.5, 0.75, 1.0)
SCALES = (0.4, 0.5, 0.7, 0.9, 1.0)
MEASURES = ("degree", "closeness", "betweenness")
RANDOM_DRAWS = 25
AS_IN_THE_PAPER = PlanOptions(
    max_utilization=1, max_stretch="none", max_paths=16, protection="none", one_way=True, legacy_sleep=True
)
Rows = Iterator[Sequence[object]]


@cache
def sized(name: str) -> Network:
    network = load_network(data_dir() / f"data/sndlib/{name}.xml", note=lambda _: None)
    return with_line_cards(network, merged(network.demands))


def run(name: str, strategy: str, share: float, scale: float, **settings: object) -> Solution:
    """``solve`` refuses a plan whose loads the OSPF simulation does not reproduce."""
    options = AS_IN_THE_PAPER.model_copy(update={"strategy": strategy, **settings})
    network = with_sdn_share(sized(name), share, options.sdn_selection, options.seed)
    return solve(Problem(network, merged(network.demands, scale), options))


def controllable(name: str, share: float, **settings: object) -> tuple[float, float]:
    """At a load so light that no weight has to change."""
    details = run(name, "hsla", share, 0.01, **settings).plan.details
    return 100 * details["controllable_flow_share"], 100 * details["controllable_traffic_share"]


def peak(solution: Solution, scale: float = 1) -> str:
    return f"{100 * solution.evaluation.peak_utilization * scale:.0f}"


def saving(solution: Solution) -> str:
    return f"{100 * solution.plan.details['link_power_saving']:.1f}" if solution.evaluation.ok else "no fit"


def selection(names: Sequence[str]) -> Rows:
    yield "Controllable flows / traffic, %", "SDN", *MEASURES, "random"
    for name in names:
        for share in SHARES[:3]:
            draws = [controllable(name, share, sdn_selection="random", seed=n) for n in range(RANDOM_DRAWS)]
            found = [controllable(name, share, sdn_selection=measure) for measure in MEASURES]
            found.append((fmean(flows for flows, _ in draws), fmean(traffic for _, traffic in draws)))
            yield name, f"{share:.0%}", *(f"{flows:.0f} / {traffic:.0f}" for flows, traffic in found)


def weights(names: Sequence[str]) -> Rows:
    methods = (*MEASURES, "none")
    yield "Controllable flows / traffic, %", "SDN", *methods
    for name in names:
        for share in SHARES[:2]:
            found = [controllable(name, share, sdn_selection="betweenness", link_weights=m) for m in methods]
            yield name, f"{share:.0%}", *(f"{flows:.0f} / {traffic:.0f}" for flows, traffic in found)


def balance(names: Sequence[str]) -> Rows:
    """At the peak matrix. Under fixed weights the peak is in proportion to the load."""
    yield "Peak utilisation, %", "Weights", "OSPF", *(f"{share:.0%} SDN" for share in SHARES)
    for name in names:
        ospf = peak(run(name, "hsla", 0, 1))
        for measure in MEASURES:
            light = (run(name, "hsla", share, 0.01, sdn_selection=measure) for share in SHARES)
            yield name, f"paper's, nodes by {measure}", ospf, *(peak(each, 100) for each in light)
        yield name, "tuned", ospf, *(peak(run(name, "hsla", x, 1, link_weights="tuned")) for x in SHARES)


def load(names: Sequence[str]) -> Rows:
    yield "Peak utilisation, %", "Routing", *(f"load {scale:g}" for scale in SCALES)
    for name in names:
        yield name, "OSPF", *(peak(run(name, "hsla", 0, scale)) for scale in SCALES)
        yield name, "hsla, 50% SDN", *(peak(run(name, "hsla", 0.5, scale)) for scale in SCALES)


def power(names: Sequence[str]) -> Rows:
    yield "Links off, %: L3A / GA-LSO", "SDN", *(f"load {scale:g}" for scale in SCALES)
    for name in names:
        for share in SHARES[1:]:
            pairs = (
                [saving(run(name, s, share, scale)) for s in ("hsla-l3a", "hsla-ga")] for scale in SCALES
            )
            yield name, f"{share:.0%}", *(" / ".join(pair) for pair in pairs)


PARTS = {part.__name__: part for part in (selection, weights, balance, load, power)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=NETWORKS)
    arguments = parser.parse_args()
    for part in arguments.parts:
        rows = PARTS[part](arguments.networks)
        print_table([*map(str, next(rows))], rows)


if __name__ == "__main__":
    main()
