"""How readers tell the user what they assumed, and where a fault is."""

import logging
from collections.abc import Callable

from odl_green.errors import InputError

Note = Callable[[str], None]
"""Told each assumption, as one line."""


def log_note(message: str) -> None:
    logging.getLogger("odl_green").warning("%s", message)


def once(note: Note) -> Note:
    """Passes each message on the first time only."""
    seen: set[str] = set()

    def tell(message: str) -> None:
        if message not in seen:
            seen.add(message)
            note(message)

    return tell


def fault(source: str, line: int | None, message: str) -> InputError:
    return InputError(f"{source}, line {line}: {message}" if line else f"{source}: {message}")


def quoted(value: object) -> str:
    """A user's value for a message: short, and with no control characters."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:76]}...{text[-1]}"
