from datetime import time

import pytest

from odl_green.errors import InputError
from odl_green.formats.demands import load_demands
from tests.formats.support import DEMANDS, NODES, SAMPLES, quiet, rates, sample

PAIRS, MATRIX = sample("pairs.csv"), sample("matrix.csv")
ROWS = PAIRS.partition("\n")[2]


def continental(text):
    return text.replace(",", ";").replace(".", ",")


SAME = {
    "semicolons and decimal commas": continental(PAIRS),
    "matrix with semicolons": continental(MATRIX),
    "tabs": PAIRS.replace(",", "\t"),
    "spaces": PAIRS.replace(",", "  "),
    "separator line": "sep=;\n" + continental(PAIRS),
    "title and empty rows": "Demands: March, 2024\n\n,,\n" + PAIRS.replace("\n", "\n,,\n"),
    "title over a matrix": "Traffic, March;;;;\n" + continental(MATRIX),
    "empty first column": "".join(f",{line}\n" for line in PAIRS.splitlines()),
    "other words and case": "Source,TARGET,Traffic (Mbit/s)\n" + ROWS.upper(),
    "columns in another order": "to,n,Gbps,from\nMainz,x,1.2005,Köln\nKöln,,0.01225,Mainz\nTrier,,0.3,Bonn",
    "unit in the title": "In kbit/s\nsrc,dst,rate\nKöln,Mainz,1200500\nMainz,Köln,12250\nBonn,Trier,3e5",
    "no header": ROWS,
    "comments": "# src,dst,mbps\n# measured\n" + ROWS,
    "grouped thousands": PAIRS.replace("1200.5", '"1,200.5"'),
    "continental thousands": continental(PAIRS).replace("1200,5", "1.200,5"),
    "three decimals beside two": continental(PAIRS).replace("12,25", "12,250"),
    "a pair repeated": PAIRS.replace("300", "100\nBonn,Trier,200\nBonn,Bonn,9\nTrier,Bonn,0"),
    "matrix with a caption": "from/to" + MATRIX,
    "matrix with no corner": MATRIX[1:],
    "matrix with blanks": MATRIX.replace(",0", ","),
    "matrix with no names": "0,0,1200.5,0\n0,0,0,300\n12.25,0,0,0\n0,0,0,0",
    "a list in JSON": '[{"src":"Köln","dst":"Mainz","mbps":1200.5},{"src":"Mainz","dst":"Köln","mbps":12.25},'
    '{"src":"Bonn","dst":"Trier","mbps":300}]',
}
REFUSED = [
    (PAIRS.replace("Trier", "Tier"), "line 4: unknown node 'Tier'; did you mean 'Trier'"),
    (ROWS.replace("Köln,Mainz", "Koln,Mainz"), "line 1: unknown node 'Koln'; did you mean 'Köln'"),
    (ROWS.replace("1200.5", "lots"), "line 1: the demand should be a number"),
    (PAIRS.replace("300", "NaN"), "line 4: .*finite"),
    (PAIRS.replace("300", "-300"), "line 4: .*negative"),
    (PAIRS.replace("300", ""), "line 4: .*should be a number"),
    (PAIRS.replace("12.25", "12,25"), "line 3: has 4 cells where 3 are expected"),
    ("src;dst;mbps\nKöln;Bonn;1,234", "line 2: '1,234' is ambiguous"),
    ("src;dst;mbps\nKöln;Bonn;1.234", "line 2: '1.234' is ambiguous"),
    ("src,dst,mbps,gbps\nKöln,Bonn,1,2", "both 'mbps' and 'gbps'"),
    ("src,dst,MB\nKöln,Bonn,1", "is an amount of data"),
    ("src,dst,rate,unit\nKöln,Bonn,1,pps", "should be a rate such as"),
    ('src,dst,mbps,note\nKöln,Bonn,1,"open\nBonn,Köln,2,\n', "line 2: a quote is never closed"),
    (MATRIX.replace(",Mainz,", ",Meinz,"), "line 1: unknown node 'Meinz'"),
    (MATRIX.replace("\nTrier", "\nBonn"), "line 5: 'Bonn' heads more than one row"),
    (MATRIX.rpartition("Trier")[0], "should be square"),
    ("src,dst,mbps\n", "holds no demands"),
    ("Dear reader", "no known format"),
    (sample("series.csv"), "is a series of 3 matrices"),
    (sample("zoo.gml"), "holds no demands"),
    (sample("repetita.demands").replace("3 0 0", "4 0 1"), "line 7: there is no node number 4"),
    (
        "src,dst,mbps,period\nKöln,Bonn,1,nigth",
        "line 2: the period 'nigth' is not defined; did you mean 'night'",
    ),
    (
        sample("periods.csv").replace("office,,", "office,sat,"),
        "line 3: the period 'office' differs from line 2",
    ),
    (sample("periods.csv").replace("Berlin", "Berlim"), "line 2: timezone: .*did you mean 'Europe/Berlin'"),
]


@pytest.mark.parametrize(
    "name",
    [
        "pairs.csv",
        "matrix.csv",
        "square.json",
        "square.yaml",
        "sndlib.txt",
        "sndlib.xml",
        "repetita.demands",
        "totem-matrix.xml",
        "node-link.json",
    ],
)
def test_every_format_gives_the_same_demands(write, name):
    notes = []
    assert rates(load_demands(write(sample(name)), NODES, note=notes.append).demands) == DEMANDS
    assert not any("link" in note or "attribute" in note for note in notes)


@pytest.mark.parametrize("case", SAME)
def test_tables_as_people_save_them(write, case):
    assert rates(load_demands(write(SAME[case]), NODES, note=quiet).demands) == pytest.approx(DEMANDS)


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=range(len(REFUSED)))
def test_a_fault_or_an_ambiguity_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        load_demands(write(text), NODES, note=quiet)


@pytest.mark.parametrize(
    "text", ["1,2,5\n2,3,6\n3,1,7", ",1,2,3\n1,0,5,0\n2,0,0,6\n3,7,0,0", "0,5,0\n0,0,6\n7,0,0"]
)
def test_numbered_nodes_as_pairs_or_a_matrix(write, text):
    demands = load_demands(write(text), ["1", "2", "3"], note=quiet).demands
    assert rates(demands) == {("1", "2"): 5, ("2", "3"): 6, ("3", "1"): 7}


def test_a_label_stands_for_its_node_unless_it_repeats(write):
    labels = {"0": "Rome", "1": "Paris", "2": "Paris"}
    assert rates(load_demands(write("src,dst,mbps\nrome,2,5"), labels, labels=labels).demands) == {
        ("0", "2"): 5
    }
    with pytest.raises(InputError, match="'Paris' could be any of the nodes '1', '2'"):
        load_demands(write("src,dst,mbps\nRome,Paris,5"), labels, labels=labels)


def test_periods_in_a_table():
    demands, periods = load_demands(SAMPLES / "periods.csv", NODES, note=quiet)
    assert [demand.period for demand in demands] == ["office", "office", "night", None]
    assert periods["office"].describe() == "08:00 to 18:00 Europe/Berlin, mon, tue, wed, thu, fri"
    assert (periods["night"].start, periods["night"].timezone.key) == (time(20), "Europe/Berlin")
