import json
from datetime import UTC, datetime
from itertools import permutations
from random import Random

import pytest
from typer.testing import CliRunner

from odl_green.cli.app import build_app
from odl_green.control.tomogravity import estimate
from odl_green.errors import InputError
from odl_green.formats.generators import fat_tree
from odl_green.formats.network import load_cabled
from odl_green.model.network import Arc, Link, Network, Node
from odl_green.model.reading import ReadOptions
from odl_green.studies.replay.measured import load_measured
from tests.formats.support import EXPORTS

CABLES = (
    "a,port_a,b,port_b,capacity_mbps\n"
    "x,GigabitEthernet0/1,y,GigabitEthernet0/1,1000\n"
    "y,GigabitEthernet0/2,z,GigabitEthernet0/1,1000\n"
)
# 40 Mbit/s from x to z, as the Mbit/s in and out of each interface.
FLOW = {
    ("x", "Gi0/9"): (40, 0),
    ("x", "Gi0/1"): (0, 40),
    ("x", "Vlan1"): (40, 40),
    ("y", "Gi0/1"): (40, 0),
    ("y", "Gi0/2"): (0, 40),
    ("y", "Gi0/9"): (0, 0),
    ("z", "Gi0/1"): (40, 0),
    ("z", "Gi0/9"): (0, 40),
}
POLLS = range(6)
SERIES = [
    (*port, way, mbps) for port, both in FLOW.items() for way, mbps in zip(("In", "Out"), both, strict=True)
]


def at(poll):
    return 1_700_000_000 + 300 * poll


def octets(mbps, poll):
    return mbps * 125_000 * 300 * poll


def poller(headings, value, stagger=0):
    rows = [
        f"{at(poll) + stagger * row},{node},{port},{value(received, poll)},{value(sent, poll)}"
        for poll in POLLS
        for row, ((node, port), (received, sent)) in enumerate(FLOW.items())
    ]
    return "\n".join([f"time,hostname,ifName,{headings}", *rows])


def grafana(heading, value):
    headings = ",".join('"' + heading(*each[:3]).replace('"', '""') + '"' for each in SERIES)
    rows = [f"{at(poll)}000," + ",".join(value(each[3], poll) for each in SERIES) for poll in POLLS]
    return "\n".join([f"Time,{headings}", *rows])


