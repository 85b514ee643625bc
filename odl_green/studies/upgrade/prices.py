"""Switch prices from a CSV file."""

import re
from math import nan
from pathlib import Path

from odl_green.formats.names import NodeNames
from odl_green.formats.notes import quoted
from odl_green.formats.table import Row, Table, is_number, parse_table
from odl_green.formats.text import read_text
from odl_green.model.network import Network
from odl_green.studies.upgrade.options import MAX_MONEY

_TITLES = {
    "node": ("node", "switch", "router", "id", "nodeid", "switchid", "name"),
    "price": ("price", "cost", "upgradecost", "upgradeprice", "priceusd", "priceeur", "costusd", "costeur"),
}
_CURRENCY = re.compile(r"[$€£¥]|\b(?:USD|EUR|GBP|CHF|JPY)\b")
_GROUPED_WITH_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def load_prices(path: str | Path, network: Network) -> dict[str, float]:
    """The first-stage price of each switch that the file lists, in columns headed node and price."""
    table = parse_table(read_text(path), str(path))
    rows, node_column, price_column = _layout(table)
    names = NodeNames(network.node_by_id, network.labels)
    prices: dict[str, float] = {}
    for row, price in zip(rows, _amounts(table, rows, price_column), strict=True):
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


def _layout(table: Table) -> tuple[list[Row], int, int]:
    """The rows of prices, and the columns of the switch and its price. Two columns need no header."""
    if header := table.header(_TITLES, required=_TITLES):
        index, columns = header
        rows = table.body(index + 1, len(table.rows[index].cells))
        if rows:
            return rows, columns["node"], columns["price"]
    elif table.rows and is_number(_CURRENCY.sub("", table.rows[0].cell(1)).strip()):
        return table.body(0, 2), 0, 1
    raise table.error(None, "holds no prices; it needs the columns node and price, and a row for each switch")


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
