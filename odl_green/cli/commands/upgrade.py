"""``odl-green upgrade``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odl_green.cli.options import JsonFlag, NetworkArgument, model_flags, planning_options
from odl_green.cli.output import note, print_json, print_table, print_text, progress_bar, write_file
from odl_green.cli.report import ReportOption
from odl_green.model.options import PlanOptions
from odl_green.model.reading import ReadOptions
from odl_green.studies.upgrade.options import UpgradeOptions

if TYPE_CHECKING:
    from odl_green.studies.upgrade.result import Stage, UpgradePlan

PricesOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A CSV file with the columns node and price.", rich_help_panel="Upgrade"
    ),
]


@planning_options(only=("demands", "scale", "capacity_mbps", "power_profile", *ReadOptions.model_fields))
@model_flags(UpgradeOptions, "upgrade", panel="Upgrade")
def command(
    network: NetworkArgument,
    options: PlanOptions,
    upgrade: UpgradeOptions,
    prices: PricesOption = None,
    as_json: JsonFlag = False,
    report: ReportOption = None,
) -> None:
    """Plan which legacy switches to replace with SDN ones, stage by stage, so that the most cables sleep."""
    from odl_green.studies.inputs import load_problem
    from odl_green.studies.upgrade.planner import plan_upgrade
    from odl_green.studies.upgrade.prices import load_prices
    from odl_green.studies.upgrade.result import upgrade_json

    problem = load_problem(
        network, options.model_copy(update={"seed": upgrade.seed}), note=note, needs_demands=True
    )
    listed = load_prices(prices, problem.network, note, options) if prices else None
    with progress_bar() as progress:
        plan = plan_upgrade(
            problem.network,
            problem.demands,
            upgrade,
            prices=listed,
            power=problem.power,
            note=note,
            progress=progress,
        )
    if as_json:
        print_json(upgrade_json(plan))
    else:
        _print_plan(plan)
    if report:
        from odl_green.studies.report.upgrades import upgrade_page

        write_file(report, upgrade_page(plan))


def _print_plan(plan: "UpgradePlan") -> None:
    from odl_green.studies.upgrade.wording import STAGE_COLUMNS, stage_row

    print_text(f"{plan.network.name}: upgrade by {plan.method}, with a budget of {plan.options.budget:,.2f}")
    for stage in plan.stages:
        _print_stage(plan, stage)
    print_text("")
    print_table(STAGE_COLUMNS, map(stage_row, plan.stages))
    print_text(
        "",
        f"Mean saving {plan.mean_saving:.2%}{_quality(plan)}.",
        f"Spent {plan.spent:,.2f}. Saved {plan.kwh_saved:,.0f} kWh, worth {plan.money_saved:,.2f}, at "
        f"{plan.cable_w:g} W a one-way cable, {plan.options.kwh_price:g} a kWh and "
        f"{plan.options.stage_years:g} year(s) a stage.",
        "OSPF costs start in proportion to delay. --json lists them all, and the paths of steered demands.",
    )


def _print_stage(plan: "UpgradePlan", stage: "Stage") -> None:
    def named(node: str) -> str:
        label = plan.network.labels.get(node, node)
        return node if label == node else f"{node} ({label})"

    print_text("", f"Stage {stage.number}")
    print_text(*(f"  buy {named(node)} for {price:,.2f}" for node, price in stage.upgrade.items()))
    print_text(f"  {'' if stage.upgrade else 'buy nothing; '}carry over {stage.carried_over:,.2f}")
    for link, src, dst, old, new in stage.cost_changes:
        print_text(
            f"  set the OSPF cost at {named(src)} toward {named(dst)} (link {link}) from {old} to {new}"
        )
    if stage.steered:
        print_text(f"  steer {len(stage.steered):,} demand(s) at SDN switches")
    now = [each.cables_on for each in stage.directions]
    before = [each.cables for each in stage.directions]
    if stage.number > 1:
        before = [each.cables_on for each in plan.stages[stage.number - 2].directions]
    for at in range(0, len(now), 2):
        if now[at : at + 2] != before[at : at + 2]:
            there, back = stage.directions[at : at + 2]
            print_text(
                f"  link {there.link}: keep {there.cables_on} of {there.cables} cables on "
                f"from {named(there.src)} and {back.cables_on} from {named(back.src)}"
            )


def _quality(plan: "UpgradePlan") -> str:
    if plan.gap is None:
        return ""
    return (
        f"; no plan saves more than {plan.saving_bound:.2%} (gap {plan.gap:.2%})" if plan.gap else ", optimal"
    )
