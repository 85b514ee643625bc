import pytest
from hypothesis import given
from hypothesis import strategies as st

from odl_green.errors import InputError
from odl_green.formats import limits
from odl_green.formats.demands import load_demands
from odl_green.formats.network import load_network
from tests.formats.support import EXPORTS, NODES, ODD_WORDS, SAMPLES, read_as_anything, square

OTHERS = ("netbox-cables.csv", "odl-topology.json", "graph-units.gml")
LAUGHS = "".join(f"k{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
STAIRS = "".join(f"k{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))
REFUSED = {
    "XML entity": ('<!DOCTYPE n [<!ENTITY a "aa">]><network>&a;</network>', "entities"),
    "external entity": ('<!DOCTYPE n [<!ENTITY a SYSTEM "input">]><graphml>&a;</graphml>', "entities"),
    "alias bomb": (f"nodes: &a0 [a]\n{LAUGHS}", "aliases stand for more"),
    "alias loop": ("nodes: &a [*a]", "no finished anchor"),
    "depth through aliases": (f"nodes: &a0 [a]\n{STAIRS}", "nested deeper"),
    "deep JSON": ("[" * 100_000, "nested deeper"),
    "slightly deep JSON": ("[" * 65 + "]" * 65, "nested deeper"),
    "deep YAML": ("nodes: " + "[" * 100_000, "nested deeper"),
    "deep XML": ("<network>" * 100_000, "nested deeper"),
    "deep GML": ("graph [ " * 100_000, "nested deeper"),
    "many tags": ("<" * (limits.MAX_XML_TAGS + 1), "limit of 10,000,000 tags"),
    "many nodes": (square(nodes=list(range(limits.MAX_NODES + 1))), "limit of 50,000 nodes"),
    "long name": (square(nodes=["x" * 501]), "longer than the limit"),
    "long number": ('{"nodes": [' + "9" * 5000 + "]}", "too many digits"),
    "half a character": (square(nodes=["\ud800"]), "not valid Unicode"),
    "spreadsheet": (b"PK\x03\x04rest", "save it as CSV"),
    "binary": (b"\x7fELF\x02\x00\x00", "not a text file"),
    "empty": (" \n", "is empty"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused(write, case):
    content, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        load_network(write(content))


def test_a_file_past_the_size_limit(write):
    path = write("")
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 128 MiB"):
        load_network(path)


def test_a_table_past_the_size_limit(write):
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        load_demands(write("src,dst,mbps\n" + "\n" * limits.MAX_DEMANDS), NODES)


@pytest.mark.parametrize(
    "path", [*sorted(SAMPLES.iterdir()), *(EXPORTS / name for name in OTHERS)], ids=lambda path: path.name
)
@given(data=st.data())
def test_a_damaged_file_is_read_soundly_or_refused(path, data):
    content = path.read_bytes()
    start = data.draw(st.integers(0, len(content)))
    patch = data.draw(st.sampled_from(ODD_WORDS))
    read_as_anything(content[:start] + patch + content[start + data.draw(st.integers(0, 12)) :])
