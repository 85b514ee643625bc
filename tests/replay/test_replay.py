import json
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from odl_green.cli.app import build_app

NETWORK = {
    "name": "triangle",
    "nodes": [{"id": name} for name in "abc"],
    "links": [{"a": a, "b": b, "capacity_mbps": 100, "delay_ms": 1} for a, b in ("ab", "bc", "ac")],
}
START = datetime(2024, 1, 1, tzinfo=UTC)


@pytest.fixture
def replay(tmp_path):
    """Half-hourly traffic from a to b."""

    def run(rates, *flags):
        (tmp_path / "net.json").write_text(json.dumps(NETWORK))
        rows = [f"{START + timedelta(minutes=30 * i):%Y-%m-%dT%H:%M}Z,a,b,{r}" for i, r in enumerate(rates)]
        (tmp_path / "day.csv").write_text("\n".join(["time,src,dst,mbps", *rows]))
        arguments = [
            str(tmp_path / "net.json"),
            "--matrices",
            str(tmp_path / "day.csv"),
            "--protection",
            "none",
        ]
        result = CliRunner().invoke(build_app(), ["replay", *arguments, *flags], catch_exceptions=False)
        return json.loads(result.stdout) if "--json" in flags else result.stdout

    return run


def awake(document):
    return [len(interval["awake"]) for interval in document["intervals"]]


def test_the_figures_add_up(replay):
    document = replay([10] * 6, "--json", "--price-per-kwh", "0.25", "--co2-g-per-kwh", "400")
    summary = document["summary"]
    assert awake(document) == [3, 3, 2, 2, 2, 2]
    assert (summary["link_hours_asleep"], summary["changes"]) == (2, 1)
    assert summary["changes_per_link_hour"] == pytest.approx(1 / 9)
    assert summary["energy_saved_kwh"] == pytest.approx(2 * 1.04 / 1000)
    assert summary["money_saved"] == pytest.approx(0.00208 * 0.25)
    assert summary["co2_saved_kg"] == pytest.approx(0.00208 * 0.4)


def test_it_decides_on_the_past_and_is_judged_on_what_came(replay):
    document = replay([10, 10, 10, 10, 150, 150, 150], "--json", "--wake-time-s", "0")
    assert awake(document) == [3, 3, 2, 2, 2, 3, 3]
    assert [each["peak_utilization"] > 1 for each in document["intervals"][3:]] == [False, True, False, False]
    assert document["intervals"][4]["unforeseeable"]
    assert document["summary"]["overloaded_intervals_all_on"] == 3


def test_a_link_is_no_help_until_it_has_woken(replay):
    rates = [10, 10, 10, 10, 150, 150, 150, 150]
    overloads = [
        replay(rates, "--json", "--wake-time-s", seconds)["summary"]["overloaded_intervals"]
        for seconds in ("0", "10", "2000")
    ]
    assert overloads == [1, 2, 3]


def test_the_oracle_knows_the_interval_and_does_not_wait(replay):
    document = replay([10, 150, 10], "--json", "--oracle")
    assert awake(document) == [2, 3, 2]
    assert document["summary"]["overloaded_intervals"] == 0


def test_the_summary_keeps_links_and_energy_apart(replay):
    text = replay([10] * 6)
    assert "2.0 link-hours, 22.2% of 3 links" in text
    assert "0.002 of 1.1 kWh" in text
