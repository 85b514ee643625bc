"""A network from a file in any format, a topohub name or a generator."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

from odl_green.errors import InputError, suggestion
from odl_green.formats import own
from odl_green.formats.detect import read_draft
from odl_green.formats.documents import Document
from odl_green.formats.draft import Draft
from odl_green.formats.links import Ports, finish_links
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import Note, log_note, once
from odl_green.formats.recipes import generated_network
from odl_green.formats.text import read_text
from odl_green.formats.traffic import finish_traffic
from odl_green.model.network import Network
from odl_green.model.reading import AS_HEADED, ReadOptions


class Cabled(NamedTuple):
    network: Network
    ports: Ports


def load_network(
    source: str | Path,
    *,
    capacity_mbps: float | None = None,
    seed: int = 0,
    note: Note = log_note,
    reading: ReadOptions = AS_HEADED,
) -> Network:
    """``capacity_mbps`` is for links that state none, and ``note`` is told each assumption once."""
    return load_cabled(source, capacity_mbps, seed, note, reading).network


def load_cabled(
    source: str | Path, capacity_mbps: float | None, seed: int, note: Note, reading: ReadOptions
) -> Cabled:
    """The same, with the names that the file gives to the links' ports."""
    name, note = str(source), once(note)
    if os.path.lexists(name):
        return _finish(_read(read_text(name, note, reading.sheet), name, note, reading), capacity_mbps)
    if network := generated_network(name, capacity_mbps, seed, note):
        return Cabled(network, {})

    from odl_green.formats import catalogue

    if draft := catalogue.read(name, note):
        return _finish(draft, capacity_mbps)
    raise InputError(
        f"{name}: no such file, topohub name or generator{_nearest(name, catalogue.catalogue_names(name))}"
    )


def parse_network(
    text: str, source: str, *, capacity_mbps: float | None = None, note: Note = log_note
) -> Network:
    return _finish(_read(text, source, once(note), AS_HEADED), capacity_mbps).network


def _read(text: str, source: str, note: Note, reading: ReadOptions) -> Draft:
    draft = read_draft(text, source, note, reading)
    if draft.format == "CSV":
        from odl_green.formats import link_table

        link_table.read(draft, text)
    if draft.demands and not (draft.nodes and draft.links) and draft.format != "odl-green":
        raise draft.error(None, "holds demands but no links; give it with --demands, beside its network")
    return draft


def checked_network(network: Network, note: Note = log_note) -> Network:
    """A network that was built in Python, held to the same rules as a file."""
    data = {
        "name": network.name,
        "nodes": [asdict(node) for node in network.nodes],
        "links": [asdict(link) for link in network.links],
        "demands": [demand._asdict() for demand in network.demands],
    }
    document = Document("network", data, lambda _: None)
    draft = Draft(document.source, once(note), document, periods=dict(network.periods))
    own.read(draft, document)
    return _finish(draft, None).network


def _finish(draft: Draft, capacity_mbps: float | None) -> Cabled:
    if not draft.nodes:
        raise draft.error(None, "lists no nodes")
    if len(draft.nodes) > 1 and len({node.position for node in draft.nodes.values()}) == 1:
        # Files with no coordinates often put every node at 0, 0.
        draft.nodes = {name: replace(node, position=None) for name, node in draft.nodes.items()}
    nodes = tuple(draft.nodes.values())
    names = NodeNames(draft.nodes, {node.id: node.label for node in nodes if node.label}, by="id")
    links, ports = finish_links(draft, names, capacity_mbps)
    name = (draft.name or Path(draft.source).stem).encode(errors="replace").decode()
    return Cabled(Network(name, nodes, links, *finish_traffic(draft, names)), ports)


def _nearest(name: str, catalogue: list[str]) -> str:
    path = Path(name)
    by_network = {each.rpartition("/")[2].lower(): each for each in reversed(catalogue)}
    if name.lower() in by_network:
        return f"; did you mean {by_network[name.lower()]!r}?"
    try:
        beside = suggestion(path.name, (file.name for file in path.parent.iterdir()))
    except (OSError, ValueError):
        beside = ""
    return beside or suggestion(name, catalogue) or "; try a file, sndlib/geant, jellyfish:50 or fat-tree:4"
