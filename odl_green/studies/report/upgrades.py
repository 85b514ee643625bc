"""The page of ``upgrade``."""

from markupsafe import Markup

from odl_green.model.network import Network
from odl_green.studies.report.figures import bars
from odl_green.studies.report.network_map import LinkLook, network_map
from odl_green.studies.report.page import Picture, page, table
from odl_green.studies.upgrade.result import Stage, UpgradePlan
from odl_green.studies.upgrade.wording import STAGE_COLUMNS, stage_row

MOST_MAPS = 6


def upgrade_page(plan: UpgradePlan) -> str:
    network, stages = plan.network, plan.stages
    facts = [
        ("Cables off, mean of the stages", f"{plan.mean_saving:.2%}"),
        ("Spent", f"{plan.spent:,.0f} of {plan.options.budget:,.0f}"),
        ("Modelled energy saved", f"{plan.kwh_saved:,.0f} kWh"),
        ("Money saved", f"{plan.money_saved:,.2f}"),
    ]
    saving = {f"stage {stage.number}": stage.saving for stage in stages}
    spent = {f"stage {stage.number}": stage.spent for stage in stages}
    mapped = stages if len(stages) <= MOST_MAPS else (*stages[: MOST_MAPS - 1], stages[-1])
    pictures = [
        Picture("Cables off", bars(saving, "share of all cables", "{:.1%}")),
        Picture("Money spent", bars(spent, "spent", "{:,.0f}")),
        *(Picture(f"Map after stage {stage.number}", _map(network, stage), wide=True) for stage in mapped),
    ]
    purchases = (
        (stage.number, node, network.labels.get(node, ""), f"{price:,.2f}")
        for stage in stages
        for node, price in stage.upgrade.items()
    )
    costs = ((stage.number, *change) for stage in stages for change in stage.cost_changes)
    tables = [
        table("Stages", STAGE_COLUMNS, map(stage_row, stages)),
        table("Switches to buy", ("stage", "node", "name", "price"), purchases),
        table("OSPF cost changes", ("stage", "link", "at", "toward", "old", "new"), costs),
    ]
    return page(f"{network.name}: upgrade by {plan.method}", facts, pictures, tables)


def _map(network: Network, stage: Stage) -> Markup:
    looks = dict.fromkeys(network.link_by_id, LinkLook("asleep"))
    for each in stage.directions:
        if each.cables_on:
            capacity = network.link_by_id[each.link].capacity_mbps * each.cables_on / each.cables
            looks[each.link] = LinkLook("awake", max(each.mbps / capacity, looks[each.link].load or 0.0))
    kinds = {node: "switch" if node in stage.sdn else "legacy router" for node in network.node_by_id}
    kinds |= dict.fromkeys(stage.upgrade, "bought now")
    return network_map(network, looks, kinds, "load of the cables that are on")
