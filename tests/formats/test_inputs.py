from datetime import UTC, datetime, timedelta

import pytest

from odl_green.errors import InputError
from odl_green.model.options import PlanOptions
from odl_green.model.periods import Period
from odl_green.studies.inputs import load_problem
from tests.formats.support import SAMPLES, quiet, rates, sample, square

SQUARE, PERIODS = SAMPLES / "square.json", SAMPLES / "periods.yaml"


def problem(source, at=None, note=quiet, **options):
    return load_problem(source, PlanOptions(**options), at=at, note=note)


@pytest.mark.parametrize(
    ("at", "forward", "back"),
    [
        ("2024-01-31 08:00", 101, 7),  # a Wednesday, in the periods' own zone
        ("2024-01-31 07:59", 1, 3),
        ("2024-01-31T07:00Z", 101, 7),
        ("2024-07-31T06:00Z", 101, 7),  # summer time
        ("2024-02-02 17:30", 121, 7),  # two periods overlap on Friday
        ("2024-02-03 01:00", 21, 3),  # Friday's backup runs on into Saturday
        ("2024-02-03 12:00", 1, 5),
    ],
)
def test_the_moment_picks_the_demands(at, forward, back):
    assert rates(problem(PERIODS, at).demands) == {("Köln", "Mainz"): forward, ("Bonn", "Köln"): back}


def test_with_no_moment_each_pair_is_at_its_weekly_peak():
    notes = []
    assert rates(problem(PERIODS, note=notes.append, scale=2).demands) == {
        ("Köln", "Mainz"): 242,
        ("Bonn", "Köln"): 14,
    }
    assert any("peak over the week" in note for note in notes)


@pytest.mark.parametrize("names", [("day", "night"), ("day", "night", "weekend")])
def test_the_standard_periods_share_out_the_week(write, names):
    demands = write("src,dst,mbps,period\n" + "".join(f"Köln,Bonn,1,{name}\n" for name in names))
    periods = problem(SQUARE, demands=demands).network.periods.values()
    for hour in range(7 * 24):
        assert (
            sum(each.contains(datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=hour)) for each in periods)
            == 1
        )


def test_a_table_may_use_the_networks_periods(write):
    demands = write("src,dst,mbps,period\nKöln,Mayence,9,Backup")
    assert rates(problem(PERIODS, "2024-02-04 23:00", demands=demands).demands) == {("Köln", "Mainz"): 9}
    assert problem(PERIODS, "2024-02-04 12:00", demands=demands).demands == ()


def test_a_time_with_no_zone_is_refused_among_several_zones(write):
    source = write(sample("periods.yaml").replace("end: 02:00", "end: 02:00, timezone: asia/tokyo"))
    with pytest.raises(InputError, match="Asia/Tokyo, Europe/Berlin, so give the time with its offset"):
        problem(source, "2024-01-31 08:00")


def test_days_as_people_write_them():
    assert Period(days="Fri - Mon, wed", end="24:00").days == ("mon", "wed", "fri", "sat", "sun")
    for days in "", "someday", "mon-":
        with pytest.raises(ValueError, match="day"):
            Period(days=days)


def test_links_to_keep_awake_by_id_or_by_their_ends():
    assert problem(SQUARE, keep_awake=("Bonn-Köln, mainz-trier", "Köln-Mainz")).pinned == {
        "Köln-Bonn",
        "Mainz-Trier",
        "Köln-Mainz",
    }
    assert problem(PERIODS, keep_awake="Köln-Bonn").pinned == {"north"}


def test_a_name_with_a_comma_is_not_split(write):
    source = write(square(nodes=["Köln", "Bonn", "Mainz", "Trier", "a,b"]))
    assert problem(source, controllers=("a,b", "bonn,Trier")).options.controllers == ("a,b", "Bonn", "Trier")


def test_the_share_of_sdn_nodes_replaces_the_marks():
    assert [node.id for node in problem(SQUARE, sdn_share=0.5).network.nodes if node.sdn] == ["Köln", "Mainz"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep_awake": "Köln-Bon"}, "unknown link 'Köln-Bon'; did you mean 'Köln-Bonn'"),
        ({"controllers": "Trir"}, "controllers: unknown node 'Trir'; did you mean 'Trier'"),
        ({"controllers": "Bonn,bonn"}, "named twice"),
        ({"strategy": "gren"}, "did you mean 'green'"),
        ({"scale": 1e300}, "over the limit"),
        ({"at": "teatime"}, "should be a date and time"),
        ({"demands": "gravity:1,pairs=13"}, "4 nodes have 12 pairs"),
        ({"demands": "absent.csv"}, "absent.csv: cannot be read"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        problem(SQUARE, **options)
