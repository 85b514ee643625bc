"""JSON with gaps for counters: laid out once, and filled in at each poll."""

import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from odl_green.sim.counters import NANOSECONDS, OCTETS, PACKETS, SECONDS, Counters, Reading
from odl_green.sim.entries import encoded
from odl_green.sim.restconf.messages import Json

_MARK = secrets.token_hex(8)
"""Stands where a gap is. No client's text can hold it."""


@dataclass(slots=True)
class Gap:
    row: int
    slot: int


def duration(slot: int) -> Json:
    return {"second": Gap(SECONDS, slot), "nanosecond": Gap(NANOSECONDS, slot)}


def counts(slot: int) -> Json:
    return {"packet-count": Gap(PACKETS, slot), "byte-count": Gap(OCTETS, slot)}


@dataclass(slots=True)
class Spliced:
    """A list of ready templates, since many switches hold the same entries.

    Each numbers its slots from 0, and comes with the slots that those numbers stand for.
    """

    items: list[tuple["Template", Sequence[int]]]


class Template:
    def __init__(self, document: object, *, bare: bool) -> None:
        self._rows: list[int] = []
        self._slots: list[int] = []
        lists: list[str] = []

        def mark(gap: Gap | Spliced) -> str:
            if isinstance(gap, Gap):
                self._rows.append(gap.row)
                self._slots.append(gap.slot)
                return _MARK + ("bare" if bare or gap.row in (SECONDS, NANOSECONDS) else "")
            self._rows += chain.from_iterable([item._rows for item, _ in gap.items])
            self._slots += [slots[number] for item, slots in gap.items for number in item._slots]
            lists.append(f"[{','.join([item._text for item, _ in gap.items])}]")
            return _MARK + "list"

        text = encoded(json.dumps(document, separators=(",", ":"), default=mark), bare).replace("%", "%%")
        parts = [
            part.replace(f'"{_MARK}bare"', "%d").replace(_MARK, "%d") for part in text.split(f'"{_MARK}list"')
        ]
        self._text: str = "".join(chain.from_iterable(zip(parts, [*lists, ""], strict=True)))

    def filled(self, reading: Reading) -> str:
        return self._text % tuple(reading[self._rows, self._slots].tolist())

    def filled_now(self, counters: Counters) -> str:
        reading = counters.read(np.array(self._slots, np.intp))
        return self._text % tuple(reading[self._rows, np.arange(len(self._slots))].tolist())
