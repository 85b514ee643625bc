"""``odl-green plan``."""

import json
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Annotated

import typer

from odl_green.cli.memory import seldom_collecting
from odl_green.cli.options import AtOption, JsonFlag, NetworkArgument, planning_options
from odl_green.cli.output import note, print_json, print_table, print_text, progress_bar, write_file
from odl_green.cli.report import ReportOption
from odl_green.model.options import PlanOptions

OVER_LIMITS = 3


@planning_options()
@seldom_collecting()
def command(
    network: NetworkArgument,
    options: PlanOptions,
    at: AtOption = None,
    failures: Annotated[
        bool, typer.Option("--failures", help="List what happens when each awake link is cut.")
    ] = False,
    as_json: JsonFlag = False,
    report: ReportOption = None,
) -> None:
    """Plan which links can sleep, offline."""
    from odl_green.studies.inputs import load_problem

    with progress_bar() as progress:
        problem = load_problem(network, options, at=at, note=note, progress=progress)

        # Only now, so that bad input is refused without waiting for the solver to load.
        from odl_green.cli.plan_text import plan_lines
        from odl_green.planners.solve import solve
        from odl_green.studies.failures import CUT_COLUMNS, cut_rows
        from odl_green.studies.plan_json import failures_json, plan_json

        progress("planning", 0)
        solution = solve(problem)
    if as_json and failures:
        _print_with_failures(plan_json(solution), failures_json(solution))
    elif as_json:
        print_json(plan_json(solution))
    else:
        print_text(*plan_lines(solution))
        if failures:
            print_text("")
            print_table(CUT_COLUMNS, cut_rows(solution))
    if report:
        from odl_green.studies.report.plans import plan_page

        write_file(report, plan_page(solution))
    if not solution.evaluation.ok:
        if as_json:
            note(f"the plan does not keep its limits: {solution.evaluation.violations[0].message}")
        raise typer.Exit(OVER_LIMITS)


def _print_with_failures(document: Mapping[str, object], failures: Iterable[object]) -> None:
    """One document, written a cut at a time: together they are many times the size of the plan."""
    dumps = partial(json.dumps, allow_nan=False, check_circular=False, separators=(",", ":"))
    print_text(dumps(document).removesuffix("}") + ',"failures":[')
    for number, failure in enumerate(failures):
        print_text(("," if number else "") + dumps(failure))
    print_text("]}")
