"""JSON with gaps for counters: laid out once, and filled in at each poll."""

import json
import secrets
from dataclasses import dataclass

import numpy as np

from odl_green.sim.counters import NANOSECONDS, OCTETS, PACKETS, SECONDS, Reading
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


class Template:
    def __init__(self, document: object, *, bare: bool) -> None:
        rows: list[int] = []
        slots: list[int] = []

        def mark(gap: Gap) -> str:
            rows.append(gap.row)
            slots.append(gap.slot)
            return _MARK + ("bare" if bare or gap.row in (SECONDS, NANOSECONDS) else "")

        text = encoded(json.dumps(document, separators=(",", ":"), default=mark), bare).replace("%", "%%")
        self._text = text.replace(f'"{_MARK}bare"', "%d").replace(_MARK, "%d")
        self._rows, self._slots = np.array(rows, np.intp), np.array(slots, np.intp)

    def filled(self, reading: Reading) -> str:
        return self._text % tuple(reading[self._rows, self._slots].tolist())
