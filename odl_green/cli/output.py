"""Everything that commands print. Users' text stays text, and a closed pipe or a full disk ends cleanly."""

import csv
import io
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Timer
from typing import TYPE_CHECKING

from odl_green.errors import InputError, OdlGreenError
from odl_green.files import replace_file
from odl_green.text import safe

if TYPE_CHECKING:
    from odl_green.model.problem import Progress

PROGRESS_AFTER_S = 1.0
_EXIT_ON_SIGPIPE = 141
_NUMBER = re.compile(r"-?[\d,.]+ ?(%|x|W|s|ms|Mbit/s)?|-?")


def note(message: str) -> None:
    """An assumption or a warning, on standard error."""
    with suppress(OSError):
        if sys.stderr:
            print(f"note: {safe(message)}", file=sys.stderr, flush=True)


def print_text(*lines: str) -> None:
    """Each argument is one line."""
    _write("".join(f"{safe(line)}\n" for line in lines))


def print_json(document: object) -> None:
    _write(json.dumps(document, allow_nan=False, check_circular=False, separators=(",", ":")) + "\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain aligned columns that are never cut short, with numbers to the right."""
    from rich.cells import cell_len

    table = [[safe(cell) for cell in row] for row in (header, *rows)]
    for column in range(len(header)):
        width = max(cell_len(row[column]) for row in table)
        numeric = all(_NUMBER.fullmatch(row[column]) for row in table[1:])
        for row in table:
            padding = " " * (width - cell_len(row[column]))
            row[column] = padding + row[column] if numeric else row[column] + padding
    print_text(*("  ".join(row).rstrip() for row in table))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    _write(csv_text(header, rows))


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defused(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        return f"'{safe(cell)}" if cell.lstrip().startswith(("=", "+", "-", "@")) else safe(cell)

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(defused, row) for row in (header, *rows))
    return text.getvalue()


def write_file(path: str | Path, text: str) -> None:
    """Replaces a regular file whole or not at all."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_text(text, "utf-8", "backslashreplace")
        else:
            replace_file(Path(path), text)
    except OSError as error:
        raise InputError(f"{safe(path)}: cannot be written: {error.strerror}") from None


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """A bar on standard error, if that is a terminal and the work takes more than a moment."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda task, done: None
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    bar = progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    )
    job = bar.add_task("working", total=1)
    timer = Timer(PROGRESS_AFTER_S, bar.start)
    timer.start()
    try:
        yield lambda task, done: bar.update(job, description=safe(task), completed=done)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()


def _write(text: str) -> None:
    if sys.stdout is None:
        raise OdlGreenError("cannot write the output: standard output is closed")
    encoding = sys.stdout.encoding or "utf-8"
    try:
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        # Python flushes again as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            sys.exit(_EXIT_ON_SIGPIPE)
        raise OdlGreenError(f"cannot write the output: {error.strerror}") from None
