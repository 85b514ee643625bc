import io
import json

from odl_green.control.links.wires import LinkState
from odl_green.daemon.log import decision_log
from odl_green.daemon.report import CycleReport, LinkReport


def logged(record, as_json):
    stream = io.StringIO()
    decision_log(stream, as_json)(record.to_json())
    return stream.getvalue()


def quiet():
    links = {"a": LinkReport(LinkState.AWAKE, "", 0, 0.25), "b": LinkReport(LinkState.ASLEEP, "", 0)}
    return CycleReport(
        7, 0, links=links, peak_utilization=0.25, counter_age_s=1, power_w=9, power_all_on_w=10
    )


def test_a_quiet_cycle_is_one_line():
    assert (
        logged(quiet(), False)[9:]
        == "cycle 7: 1 of 2 links asleep, 9.0 of 10.0 W (modelled), peak load 25%, 0 writes\n"
    )


def test_what_a_controller_says_cannot_forge_a_line_or_steer_the_terminal():
    record = quiet()
    record.errors.append("no\n00:00:00 cycle 8: fine\x1b[2J")
    assert len(logged(record, False).splitlines()) == 2
    assert "\x1b" not in logged(record, False)


def test_away_from_a_terminal_it_is_json():
    record = quiet()
    record.note("sleep", "b", "it is idle")
    entry = json.loads(logged(record, None))
    assert (entry["event"], entry["cycle"], entry["links_asleep"], entry["time"][:10]) == (
        "cycle",
        7,
        1,
        "1970-01-01",
    )
    assert entry["changes"] == [{"action": "sleep", "subject": "b", "reason": "it is idle"}]
