import json

import networkx as nx
import pytest

from odl_green.errors import InputError
from odl_green.formats.network import load_network, parse_network
from tests.formats.support import DEMANDS, NODES, SAMPLES, quiet, rates, sample, square

NETWORKS = [
    "square.json",
    "square.yaml",
    "sndlib.txt",
    "sndlib.xml",
    "zoo.gml",
    "zoo.graphml",
    "repetita.graph",
    "totem.xml",
    "node-link.json",
]
SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: ("\n\n" + text.replace("\n", "\n\n")).encode(),
}


def parsed(text, **options):
    notes = []
    return parse_network(text, "net", note=notes.append, **options), notes


def links(*entries):
    return square(links=[{"a": a, "b": b, **more} for a, b, more in entries])


@pytest.mark.parametrize("name", NETWORKS)
def test_every_format_gives_the_square(write, name):
    network = load_network(write(sample(name)), note=quiet)
    names = {node.id: node.label or node.id for node in network.nodes}
    assert tuple(names.values()) == NODES
    assert [(names[link.a], names[link.b], link.capacity_mbps) for link in network.links] == [
        ("Köln", "Bonn", 10000),
        ("Bonn", "Mainz", 10000),
        ("Mainz", "Trier", 2500),
        ("Trier", "Köln", 10000),
        ("Köln", "Mainz", 1000),
    ]
    # Köln and Bonn are 25.3 km apart.
    assert network.links[0].delay_ms == pytest.approx(
        0.1267 if name.startswith(("sndlib", "zoo")) else 1.5, rel=0.01
    )
    assert rates(network.demands) == ({} if name.startswith(("zoo", "repetita", "totem")) else DEMANDS)


@pytest.mark.parametrize("name", NETWORKS)
def test_files_as_people_save_them(write, name):
    clean = load_network(write(sample(name)), note=quiet)
    for how, save in SAVED_AS.items():
        assert load_network(write(save(sample(name))), note=quiet) == clean, how


def test_a_code_page_is_the_declared_one_or_else_western(write):
    declared = sample("sndlib.xml").replace("UTF-8", "ISO-8859-1").encode("latin-1")
    assert load_network(write(declared), note=quiet).nodes[0].id == "Köln"
    notes = []
    assert (
        load_network(write(sample("square.json").encode("cp1252")), note=notes.append).nodes[0].id == "Köln"
    )
    assert notes == ["the text is not UTF-8: assumed Windows-1252"]
    russian = sample("square.json").replace("Köln", "\u041a\u0438\u0435\u0432").encode("cp1251")
    for content in russian, sample("square.json").encode().replace(b"Bonn", b"B\xf6nn"):
        with pytest.raises(InputError, match=r"line 3: is not UTF-8.*save it as UTF-8"):
            load_network(write(content))


def test_own_format_keeps_cables_and_legacy_marks_and_assumes_nothing():
    network, notes = parsed(sample("square.json"))
    assert [node.sdn for node in network.nodes] == [True, True, True, False]
    assert [link.cables for link in network.links] == [1, 1, 2, 1, 1]
    assert notes == []


def test_keys_and_node_names_in_other_letter_case():
    shouted = sample("square.json").replace('"links"', '"Links"').replace('"src": "Köln"', '"SRC": "KÖLN"')
    assert parsed(shouted) == parsed(sample("square.json"))


def test_yaml_words_that_look_like_other_things_stay_names():
    network, _ = parsed("nodes: [NO, on, 010, 1, 2024-01-01]\nlinks:\n- {a: NO, b: 010, capacity_mbps: 1e3}")
    assert list(network.node_by_id) == ["NO", "on", "010", "1", "2024-01-01"]
    assert network.links[0].capacity_mbps == 1000


