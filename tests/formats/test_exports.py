"""Files as operators' tools write them, each with its right reading, and others of the same kinds."""

import io
import json
from datetime import UTC, datetime, time

import pytest
from openpyxl import Workbook

from odl_green.errors import InputError
from odl_green.formats.demands import load_demands
from odl_green.formats.network import load_cabled, load_network
from odl_green.formats.series import load_series
from odl_green.model.options import PlanOptions
from odl_green.model.reading import ReadOptions
from odl_green.studies.inputs import load_problem
from odl_green.studies.upgrade.prices import load_prices
from tests.formats.support import EXPORTS, quiet, rates


@pytest.fixture
def read(write):
    """Reads an export by its name, or a text. The notes are in ``read.notes``."""

    def read(load, content, **options):
        is_name = isinstance(content, str) and "\n" not in content and content[0] != "{"
        path, notes = EXPORTS / content if is_name else write(content), []
        nodes = () if load is load_network else ("abcd",)
        result = load(path, *nodes, reading=ReadOptions(**options), note=notes.append)
        read.notes = "\n".join(notes)
        return result

    return read


def one(heading, cell="50", title=""):
    return f"{title}\nsrc,dst,{heading}\na,c,{cell}\n"


def matrices(series):
    return [rates(interval.demands) for interval in series.intervals]


def links(network):
    return [(link.a, link.b, link.capacity_mbps) for link in network.links]


def gml(edge, graph=""):
    return f"graph [ {graph}\nnode [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {edge} ] ]"


@pytest.mark.parametrize(
    ("content", "mbps"),
    [
        ("bytes-per-second.csv", 400),
        ("mib-per-second.csv", 419.4304),
        ("camel-gbps.csv", 500),
        ("title-speed.csv", 120),
        ("excel-cp1252.csv", 12.5),
        (one("Bps", "5e7"), 400),
        (one("bytes_per_sec", "5e7"), 400),
        (one("octets/s", "5e7"), 400),
        (one("kBps"), 0.4),
        (one("Traffic (MB/s)"), 400),
        (one("rate [GBytes/sec]"), 400_000),
        (one("traffic_Gb"), 50_000),
        (one("TRAFFIC_GBPS"), 50_000),
        (one("avgKbps"), 0.05),
        (one("p95 Mbit/s"), 50),
        (one("Megabits per second"), 50),
        (one("traffic (5 min avg)"), 50),
        (one("mbps", "1.5 Gb/s"), 1500),
        (one("rate,unit", "2,Gbps"), 2000),
        (one("bandwidth,link speed (Gbps)", "7,10"), 7),
        (one("demand", title="2x100GbE core at 80%"), 50),
        (one("demand", title="Traffic on 10 Gbps links, in kbit/s"), 0.05),
        (one("demand", title="Our Gigabit ring"), 50),
        (one("demand", title="Capacity in Gbps: 10, on ten Gbps links"), 50),
        ("A,B,kbps\na,c,50\n", 0.05),
    ],
)
def test_the_unit_of_a_demand(read, content, mbps):
    assert rates(read(load_demands, content).demands) == {("a", "c"): pytest.approx(mbps)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("percent.csv", r"'utilization \(%\)' is no rate"),
        ("router-columns.csv", "'src_router' and 'dst_router', both 'avg_mbps' and 'peak_mbps'"),
        (one("pps"), "'pps' is no rate"),
        (one("capacity_mbps"), "'capacity_mbps' is no rate"),
        (one("latency"), "'latency' is no rate"),
        (one("load %"), "is no rate in bits"),
        (one("traffic_kpps"), "is no rate in bits"),
        (one("volume (GB)"), "is an amount of data"),
        (one("traffic_bytes"), "is an amount of data"),
        (one("traffic (Gbit/day)"), "is not per second"),
        (one("rate (furlongs)"), "names no clear unit"),
        (one("rate (100 kbps)"), "puts a number before its unit"),
        (one("Mbps (thousands)"), "counts in multiples"),
        (one("RATE (MB/S)"), "could count bits or bytes"),
        (one("trafficgbps"), "names no clear unit"),
        (one("demand", title="Monthly volume in GB"), "is an amount of data"),
        (one("demand", title="In units of 10 Mbps"), "puts a number before its unit"),
        (one("mbps", "12 kpps"), "line 3: the demand should be a rate"),
        (one("rate", "1 Gb/s\nb,d,7"), "line 4: '7' has no unit, unlike others"),
        (one("bandwidth_mbps,traffic", "1000,12"), "both 'bandwidth_mbps' and 'traffic'"),
        (one("mbps,hour", "1,0\na,c,1,1"), "line 4: repeats the pair of line 3 with another 'hour'"),
        (one("mbps,id,hour", "1,1,0\na,c,1,2,1"), "another 'hour'"),
        (one("max_rate_mbps,traffic", "1000,12"), "both 'max_rate_mbps' and 'traffic'"),
        (one("flow_count"), "'flow_count' is no rate"),
        (one("load_util"), "names no clear unit"),
        (one("traffic Mo/s"), "names no clear unit"),
        (one("traffic/hour"), "is not per second"),
        (one("rate (1e3 bps)"), "puts a number before"),
        ("date,hour,a->c\n2024-03-01,0,5\n2024-03-01,1,5\n", "line 3: has the same time as line 2"),
        (one("mbps,scenario_id", "1,x\na,c,1,y"), "another 'scenario_id'"),
        ("Empfaenger,Absender,Mbps\na,c,5\n", "the headings 'Empfaenger', 'Absender', 'Mbps' do not say"),
        ("to/from,a,b\na,0,1\nb,2,0\n", "the rows must be the sources"),
    ],
)
def test_what_is_not_understood_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(load_demands, content)


