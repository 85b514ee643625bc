"""``odl-green compare``."""

from typing import Annotated, Any

import typer

from odl_green.cli.memory import seldom_collecting
from odl_green.cli.options import AtOption, JsonFlag, NetworkArgument, planning_options
from odl_green.cli.output import (
    note,
    print_csv,
    print_json,
    print_table,
    print_text,
    progress_bar,
    write_file,
)
from odl_green.cli.report import ReportOption
from odl_green.errors import InputError
from odl_green.model.options import PlanOptions
from odl_green.studies.wording import compare_cell

StrategiesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--strategies",
        "--strategy",
        metavar="NAME,...",
        help="The strategies to run, or all. Default: all but the exact solvers.",
    ),
]

_TABLE = {
    "strategy": "strategy",
    "asleep": "links_asleep",
    "watts": "power_w",
    "ports only": "power_ports_only_w",
    "peak": "peak_utilization",
    "after cut": "worst_cut_utilization",
    "lost Mbit/s": "undelivered_mbps",
    "stretch": "mean_stretch",
    "worst": "max_stretch",
    "depth": "stack_depth",
    "rules": "rules",
    "seconds": "seconds",
    "status": "status",
}
_EXIT_STATUS = {"ok": 0, "over limits": 3, "failed": 1, "not applicable": 2}
"""The first of these that any strategy has decides."""


@planning_options(without=("strategy",))
@seldom_collecting()
def command(
    network: NetworkArgument,
    options: PlanOptions,
    strategies: StrategiesOption = None,
    at: AtOption = None,
    as_json: JsonFlag = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write CSV alone to standard output.")] = False,
    report: ReportOption = None,
) -> None:
    """Run strategies side by side on the same input."""
    if as_json and as_csv:
        raise InputError("choose one of --json and --csv")

    from odl_green.studies.compare import COLUMNS, chosen_strategies, run_strategies
    from odl_green.studies.inputs import load_problem

    names = chosen_strategies(strategies or ())
    with progress_bar() as progress:
        problem = load_problem(network, options, at=at, note=note, progress=progress)
        runs = run_strategies(problem, names)
    rows = [run.row for run in runs]
    if as_json:
        used = problem.options.model_dump(mode="json", exclude={"strategy"})
        print_json({"network": problem.network.name, "options": used, "strategies": rows})
    elif as_csv:
        print_csv(COLUMNS, (list(row.values()) for row in rows))
    else:
        _print_readable(problem.network.name, rows)
    if report:
        from odl_green.studies.report.plans import compare_page

        write_file(report, compare_page(problem, runs))
    statuses = {row["status"] for row in rows}
    raise typer.Exit(next(code for status, code in _EXIT_STATUS.items() if status in statuses))


def _print_readable(network: str, rows: list[dict[str, Any]]) -> None:
    if planned := next((row for row in rows if row["links_total"] is not None), None):
        print_text(
            f"{network}: {planned['links_total']:,} links, {planned['power_all_on_w']:,.1f} W with all awake",
            "",
        )
    columns = dict(_TABLE)
    if all(row["power_w"] == row["power_ports_only_w"] for row in rows):
        del columns["ports only"]
    print_table(list(columns), ([compare_cell(row, key) for key in columns.values()] for row in rows))
    remarks = [f"{row['strategy']}: {row['remark']}" for row in rows if row["remark"]]
    if remarks:
        print_text("", *remarks)
