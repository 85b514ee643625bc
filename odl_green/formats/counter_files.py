"""Interface counters and rates as SNMP pollers, Prometheus and Grafana export them."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from itertools import product
from pathlib import PurePath
from typing import Any, NamedTuple

from odl_green.formats.columns import (
    CLOCK,
    Header,
    check_named,
    find_clock,
    header_at,
    named_columns,
    note_columns,
)
from odl_green.formats.csv_demands import ARROW, has_pair_headings
from odl_green.formats.documents import parse_document
from odl_green.formats.draft import Draft
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import quoted
from odl_green.formats.table import MOST_TITLE_ROWS, Table, bare, parse_table
from odl_green.formats.times import parse_time
from odl_green.formats.units import split_amount, without_unit, words
from odl_green.text import listed

_LABELS = {
    "node": (
        *("node", "hostname", "sysname", "device", "devicename", "router", "switch"),
        *("agenthost", "instance", "host", "source", "target"),
    ),
    "interface": ("ifname", "interface", "interfacename", "port", "portname", "ifdescr", "ifindex", "link"),
    "peer": ("peer", "neighbor", "neighbour", "remote", "remotehost", "remotedevice", "remotenode"),
}
"""By role, in order of preference."""
_METRIC = ("name", "metric", "field", "counter", "direction", "dir", "oid")
_WAYS = {
    "in": {"in", "rx", "receive", "received", "inbound", "incoming", "input", "ingress"},
    "out": {"out", "tx", "transmit", "transmitted", "sent", "outbound", "outgoing", "output", "egress"},
}
_OTHER_COUNTER = re.compile(r"pkts|packets|pps|errors|errs|discards|drop|util|percent|cast|%", re.I)
_LABEL = re.compile(r'(\w+)="?([^",}]*)')
_MISSING = ("", "-", "null", "nan", "n/a", "undefined", "u", "none")
_HEAD = 100_000
_TOP_ROWS = 2 * MOST_TITLE_ROWS


class Meter(NamedTuple):
    """One direction of one interface."""

    node: str
    interface: str
    peer: str
    way: str
    """in or out"""


class CounterRow(NamedTuple):
    line: int | None
    meter: Meter
    measure: str
    """The heading or the metric's name, which says what is counted."""
    time: datetime
    number: str
    unit: str


class _Cell(NamedTuple):
    line: int
    meter: Meter
    measure: str
    time: str
    text: str


def holds_counters(draft: Draft, text: str, names: NodeNames) -> bool:
    head = text[:_HEAD]
    if head.lstrip().startswith(("{", "[", "<")):
        return '"resultType"' in head
    top = "\n".join(text.split("\n", _TOP_ROWS)[:_TOP_ROWS])
    table = parse_table(top if top.count('"') % 2 == 0 else text, draft.source)
    return _header(draft, table, names) is not None


def readings(draft: Draft, text: str, names: NodeNames) -> Iterator[CounterRow]:
    if text.lstrip().startswith("{"):
        yield from _prometheus(draft, text, names)
        return
    table = parse_table(text, draft.source)
    header = _header(draft, table, names)
    if header is None:
        raise draft.error(None, "holds no interface counters, unlike the file before it")
    find_clock(header, by_any_heading=True)
    if not header.columns.keys() & CLOCK.keys():
        raise table.error(header.row.line, "has no column of times; name it with --columns time=HEADING")
    layout = _long if "node" in header.columns else _wide
    cells = [cell for cell in layout(draft, header, names) if cell.text.lower() not in _MISSING]
    times = table.moments((cell.line, cell.time) for cell in cells)
    amounts = [split_amount(cell.text) for cell in cells]
    numbers = table.plain_numbers([(c.line, n) for c, (n, _) in zip(cells, amounts, strict=True)])
    for cell, number, (_, unit) in zip(cells, numbers, amounts, strict=True):
        yield CounterRow(cell.line, cell.meter, cell.measure, times[cell.time], number, unit)


@lru_cache(maxsize=1024)
def _way(text: str) -> str | None:
    """Whether a heading counts the traffic in or out."""
    text = re.sub(r"\{.*\}", "", text)
    if _OTHER_COUNTER.search(text):
        return None
    if found := re.search(r"(?i)(in|out)[ _-]?octets", text):
        return found[1].lower()
    # The "in" of "sent (in Mbit/s)" is no direction.
    return next((way for way in ("out", "in") if not _WAYS[way].isdisjoint(words(text))), None)


def _header(draft: Draft, table: Table, names: NodeNames) -> Header | None:
    """With the role of node in the long form, and without it in the wide one."""
    named, _ = named_columns(draft.reading)
    if "node" not in named and has_pair_headings(draft, table):
        return None
    for index, row in enumerate(table.rows[:MOST_TITLE_ROWS]):
        folded, plain = [cell.casefold() for cell in row.cells], [bare(cell) for cell in row.cells]
        found = {
            role: [at for at, cell in enumerate(folded) if cell == named[role].casefold()]
            if role in named
            else [plain.index(title) for title in titles if title in plain]
            for role, titles in {**_LABELS, **CLOCK, "in": (), "out": ()}.items()
        }
        if found["node"] and (found["interface"] or found["peer"]):
            check_named(table, {role: heading for role, heading in named.items() if role in found})
            rows = table.rows[index + 1 :]
            # A poller may name itself too, so the column that names the network's nodes goes first.
            found["node"].sort(key=lambda at: not any(_node(each.cell(at), names) for each in rows[:1000]))
            return header_at(draft, table, index, {role: at[0] for role, at in found.items() if at})
        if any(_legend(draft, cell, names) for cell in row.cells[1:]):
            return header_at(draft, table, index, {role: found[role][0] for role in CLOCK if found[role]})
    return None


