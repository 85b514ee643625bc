"""Demands from CSV, or from a file in any format that carries them."""

from collections.abc import Collection, Mapping
from pathlib import Path

from odl_green.formats.detect import read_draft
from odl_green.formats.draft import Draft
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import Note, log_note, once
from odl_green.formats.text import read_text
from odl_green.formats.traffic import Traffic, finish_traffic
from odl_green.model.periods import Period


def load_demands(
    path: str | Path,
    nodes: Collection[str],
    *,
    labels: Mapping[str, str] | None = None,
    periods: Mapping[str, Period] | None = None,
    note: Note = log_note,
) -> Traffic:
    """``nodes`` are in the network's order, ``labels`` are by node id, and ``periods`` are the network's."""
    names = NodeNames(nodes, labels)
    draft = read_demands(read_text(path), str(path), names, once(note))
    if not draft.demands:
        raise draft.error(None, "holds no demands")
    if len(draft.series) > 1:
        raise draft.error(
            None, f"is a series of {len(draft.series):,} matrices; replay reads it, with --matrices"
        )
    return finish_traffic(draft, names, periods)


def read_demands(text: str, source: str, names: NodeNames, note: Note) -> Draft:
    held: list[str] = []
    draft = read_draft(text, source, held.append)
    draft.note = note
    if draft.format == "CSV":
        from odl_green.formats import csv_demands

        csv_demands.read(draft, text, names)
    # What was assumed about this file's own links does not matter here.
    for message in held:
        if "demand" in message:
            note(message)
    return draft
