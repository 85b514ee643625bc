"""Other people's text, made harmless and short for a message."""

from collections.abc import Iterable


def safe(text: object) -> str:
    """With line ends, escape sequences and other invisible characters spelt out."""
    plain = str(text)
    return plain if plain.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in plain)


def listed(names: Iterable[object], most: int = 5) -> str:
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
