"""The staged upgrade beside Hiryanto et al.'s figures: ``python -m benchmarks.paper_gmsu``."""

import argparse
import random
import resource
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from time import process_time

from benchmarks.support import data_dir, print_table
from odl_green.formats.generators import gravity
from odl_green.formats.network import load_network
from odl_green.formats.series import load_series
from odl_green.model.network import Network, merged
from odl_green.studies.upgrade.options import UpgradeOptions
from odl_green.studies.upgrade.planner import plan_upgrade
from odl_green.studies.upgrade.result import UpgradePlan

CABLE_MBPS = 2500
FILES = {
    "Abilene": ("sndlib/abilene.xml", "abilene-5min-20040302.tar.gz"),
    "GEANT": ("matrices/topology-anonymised.xml", "IntraTM-2005-01-19.tar.gz"),
    "DFN": ("zoo/Dfn.graphml", None),
    "Deltacom": ("zoo/Deltacom.graphml", None),
    "TATA": ("zoo/TataNld.graphml", None),
}
PEAKS = {"Abilene": 0.1816, "GEANT": 0.3505}
"""The paper's peak utilisation under plain OSPF. For the others it gives only the range, 18% to 36%."""
OTHER_PEAK = 0.27
PAPER = {"Abilene": 71.64, "GEANT": 63.4, "DFN": 52.68, "Deltacom": 32.22, "TATA": 23.97}
PAPER_MIP = {"Abilene": 71.93, "GEANT": 66.1}
PAPER_LEGACY_SLEEP = {"Abilene": 75.15, "GEANT": 74.78, "DFN": 74.81, "Deltacom": 77.43, "TATA": 74.55}
BUDGETS = (200_000, 400_000, 600_000, 800_000, 1_000_000, 1_200_000)


def quiet(message: str) -> None:
    """What the readers assume is stated in docs/research/upgrade.md."""


@cache
def instance(name: str) -> Network:
    """Parallel links merged, four cables a link, and traffic at the paper's level."""
    topology, matrices = FILES[name]
    network = load_network(data_dir() / "data" / topology, note=quiet)
    links = []
    for link in {frozenset((link.a, link.b)): link for link in network.links}.values():
        # The paper's Abilene savings are all 114ths, so its one 2.5 Gbit/s link has one cable.
        cables = 1 if name == "Abilene" and link.capacity_mbps < CABLE_MBPS else 4
        links.append(replace(link, cables=cables, capacity_mbps=cables * CABLE_MBPS))
    network = replace(network, links=tuple(links))
    if matrices:
        series = load_series(data_dir() / "data/matrices" / matrices, network.node_by_id, note=quiet)
        demands = max((each.demands for each in series.intervals), key=lambda m: sum(d.mbps for d in m))
    else:
        demands = gravity(network)
    scale = PEAKS.get(name, OTHER_PEAK) / ospf_peak(replace(network, demands=demands))
    return replace(network, demands=merged(demands, scale))


def ospf_peak(network: Network) -> float:
    """From the plan for a little of the traffic and no money, which is plain OSPF."""
    options = UpgradeOptions(budget=0, stages=1, method="m-gmsu", legacy_sleep=True)
    (stage,) = plan_upgrade(network, merged(network.demands, 1e-3), options).stages
    return 1e3 * max(each.mbps / (each.cables * CABLE_MBPS) for each in stage.directions)


def run(name: str, **settings: object) -> UpgradePlan:
    network, draw = instance(name), random.Random(0)
    prices = {node.id: 50_000.0 * min(max(round(draw.gauss(2, 0.5)), 1), 3) for node in network.nodes}
    options = UpgradeOptions.model_validate({"budget": BUDGETS[-1], **settings})
    return plan_upgrade(network, network.demands, options, prices=prices, note=quiet)


def saving(plan: UpgradePlan) -> str:
    return f"{100 * plan.mean_saving:.2f}"


def headline(names: Sequence[str], seconds: float) -> Iterator[Sequence[object]]:
    yield "Network", "Demands", "Paper", "M-GMSU", "s", "best", "gap", "s", "CPU s", "Peak MB"
    for name in names:
        paper, began = run(name, method="m-gmsu"), process_time()
        best = run(name)
        cpu, memory = process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        ours = saving(best), f"{best.gap:.1%}", f"{best.seconds:.1f}", f"{cpu:.1f}", memory
        yield name, len(instance(name).demands), PAPER[name], saving(paper), f"{paper.seconds:.1f}", *ours


def exact(names: Sequence[str], seconds: float) -> Iterator[Sequence[object]]:
    yield "Network", "Paper MIP", "MIP", "gap", "s", "DP-MIP", "gap", "s"
    for name in (name for name in names if name in PAPER_MIP):
        plans = [run(name, exact=True, link_disjoint=each, time_limit=3 * seconds) for each in (False, True)]
        cells = [cell for plan in plans for cell in (saving(plan), f"{plan.gap:.1%}", f"{plan.seconds:.1f}")]
        yield name, PAPER_MIP[name], *cells


def variants(names: Sequence[str], seconds: float) -> Iterator[Sequence[object]]:
    yield "Network", "DP-GMSU / best", "Legacy sleep: paper", "M-GMSU / best"
    for name in names:
        disjoint, green = both(name, seconds, link_disjoint=True), both(name, seconds, legacy_sleep=True)
        yield name, disjoint, PAPER_LEGACY_SLEEP[name], green


def budgets(names: Sequence[str], seconds: float) -> Iterator[Sequence[object]]:
    yield "M-GMSU / best", *(f"${budget // 1000}K" for budget in BUDGETS)
    for name in names:
        yield name, *(both(name, seconds, budget=budget) for budget in BUDGETS)


def stages(names: Sequence[str], seconds: float) -> Iterator[Sequence[object]]:
    yield "M-GMSU / best", *(f"T = {count}" for count in range(1, 6))
    for name in names:
        yield name, *(both(name, seconds, stages=count) for count in range(1, 6))


def both(name: str, seconds: float, **settings: object) -> str:
    paper, best = run(name, method="m-gmsu", **settings), run(name, time_limit=seconds, **settings)
    return f"{saving(paper)} / {saving(best)}"


PARTS = {part.__name__: part for part in (headline, exact, variants, budgets, stages)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--networks", nargs="+", choices=FILES, default=list(FILES))
    parser.add_argument("--time-limit", type=float, default=10, help="of each sweep's run; thrice for a MIP")
    arguments = parser.parse_args()
    for part in arguments.parts:
        rows = PARTS[part](arguments.networks, arguments.time_limit)
        print_table([*map(str, next(rows))], rows)


if __name__ == "__main__":
    main()
