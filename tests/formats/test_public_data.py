"""Each public file is read whole: the counts come from the files' own text, not from the readers."""

import re
import tarfile

import pytest

from odl_green.errors import InputError
from odl_green.formats.demands import load_demands
from odl_green.formats.network import load_network
from odl_green.formats.power import PROFILES, load_power_profile
from odl_green.formats.series import load_series
from tests.formats.support import quiet, rates


@pytest.fixture
def data(data_dir):
    return data_dir / "data"


@pytest.mark.parametrize(
    "name", ["abilene", "geant", "germany50", "janos-us", "newyork", "nobel-germany", "norway"]
)
def test_sndlib(data, name):
    native, xml = (load_network(data / "sndlib" / f"{name}.{kind}", note=quiet) for kind in ("txt", "xml"))
    text = (data / "sndlib" / f"{name}.xml").read_text()
    assert len(xml.nodes) == text.count("<node ")
    assert len(xml.links) == text.count("<link ") // (2 if name == "janos-us" else 1)
    assert sum(rates(xml.demands).values()) == pytest.approx(
        sum(map(float, re.findall("<demandValue>(.*?)<", text)))
    )
    assert native.links == xml.links
    assert rates(native.demands) == pytest.approx(rates(xml.demands))
    assert ({link.delay_ms for link in xml.links} == {1}) == (name in ("newyork", "norway"))


@pytest.mark.parametrize("name", ["Abilene", "Deltacom", "Dfn", "Geant2012", "Kdl", "Ntt", "TataNld"])
def test_zoo(data, name):
    gml, graphml = (load_network(data / "zoo" / f"{name}.{kind}", note=quiet) for kind in ("gml", "graphml"))
    text = (data / "zoo" / f"{name}.gml").read_text()
    assert len(gml.nodes) == text.count("node [")
    assert len(gml.links) == sum(a != b for a, b in re.findall(r"source (\d+)\s+target (\d+)", text))
    assert (gml.nodes, set(gml.links)) == (graphml.nodes, set(graphml.links))


@pytest.mark.parametrize("name", ["Abilene", "Geant2012", "rf1221", "rf1239", "rf1755"])
def test_repetita(data, name):
    demands, graph = sorted((data / "repetita").glob(f"{name}*"))
    network = load_network(graph, note=quiet)
    assert f"EDGES {2 * len(network.links)}\n" in graph.read_text()
    rows = [line.split() for line in demands.read_text().splitlines()[2:] if line]
    kbps = sum(float(rate) for _, src, dst, rate in rows if src != dst)
    assert sum(
        each.mbps for each in load_demands(demands, network.node_by_id, note=quiet).demands
    ) == pytest.approx(kbps / 1000)


@pytest.mark.parametrize(
    ("topology", "archive", "count", "pattern", "unit"),
    [
        ("abilene", "abilene-5min-20040302", 288, r"<demandValue>(.*?)<", 1),
        ("geant", "geant-15min-20050505", 96, r"<demandValue>(.*?)<", 1),
        ("topology-anonymised", "IntraTM-2005-01-19", 96, r'<dst id="\d+">(.*?)<', 1000),
    ],
)
def test_measured_days(data, topology, archive, count, pattern, unit):
    network = load_network(data / "matrices" / f"{topology}.xml", note=quiet)
    series = load_series(data / "matrices" / f"{archive}.tar.gz", network.node_by_id, note=quiet)
    assert len(series.intervals) == count
    assert sum(each.duration.total_seconds() for each in series.intervals) == 24 * 3600
    with tarfile.open(data / "matrices" / f"{archive}.tar.gz") as tar:
        text = tar.extractfile(tar.next()).read().decode()
    to_self = re.findall(r'<src id="(\d+)">(?:(?!</src>).)*?<dst id="\1">(.*?)<', text, re.S)
    total = sum(map(float, re.findall(pattern, text))) - sum(float(rate) for _, rate in to_self)
    assert sum(each.mbps for each in series.intervals[0].demands) == pytest.approx(total / unit)


def test_the_two_geant_series_do_not_mix(data):
    for topology, archive in ("geant", "IntraTM-2005-01-19"), ("topology-anonymised", "geant-15min-20050505"):
        network = load_network(data / "matrices" / f"{topology}.xml", note=quiet)
        with pytest.raises(InputError, match="unknown node"):
            load_series(data / "matrices" / f"{archive}.tar.gz", network.node_by_id, note=quiet)


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("N540X-8Z16G-SYS-A", "cisco-n540x-1g-copper"),
        ("aristaDCS-7280CR3K-32D4", "arista-7280cr3k-100g-dac"),
        ("cisco8201-32FH", "cisco-8201-100g-dac"),
        ("ciscoNCS55A1-24H", "cisco-ncs55a1-100g-dac"),
        ("ciscoNexus9336-FX2", "cisco-nexus9336-100g-lr"),
    ],
)
def test_shipped_profiles_follow_the_measurements(data, file, name):
    measured = load_power_profile(data / "power" / f"{file}.yml", note=quiet)
    assert PROFILES[name].model_dump(exclude={"name"}) == pytest.approx(
        measured.model_dump(exclude={"name"}), abs=0.005
    )