def test_link_ids_are_unique():
    network, _ = parsed(
        links(("Köln", "Bonn", {}), ("Köln", "Bonn", {}), ("Bonn", "Mainz", {"id": "Köln-Bonn#2"}))
    )
    assert list(network.link_by_id) == ["Köln-Bonn", "Köln-Bonn#3", "Köln-Bonn#2"]
    network, _ = parsed("nodes: [a-b, c, a, b-c]\nlinks: [{a: a-b, b: c}, {a: a, b: b-c}]")
    assert list(network.link_by_id) == ["a-b-c", "a-b-c#2"]


def test_each_assumption_is_stated_once():
    network, notes = parsed(
        links(("Köln", "Bonn", {"colour": 1}), ("Bonn", "Mainz", {"colour": 2}), ("Bonn", "Bonn", {}))
    )
    assert [(link.capacity_mbps, link.delay_ms) for link in network.links] == [(10000, 1)] * 2
    assert notes == [
        "ignored keys that mean nothing here: 'colour'",
        "dropped 1 self-loop, at Bonn",
        "no capacity is stated for 2 links: assumed 10,000 Mbit/s; --capacity-mbps sets another",
        "no delay or geographic position is stated for 2 links: assumed 1 ms",
    ]


def test_a_given_capacity_replaces_guesses_but_not_what_is_stated():
    network, _ = parsed(sample("sndlib.txt"), capacity_mbps=77)
    assert [link.capacity_mbps for link in network.links] == [10000, 10000, 2500, 10000, 77]


def test_a_missing_capacity_is_like_the_others():
    network, _ = parsed(links(("Köln", "Bonn", {"capacity_mbps": 100}), ("Bonn", "Mainz", {})))
    assert network.links[1].capacity_mbps == 100


def test_directions_pair_up_by_likeness_and_otherwise_take_the_safe_side():
    arcs = [
        "0 1 1 1000 5",
        "0 1 1 9000 5",
        "1 0 1 9000 5",
        "1 0 1 1000 5",
        "1 2 1 4000 7",
        "2 1 1 3000 6",
        "2 0 1 8000 1",
    ]
    edges = "".join(f"e {arc}\n" for arc in arcs)
    network, notes = parsed(
        f"NODES 3\nlabel x y\na 0 0\nb 0 0\nc 0 0\nEDGES 7\nlabel src dest weight bw delay\n{edges}"
    )
    assert [(link.id, link.capacity_mbps, link.delay_ms) for link in network.links] == [
        ("a-b", 1, 0.005),
        ("a-b#2", 9, 0.005),
        ("b-c", 3, 0.007),
        ("c-a", 8, 0.001),
    ]
    assert any("differ" in note for note in notes)
    assert any("only one direction" in note for note in notes)
    assert network.nodes[0].position is None


def test_pixel_coordinates_give_no_delay():
    for text in (
        sample("sndlib.txt").replace("6.96 50.94", "237 338"),
        sample("sndlib.xml").replace("geographical", "pixel"),
    ):
        assert {link.delay_ms for link in parsed(text)[0].links} == {1}


