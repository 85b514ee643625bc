"""The traffic that a user measured: matrices as they are, or estimated from interface counters."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from odl_green.control.tomogravity import estimate
from odl_green.formats.counter_files import holds_counters
from odl_green.formats.draft import Draft
from odl_green.formats.link_loads import Loads, load_link_loads
from odl_green.formats.names import NodeNames
from odl_green.formats.network import Cabled
from odl_green.formats.notes import Note, once
from odl_green.formats.series import Series, read_series, texts_in, timed_intervals, usual_step
from odl_green.model.network import Demand, Network
from odl_green.model.reading import ReadOptions
from odl_green.text import counted, listed


class Measured(NamedTuple):
    series: Series
    estimated: bool = False
    unmeasured: frozenset[str] = frozenset()
    """Links with a direction whose load is not known. They must stay awake."""


def load_measured(path: Path, cabled: Cabled, reading: ReadOptions, note: Note) -> Measured:
    network, note = cabled.network, once(note)
    names = NodeNames(network.node_by_id, network.labels, reading.nodes_by)
    texts = texts_in(path, reading, note)
    first = list(islice(texts, 1))
    if not any(holds_counters(Draft(name, note, reading=reading), text, names) for name, text in first):
        return Measured(read_series(str(path), chain(first, texts), names, reading, note))
    loads = load_link_loads(str(path), chain(first, texts), cabled, reading, note)
    known = next(iter(loads.values())).links
    unmeasured = [link.id for link in network.links if any(arc not in known for arc in link.arcs)]
    if unmeasured:
        note(f"counters are missing for {counted(len(unmeasured), 'link')}, kept awake: {listed(unmeasured)}")
    return Measured(estimated_series(network, loads, note), True, frozenset(unmeasured))


def estimated_series(network: Network, loads: Mapping[datetime, Loads], note: Note) -> Series:
    matrices, misfits, routings = {}, [], Counter[str]()
    for time, (links, entering, leaving) in loads.items():
        found = estimate(network, links, entering=entering, leaving=leaving)
        matrices[time] = tuple(Demand(*pair, mbps) for pair, mbps in found.demands.items())
        misfits.append(found.misfit)
        routings[found.routing] += 1
    note(
        "the demands are estimates, made from link loads by tomogravity: the routing that fits best is "
        f"{routings.most_common(1)[0][0]}, which is {fmean(misfits):.1%} off the measured loads"
    )
    step = usual_step(matrices)
    return Series(timed_intervals(matrices, step, note), step)