def test_the_columns_that_were_used_and_ignored_are_named(read):
    assert rates(read(load_demands, "capacity-column.csv").demands) == {("a", "c"): 12, ("b", "d"): 40}
    assert "'traffic' as rate; ignored 'capacity_mbps'" in read.notes
    assert rates(read(load_demands, "dest-first.csv").demands) == {("c", "a"): 500}
    assert "'Dest Router' as dst, 'Source Router' as src" in read.notes
    read(load_demands, "excel-cp1252.csv")
    assert "Windows-1252" in read.notes


def test_options_name_the_columns_and_the_unit(read):
    table = "to,x,y,hour\nb,a,2,0\nb,a,3,1\n"
    named = read(load_demands, table, columns="src=X,rate=y,ignore=hour", unit="MB/s")
    assert rates(named.demands) == {("a", "b"): 40}
    for options, message in (
        ({"columns": "rate=z"}, "has no column 'z'"),
        ({"columns": "rte=y"}, "did you mean 'rate'"),
        ({"columns": "src=x,rate=y,ignore=hour", "unit": "GB"}, "--unit: 'GB' is not a rate"),
    ):
        with pytest.raises(InputError, match=message):
            read(load_demands, table, **options)


def test_classes_of_traffic_add_up(read):
    assert rates(read(load_demands, one("mbps,class", "1,voice\na,c,2,data")).demands) == {("a", "c"): 3}


def test_ids_and_labels_that_overlap(write):
    def routed(demands, **options):
        options = PlanOptions(demands=demands, **options)
        problem = load_problem(EXPORTS / "nx-numbered.gml", options, note=quiet)
        labels = problem.network.labels
        return [(labels[each.src], labels[each.dst]) for each in problem.demands]

    assert routed(EXPORTS / "nx-numbered.csv") == [("1", "2"), ("3", "4"), ("4", "5")]
    assert routed(write("src,dst,mbps\n0,2,1")) == [("1", "3")]
    either = write("src,dst,mbps\n1,2,1")
    assert (routed(either, nodes_by="label"), routed(either, nodes_by="id")) == ([("1", "2")], [("2", "3")])
    with pytest.raises(InputError, match="'1' is the id of one node and the label of another"):
        routed(either)