def prometheus():
    result = [
        {
            "metric": {
                "__name__": f"ifHC{way}Octets",
                "instance": f"{node}.example.net:9116",
                "ifName": port,
            },
            "values": [[at(poll), str(octets(mbps, poll))] for poll in POLLS],
        }
        for node, port, way, mbps in SERIES
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


EXPORTED = {
    "rates": poller("in_kbps,out_kbps", lambda mbps, poll: mbps * 1000),
    "rows a second apart": poller("ifHCInOctets,ifHCOutOctets", octets, stagger=1),
    "32-bit wraps": poller("ifInOctets,ifOutOctets", lambda *at: octets(*at) % 2**32),
    "a 64-bit wrap": poller("rx_bytes,tx_bytes", lambda *at: (octets(*at) - 10**9 * 4) % 2**64),
    "a reset": poller("ifHCInOctets,ifHCOutOctets", lambda mbps, poll: octets(mbps, poll % 3)),
    "a missed poll": poller("rx_bytes,tx_bytes", lambda m, poll: "" if m and poll == 2 else octets(m, poll)),
    "a metric a row": "time,device,interface,metric,value\n"
    + "".join(f"{at(p)},{n},{i},ifHC{way}Octets,{octets(m, p)}\n" for p in POLLS for n, i, way, m in SERIES),
    "Prometheus": prometheus(),
    "Grafana's labels": grafana(
        lambda node, port, way: f'rate(ifHC{way}Octets{{instance="{node}", ifName="{port}"}}[5m]) * 8',
        lambda mbps, poll: f"{mbps}000000",
    ),
    "Grafana's legends": grafana(lambda *names: " ".join(names), lambda mbps, poll: f"{mbps} Mb/s"),
}


@pytest.fixture
def measure(tmp_path):
    def measure(text, cables=CABLES, **options):
        (tmp_path / "cables.csv").write_text(cables)
        (tmp_path / "counters").write_text(text)
        notes, reading = [], ReadOptions(**options)
        cabled = load_cabled(tmp_path / "cables.csv", None, 0, notes.append, reading)
        measured = load_measured(tmp_path / "counters", cabled, reading, notes.append)
        return measured, "\n".join(notes)

    return measure


def large(interval):
    return {(src, dst): mbps for src, dst, mbps, _ in interval.demands if mbps > 0.5}


@pytest.mark.parametrize("form", EXPORTED)
def test_every_export_gives_the_same_demand(measure, form):
    (series, estimated, unmeasured), notes = measure(EXPORTED[form])
    assert (estimated, unmeasured, series.intervals[0].time) == (
        True,
        set(),
        datetime.fromtimestamp(at(0), UTC),
    )
    assert len(series.intervals) >= 4
    for interval in series.intervals:
        assert large(interval) == {("x", "z"): pytest.approx(40, rel=0.01)}
    assert "the demands are estimates" in notes


def test_a_reset_of_a_short_counter_is_no_wrap(measure):
    (series, *_), notes = measure(poller("ifInOctets,ifOutOctets", lambda m, poll: octets(m // 20, poll % 3)))
    assert max(mbps for interval in series.intervals for mbps in large(interval).values()) < 2.1
    assert "0 wraps and 6 resets" in notes
    assert "could wrap unseen" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (poller("in,out", lambda mbps, poll: mbps), "'in' names no clear unit"),
        (poller("inOctets,outOctets", lambda mbps, poll: 9 - poll), "so it is no counter"),
        (poller("ifInErrors,ifOutErrors", octets), "has no column in or out"),
        (EXPORTED["rates"] + f"\n{at(0)},x,Gi0/1,1,1", "has two values for"),
    ],
    ids=range(4),
)
def test_counters_that_are_not_understood(measure, text, message):
    with pytest.raises(InputError, match=message):
        measure(text)


def test_a_column_a_pair_is_no_counter(measure):
    (series, estimated, _), _ = measure(f"time,x -> z (in kbps)\n{at(0)},7000\n")
    assert (estimated, large(series.intervals[0])) == (False, {("x", "z"): 7})


def test_counters_that_no_link_is_known_to_have(measure):
    with pytest.raises(InputError, match="holds link loads, which are no traffic matrix"):
        measure((EXPORTS / "interface-counters.csv").read_text(), (EXPORTS / "ring.yaml").read_text())


def test_a_peer_stands_for_a_port_and_an_unmeasured_link_is_named(measure):
    table = f"time,router,neighbor,in,out\n{at(0)},x,y,0,5\n"
    (series, _, unmeasured), _ = measure(table, "source,target\nx,y\ny,z\n", unit="MB/s")
    assert unmeasured == {"y-z"}
    assert sum(mbps for src, _, mbps, _ in series.intervals[0].demands if src == "x") == pytest.approx(40)


@pytest.mark.parametrize("members", ["", "{0},x,et0,y,2\n{0},x,et1,y,3\n"])
def test_an_aggregate_counts_once(measure, members):
    table = f"time,node,port,peer,out_mbps\n{at(0)},x,ae0,y,5\n{members.format(at(0))}"
    (series, *_), _ = measure(table, "source,target\nx,y\n")
    assert large(series.intervals[0])["x", "y"] == pytest.approx(5)


def test_the_margin_keeps_a_link_awake_and_is_reported(tmp_path):
    (tmp_path / "net.csv").write_text("a,b,capacity_mbps\nx,y,100\nx,y,100\n")
    rows = (f"{at(poll)},x,y,0,75\n" for poll in range(8))
    (tmp_path / "day.csv").write_text("time,node,peer,in_mbps,out_mbps\n" + "".join(rows))

    def run(*flags):
        line = [tmp_path / "net.csv", "--counters", tmp_path / "day.csv", "--protection", "none", *flags]
        return CliRunner().invoke(build_app(), ["replay", *map(str, line)], catch_exceptions=False).stdout

    careful, bold = (json.loads(run("--json", *flags)) for flags in ((), ("--margin", 0)))
    assert [len(each["intervals"][-1]["awake"]) for each in (careful, bold)] == [2, 1]
    assert (careful["estimated"], careful["intervals"][0]["demand_mbps"]) == (True, pytest.approx(75))
    assert "estimates from link counters, planned for with a margin of 20%" in run()


def network(*links):
    nodes = dict.fromkeys(end for ends, _ in links for end in ends)
    return Network("n", tuple(map(Node, nodes)), tuple(Link(ends, *ends, 100, ms) for ends, ms in links))


def test_the_routing_is_told_from_the_loads():
    triangle = network(("ab", 1), ("bc", 1), ("ac", 9))
    loads = {arc: 10.0 if arc.link != "ac" else 0.5 for link in triangle.links for arc in link.arcs}
    edges = {"a": 10.5, "b": 0.0, "c": 10.5}
    found = estimate(triangle, loads, entering=edges, leaving=edges)
    assert found.routing == "least delay"
    assert found.demands["a", "c"] == pytest.approx(10.5, rel=0.05)


def test_only_ends_have_demands_and_other_load_is_reported():
    tree = fat_tree(4, capacity_mbps=100)
    ends = [node for node in tree.node_by_id if node.startswith("edge")]
    # An even matrix of 1 Mbit/s, spread over every shortest path.
    loads = {arc: 3.0 if "core" in link.id else 3.5 for link in tree.links for arc in link.arcs}
    assert estimate(tree, loads, ends=ends).demands == pytest.approx(
        dict.fromkeys(permutations(ends, 2), 1), rel=0.01
    )
    arc = tree.links[0].arcs[0]
    assert estimate(tree, loads | {arc: 30.0}, ends=ends).unexplained[arc] > 15


@pytest.mark.parametrize("seed", range(5))
def test_no_measured_load_goes_missing(seed):
    """On a chain, each pair has one path, so the loads of the estimate are known."""
    random, chain = Random(seed), network(("ab", 1), ("bc", 1), ("cd", 1))
    loads = {arc: random.uniform(0, 50) for link in chain.links for arc in link.arcs}
    wrong = {node: random.uniform(0, 20) for node in "abcd"}
    demands = estimate(chain, loads, entering=wrong, leaving=wrong).demands
    for a, b in "ab", "bc", "cd":
        assert sum(mbps for (s, d), mbps in demands.items() if s <= a < d) >= loads[Arc(a + b, a)] - 1e-9
        assert sum(mbps for (s, d), mbps in demands.items() if d <= a < s) >= loads[Arc(a + b, b)] - 1e-9


def the_long_way(back):
    """In a ring of four, a sends 50 Mbit/s to its neighbour d the long way round, and d sends some back."""
    ring = network(("ab", 1), ("bc", 1), ("cd", 1), ("ad", 1))
    loads = {arc: 1.0 for link in ring.links for arc in link.arcs} | {Arc("ad", "d"): 1.0 + back}
    loads |= dict.fromkeys((Arc("ab", "a"), Arc("bc", "b"), Arc("cd", "c")), 51.0)
    quiet = dict.fromkeys("abcd", 2.0)
    entering, leaving = quiet | {"a": 52.0, "d": 2.0 + back}, quiet | {"d": 52.0, "a": 2.0 + back}
    return estimate(ring, loads, entering=entering, leaving=leaving)


def test_link_costs_of_no_usual_kind_are_found_from_the_loads():
    found = the_long_way(back=0)
    assert found.routing == "costs fitted to the loads"
    assert found.misfit < 0.02


def test_a_slight_misfit_is_not_put_down_to_the_small_nodes_that_the_traffic_passes():
    sent = {
        back: sum(mbps for (src, _), mbps in the_long_way(back).demands.items() if src == "b")
        for back in (200, 20_000)
    }
    assert sent[20_000] <= 2.01
    assert sent[200] > 20
