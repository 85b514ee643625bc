"""A hash that, unlike Python's own, is the same in every process."""

from hashlib import blake2b


def digest(value: object) -> int:
    """64 bits, from the value's ``repr``."""
    return int.from_bytes(blake2b(repr(value).encode(), digest_size=8).digest())
