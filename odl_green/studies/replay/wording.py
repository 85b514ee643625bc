"""A replay's figures in words, for the terminal and the report."""

from odl_green.studies.replay.summary import Summary


def summary_rows(s: Summary) -> list[tuple[str, str]]:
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
    return [(name, text) for name, text in rows.items() if text]
