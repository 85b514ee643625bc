import csv
import json
from itertools import combinations

import pytest

from odl_green.errors import InputError
from odl_green.formats.network import load_network
from odl_green.model.network import Link, Network, Node
from odl_green.studies.report import live_page
from tests.operator.rig import Rig, command
from tests.report.browser import dom, inspect

HOSTILE = ["</svg><script>", "<img src=x>", r"$\bad{$", "東京 & \"'", "{{ 7*7 }}", "x" * 300]
TITLE = "</title><script>document.title = 'run'</script>"
REPORTS = ("plan", "compare", "replay", "upgrade")


def live(network):
    states = ("awake", "asleep", "draining", "waking", "failed", "operator-down")
    links = {link.id: (states[i % 6], 0.5 if i % 12 else None) for i, link in enumerate(network.links)}
    return live_page(network, links, facts=[(TITLE, TITLE)], notices=[TITLE, "\x1b[2J"], refresh_s=600)


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    ends = [*zip(HOSTILE, HOSTILE[1:] + HOSTILE[:1], strict=True), HOSTILE[:2], HOSTILE[0:4:3]]
    network = {
        "name": TITLE,
        "nodes": [{"id": name} for name in HOSTILE],
        "links": [{"a": a, "b": b, "capacity_mbps": 100, "cables": 2} for a, b in ends],
        "demands": [{"src": a, "dst": b, "mbps": 5} for a, b in ends[:6]],
    }
    path, day = folder / "network.json", folder / "day.csv"
    path.write_text(json.dumps(network))
    with day.open("w", encoding="utf-8", newline="") as file:
        rows = [(f"2024-01-01T0{hour}:00Z", *HOSTILE[:2], 10 + hour) for hour in range(4)]
        csv.writer(file).writerows([("time", "src", "dst", "mbps"), *rows])
    flags = {
        "compare": ("--strategies", "green,shortest,desra"),
        "replay": ("--matrices", day),
        "upgrade": ("--budget", 300_000, "--stages", 2, "--method", "m-gmsu"),
    }
    for name in REPORTS:
        assert command(name, path, *flags.get(name, ()), "--report", folder / f"{name}.html") == 0
    germany = load_network("sndlib/germany50", note=lambda _: None)
    unplaced = Network("", tuple(Node(node.id) for node in germany.nodes), germany.links)
    hostile = Network("", tuple(map(Node, HOSTILE)), tuple(Link(a + b, a, b, 1) for a, b in ends[:6]))
    drawn = {"live": hostile, "placed": germany, "unplaced": unplaced, "empty": Network("", (), ())}
    for name, each in drawn.items():
        (folder / f"{name}.html").write_text(live(each), "utf-8")
    return inspect(folder)


@pytest.mark.parametrize("name", [*REPORTS, "live"])
def test_hostile_names_stay_text(pages, name):
    page = pages[name]
    assert TITLE in page["text"]
    assert not {"script", "img", "iframe", "object", "a"} & set(page["tags"])
    assert any(set(HOSTILE[:5]) <= {label["text"] for label in picture} for picture in page["pictures"])
    assert "table" in page["tags"]
    assert not page["overflows"]


def test_each_report_has_charts_beside_its_map(pages):
    assert [len(pages[name]["pictures"]) for name in REPORTS] == [3, 5, 5, 4]
    assert pages["empty"]["pictures"] == []


@pytest.mark.parametrize("name", ["placed", "unplaced"])
def test_fifty_nodes_are_readable(pages, name):
    (labels,) = pages[name]["pictures"]
    assert {"Aachen", "Kaiserslautern", "Wuerzburg"} <= {label["text"] for label in labels}
    assert min(bottom - top for _, top, _, bottom in (label["box"] for label in labels)) >= 11
    for one, other in combinations(labels, 2):
        a, b = one["box"], other["box"]
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1], (one["text"], other["text"])


def test_a_browser_gets_the_live_map_from_the_daemon(tmp_path):
    with Rig(tmp_path, listen="127.0.0.1:0") as rig:
        rig.start().run()
        page = dom(rig.notes[-1].split()[-1], tmp_path)
    assert ">asleep (2)</text>" in page
    assert ">openflow:2</text>" in page


@pytest.mark.parametrize("name", ["nowhere/report.html", "network.json"])
def test_a_report_that_cannot_be_written_is_refused_before_the_work(tmp_path, name):
    with pytest.raises(InputError, match="--report"):
        command("plan", "no-such-network", "--report", tmp_path / name)
