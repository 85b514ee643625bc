import json

import pytest
from typer.testing import CliRunner

from odl_green.cli.app import build_app
from odl_green.errors import InputError
from odl_green.studies.upgrade.prices import load_prices
from tests.upgrade.networks import EXAMPLE_LINKS, example

SETTINGS = ["--budget=45", "--stages=2", "--price-fall=0.2", "--growth=0.2", "--max-utilization=1"]


@pytest.fixture
def upgrade(tmp_path):
    document = {
        "nodes": [{"id": name} for name in "12345"],
        "links": [
            {"a": a, "b": b, "capacity_mbps": 10, "delay_ms": 1, "cables": 2} for a, b in EXAMPLE_LINKS
        ],
        "demands": [{"src": "1", "dst": "3", "mbps": 5}, {"src": "2", "dst": "4", "mbps": 5}],
    }
    (tmp_path / "example.json").write_text(json.dumps(document))

    def run(*arguments):
        line = ["upgrade", str(tmp_path / "example.json"), *SETTINGS, *arguments]
        return CliRunner().invoke(build_app(), line, catch_exceptions=False).stdout

    return run


def test_json(upgrade):
    document = json.loads(upgrade("--price=15", "--method=m-gmsu", "--json"))
    keys = ("upgrade", "spent", "cables_off", "cables_total", "saving")
    assert [[stage[key] for key in keys] for stage in document["stages"]] == [
        [["5"], 15, 14, 32, 0.4375],
        [["2", "4"], 24, 25, 32, 0.78125],
    ]
    assert document["summary"]["mean_saving"] == 0.609375
    assert json.loads(upgrade("--price=15", "--exact", "--json"))["summary"]["gap"] == 0


def test_the_operators_plan(upgrade):
    text = upgrade("--price=15", "--method=m-gmsu")
    for part in "43.75%", "78.12%", "buy 5 for 15.00", "from 1 to 2", "link 2-5: keep 1 of 2 cables on":
        assert part in text


def test_a_price_file_changes_what_is_bought(upgrade, tmp_path):
    (tmp_path / "prices.csv").write_text("node,price\n5,1000\n")
    with pytest.raises(InputError, match="no price for switch '1' and 3 more"):
        upgrade(f"--prices={tmp_path / 'prices.csv'}")
    document = json.loads(upgrade(f"--prices={tmp_path / 'prices.csv'}", "--price=15", "--json"))
    assert "5" not in document["stages"][1]["sdn"]


@pytest.mark.parametrize("flag", ["--stages=0", "--budget=nan", "--max-stretch=auto", "--price-fall=1"])
def test_bad_flags_are_named(upgrade, flag):
    with pytest.raises(InputError, match=flag.partition("=")[0]):
        upgrade(flag)


def prices(folder, text):
    (folder / "prices.csv").write_text(text, "utf-8")
    return load_prices(folder / "prices.csv", example())


@pytest.mark.parametrize(
    "text",
    [
        "node,price\n1,1500.5\n2,20\n",
        "1,1500.5\n2,20\n",
        '\ufeffQuote\n\nModel,Price (USD),Switch\nX,"$1,500.50",1\nY,$20,2\n',
        "Switch;Cost\r\n1;1.500,50 €\r\n2;20 €\r\n",
    ],
)
def test_prices_as_people_save_them(tmp_path, text):
    assert prices(tmp_path, text) == {"1": 1500.5, "2": 20}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("9,10", "line 2: unknown node '9'"),
        ("1,10\n1,12", "line 3: switch '1' is listed twice"),
        ("1,-5", "line 2: the price '-5'"),
        ("1,nan", "line 2: the price 'nan'"),
        ("1", "line 2: the price ''"),
        ("1,150.000", "line 2: '150.000' is ambiguous"),
        ("1,$5\n2,€6", "mixes the currencies"),
        ("", "holds no prices"),
    ],
)
def test_bad_prices_are_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        prices(tmp_path, f"node,price\n{rows}\n")
