"""The daemon's policy on three measured days, beside a planner that knows each matrix in advance."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.support import data_dir, print_table
from odl_green.formats.network import load_network
from odl_green.formats.series import load_series
from odl_green.model.options import PlanOptions
from odl_green.studies.inputs import load_problem
from odl_green.studies.replay.options import ReplayOptions
from odl_green.studies.replay.run import replay
from odl_green.studies.replay.summary import summarise

DAYS = {
    "abilene": ("abilene.xml", "abilene-5min-20040302.tar.gz"),
    "geant": ("geant.xml", "geant-15min-20050505.tar.gz"),
    "totem": ("topology-anonymised.xml", "IntraTM-2005-01-19.tar.gz"),
}
HEADER = (
    "Day",
    "Links",
    "Link-hours asleep",
    "Oracle",
    "Share of the oracle's",
    "Added overloads (unforeseeable)",
    "Peak load (always on)",
    "Changes a link an hour",
    "kWh saved, of all",
)


def rows(days: list[str], scale: float) -> Iterator[tuple[object, ...]]:
    folder = data_dir() / "data" / "matrices"
    for day in days:
        network = load_network(folder / DAYS[day][0])
        series = load_series(folder / DAYS[day][1], network.node_by_id)
        problem = load_problem(
            replace(network, demands=series.intervals[0].demands), PlanOptions(scale=scale)
        )
        ours, oracle = (summarise(replay(problem, series, ReplayOptions(oracle=on))) for on in (False, True))
        yield (
            day,
            ours.links_total,
            f"{ours.link_hours_asleep:.1f}",
            f"{oracle.link_hours_asleep:.1f}",
            f"{ours.link_hours_asleep / oracle.link_hours_asleep:.1%}" if oracle.link_hours_asleep else "-",
            f"{ours.overloaded_intervals_added} ({ours.overloaded_intervals_unforeseeable})",
            f"{ours.peak_utilization:.0%} ({ours.peak_utilization_all_on:.0%})",
            f"{ours.changes_per_link_hour:.3f}",
            f"{ours.energy_saved_kwh:.3f} of {ours.energy_kwh + ours.energy_saved_kwh:.1f}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--day", action="append", choices=DAYS, help="default: all three")
    parser.add_argument("--scale", type=float, default=1.0)
    arguments = parser.parse_args()
    print_table(HEADER, rows(arguments.day or list(DAYS), arguments.scale))
