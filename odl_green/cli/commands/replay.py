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
        Path, typer.Option(metavar="PATH", help="An archive or a folder of matrices, or a CSV time series.")
    ],
    options: PlanOptions,
    settings: ReplayOptions,
    as_json: JsonFlag = False,
    report: ReportOption = None,
) -> None:
    """What would it save? Run a measured traffic series through the daemon's own decision code."""
    from dataclasses import replace

    from odl_green.formats.network import load_network
    from odl_green.formats.series import load_series
    from odl_green.studies.inputs import load_problem
    from odl_green.studies.replay.run import replay
    from odl_green.studies.replay.summary import replay_json, summarise
    from odl_green.studies.replay.wording import summary_rows

    topology = load_network(network, capacity_mbps=options.capacity_mbps, seed=options.seed, note=note)
    series = load_series(matrices, topology.node_by_id, labels=topology.labels, note=note)
    with progress_bar() as progress:
        first = replace(topology, demands=series.intervals[0].demands, periods={})
        result = replay(load_problem(first, options, note=note, progress=progress), series, settings)
    if as_json:
        print_json(replay_json(result))
    else:
        print_text(f"{topology.name}: {len(result.outcomes):,} intervals")
        print_text(*(f"  {name:<16} {text}" for name, text in summary_rows(summarise(result))))
    if report:
        from odl_green.studies.report.replays import replay_page

        write_file(report, replay_page(result))
