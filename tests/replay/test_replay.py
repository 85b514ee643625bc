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

    def run(rates, *flags, **changes):
        (tmp_path / "net.json").write_text(json.dumps(NETWORK | changes))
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


BUNDLE = [{"a": "a", "b": "b", "capacity_mbps": 400, "cables": 4}, {"a": "b", "b": "c", "capacity_mbps": 400}]


def test_a_bundle_keeps_the_cables_that_the_past_needed(replay):
    document = replay([10, 10, 10, 170, 170, 170, 10, 10, 10], "--json", links=BUNDLE)
    assert [each["cables_on"] - 1 for each in document["intervals"]] == [4, 4, 1, 1, 3, 3, 3, 1, 1]
    # The rise meets one cable, and so does the next interval until the others are up.
    peaks = [each["peak_utilization"] for each in document["intervals"]]
    assert peaks[3:6] == pytest.approx([1.7, 1.7, 170 / 300])
    summary = document["summary"]
    assert (summary["link_hours_asleep"], summary["cables_total"], summary["cable_hours_asleep"]) == (
        0,
        5,
        7.5,
    )
    assert summary["energy_saved_kwh"] == summary["energy_saved_ports_kwh"] == pytest.approx(7.5 * 1.04e-3)


def test_a_bundle_keeps_cables_for_a_cut(replay):
    links = [link | {"capacity_mbps": 400, "cables": 4} for link in NETWORK["links"]]
    last = replay([150] * 3, "--json", "--protection", "link", links=links)["intervals"][-1]
    assert (last["cables_on"], last["worst_cut_utilization"]) == (6, pytest.approx(0.75))
    assert last["worst_cut_utilization_all_on"] == pytest.approx(150 / 400)


@pytest.fixture
def modular(tmp_path):
    """A card for each port."""
    profile = {"chassis_w": 1000, "line_card_w": 100, "ports_per_card": 1, "port_w": 1}
    (tmp_path / "router.json").write_text(json.dumps(profile))
    return "--power-profile", str(tmp_path / "router.json")


def test_ports_cards_and_chassis_are_counted_apart(replay, modular):
    def saved(*flags):
        summary = replay([10] * 4, "--json", *modular, *flags)["summary"]
        return [summary[f"energy_saved_{part}kwh"] for part in ("ports_", "cards_", "chassis_", "")]

    assert saved() == pytest.approx([0.002, None, None, 0.002])
    assert saved("--sleep-cards") == pytest.approx([0.002, 0.2, None, 0.202])
    assert saved("--sleep-cards", "--sleep-chassis") == pytest.approx([0.004, 0.4, 1, 1.404])
    assert "ports 0.002, line cards 0.200" in replay([10] * 4, *modular, "--sleep-cards")


@pytest.mark.parametrize(
    ("flag", "boot"), [("--sleep-cards", "--card-boot-s"), ("--sleep-chassis", "--chassis-boot-s")]
)
def test_a_link_waits_for_its_card_or_chassis_to_boot(replay, modular, flag, boot):
    rates, flags = (
        [10, 10, 10, 10, 150, 150, 150, 150],
        ("--json", *modular, "--wake-time-s", "0", flag, boot),
    )
    assert [replay(rates, *flags, s)["summary"]["overloaded_intervals"] for s in ("0", "2000")] == [1, 3]
