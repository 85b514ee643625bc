"""What was done and why, in words for the decision log."""

from collections.abc import Iterable
from typing import NamedTuple


class Change(NamedTuple):
    action: str
    subject: str
    reason: str


def listed(names: Iterable[object], most: int = 3) -> str:
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
