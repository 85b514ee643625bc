"""The parts of a page, and the one template that puts them together. Everything in it is escaped."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from odl_green.model.network import Link, Network
from odl_green.text import safe

MOST_ROWS = 500


class Picture(NamedTuple):
    title: str
    svg: Markup
    wide: bool = False


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    left_out: int


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    rest = iter(rows)
    return Table(title, header, list(islice(rest, MOST_ROWS)), sum(1 for _ in rest))


def link_name(network: Network, link: Link) -> str:
    labels = network.labels
    named = link.a in labels or link.b in labels
    return f"{link.id} ({labels.get(link.a, link.a)} to {labels.get(link.b, link.b)})" if named else link.id


def _printable(value: object) -> object:
    return value if isinstance(value, Markup) else safe(value)


_TEMPLATES = Environment(
    loader=PackageLoader(__package__, "."),
    autoescape=True,
    finalize=_printable,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(
    title: str,
    facts: Sequence[tuple[str, str]],
    pictures: Sequence[Picture],
    tables: Sequence[Table],
    *,
    notices: Sequence[str] = (),
    refresh_s: float | None = None,
) -> str:
    return _TEMPLATES.get_template("page.html").render(
        title=title, facts=facts, pictures=pictures, tables=tables, notices=notices, refresh_s=refresh_s
    )
