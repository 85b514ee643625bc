"""A network from a file in any format, a topohub name or a generator."""

import os
from dataclasses import asdict, replace
from pathlib import Path

from odl_green.errors import InputError, suggestion
from odl_green.formats import own
from odl_green.formats.detect import FORMATS, read_draft
from odl_green.formats.documents import Document
from odl_green.formats.draft import Draft
from odl_green.formats.links import finish_links
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import Note, log_note, once
from odl_green.formats.recipes import generated_network
from odl_green.formats.text import read_text
from odl_green.formats.traffic import finish_traffic
from odl_green.model.network import Network


def load_network(
    source: str | Path, *, capacity_mbps: float | None = None, seed: int = 0, note: Note = log_note
) -> Network:
    """``capacity_mbps`` is for links that state none, and ``note`` is told each assumption once."""
    name, note = str(source), once(note)
    if os.path.lexists(name):
        return parse_network(read_text(name), name, capacity_mbps=capacity_mbps, note=note)
    if network := generated_network(name, capacity_mbps, seed, note):
        return network

    from odl_green.formats import catalogue

    if draft := catalogue.read(name, note):
        return _finish(draft, capacity_mbps)
    raise InputError(
        f"{name}: no such file, topohub name or generator{_nearest(name, catalogue.catalogue_names(name))}"
    )


def parse_network(
    text: str, source: str, *, capacity_mbps: float | None = None, note: Note = log_note
) -> Network:
    draft = read_draft(text, source, once(note))
    if draft.format == "CSV":
        raise draft.error(None, f"is not a network in a known format ({FORMATS})")
    if draft.demands and not (draft.nodes and draft.links) and draft.format != "odl-green":
        raise draft.error(None, "holds demands but no links; give it with --demands, beside its network")
    return _finish(draft, capacity_mbps)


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
    return _finish(draft, None)


def _finish(draft: Draft, capacity_mbps: float | None) -> Network:
    if not draft.nodes:
        raise draft.error(None, "lists no nodes")
    if len(draft.nodes) > 1 and len({node.position for node in draft.nodes.values()}) == 1:
        # Files with no coordinates often put every node at 0, 0.
        draft.nodes = {name: replace(node, position=None) for name, node in draft.nodes.items()}
    nodes = tuple(draft.nodes.values())
    names = NodeNames(draft.nodes, {node.id: node.label for node in nodes if node.label})
    links = finish_links(draft, names, capacity_mbps)
    name = (draft.name or Path(draft.source).stem).encode(errors="replace").decode()
    return Network(name, nodes, links, *finish_traffic(draft, names))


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
