"""Switch prices from a CSV file."""

import re
from math import nan
from pathlib import Path

from odl_green.formats.names import NodeNames
from odl_green.formats.notes import Note, log_note, quoted
from odl_green.formats.table import Row, Table, is_number, parse_table
from odl_green.formats.text import read_text
from odl_green.formats.units import words
from odl_green.model.network import Network
from odl_green.model.reading import AS_HEADED, ReadOptions
from odl_green.studies.upgrade.options import MAX_MONEY

_TITLES = {
    "node": ("node", "switch", "router", "id", "nodeid", "switchid", "name"),
    "price": ("price", "cost", "upgradecost", "upgradeprice", "priceusd", "priceeur", "costusd", "costeur"),
}
_CURRENCY = re.compile(r"[$€£¥]|\b(?:USD|EUR|GBP|CHF|JPY)\b")
_MONEY = r"(?:[$€£¥]|(?:USD|EUR|GBP|CHF|JPY)\b)"
_MULTIPLES = {
    rf"thousand|\btsd\b|(?<![\d,.])(?:000|x ?1,?000|in 1,?000)s?\b|\b[kt] ?{_MONEY}|{_MONEY} ?k\b|\(k\)": 1e3,
    rf"million|\b(?:mio|mln)\b|\bm ?{_MONEY}|{_MONEY} ?m[mn]?\b|\(m\)": 1e6,
}
_SUM = re.compile(r"\b(?!1,?000\b|000|20\d\d\b)\d[\d.,]*\s*\S*")
"""The million of "a budget of 2 million" is no unit."""
_GROUPED_WITH_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def load_prices(
    path: str | Path, network: Network, note: Note = log_note, reading: ReadOptions = AS_HEADED
) -> dict[str, float]:
    """The first-stage price of each switch that the file lists, in columns headed node and price."""
    table = parse_table(read_text(path, note, reading.sheet), str(path))
    rows, node_column, price_column, multiple = _layout(table)
    names = NodeNames(network.node_by_id, network.labels, reading.nodes_by)
    names = names.settled_by((row.cell(node_column) for row in rows), note)
    if multiple != 1:
        note(f"the prices are multiplied by {multiple:,.0f}, as their heading or title says")
    prices: dict[str, float] = {}
    for row, amount in zip(rows, _amounts(table, rows, price_column), strict=True):
        price = amount * multiple
        node = names.find(row.cell(node_column))
        if node is None:
            raise table.error(row.line, names.complaint(row.cell(node_column)))
        if node in prices:
            raise table.error(row.line, f"switch {quoted(node)} is listed twice")
        if not 0 < price <= MAX_MONEY:
            cell = quoted(row.cell(price_column))
            raise table.error(row.line, f"the price {cell} is not a number above 0 and up to {MAX_MONEY:g}")
        prices[node] = price
    return prices


def _layout(table: Table) -> tuple[list[Row], int, int, float]:
    """The rows of prices, the columns of the switch and its price, and the multiple that prices are in."""
    if header := table.header(_TITLES, required=_TITLES):
        index, columns = header
        rows = table.body(index + 1, len(table.rows[index].cells))
        if rows:
            return rows, columns["node"], columns["price"], _multiple(table, index, columns["price"])
    # Two columns need no header.
    elif table.rows and is_number(_CURRENCY.sub("", table.rows[0].cell(1)).strip()):
        return table.body(0, 2), 0, 1, 1.0
    raise table.error(None, "holds no prices; it needs the columns node and price, and a row for each switch")


def _multiple(table: Table, header: int, column: int) -> float:
    """As the heading or a title states it: k€, TEUR, in thousands, '000."""
    row = table.rows[header]
    bracket = "".join(re.split(r"([(\[])", row.cells[column], maxsplit=1)[1:])
    for text in bracket, *(_SUM.sub("", title) for title in table.titles_above(header)):
        for form, multiple in _MULTIPLES.items():
            if re.search(form, text, re.I):
                return multiple
    if not all(
        re.fullmatch(r"[a-z]{3}|in|us|euros?|dollars?|each|per|switch|list|gross", w) for w in words(bracket)
    ):
        raise table.error(
            row.line, f"the unit in {quoted(row.cells[column])} is not understood; give whole prices"
        )
    return 1.0


def _amounts(table: Table, rows: list[Row], column: int) -> list[float]:
    """NaN for what is no number."""
    cells = [(row.line, _CURRENCY.sub("", row.cell(column)).strip()) for row in rows]
    currencies = {sign for row in rows for sign in _CURRENCY.findall(row.cell(column))}
    if len(currencies) > 1:
        raise table.error(None, f"mixes the currencies {' and '.join(sorted(currencies))}; use one")
    amounts = []
    for (line, text), plain in zip(cells, table.plain_numbers(cells), strict=True):
        # Money is seldom written to three decimals, so 150.000 is more likely to be grouped.
        if plain == text and _GROUPED_WITH_POINT.fullmatch(text):
            whole = text.replace(".", "")
            raise table.error(line, f"{quoted(text)} is ambiguous; write {whole} or {text}0")
        amounts.append(float(plain) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain) else nan)
    return amounts