def test_one_poll_is_one_matrix(read):
    assert read(load_series, "poller-seconds.csv") == read(load_series, "poller-seconds-aligned.csv")
    slow = "time,src,dst,mbps\n" + "".join(
        f"{1_700_000_000 + 300 * poll + 95 * row + poll % 2},a,{dst},1\n"
        for poll in range(3)
        for row, dst in enumerate("bcd")
    )
    assert [len(matrix) for matrix in matrices(read(load_series, slow))] == [3, 3, 3]
    alone = "time,src,dst,mbps\n2024-03-01 08:00:59,a,b,1\n2024-03-01 08:01:00,a,c,2\n"
    assert rates(read(load_demands, alone).demands) == {("a", "b"): 1, ("a", "c"): 2}


@pytest.mark.parametrize("heading", ["ts", "hour", "interval_start", "start", "Zeitpunkt", ""])
def test_a_column_of_times_under_any_heading(read, heading):
    table = (EXPORTS / "time-column-ts.csv").read_text().replace("ts", heading)
    assert matrices(read(load_series, table)) == [{("a", "c"): 100}] * 24


@pytest.mark.parametrize(
    ("name", "matrix"),
    [
        ("grafana-formatted.csv", {("a", "c"): 120, ("b", "c"): 1200}),
        ("wide-unit-in-heading.csv", {("a", "c"): 0.12, ("b", "c"): 0.08}),
        ("wide-pandas-index.csv", {("a", "c"): 120, ("b", "c"): 80}),
        ("wide-date-and-time.csv", {("a", "c"): 120}),
    ],
)
def test_a_column_a_pair(read, name, matrix):
    assert matrices(read(load_series, name)) == [matrix] * 3


def test_blank_cells_are_counted(read):
    read(load_series, "wide-blank-cells.csv")
    assert "17 blank cells of 48" in read.notes


def test_a_flattened_matrix_a_line(read):
    found = matrices(read(load_series, "flat-matrices.txt"))
    assert [(each["a", "b"], each["b", "a"], len(each)) for each in found] == [
        (11 + n, 14 + n, 12) for n in range(3)
    ]


@pytest.mark.parametrize(
    ("stamps", "first"),
    [
        (("1/31/2024 8:00", "2/1/2024 8:00"), (1, 31, 8)),
        (("12/01/2024 08:00", "13/01/2024 08:00"), (1, 12, 8)),
        (("1/12/24 12:00 AM", "1/13/24 1:00 PM"), (1, 12, 0)),
    ],
)
def test_one_date_settles_the_order_of_all(read, stamps, first):
    series = read(load_series, "time,src,dst,mbps\n" + "".join(f"{stamp},a,c,1\n" for stamp in stamps))
    assert series.intervals[0].time == datetime(2024, *first, tzinfo=UTC)
    assert read(load_series, "excel-us-dates.csv").intervals[1].time == datetime(
        2024, 1, 31, 8, 5, tzinfo=UTC
    )


@pytest.mark.parametrize(
    ("heading", "price"),
    [("price (k€)", 150e3), ("cost (USD thousands)", 150e3), ("price [M$]", 150e6), ("price (EUR)", 150)],
)
def test_prices_in_multiples(write, heading, price):
    ring = load_network(EXPORTS / "ring.yaml", note=quiet)
    table = (EXPORTS / "prices-thousands.csv").read_text("utf-8")
    assert load_prices(write(table.replace("price (k€)", heading)), ring)["a"] == price
    assert load_prices(write("A budget of 2 million\n" + table.replace(" (k€)", "")), ring)["a"] == 150
    with pytest.raises(InputError, match="is not understood"):
        load_prices(write(table.replace("k€", "lakh")), ring)


