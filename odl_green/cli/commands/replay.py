"""``odl-green replay``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odl_green.cli.options import JsonFlag, NetworkArgument, model_flags, planning_options
from odl_green.cli.output import note, print_json, print_text, progress_bar
from odl_green.model.options import PlanOptions
from odl_green.studies.replay.options import ReplayOptions

if TYPE_CHECKING:
    from odl_green.studies.replay.summary import Summary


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
) -> None:
    """What would it save? Run a measured traffic series through the daemon's own decision code."""
    from dataclasses import replace

    from odl_green.formats.network import load_network
    from odl_green.formats.series import load_series
    from odl_green.studies.inputs import load_problem
    from odl_green.studies.replay.run import replay
    from odl_green.studies.replay.summary import replay_json, summarise

    topology = load_network(network, capacity_mbps=options.capacity_mbps, seed=options.seed, note=note)
    series = load_series(matrices, topology.node_by_id, labels=topology.labels, note=note)
    with progress_bar() as progress:
        first = replace(topology, demands=series.intervals[0].demands, periods={})
        result = replay(load_problem(first, options, note=note, progress=progress), series, settings)
    if as_json:
        print_json(replay_json(result))
    else:
        print_text(f"{topology.name}: {len(result.outcomes):,} intervals", *_lines(summarise(result)))


def _lines(s: "Summary") -> list[str]:
    share = s.link_hours_asleep / (s.links_total * s.hours) if s.links_total else 0.0
    all_on = s.energy_kwh + s.energy_saved_kwh
    rows = {
        "Asleep": f"{s.link_hours_asleep:,.1f} link-hours, {share:.1%} of {s.links_total:,} links "
        f"over {s.hours:,.1f} h",
        "Energy saved": f"{s.energy_saved_kwh:,.3f} of {all_on:,.1f} kWh (modelled; ports only)",
        "Money saved": None if s.money_saved is None else f"{s.money_saved:,.2f}",
        "CO2 saved": None if s.co2_saved_kg is None else f"{s.co2_saved_kg:,.3f} kg",
        "Peak load": f"{s.peak_utilization:.1%}; always on, {s.peak_utilization_all_on:.1%}",
        "Overloaded": f"{s.overloaded_intervals:,} intervals; always on, {s.overloaded_intervals_all_on:,}",
        "Added overloads": f"{s.overloaded_intervals_added:,}, of which "
        f"{s.overloaded_intervals_unforeseeable:,} from bursts beyond all history",
        "No route": f"some traffic in {s.unrouted_intervals:,} intervals" if s.unrouted_intervals else None,
        "Transitions": f"{s.changes:,}, or {s.changes_per_link_hour:.3f} a link an hour",
        "Mean delay": f"{s.mean_delay_ms:.2f} ms; always on, {s.mean_delay_all_on_ms:.2f} ms",
    }
    return [f"  {name:<16} {text}" for name, text in rows.items() if text]
