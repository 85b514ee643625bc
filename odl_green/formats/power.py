"""Power profiles: the shipped ones, a user's own file, or a NetPowerBench device model."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from odl_green.errors import InputError, suggestion
from odl_green.formats.documents import Document, load_document
from odl_green.formats.draft import Draft
from odl_green.formats.json_syntax import Location
from odl_green.formats.notes import Note, log_note
from odl_green.model.power import PF5240, PowerProfile

# Derived, as `_measured` does it, from the NetPowerBench models of the Networked Systems Group, ETH Zürich.
_MEASURED = (
    ("arista-7280cr3k-100g-dac", 266.75, 1.02, 0.22),
    ("arista-7280cr3k-400g-fr4", 266.75, 1.75, 5.43),
    ("cisco-8201-100g-dac", 253.85, 1.14, 0.35),
    ("cisco-ncs55a1-100g-dac", 319.82, 0.51, 0.02),
    ("cisco-ncs55a1-50g-dac", 319.82, 0.35, 0.02),
    ("cisco-ncs55a1-25g-dac", 319.82, 0.18, 0.02),
    ("cisco-nexus9336-100g-lr", 285.31, 1.84, 2.79),
    ("cisco-nexus9336-100g-dac", 285.31, 1.11, 0.09),
    ("cisco-n540x-1g-copper", 33.19, 0.0, 3.41),
)
# docs/power.md has the source of each figure.
_MX960 = PowerProfile(
    name="juniper-mx960-10g", chassis_w=840, line_card_w=312, ports_per_card=4, port_w=PF5240.port_w
)
PROFILES = {PF5240.name: PF5240, _MX960.name: _MX960} | {
    name: PowerProfile(name=name, chassis_w=chassis, port_w=port, port_idle_w=idle)
    for name, chassis, port, idle in _MEASURED
}


def load_power_profile(name_or_path: str | Path, *, note: Note = log_note) -> PowerProfile:
    name = str(name_or_path)
    if name.lower() in PROFILES:
        return PROFILES[name.lower()]
    if not os.path.lexists(name):
        hint = suggestion(name, PROFILES) or f"; choose from {', '.join(PROFILES)}"
        raise InputError(f"{name!r} is neither a power profile nor a file{hint}")
    document = load_document(name)
    data = document.data
    if isinstance(data, dict) and "metadata" in data:
        return _measured(document, note)
    return document.validate(
        PowerProfile, {"name": Path(name).stem} | data if isinstance(data, dict) else data
    )


def _measured(document: Document, note: Note) -> PowerProfile:
    """A port that goes down saves its own watts and those of an active module; a plugged one still draws."""
    models = dict(_port_models(document.data, ()))
    if not models:
        raise document.error((), "has no port model with P_BASE, P_PORT, P_TRX_UP and P_TRX_IN")
    place, model = next(iter(models.items()))
    number = Draft(document.source, note, document).number
    base, port, active, plugged = (
        number((*place, key), "it", model.get(key)) for key in ("P_BASE", "P_PORT", "P_TRX_UP", "P_TRX_IN")
    )
    ports = " ".join(map(str, place))
    if len(models) > 1:
        note(f"{document.source} measures {len(models)} kinds of port: assumed the first, {ports}")
    # A fit can put a figure that is really zero just below it.
    figures = {"chassis_w": base, "port_w": max(port + active, 0), "port_idle_w": max(plugged, 0)}
    return document.validate(PowerProfile, {"name": f"{Path(document.source).stem} {ports}", **figures})


def _port_models(data: Any, place: Location) -> Iterator[tuple[Location, dict[str, Any]]]:
    if isinstance(data, dict):
        if "P_BASE" in data:
            yield place, data
        for key, value in data.items():
            yield from _port_models(value, (*place, key))
