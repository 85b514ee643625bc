"""``--report FILE.html``."""

import os
from pathlib import Path
from typing import Annotated

import typer

from odl_green.errors import InputError


def _writable(path: Path | None) -> Path | None:
    """Asked before the work, so that a long run is not lost."""
    if path is None:
        return None
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {path}: the name should end in .html")
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where it may not look)
        raise InputError(f"--report {path}: that is a folder")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise InputError(f"--report {path}: its folder does not exist, or cannot be written")
    return path


ReportOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.html", callback=_writable, help="Also write a page with maps, charts and tables."
    ),
]
