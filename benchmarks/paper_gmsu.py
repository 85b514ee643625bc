"""The staged upgrade beside Hiryanto et al.'s figures. A draw is one set of switch prices."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from random import Random

from benchmarks.paper_support import UNHURRIED_S, Rows, mean_sd, run_parts
from benchmarks.support import data_dir
from odl_green.formats.generators import gravity
from odl_green.formats.network import load_network
from odl_green.formats.series import load_series
from odl_green.model.network import Network, merged
from odl_green.studies.upgrade.options import UpgradeOptions
from odl_green.studies.upgrade.planner import plan_upgrade
from odl_green.studies.upgrade.result import Stage, UpgradePlan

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
PAPER_LEGACY_SLEEP = {"Abilene": 75.15, "GEANT": 74.78, "DFN": 74.81, "Deltacom": 77.43, "TATA": 74.55}
BUDGETS = (200_000, 400_000, 600_000, 800_000, 1_000_000, 1_200_000)
AMPLE = 1e9
"""A budget that buys every switch in the first stage."""
SMALL = ("Abilene", "GEANT")
SEARCHED = ("Abilene",)
"""Where ``best`` always ends by itself within seconds, so that no clock decides its result."""


def quiet(message: str) -> None:
    """What the readers assume is stated in docs/research/gmsu.md."""


@cache
def instance(name: str) -> Network:
    """Parallel links merged, four cables a link, and the paper's peak in the last of three stages."""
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
    growth = (1 + UpgradeOptions(budget=0).growth) ** 2
    scale = PEAKS.get(name, OTHER_PEAK) / growth / ospf_peak(replace(network, demands=demands))
    return replace(network, demands=merged(demands, scale))


def ospf_peak(network: Network) -> float:
    """From the plan for a little of the traffic and no money, which is plain OSPF."""
    options = UpgradeOptions(budget=0, stages=1, method="m-gmsu", legacy_sleep=True)
    (stage,) = plan_upgrade(network, merged(network.demands, 1e-3), options).stages
    return 1e3 * peak(stage)


def peak(stage: Stage) -> float:
    """With every cable on."""
    return max(each.mbps / (each.cables * CABLE_MBPS) for each in stage.directions)


def drawn_prices(network: Network, random: Random) -> dict[str, float]:
    return {node.id: 50_000.0 * min(max(round(random.gauss(2, 0.5)), 1), 3) for node in network.nodes}


@cache
def run(name: str, draw: int | None, **settings: object) -> UpgradePlan:
    """With no draw, every switch costs the same."""
    network = instance(name)
    prices = None if draw is None else drawn_prices(network, Random(draw))
    defaults = {"budget": BUDGETS[-1], "method": "m-gmsu", "time_limit": UNHURRIED_S}
    options = UpgradeOptions.model_validate(defaults | settings)
    return plan_upgrade(network, network.demands, options, prices=prices, note=quiet)


def runs(name: str, draws: int, **settings: object) -> list[UpgradePlan]:
    """The larger networks get a fifth of the draws."""
    return [run(name, draw, **settings) for draw in range(draws if name in SMALL else draws // 5)]


def saving(plans: Iterable[UpgradePlan]) -> str:
    return mean_sd(plan.mean_saving for plan in plans)


def beside_the_paper(names: Iterable[str], draws: int) -> Rows:
    yield "Network", "Draws", "Paper", "M-GMSU", "Range", "Legacy sleep: paper", "Legacy sleep: M-GMSU"
    for name in names:
        plans = runs(name, draws)
        low, *_, high = sorted(100 * plan.mean_saving for plan in plans)
        green = PAPER_LEGACY_SLEEP[name], saving(runs(name, draws, legacy_sleep=True))
        yield name, len(plans), PAPER[name], saving(plans), f"{low:.1f} to {high:.1f}", *green


def headline(draws: int) -> Rows:
    return beside_the_paper((*SMALL, "DFN"), draws)


def largest(draws: int) -> Rows:
    return beside_the_paper(("Deltacom", "TATA"), draws)


def methods(draws: int) -> Rows:
    yield "Network", "M-GMSU", "DP-GMSU", "`best`", "MIP", "DP-MIP"
    for name in SMALL:
        variants: list[dict[str, object]] = [{}, {"link_disjoint": True}]
        if name in SEARCHED:
            variants += [{"method": "best"}, {"exact": True}, {"exact": True, "link_disjoint": True}]
        cells = [saving(runs(name, draws, **each)) for each in variants]
        yield name, *cells, *["not run"] * (5 - len(cells))


def sweep(draws: int, setting: str, values: Iterable[int]) -> Rows:
    for name in SMALL:
        for method in ("m-gmsu", "best") if name in SEARCHED else ("m-gmsu",):
            cells = (saving(runs(name, draws, method=method, **{setting: value})) for value in values)
            yield name, f"`{method}`", *cells


def budgets(draws: int) -> Rows:
    yield "Network", "Method", *(f"${budget // 1000}K" for budget in BUDGETS)
    yield from sweep(draws, "budget", BUDGETS)


def stages(draws: int) -> Rows:
    yield "Network", "Method", *(f"T = {count}" for count in range(1, 6))
    yield from sweep(draws, "stages", range(1, 6))


def equal_prices(draws: int) -> Rows:
    """M-GMSU's side of sections V-F, V-G4 and V-G5. Nothing is drawn, since every switch costs $100K."""
    yield "Measure, %", *SMALL

    def row(label: str, values: Iterable[Iterable[float]]) -> tuple[str, ...]:
        return label, *(", ".join(f"{100 * value:.1f}" for value in each) for each in values)

    poor = [run(name, None, budget=BUDGETS[0]) for name in SMALL]
    yield row(
        "Controllable traffic by stage, $200K", ([x.controllability for x in each.stages] for each in poor)
    )
    yield row("Saving, $200K", ([each.mean_saving] for each in poor))
    single = ([run(name, None, budget=x, cables=1).mean_saving for x in BUDGETS[::5]] for name in SMALL)
    yield row("Saving with one cable a link, $200K and $1.2M", single)
    yield row("Saving with every switch SDN", ([run(name, None, budget=AMPLE).mean_saving] for name in SMALL))


def side_effects(draws: int) -> Rows:
    """Sections V-G1 and V-G2, in the last stage."""

    def mean_delay_ms(plan: UpgradePlan) -> float:
        last, links = plan.stages[-1], plan.network.link_by_id
        return sum(each.mbps * links[each.link].delay_ms for each in last.directions) / last.demand_mbps

    yield "Network", "Method", "Rise in mean delay, %", "Peak under OSPF, %", "Peak after, %"
    for name in SMALL:
        ospf = run(name, None, budget=0, legacy_sleep=True)
        for method in ("m-gmsu", "best") if name in SEARCHED else ("m-gmsu",):
            plans = runs(name, draws, method=method)
            rise = mean_sd((mean_delay_ms(plan) / mean_delay_ms(ospf) - 1 for plan in plans), 2)
            after = mean_sd(peak(plan.stages[-1]) for plan in plans)
            yield name, f"`{method}`", rise, f"{100 * peak(ospf.stages[-1]):.1f}", after


if __name__ == "__main__":
    sweeps = dict.fromkeys((methods, budgets, stages, side_effects), 10)
    run_parts(__doc__, {headline: 30, largest: 30, equal_prices: 1, **sweeps})
