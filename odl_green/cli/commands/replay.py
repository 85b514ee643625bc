"""``odl-green replay``."""

from pathlib import Path
from typing import Annotated

import typer

from odl_green.cli.options import JsonFlag, NetworkArgument, model_flags, planning_options
from odl_green.cli.output import note, print_json, print_text, progress_bar, write_file
from odl_green.cli.report import ReportOption
from odl_green.model.options import PlanOptions
from odl_green.studies.replay.options import ReplayOptions


@planning_options(without=("demands", "one_way", "keep_switches", "line_cards"))
@model_flags(ReplayOptions, "settings", panel="Replay")
def command(
    network: NetworkArgument,
    matrices: Annotated[
        Path,
        typer.Option(
            "--matrices",
            "--counters",
            metavar="PATH",
            help="A series of traffic matrices or of interface counters: a table, a folder or an archive.",
        ),
    ],
    options: PlanOptions,
    settings: ReplayOptions,
    as_json: JsonFlag = False,
    report: ReportOption = None,
) -> None:
    """What would it save? Run a measured traffic series through the daemon's own decision code."""
    from dataclasses import replace

    from odl_green.formats.network import load_cabled
    from odl_green.studies.inputs import load_problem
    from odl_green.studies.replay.measured import load_measured
    from odl_green.studies.replay.run import replay
    from odl_green.studies.replay.summary import replay_json, summarise
    from odl_green.studies.replay.wording import summary_rows

    cabled = load_cabled(network, options.capacity_mbps, options.seed, note, options)
    topology = cabled.network
    series, estimated, unmeasured = load_measured(matrices, cabled, options, note)
    with progress_bar() as progress:
        first = replace(topology, demands=series.intervals[0].demands, periods={})
        problem = load_problem(first, options, note=note, progress=progress, needs_demands=True)
        if settings.sleep_cards and not problem.power.line_card_w:
            note(f"the power profile {problem.power.name} has no line_card_w, so cards save nothing")
        problem = replace(problem, pinned=problem.pinned | unmeasured)
        result = replay(problem, series, settings, series if estimated else None)
    if as_json:
        print_json(replay_json(result))
    else:
        print_text(f"{topology.name}: {len(result.outcomes):,} intervals")
        print_text(*(f"  {name:<16} {text}" for name, text in summary_rows(summarise(result))))
    if report:
        from odl_green.studies.report.replays import replay_page

        write_file(report, replay_page(result))