@pytest.mark.parametrize(
    ("content", "capacity", "delay"),
    [
        ("graph-units.gml", 10_000, 0.5),
        ("bandwidth-with-unit.gml", 10_000, 1),
        (gml('capacity_gbps 40 latency "2 s"'), 40_000, 2000),
        (gml('speed "100G" delay_us 250'), 100_000, 0.25),
        (gml('bw 5 bw_unit "kbps" dist 400 length 7'), 0.005, 2),
        (gml("bandwidth 5 dist 2000", 'units "Gbit/s" dist_unit "m"'), 5000, 0.01),
        ("From;To;Capacity (Gbps);Delay (us)\nx;y;2,5;300\n", 2500, 0.3),
        ("node1,node2,speed,length_km\nx,y,10GE,600\n", 10_000, 3),
        (gml("capacity 7 bandwidth_used_mbps 3 delays 4"), 7, 4),
        ("Capacities in Gbps\na,b,capacity\nx,y,4\n", 4000, 1),
        ("a,b,capacity,unit\nx,y,4,kbps\n", 0.004, 1),
        ("a,b,ifSpeed\nx,y,1000000000\n", 1000, 1),
        ("x y 1Gbps\ny z 1Gbps\n", 1000, 1),
    ],
)
def test_the_units_of_a_link(read, content, capacity, delay):
    link = read(load_network, content).links[0]
    assert (link.capacity_mbps, link.delay_ms) == pytest.approx((capacity, delay))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("capacity-zero.gml", "line 7: a link's capacity should be at least"),
        (gml("capacity 3", 'capacity_unit "wavelengths"'), "the unit 'wavelengths' of 'capacity'"),
        ("a,b,capacity (lambdas)\nx,y,3\n", "the unit 'lambdas'"),
        ("a,b,capacity,bandwidth\nx,y,3,4\n", "both 'capacity' and 'bandwidth'"),
        ("x y 7\ny z 2\n", "a third column needs --capacity-unit"),
        ("a,b,status\nx,y,flaky\n", "line 2: the status 'flaky'"),
        ("side_a_device,side_a_type,side_b_device\nx,dcim.frontport,y\n", "from end to end"),
        ("units: Gbps\nnodes: [a]\n", "units: is not read"),
        (b"PK\x03\x04xl/workbook.xml", "is a damaged workbook"),
    ],
)
def test_a_network_that_is_not_understood(read, content, message):
    with pytest.raises(InputError, match=message):
        read(load_network, content)


def test_links_listed_both_ways(read):
    assert links(read(load_network, "both-directions.json")) == [("x", "y", 1000), ("y", "z", 1000)]
    assert len(read(load_network, gml("] edge [ source 1 target 0")).links) == 1
    assert len(read(load_network, "src,dst\nx,y\ny,x\ny,z\n").links) == 2
    by_port = "device_a,port_a,device_b,port_b\nx,1,y,1\ny,2,x,2\ny,1,x,1\n"
    assert len(read(load_network, by_port).links) == 2


def test_a_table_of_links(read):
    assert links(read(load_network, "edge-list.csv")) == [
        ("a", "b", 1000),
        ("b", "c", 1000),
        ("c", "a", 1000),
    ]
    assert len(read(load_network, "a b\nb c\nc a\n").links) == 3
    assert len(read(load_network, "a,b\na,b\nb,c\n").links) == 2
    named = read(load_network, "p,q,r\nx,y,4\n", columns="a=p,b=q,capacity=r", capacity_unit="Gbps")
    assert links(named) == [("x", "y", 4000)]


