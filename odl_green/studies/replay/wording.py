"""A replay's figures in words, for the terminal and the report."""

from odl_green.studies.replay.summary import Summary


def summary_rows(s: Summary) -> list[tuple[str, str]]:
    share = s.link_hours_asleep / (s.links_total * s.hours) if s.links_total else 0.0
    all_on = s.energy_kwh + s.energy_saved_kwh
    beyond = {"line cards": s.energy_saved_cards_kwh, "chassis": s.energy_saved_chassis_kwh}
    parts = "".join(f", {name} {kwh:,.3f}" for name, kwh in beyond.items() if kwh is not None)
    by_part = f"ports {s.energy_saved_ports_kwh:,.3f}{parts}" if parts else "ports only"
    rows = {
        "Demands": None
        if s.estimate_margin is None
        else f"estimates from link counters, planned for with a margin of {s.estimate_margin:.0%}",
        "Asleep": f"{s.link_hours_asleep:,.1f} link-hours, {share:.1%} of {s.links_total:,} links "
        f"over {s.hours:,.1f} h",
        "Cables asleep": f"{s.cable_hours_asleep:,.1f} cable-hours, "
        f"{s.cable_hours_asleep / (s.cables_total * s.hours):.1%} of {s.cables_total:,} cables"
        if s.cables_total > s.links_total
        else None,
        "Energy saved": f"{s.energy_saved_kwh:,.3f} of {all_on:,.1f} kWh (modelled; {by_part})",
        "Money saved": None if s.money_saved is None else f"{s.money_saved:,.2f}",
        "CO2 saved": None if s.co2_saved_kg is None else f"{s.co2_saved_kg:,.3f} kg",
        "Peak load": f"{s.peak_utilization:.1%}; always on, {s.peak_utilization_all_on:.1%}",
        "Worst cut": None
        if s.worst_cut_utilization is None
        else f"{s.worst_cut_utilization:.1%}; always on, {s.worst_cut_utilization_all_on:.1%}",
        "Overloaded": f"{s.overloaded_intervals:,} intervals; always on, {s.overloaded_intervals_all_on:,}",
        "Added overloads": f"{s.overloaded_intervals_added:,}, of which "
        f"{s.overloaded_intervals_unforeseeable:,} from bursts beyond all history",
        "No route": f"some traffic in {s.unrouted_intervals:,} intervals" if s.unrouted_intervals else None,
        "Transitions": f"{s.changes:,}, or {s.changes_per_link_hour:.3f} a link an hour",
        "Mean delay": f"{s.mean_delay_ms:.2f} ms; always on, {s.mean_delay_all_on_ms:.2f} ms",
    }
    return [(name, text) for name, text in rows.items() if text]