def test_what_networkx_writes():
    graph = nx.MultiGraph([("a", "b"), ("a", "b"), ("b", "c & d")])
    nx.set_edge_attributes(graph, 40, "capacity")
    as_json = [json.dumps(nx.node_link_data(graph, edges=key)) for key in ("edges", "links")]
    for text in *as_json, "\n".join(nx.generate_gml(graph)), "\n".join(nx.generate_graphml(graph)):
        network, _ = parsed(text)
        assert [node.label or node.id for node in network.nodes] == ["a", "b", "c & d"]
        assert [link.capacity_mbps for link in network.links] == [40] * 3


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "square.json",
            '"b": "Bonn"',
            '"b": "Bon"',
            r"line 5: links\[0\]: unknown node 'Bon'; did you mean 'Bonn'",
        ),
        ("square.json", "12.25", "NaN", r"line 13: demands\[1\].mbps: .*finite"),
        ("square.json", "12.25", "-1", "line 13: .*negative"),
        ("square.json", "12.25", "true", "line 13: .*should be a number"),
        ("square.json", "12.25", "1e300", "line 13: .*over the limit"),
        ("square.json", "2500", "0", "line 7: .*capacity should be at least"),
        ("square.json", '"cables": 2', '"cables": 1.5', "line 7: .*whole cables"),
        ("square.json", '"cables": 2', '"cable": 2', "line 7: .*did you mean 'cables'"),
        ("square.json", '"capacity_mbps": 2500', '"capacity": 2500', "did you mean 'capacity_mbps'"),
        ("square.json", '"demands"', '"demand"', "line 11: demand: .*did you mean 'demands'"),
        ("square.json", '"id": "Bonn"', '"id": "Köln"', "listed twice"),
        ("square.json", '"sdn": false', '"sdn": "perhaps"', "true or false"),
        ("square.json", "300}", "300},", "line 15: is not valid JSON"),
        ("square.yaml", "12.25", ".nan", r"line 20: demands\[1\].mbps: .*finite"),
        ("square.yaml", "12.25", "12,25", "use a decimal point"),
        ("sndlib.txt", "12.25", "-12.25", "line 22: .*negative"),
        ("sndlib.txt", "L1 ( Bonn", "L1 Bonn", "line 15: expected NAME"),
        ("sndlib.xml", "12.25", "nan", "line 26: .*finite"),
        ("sndlib.xml", "MBITPERSEC", "ERLANG", "'ERLANG' is not a rate"),
        ("zoo.gml", "target 3", "target 9", "line 37: unknown node '9'"),
        ("zoo.gml", "1000000000.0\n", "-5\n", "negative"),
        ("zoo.graphml", "</graph>", "", "is not valid XML"),
        ("repetita.graph", "EDGES 10", "EDGES 12", "line 8: EDGES promises 12 rows, but 10 follow"),
        ("repetita.graph", "edge_0 0 1", "edge_0 0 -1", "line 10: expected a whole number"),
        ("repetita.graph", "edge_0 0 1", "edge_0 0 4", "line 10: there is no node number 4"),
        ("totem.xml", "<bw>1000000<", "<bw>inf<", "finite"),
        ("totem-matrix.xml", "", "", "holds demands but no links"),
        ("pairs.csv", "", "", "holds demands but no links"),
    ],
)
def test_a_fault_names_the_place_and_the_cause(name, old, new, message):
    with pytest.raises(InputError, match=f"^net.*{message}"):
        parsed(sample(name).replace(old, new))


@pytest.mark.parametrize("name", [name for name in NETWORKS if name != "square.yaml"])
def test_a_file_cut_short_is_refused(name):
    text = sample(name)
    with pytest.raises(InputError):
        parsed(text[: len(text) * 3 // 4])


def test_topohub_names():
    geant = load_network("SNDlib/Geant", capacity_mbps=40000, note=quiet)
    assert (len(geant.nodes), len(geant.links), len(geant.demands)) == (22, 36, 462)
    link = geant.link_by_id["at1.at-ch1.ch"]
    assert (link.capacity_mbps, link.delay_ms) == (40000, pytest.approx(804.05 / 200, abs=1e-3))
    assert {link.delay_ms for link in load_network("sndlib/newyork", note=quiet).links} == {1}
    assert "New York" in load_network("topozoo/Abilene", note=quiet).node_by_id


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("sndlib/gaent", "did you mean 'sndlib/geant'"),
        ("germany50", "did you mean 'sndlib/germany50'"),
        (SAMPLES / "sqare.json", "did you mean 'square.json'"),
        ("sndlib/../topozoo/Abilene", "no such file"),
        (SAMPLES, "cannot be read: Is a directory"),
        ("x" * 5000, "no such file"),
    ],
    ids=range(6),
)
def test_a_source_that_is_not_there(source, message):
    with pytest.raises(InputError, match=message):
        load_network(source)
