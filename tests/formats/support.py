"""What the tests of readers share. Every sample describes the same square with one diagonal."""

import json
from contextlib import suppress
from math import isfinite
from pathlib import Path

from odl_green.config.schema import Config
from odl_green.errors import InputError
from odl_green.formats.demands import read_demands
from odl_green.formats.documents import parse_document
from odl_green.formats.names import NodeNames
from odl_green.formats.network import parse_network
from odl_green.formats.text import decode
from odl_green.formats.traffic import finish_traffic

SAMPLES = Path(__file__).parent / "samples"
EXPORTS = Path(__file__).parent / "exports"
NODES = ("Köln", "Bonn", "Mainz", "Trier")
DEMANDS = {("Köln", "Mainz"): 1200.5, ("Mainz", "Köln"): 12.25, ("Bonn", "Trier"): 300}
ODD_WORDS = [
    word.encode()
    for word in (
        *(
            "",
            "-1",
            "0",
            "1e999",
            "1e-320",
            "9" * 400,
            "NaN",
            ".inf",
            "\u00b2",
            "\u0663",
            "1,234",
            "null",
            "true",
        ),
        *(
            '""',
            '"\\ud800"',
            "&#xD800;",
            "[]",
            "[[1], {}]",
            "[1, 2]",
            "{}",
            '{"a": {"b": null}}',
            "*a",
            "&a",
            "<<",
        ),
        *("periods", "period", "timezone", "position", "pos", "label", "id", "dist", "LinkLabel", "cables"),
        *("../x", "9999-12-31T23:59-23:00", "24:00", '"', "(", "[", "\n", "#"),
    )
]


def quiet(message):
    pass


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def rates(demands):
    return {(demand.src, demand.dst): demand.mbps for demand in demands}


def square(**changes):
    """The own-format sample as JSON, with some top-level keys replaced."""
    return json.dumps(json.loads(sample("square.json")) | changes, indent=1)


def read_as_anything(data):
    """Whatever the bytes are, each reader gives something sound or an InputError."""
    try:
        text = decode(data, "input")
    except InputError:
        return
    with suppress(InputError):
        network = parse_network(text, "input", note=quiet)
        assert len(network.node_by_id) == len(network.nodes) > 0
        assert len(network.link_by_id) == len(network.links)
        for link in network.links:
            assert link.a != link.b
            assert {link.a, link.b} <= network.node_by_id.keys()
            assert 0 < link.capacity_mbps < float("inf")
            assert 0 <= link.delay_ms < float("inf")
        _check_demands(network.demands, network.node_by_id, network.periods)
        "".join((network.name, *network.node_by_id, *network.link_by_id)).encode()
    with suppress(InputError):
        names = NodeNames(NODES)
        demands, periods = finish_traffic(read_demands(text, "input", names, quiet), names)
        _check_demands(demands, NODES, periods)
    with suppress(InputError):
        parse_document(text, "input").validate(Config)


def _check_demands(demands, nodes, periods):
    for src, dst, mbps, period in demands:
        assert src != dst
        assert src in nodes
        assert dst in nodes
        assert isfinite(mbps)
        assert mbps >= 0
        assert period is None or period in periods
