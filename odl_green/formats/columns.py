"""Which column of a table holds what: by its heading, or as ``--columns`` and ``--unit`` say."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from odl_green.errors import InputError, suggestion
from odl_green.formats.draft import Draft
from odl_green.formats.notes import quoted
from odl_green.formats.table import MOST_TITLE_ROWS, Row, Table, Titles
from odl_green.formats.times import looks_like_date
from odl_green.formats.units import names_rate_unit, rate_unit, without_unit, words
from odl_green.model.reading import ReadOptions
from odl_green.text import listed

CLOCK = {"time": ("time", "timestamp", "datetime"), "date": ("date",)}
NODE_WORDS = ("node", "router", "switch", "device", "host", "hostname", "site", "pop", "city", "name", "id")

_ROLES = (
    *("src", "dst", "rate", "time", "date"),
    *("a", "b", "capacity", "delay", "cables", "port_a", "port_b"),
    *("node", "interface", "peer", "in", "out"),
    "ignore",
)
_TRAFFIC = re.compile(r"demand|traffic|rate|value|volume|load|bandwidth|\bbw\b|throughput|usage|verkehr")
_OTHER_TRAFFIC = re.compile(r"\b(flow|amount|weight|size|avg|average|mean|peak|max|total|p?95(th)?)\b")
_NO_TRAFFIC = re.compile(
    r"\b(cap|capacity|(if)?speed|limit|line ?rate|link (rate|bandwidth|bw|[kmg]bps)|cir|committed|provisioned"
    r"|available|free|spare|headroom|loss|lost|drop(s|ped)?|errors?|delay|latency|cost|price|growth|ratio"
    r"|count|share|fraction|factor|sessions|calls|users)\b"
)
_TIME = re.compile(
    r"\b(ts?|time|timestamp|epoch|unixtime|clock|interval|start|when|zeit|slot|step|snapshot|poll"
    r"|minute|hour|day|weekday|week|month|quarter|year)\b"
)


class Header(NamedTuple):
    row: Row
    columns: dict[str, int]
    """Positions, by role."""
    body: list[Row]
    titles: list[str]
    """The rows above it, the nearest first."""
    ignored: frozenset[int]
    """The columns that the user said to ignore."""

    def others(self) -> dict[int, str]:
        """The headings that have no role yet, by position."""
        taken = self.ignored.union(self.columns.values())
        return {at: heading for at, heading in enumerate(self.row.cells) if at not in taken}

    def cell(self, row: Row, role: str) -> str:
        return row.cell(self.columns[role]) if role in self.columns else ""

    def time(self, row: Row) -> str | None:
        clock = [row.cell(self.columns[role]) for role in ("date", "time") if role in self.columns]
        return " ".join(clock) if clock else None


def named_columns(reading: ReadOptions) -> tuple[dict[str, str], list[str]]:
    """The headings that ``--columns`` gives by role, and those that it says to ignore."""
    named, ignored = {}, []
    for part in (part for text in reading.columns for part in re.split(r",(?=\s*\w+\s*=)", text)):
        role, equals, heading = (each.strip() for each in part.partition("="))
        role = role.lower()
        if not equals or role not in _ROLES:
            hint = suggestion(role, _ROLES) or f"; the roles are {', '.join(_ROLES)}"
            raise InputError(f"--columns: {quoted(part)} should be ROLE=HEADING{hint}")
        if role == "ignore":
            ignored.append(heading)
        else:
            named[role] = heading
    return named, ignored


def given_unit(reading: ReadOptions) -> float | None:
    """``--unit``, in Mbit/s."""
    unit = rate_unit(reading.unit or "")
    if reading.unit and not unit:
        raise InputError(f"--unit: {quoted(reading.unit)} is not a rate such as kbps, Gbit/s or MB/s")
    return unit


def find_header(
    draft: Draft, table: Table, titles: Titles, required: Collection[str], looser: Titles | None = None
) -> Header | None:
    named, ignored = named_columns(draft.reading)
    check_named(table, {role: heading for role, heading in named.items() if role in titles})
    found = table.header(titles, required, looser=looser, named=named, ignored=ignored)
    return found and header_at(draft, table, *found)


def check_named(table: Table, named: Mapping[str, str]) -> None:
    top = [cell for row in table.rows[:MOST_TITLE_ROWS] for cell in row.cells]
    for heading in named.values():
        if heading.casefold() not in map(str.casefold, top):
            hint = suggestion(heading, top)
            raise table.error(None, f"has no column {quoted(heading)}, which --columns names{hint}")


def header_at(draft: Draft, table: Table, index: int, columns: dict[str, int]) -> Header:
    row = table.rows[index]
    body = [each for each in table.body(index + 1, len(row.cells)) if each.cells != row.cells]
    unwanted = {heading.casefold() for heading in named_columns(draft.reading)[1]}
    ignored = frozenset(at for at, heading in enumerate(row.cells) if heading.casefold() in unwanted)
    return Header(row, columns, body, table.titles_above(index), ignored)


def find_clock(header: Header, *, by_any_heading: bool) -> None:
    """Gives the role of time to a column of dates whose heading is none of ours."""
    if header.columns.keys() & CLOCK.keys() or not header.body:
        return
    for at, heading in sorted(header.others().items(), key=lambda each: "end" in words(each[1])):
        text, timely = header.body[0].cell(at), names_a_time(heading)
        in_seconds = timely and re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text)
        if in_seconds or (looks_like_date(text) and (timely or by_any_heading)):
            header.columns["time"] = at
            return


def names_a_time(heading: str) -> bool:
    return not names_rate_unit(heading) and bool(_TIME.search(" ".join(words(heading))))


def could_hold_traffic(heading: str) -> bool:
    plain = " ".join(words(heading))
    return not _NO_TRAFFIC.search(plain) and bool(
        names_rate_unit(heading) or _TRAFFIC.search(plain) or _OTHER_TRAFFIC.search(plain)
    )


def surely_holds_traffic(heading: str) -> bool:
    """A unit, alone or with a word for traffic. A bandwidth or a "max rate" may be a capacity."""
    rest = " ".join(words(without_unit(heading)))
    said = rest in ("", "rate", "value") or bool(re.search("demand|traffic|load|volume|throughput", rest))
    return said and names_rate_unit(heading) and could_hold_traffic(heading)


def with_node_words(ends: Sequence[str]) -> frozenset[str]:
    """Headings such as src_router and router_a."""
    nouns = (*NODE_WORDS, *(f"{noun}{tail}" for noun in NODE_WORDS for tail in ("name", "id")))
    return frozenset(each for end in ends for noun in nouns for each in (end + noun, noun + end))


def note_columns(draft: Draft, what: str, row: Row, columns: Mapping[str, int]) -> None:
    """Says nothing of a table whose every heading is our own word."""
    ours = {"mbps": "rate", "capacity_mbps": "capacity", "delay_ms": "delay"}
    ignored = [quoted(text) for at, text in enumerate(row.cells) if text and at not in columns.values()]
    if ignored or any(ours.get(row.cells[at], row.cells[at]) != role for role, at in columns.items()):
        in_order = sorted(columns.items(), key=lambda column: column[1])
        used = ", ".join(f"{quoted(row.cells[at])} as {role}" for role, at in in_order)
        draft.note(
            f"columns of the {what}: read {used}" + (f"; ignored {listed(ignored, 20)}" if ignored else "")
        )
