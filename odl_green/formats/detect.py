"""Tells a file's format from its content, and hands it to that format's reader."""

import re

from odl_green.formats.documents import parse_document
from odl_green.formats.draft import Draft
from odl_green.formats.notes import Note, fault
from odl_green.model.reading import AS_HEADED, ReadOptions

FORMATS = (
    "odl-green JSON or YAML, CSV, .xlsx, OpenDaylight, containerlab, MiniEdit, SNDlib, GML, GraphML, "
    "REPETITA, TOTEM or node-link JSON"
)

_HEAD = 200_000
_SNDLIB = re.compile(r"^[ \t]*(\?SNDlib|(NODES|LINKS|DEMANDS)[ \t]*\([ \t]*$)", re.I | re.M)
_REPETITA = re.compile(r"^[ \t]*(NODES|DEMANDS)\s{1,9}[0-9]+\s{1,100}label\s", re.I | re.M)
_GML = re.compile(r"(^|\s)graph\s{0,100}\[", re.I)
# A key of ours with a list or mapping after it, or a listed demand; not a CSV title such as "Demands: March".
_DOCUMENT = re.compile(
    r"""^[ \t]*+["']?(nodes|links|edges|demands|periods|topology)["']?[ \t]*+:[ \t]*+([\[{&#]|\n++[-\s#\[])"""
    r"""|^[ \t]*+-[ {]++["']?(src|dst|mbps)["']?:""",
    re.I | re.M,
)


def read_draft(text: str, source: str, note: Note, reading: ReadOptions = AS_HEADED) -> Draft:
    # Readers are imported on demand, since most of them bring a parser that takes time to load.
    draft = Draft(source, note, reading=reading)
    head = text[:_HEAD].lstrip()
    if not head:
        raise fault(source, None, "is empty")
    if head.startswith("<"):
        _read_xml(draft, text)
    elif head.startswith(("{", "[")) or _DOCUMENT.search(head):
        _read_document(draft, text)
    elif _SNDLIB.search(head):
        from odl_green.formats import sndlib

        sndlib.read_native(draft, text)
    elif _REPETITA.search(head):
        from odl_green.formats import repetita

        repetita.read(draft, text)
    elif _GML.search(head):
        from odl_green.formats import gml

        gml.read(draft, text)
    else:
        draft.format = "CSV"
    return draft


def _read_document(draft: Draft, text: str) -> None:
    from odl_green.formats import containerlab, miniedit, node_link, odl_topology, own

    document = draft.document = parse_document(text, draft.source)
    data = document.data
    for reader in (odl_topology, containerlab, miniedit, node_link) if isinstance(data, dict) else ():
        if reader.recognises(data):
            reader.read(draft, data)
            return
    own.read(draft, document)


def _read_xml(draft: Draft, text: str) -> None:
    from odl_green.formats import graphml, sndlib, totem
    from odl_green.formats.xml_syntax import parse_xml

    root = parse_xml(text, draft.source)
    readers = {
        "network": sndlib.read_xml,
        "graphml": graphml.read,
        "domain": totem.read_topology,
        "trafficmatrixfile": totem.read_matrix,
    }
    if root.tag not in readers:
        raise draft.error(root.line, f"is XML, but <{root.tag[:80]}> starts no SNDlib, GraphML or TOTEM file")
    readers[root.tag](draft, root)
