"""A draft's links made whole: both directions joined, gaps filled, and each assumption stated."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import replace
from statistics import median_low

from odl_green.formats.draft import Draft, DraftLink
from odl_green.formats.geography import FIBRE_KM_PER_MS, distance_km, fibre_delay_ms, on_earth
from odl_green.formats.limits import MIN_CAPACITY_MBPS
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import quoted
from odl_green.model.network import DEFAULT_DELAY_MS, Link
from odl_green.text import counted, listed

DEFAULT_CAPACITY_MBPS = 10_000.0

Ports = Mapping[tuple[str, str], str]
"""The link on each port that the file names, by node and port name."""
_Way = tuple[tuple[str, str | None], ...]


def finish_links(
    draft: Draft, names: NodeNames, capacity_mbps: float | None
) -> tuple[tuple[Link, ...], Ports]:
    links = [_checked(draft, names, link) for link in draft.links]
    if loops := [link.a for link in links if link.a == link.b]:
        draft.note(f"dropped {counted(len(loops), 'self-loop')}, at {listed(dict.fromkeys(loops))}")
        links = [link for link in links if link.a != link.b]
    if draft.directed:
        links = _duplex(draft, links)
    elif draft.lists_both_directions() and not any(link.port_a for link in links):
        draft.note("each link is also listed the other way round: taken as parallel links, each full duplex")
    if draft.ignored:
        draft.note(f"ignored attributes of links: {listed(map(quoted, draft.ignored), 10)}")
    ids = _ids(draft, links)
    ports = {
        (node, name.strip()): link_id
        for link, link_id in zip(links, ids, strict=True)
        for node, names in _way(link)
        if names
        for name in names.split(",")
    }
    filled = zip(
        links,
        ids,
        _capacities(draft, links, capacity_mbps),
        _delays(draft, links),
        strict=True,
    )
    finished = tuple(
        Link(link_id, link.a, link.b, capacity, delay, link.cables, link.card_a, link.card_b)
        for link, link_id, capacity, delay in filled
    )
    return finished, ports


def _checked(draft: Draft, names: NodeNames, link: DraftLink) -> DraftLink:
    a, b = names.find(link.a), names.find(link.b)
    if a is None or b is None:
        raise draft.error(link.place, names.complaint(link.a if a is None else link.b))
    for capacity in link.capacity_mbps, link.likely_mbps:
        if capacity is not None and capacity < MIN_CAPACITY_MBPS:
            raise draft.error(
                link.place,
                f"a link's capacity should be at least 1 bit/s (got {capacity:g} Mbit/s); "
                "leave out a link that is down",
            )
    return replace(link, a=a, b=b)


def _duplex(draft: Draft, arcs: list[DraftLink]) -> list[DraftLink]:
    """Pairs each direction with an opposite one, and an equal one where parallel links give a choice."""
    links: list[DraftLink] = []
    waiting: dict[tuple[_Way, float | None, float | None], deque[DraftLink]] = defaultdict(deque)
    for arc in arcs:
        if equal := waiting[_way(arc)[::-1], arc.capacity_mbps, arc.delay_ms]:
            equal.popleft()
        else:
            waiting[_way(arc), arc.capacity_mbps, arc.delay_ms].append(arc)
            links.append(arc)
    unpaired = {id(arc) for queue in waiting.values() for arc in queue}
    single: dict[_Way, deque[DraftLink]] = defaultdict(deque)
    joined = set()
    for arc in (link for link in links if id(link) in unpaired):
        if opposite := single[_way(arc)[::-1]]:
            link = opposite.popleft()
            link.capacity_mbps = min(_stated(link.capacity_mbps, arc.capacity_mbps), default=None)
            link.delay_ms = max(_stated(link.delay_ms, arc.delay_ms), default=None)
            joined.add(id(arc))
        else:
            single[_way(arc)].append(arc)
    links = [link for link in links if id(link) not in joined]
    draft.note(
        "links are listed per direction: "
        f"{len(arcs):,} directions make {counted(len(links), 'full-duplex link')}"
    )
    if joined:
        draft.note(
            f"the directions of {counted(len(joined), 'link')} differ: "
            "took the lower capacity and the longer delay"
        )
    if alone := sum(map(len, single.values())):
        draft.note(
            f"only one direction is listed for {counted(alone, 'link')}: assumed the same for the other"
        )
    return links


def _way(arc: DraftLink) -> _Way:
    return (arc.a, arc.port_a), (arc.b, arc.port_b)


def _stated(*values: float | None) -> list[float]:
    return [value for value in values if value is not None]


def _ids(draft: Draft, links: list[DraftLink]) -> list[str]:
    """``a-b``, and ``a-b#2`` for the next link that would have that id."""
    taken = set()
    for link in links:
        if link.id is not None:
            draft.check_name(link.place, link.id)
            if link.id in taken:
                raise draft.error(link.place, f"the link id {quoted(link.id)} is used twice")
            taken.add(link.id)
    ids = []
    copies: dict[str, int] = defaultdict(lambda: 1)
    for link in links:
        link_id = link.id
        if link_id is None:
            link_id = plain = f"{link.a}-{link.b}"
            while link_id in taken:
                copies[plain] += 1
                link_id = f"{plain}#{copies[plain]}"
            taken.add(link_id)
        ids.append(link_id)
    return ids


def _capacities(draft: Draft, links: list[DraftLink], given: float | None) -> list[float]:
    missing = [link for link in links if link.capacity_mbps is None]
    known = _stated(*(link.capacity_mbps or link.likely_mbps for link in links))
    fallback = given or (median_low(known) if known else DEFAULT_CAPACITY_MBPS)
    hinted = [] if given else _stated(*(link.likely_mbps for link in missing))
    if hinted:
        span = " to ".join(f"{value:,.10g}" for value in sorted({min(hinted), max(hinted)}))
        draft.note(
            f"no capacity is stated for {counted(len(hinted), 'link')}: assumed {draft.hint}, "
            f"{span} Mbit/s; --capacity-mbps sets another"
        )
    if rest := len(missing) - len(hinted):
        basis = ", the median of the others" if known else ""
        why = ", as asked" if given else f"{basis}; --capacity-mbps sets another"
        draft.note(f"no capacity is stated for {counted(rest, 'link')}: assumed {fallback:,.10g} Mbit/s{why}")
    return [link.capacity_mbps or given or link.likely_mbps or fallback for link in links]


def _delays(draft: Draft, links: list[DraftLink]) -> list[float]:
    delays = []
    measured = assumed = 0
    for link in links:
        here, there = draft.nodes[link.a].position, draft.nodes[link.b].position
        if link.delay_ms is not None:
            delays.append(link.delay_ms)
        elif draft.geographic and here and there and on_earth(here) and on_earth(there):
            delays.append(fibre_delay_ms(distance_km(here, there)))
            measured += 1
        else:
            delays.append(DEFAULT_DELAY_MS)
            assumed += 1
    if measured:
        draft.note(
            f"the delay of {counted(measured, 'link')} is the great-circle distance at "
            f"{FIBRE_KM_PER_MS:g} km per ms"
        )
    if assumed:
        draft.note(
            f"no delay or geographic position is stated for {counted(assumed, 'link')}: "
            f"assumed {DEFAULT_DELAY_MS:g} ms"
        )
    return delays