def _long(draft: Draft, header: Header, names: NodeNames) -> Iterator[_Cell]:
    """A row for each interface and time, with a column for each direction or one that names the metric."""
    columns, headings = header.columns, header.row.cells
    for at, heading in sorted(header.others().items(), key=lambda each: "hc" not in each[1].lower()):
        if way := _way(heading):
            columns.setdefault(way, at)
    if not (ways := [way for way in _WAYS if way in columns]):
        others = header.others()
        metric = [at for at in others if bare(others[at]) in _METRIC]
        value = [at for at in others if bare(others[at]) == "value" or not words(without_unit(others[at]))]
        if not metric or not (value := [at for at in value if others[at]]):
            raise draft.error(header.row.line, "has no column in or out; --columns out=HEADING names one")
        columns |= {"metric": metric[0], "value": value[0]}
    note_columns(draft, "counters", header.row, columns)
    for row in header.body:
        node, interface, peer = (header.cell(row, role) for role in _LABELS)
        node, time = _node(node, names) or node, header.time(row) or ""
        for way in ways:
            yield _Cell(
                row.line,
                Meter(node, interface, peer, way),
                headings[columns[way]],
                time,
                header.cell(row, way),
            )
        if way := _way(header.cell(row, "metric")):
            measure = f"{header.cell(row, 'metric')} {headings[columns['value']]}"
            yield _Cell(row.line, Meter(node, interface, peer, way), measure, time, header.cell(row, "value"))


def _wide(draft: Draft, header: Header, names: NodeNames) -> Iterator[_Cell]:
    """A row for each time, and a column for each series."""
    headings = header.others()
    meters = {at: found for at, heading in headings.items() if (found := _legend(draft, heading, names))}
    if others := [quoted(heading) for at, heading in headings.items() if at not in meters]:
        draft.note(f"ignored columns that name no node, interface and direction: {listed(others)}")
    for row, (at, (meter, measure)) in product(header.body, meters.items()):
        yield _Cell(row.line, meter, measure, header.time(row) or "", row.cell(at))


def _legend(draft: Draft, heading: str, names: NodeNames) -> tuple[Meter, str] | None:
    """A heading with labels, as Prometheus writes it, or one such as "r1 Gi0/1 out (Mb/s)"."""
    if labels := re.search(r"\{(.*)\}", heading):
        return _labelled(draft, dict(_LABEL.findall(labels[1])), heading.replace(labels[0], ""), names)
    if ARROW.search(heading):
        return None
    parts = re.fullmatch(r"(\S+?)(?::\s*|\s+-\s+|\s+)(?:Interface )?(\S+?):?\s+(.+)", heading[:600])
    node, way = parts and _node(parts[1], names), parts and _way(parts[3])
    return (Meter(node, parts[2], "", way), parts[3]) if parts and node and way else None


def _labelled(
    draft: Draft, labels: Mapping[str, Any], query: str, names: NodeNames
) -> tuple[Meter, str] | None:
    """``rate()`` drops a metric's name, and then the file's name must give the direction."""
    named, _ = named_columns(draft.reading)
    by_word = {bare(key): str(value) for key, value in labels.items()}
    nodes, interfaces, peers = (
        [by_word[key] for key in ([bare(named[role])] if role in named else keys) if key in by_word]
        for role, keys in _LABELS.items()
    )
    # The node exporter's "device" is an interface.
    if not interfaces and "instance" in by_word and "device" in by_word:
        interfaces = [by_word["device"]]
    measure = " ".join((*(by_word[key] for key in _METRIC if key in by_word), query)).strip()
    way = _way(measure if "name" in by_word or _way(measure) else f"{measure} {PurePath(draft.source).stem}")
    if not (nodes and way and (interfaces or peers)):
        return None
    node = next(filter(None, (_node(name, names) for name in nodes)), nodes[0])
    return Meter(node, next(iter(interfaces), ""), next(iter(peers), ""), way), measure


def _prometheus(draft: Draft, text: str, names: NodeNames) -> Iterator[CounterRow]:
    """The answer to a range query."""
    document = draft.document = parse_document(text, draft.source)
    data = document.data.get("data", document.data)
    if not isinstance(data, dict) or data.get("resultType") != "matrix":
        raise draft.error(None, "is not the answer to a range query of Prometheus")
    for place, series in draft.entries(data, "result", *(["data"] * (data is not document.data))):
        labels, values = series.get("metric"), series.get("values")
        if not isinstance(labels, dict) or not isinstance(values, list):
            raise draft.error(place, "needs a metric and its values")
        found = _labelled(draft, labels, "", names)
        if found is None and "__name__" in labels:
            draft.note(
                f"ignored the metric {quoted(labels['__name__'])}, where it counts no interface's traffic"
            )
            continue
        if found is None:
            raise draft.error(
                place, "needs labels for its node and interface, and in or out in a label or the file's name"
            )
        for sample in values:
            try:
                seconds, value = sample
                time = parse_time(str(seconds))
            except (TypeError, ValueError):
                raise draft.error(place, f"{quoted(sample)} should be a time and a value") from None
            if str(value).lower() not in _MISSING:
                yield CounterRow(None, *found, time, str(value), "")


def _node(name: str, names: NodeNames) -> str | None:
    """Pollers add an exporter's port or a domain to a name."""
    host = re.sub(r":\d+$", "", name)
    return (
        names.find(name)
        or names.find(host)
        or (names.find(host.split(".")[0]) if host[-1:].isalpha() else None)
    )
