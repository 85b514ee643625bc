"""What the benchmarks share."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def data_dir() -> Path:
    folder = os.environ.get("ODL_GREEN_DATA")
    if not folder:
        sys.exit(
            "This benchmark needs the public data sets: set ODL_GREEN_DATA (see docs/research/benchmarks.md)."
        )
    return Path(folder)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row as soon as it is ready."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
