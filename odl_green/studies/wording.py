"""The figures of a comparison in words, for the terminal and the report."""

from collections.abc import Mapping

_FORMS = {
    "links_asleep": ",",
    "power_w": ",.1f",
    "power_ports_only_w": ",.1f",
    "peak_utilization": ".1%",
    "worst_cut_utilization": ".1%",
    "undelivered_mbps": ",.1f",
    "mean_stretch": ".2f",
    "max_stretch": ".2f",
    "rules": ",",
    "seconds": ".2f",
}


def compare_cell(row: Mapping[str, object], column: str) -> str:
    return "-" if row[column] is None else format(row[column], _FORMS.get(column, ""))