def test_netbox_cables(read):
    network, ports = load_cabled(EXPORTS / "netbox-cables.csv", None, 0, quiet, ReadOptions())
    assert (links(network), ports["r2", "xe-0/0/0"]) == ([("r1", "r2", 10_000)], "r1-r2")
    export = (
        "ID,Label,Side A,Termination A,Side B,Termination B,Status,Type,Length,Length unit\n"
        "1,,r1,et-0,r2,et-0,Connected,SMF,400,Kilometers\n2,,r1,et-1,r3,et-0,Planned,SMF,,\n"
        "3,,r1,PSU0,pdu,7,Connected,Power,,\n"
    )
    assert [(link.id, link.delay_ms) for link in read(load_network, export).links] == [("r1-r2", 2)]
    assert "left out 2 cables: 1 planned, 1 power or console" in read.notes


@pytest.mark.parametrize("wrapper", ["", "network-topology", "network-topology:topology", "topology"])
def test_the_topology_of_opendaylight(read, wrapper):
    data = json.loads((EXPORTS / "odl-topology.json").read_text())
    inner = data["network-topology:network-topology"]
    inner["topology"][0]["node"].append({"node-id": "host:1"})
    inner["topology"][0]["link"].append(
        {"source": {"source-node": "host:1"}, "destination": {"dest-node": "openflow:1"}}
    )
    inner["topology"].insert(0, {"topology-id": "ovsdb:1"})
    data = {wrapper: inner if wrapper == "network-topology" else inner["topology"]} if wrapper else data
    for network in read(load_network, json.dumps(data)), read(load_network, "odl-topology.json"):
        assert (len(network.nodes), len(network.links)) == (3, 3)


def test_containerlab(read):
    lab = """name: lab
topology:
  nodes: {r1: {kind: ceos}, r2: , r3: }
  links:
    - endpoints: ["r1:eth1", "r2:e1-1"]
    - endpoints: ["r1:eth2", "host:r1-eth2"]
    - {type: veth, endpoints: [{node: r2, interface: e1-2}, {node: r3, interface: eth1}]}
    - {type: dummy, endpoint: {node: r3, interface: eth2}}
"""
    assert list(read(load_network, lab).link_by_id) == ["r1-r2", "r2-r3"]


def test_miniedit(read):
    def node(name, **options):
        return {"number": name[1], "x": "10.0", "y": name[1], "opts": {"hostname": name, **options}}

    saved = {
        "hosts": [node("h1")],
        "switches": [node("s1", switchType="default"), node("r2", switchType="legacyRouter")],
        "links": [
            {"src": "h1", "dest": "s1", "opts": {}},
            {"src": "s1", "dest": "r2", "opts": {"bw": 100, "delay": "5ms"}},
        ],
    }
    network = read(load_network, json.dumps(saved))
    assert (links(network), network.links[0].delay_ms) == ([("s1", "r2", 100)], 5)
    assert [each.sdn for each in network.nodes] == [True, False]


def test_a_workbook(read):
    def saved():
        book.save(content := io.BytesIO())
        return content.getvalue()

    book, day = Workbook(), datetime(2024, 3, 1, tzinfo=UTC)
    book.active.append(["Notes on this workbook"])
    traffic, cables = book.create_sheet("Traffic"), book.create_sheet("Cables")
    traffic.append(["Date", "Time", "From", "To", "Gbit/s"])
    for minute in 0, 5:
        traffic.append([day.date(), time(8, minute), "a", "c", 1.234])
    cables.append(["a", "b", "capacity"])
    cables.append([1, 2, 10])
    cables["C2"].number_format = '0 "Gbps"'
    series = read(load_series, saved())
    assert (series.intervals[1].time, matrices(series)) == (
        day.replace(hour=8, minute=5),
        [{("a", "c"): 1234}] * 2,
    )
    assert "read the sheet 'Traffic', and ignored 'Sheet', 'Cables'" in read.notes
    assert links(read(load_network, saved(), sheet="cables")) == [("1", "2", 10_000)]
    traffic["E3"].number_format = "0%"
    with pytest.raises(InputError, match="line 3: the demand should be a number"):
        read(load_series, saved())
