"""The page of ``replay``."""

from datetime import timedelta

from odl_green.studies.replay.run import Replay
from odl_green.studies.replay.summary import summarise
from odl_green.studies.replay.wording import summary_rows
from odl_green.studies.report.figures import over_time
from odl_green.studies.report.network_map import LinkLook, network_map
from odl_green.studies.report.page import Picture, link_name, page, table


def replay_page(result: Replay) -> str:
    network, outcomes = result.problem.network, result.outcomes
    times = [*(each.time for each in outcomes), outcomes[-1].time + timedelta(hours=outcomes[-1].hours)]
    busiest = max(outcomes, key=lambda each: each.demand_mbps)
    looks = {
        link: LinkLook("awake", busiest.utilization.get(link, 0.0))
        if link in busiest.awake
        else LinkLook("asleep")
        for link in network.link_by_id
    }
    asleep = {"asleep": [len(network.links) - len(each.awake) for each in outcomes]}
    traffic = {"traffic": [each.demand_mbps for each in outcomes]}
    loads = {
        "odl-green": [each.peak_utilization for each in outcomes],
        "always on": [each.peak_utilization_all_on for each in outcomes],
    }
    delays = {
        "odl-green": [each.delay_ms for each in outcomes],
        "always on": [each.delay_all_on_ms for each in outcomes],
    }
    pictures = [
        Picture("Traffic", over_time(times, traffic, "Mbit/s")),
        Picture("Links asleep", over_time(times, asleep, "links")),
        Picture("Load of the fullest link", over_time(times, loads, "load", percent=True)),
        Picture("Mean delay", over_time(times, delays, "ms")),
        Picture(
            f"Map at the busiest time, {busiest.time:%Y-%m-%d %H:%M}", network_map(network, looks), wide=True
        ),
    ]
    decisions = (
        (f"{each.time:%Y-%m-%d %H:%M}", len(each.awake), each.reason) for each in outcomes if each.reason
    )
    links = (
        (
            link_name(network, link),
            f"{sum(each.hours for each in outcomes if link.id not in each.awake):,.1f}",
            f"{max(each.utilization.get(link.id, 0.0) for each in outcomes):.1%}",
        )
        for link in network.links
    )
    tables = [
        table("Decisions", ("time (UTC)", "links awake", "reason"), decisions),
        table("Links", ("link", "hours asleep", "highest load"), links),
    ]
    kind = "the oracle" if result.options.oracle else "a replay"
    title = f"{network.name}: {kind} over {len(outcomes):,} intervals"
    return page(title, summary_rows(summarise(result)), pictures, tables)
