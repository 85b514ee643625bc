"""The root of the exception tree. The command line prints these without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class OdlGreenError(Exception):
    """Something failed while running. The message is written for the user."""

    exit_status = 1


class InputError(OdlGreenError):
    """Bad input or usage. The message names the file, the place and the cause."""

    exit_status = 2


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the known name nearest to ``word``, or nothing when none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[near[0]]!r}?" if near else ""
