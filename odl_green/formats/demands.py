"""Demands from CSV, or from a file in any format that carries them."""

from collections.abc import Collection, Mapping
from pathlib import Path

from odl_green.formats.detect import read_draft
from odl_green.formats.draft import Draft
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import Note, log_note, once
from odl_green.formats.polls import polls
from odl_green.formats.text import read_text
from odl_green.formats.times import in_utc
from odl_green.formats.traffic import Traffic, finish_traffic
from odl_green.model.periods import Period
from odl_green.model.reading import AS_HEADED, ReadOptions


def load_demands(
    path: str | Path,
    nodes: Collection[str],
    *,
    labels: Mapping[str, str] | None = None,
    periods: Mapping[str, Period] | None = None,
    reading: ReadOptions = AS_HEADED,
    note: Note = log_note,
) -> Traffic:
    """``nodes`` are in the network's order, ``labels`` are by node id, and ``periods`` are the network's."""
    names, note = NodeNames(nodes, labels, reading.nodes_by), once(note)
    draft = read_demands(read_text(path, note, reading.sheet), str(path), names, note, reading)
    if not draft.demands:
        raise draft.error(None, "holds no demands")
    stamps = {in_utc(time): {each[1:3] for each in demands} for time, demands in draft.series.items()}
    if (count := len(polls(stamps, note))) > 1:
        raise draft.error(None, f"is a series of {count:,} matrices; replay reads it, with --matrices")
    return finish_traffic(draft, names.settled_by(draft.names_in_demands(), note), periods)


def read_demands(
    text: str, source: str, names: NodeNames, note: Note, reading: ReadOptions = AS_HEADED
) -> Draft:
    held: list[str] = []
    draft = read_draft(text, source, held.append, reading)
    draft.note = note
    if draft.format == "CSV":
        from odl_green.formats import csv_demands

        csv_demands.read(draft, text, names)
    elif reading.unit:
        raise draft.error(
            None, f"is {draft.format}, and --unit is for tables; --scale multiplies any demands"
        )
    # What was assumed about this file's own links does not matter here.
    for message in held:
        if "demand" in message:
            note(message)
    return draft
