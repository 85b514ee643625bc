"""The networks that the topohub package knows by name."""

from pathlib import Path
from typing import Any

import topohub

from odl_green.formats import node_link
from odl_green.formats.documents import Document, load_document
from odl_green.formats.draft import Draft
from odl_green.formats.geography import look_like_degrees
from odl_green.formats.notes import Note

_FOLDER = Path(topohub.__file__).parent / "data"


def catalogue_names(like: str) -> list[str]:
    """The names in the same group as ``like``; for an unknown group, those of real networks."""
    group = like.partition("/")[0].lower()
    groups = [group] if group in {folder.name for folder in _FOLDER.iterdir()} else ["sndlib", "topozoo"]
    files = (file for each in groups for file in (_FOLDER / each).rglob("*.json"))
    return sorted(file.relative_to(_FOLDER).with_suffix("").as_posix() for file in files)


def read(name: str, note: Note) -> Draft | None:
    known = {each.lower(): each for each in catalogue_names(name)}.get(name.lower())
    if known is None:
        return None
    data = load_document(_FOLDER / f"{known}.json").data
    _use_names(data)
    # topohub works out lengths from SNDlib's pixel coordinates too, as if they were degrees.
    if known.startswith("sndlib/") and not look_like_degrees([node["pos"] for node in data["nodes"]]):
        for edge in data["edges"]:
            del edge["dist"]
    draft = Draft(known, note, Document(known, data, lambda _: None))
    node_link.read(draft, data)
    draft.ignored.clear()
    if known.startswith("topozoo/"):
        note("topohub leaves out the Zoo's nodes that have no coordinates, and merges parallel links")
    return draft


def _use_names(data: dict[str, Any]) -> None:
    """Names in place of numbers, where each node has its own: measured matrices go by them."""
    names = {str(node["id"]): node.get("name") for node in data["nodes"]}
    if not all(names.values()) or len(set(names.values())) < len(names):
        return
    for node in data["nodes"]:
        node["id"] = node["name"]
    for edge in data["edges"]:
        edge["source"], edge["target"] = names[str(edge["source"])], names[str(edge["target"])]
    data["graph"]["demands"] = {
        names[src]: {names[dst]: mbps for dst, mbps in row.items()}
        for src, row in data["graph"]["demands"].items()
    }
