"""The way in: check the input, run a method, and have its plan proven."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from time import perf_counter

from odl_green.errors import InputError
from odl_green.formats.notes import Note, log_note
from odl_green.model.network import Demand, Network, merged
from odl_green.model.power import PF5240, PowerProfile
from odl_green.model.problem import Progress, no_progress
from odl_green.studies.upgrade.best import Search
from odl_green.studies.upgrade.feasibility import ADVICE, check_joined, check_possible, ospf_overload
from odl_green.studies.upgrade.gmsu import m_gmsu
from odl_green.studies.upgrade.instance import Choice, Instance
from odl_green.studies.upgrade.options import UpgradeOptions
from odl_green.studies.upgrade.result import UpgradePlan
from odl_green.studies.upgrade.stages import proven_stages

DEFAULT_PRICE = 100_000.0


def plan_upgrade(
    network: Network,
    demands: Iterable[Demand],
    options: UpgradeOptions,
    *,
    prices: Mapping[str, float] | None = None,
    power: PowerProfile = PF5240,
    note: Note = log_note,
    progress: Progress = no_progress,
) -> UpgradePlan:
    """A network that marks no node as legacy is taken to be all legacy."""
    began = perf_counter()
    network = _before_upgrade(network, options)
    traffic = [demand for demand in merged(demands) if demand.mbps > 0]
    check_joined(network, traffic)
    instance = Instance(network, traffic, _all_prices(network, prices, options), options)
    progress("checking that the demand can fit", 0)
    check_possible(instance)
    if options.method == "m-gmsu" and not options.exact:
        choices, bound = _paper(instance, progress), None
    else:
        choices, bound = _improved(instance, note, progress)
    progress("simulating OSPF", 1)
    stages = tuple(proven_stages(instance, choices, power.port_w))
    costs = instance.graph.named_costs(instance.initial.ospf.costs)
    return UpgradePlan(
        network, options, _method(options), costs, stages, power.port_w, bound, perf_counter() - began
    )


def _method(options: UpgradeOptions) -> str:
    if options.exact:
        return "dp-mip" if options.link_disjoint else "mip"
    return "dp-gmsu" if options.link_disjoint and options.method == "m-gmsu" else options.method


def _before_upgrade(network: Network, options: UpgradeOptions) -> Network:
    if all(node.sdn for node in network.nodes):
        network = replace(network, nodes=tuple(replace(node, sdn=False) for node in network.nodes))
    if options.cables:
        network = replace(
            network, links=tuple(replace(link, cables=options.cables) for link in network.links)
        )
    return network


def _all_prices(
    network: Network, listed: Mapping[str, float] | None, options: UpgradeOptions
) -> dict[str, float]:
    legacy = [node.id for node in network.nodes if not node.sdn]
    missing = [node for node in legacy if listed is not None and node not in listed]
    if missing and options.price is None:
        more = f" and {len(missing) - 1} more" if missing[1:] else ""
        raise InputError(f"--prices has no price for switch {missing[0]!r}{more}; add them, or give --price")
    return {node: (listed or {}).get(node, options.price or DEFAULT_PRICE) for node in legacy}


def _paper(instance: Instance, progress: Progress) -> list[Choice]:
    if not instance.allows(instance.initial, instance.stages[-1]):
        raise InputError(
            f"the demand of stage {len(instance.stages)} does not fit the initial routing, which M-GMSU "
            f"needs: {ospf_overload(instance)}; --method best also looks for other routings"
        )
    return m_gmsu(instance, progress)


def _improved(instance: Instance, note: Note, progress: Progress) -> tuple[list[Choice], float]:
    search = Search(instance, progress)
    search.run()
    if not search.best:
        verdict = "the demand cannot fit" if search.most_off < 0 else "no way was found to fit the demand"
        raise InputError(
            f"{verdict} with this budget: in the last stage, {ospf_overload(instance)}; {ADVICE}"
        )
    if instance.options.exact and search.too_large_for_mip:
        note("the demands have too many paths for the MIP; the gap is measured against a simpler bound")
    most_off = max(search.most_off, instance.total_off(search.best))
    return search.best, most_off / (int(instance.graph.cables.sum()) * len(instance.stages))
