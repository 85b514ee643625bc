"""Hashes that, unlike Python's own, are the same in every process."""

from hashlib import blake2b

WINDOW = 16


def digest(value: object) -> int:
    """64 bits, from the value's ``repr``."""
    return int.from_bytes(blake2b(repr(value).encode(), digest_size=8).digest())


def window(value: object, ids: range) -> range:
    """The few ids that a value may take. It finds its id again by looking there, so nothing is stored."""
    start = ids.start + digest(value) % (len(ids) - WINDOW)
    return range(start, start + WINDOW)
