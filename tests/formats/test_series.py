import gzip
import io
import tarfile
from datetime import UTC, datetime, timedelta

import pytest

from odl_green.errors import InputError
from odl_green.formats import limits
from odl_green.formats.series import load_series
from tests.formats.support import DEMANDS, NODES, SAMPLES, quiet, rates, sample

EIGHT = datetime(2024, 1, 31, 8, tzinfo=UTC)
QUARTER = timedelta(minutes=15)


def totem(clock):
    return sample("totem-matrix.xml").replace("08:00:00", clock)


def archive(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as tar:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            tar.addfile(member, io.BytesIO(text.encode()))
    return packed.getvalue()


def loaded(path):
    notes = []
    return load_series(path, NODES, note=notes.append), "\n".join(notes)


@pytest.mark.parametrize("name", ["series.csv", "series-wide.csv"])
def test_a_time_series_in_a_table(name):
    series = load_series(SAMPLES / name, NODES, note=quiet)
    assert [(each.time, each.duration) for each in series.intervals] == [
        (EIGHT + n * QUARTER, QUARTER) for n in range(3)
    ]
    assert [rates(each.demands) for each in series.intervals] == [
        {("Köln", "Mainz"): 1200.5, ("Bonn", "Trier"): 300},
        {("Köln", "Mainz"): 900},
        {("Köln", "Mainz"): 12.25},
    ]


@pytest.mark.parametrize(
    "text",
    ["2024-01-31T09:00+01:00", "20240131-0800", "31.1.2024 8:00", "2024/01/31 08:00 UTC", "1706688000"],
)
def test_ways_to_write_a_time(write, text):
    assert loaded(write(f"time,src,dst,mbps\n{text},Köln,Bonn,1"))[0].intervals[0].time == EIGHT


@pytest.mark.parametrize("text", ["01/02/2024 08:00", "45322.33"])
def test_an_ambiguous_time_is_refused(write, text):
    with pytest.raises(InputError, match=r"line 2: the time .* could"):
        loaded(write(f"time,src,dst,mbps\n{text},Köln,Bonn,1"))


def test_an_archive_is_ordered_by_time_and_never_unpacked(write, tmp_path):
    files = {
        "../a.xml": totem("08:15:00"),
        "day/b.xml": totem("08:00:00"),
        "README": "hello",
        "day/._b.xml": "\0",
    }
    series, notes = loaded(write(archive(files), "inner/day.tar.gz"))
    assert [each.time for each in series.intervals] == [EIGHT, EIGHT + QUARTER]
    assert rates(series.intervals[0].demands) == DEMANDS
    assert notes.count("to themselves") == 1
    assert "README" in notes
    assert [path.name for path in tmp_path.rglob("*")] == ["inner", "day.tar.gz"]


def test_gaps_and_empty_files_are_not_counted_as_quiet_times(write, tmp_path):
    for clock in "0800", "0815", "0915", "0930":
        write(sample("pairs.csv"), f"tm-20240131-{clock}.csv")
    write("src,dst,mbps\n", "tm-20240131-0830.csv")
    series, notes = loaded(tmp_path)
    assert [(each.duration, each.after_gap) for each in series.intervals] == [
        (QUARTER, gap) for gap in (False, False, True, False)
    ]
    assert "1 gap, 45 min in all" in notes
    assert "left out 1 file with no demands" in notes


def test_matrices_with_no_times_go_by_their_names(write, tmp_path):
    for number in 10, 2, 1:
        write(f"src,dst,mbps\nKöln,Bonn,{number}", f"tm{number}.csv")
    series, notes = loaded(tmp_path)
    assert [each.demands[0].mbps for each in series.intervals] == [1, 2, 10]
    assert "5 min apart" in notes
    assert "no traffic for 2 of the network's 4 nodes" in notes


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"a": totem("08:00:00"), "b-20240131-0815": sample("sndlib.xml")},
            "b-20240131-0815: is SNDlib, but .*/a is TOTEM",
        ),
        ({"a": totem("08:00:00"), "b": totem("08:00:00")}, "/b: is for 2024-01-31 08:00:00, and so is .*/a"),
        (
            {"a": totem("08:00:00").replace("Trier", "Trir")},
            "/a, line 7: unknown node 'Trir'; did you mean 'Trier'",
        ),
        ({"a-20240131-0800": sample("pairs.csv"), "b": sample("pairs.csv")}, "/b: has no time"),
        ({"a": sample("periods.csv")}, "needs measured times"),
        ({"README": "hello"}, "holds no traffic matrix"),
    ],
)
def test_a_series_that_does_not_hold_together(write, files, message):
    with pytest.raises(InputError, match=message):
        loaded(write(archive(files)))


def test_a_damaged_archive_is_not_half_read(write):
    whole = archive({"a": totem("08:00:00"), "b": totem("08:15:00")})
    plain = gzip.decompress(whole)
    for damaged in whole[:-30], plain[: plain.index(b"b\0\0\0")], plain.replace(b"b\0\0\0", b"c\0\0\0"):
        with pytest.raises(InputError, match="damaged or cut short"):
            loaded(write(damaged))


def test_a_compression_bomb(write):
    block = 2**24
    with pytest.raises(InputError, match="over the limit of 1,024 MiB unpacked"):
        loaded(write(gzip.compress(bytes(block)) * (limits.MAX_SERIES_BYTES // block + 1)))
