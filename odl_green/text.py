"""Other people's text, made harmless for a terminal."""


def safe(text: object) -> str:
    """With line ends, escape sequences and other invisible characters spelt out."""
    plain = str(text)
    return plain if plain.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in plain)
