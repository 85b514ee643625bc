"""Recording the demands as a series that ``replay`` reads, in a bounded folder of CSV files."""

import csv
import errno
import io
import os
from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

from odl_green.config.schema import Config
from odl_green.daemon.report import CycleReport
from odl_green.model.network import Pair

FILES = 8
"""The space is divided among about so many files, and the oldest goes first."""
LEAST_SEEN = 0.5
"""An interval of which less than this share was measured is left as a gap."""
_PATTERN = "demands-????????-??????.csv"
_HEADER = b"time,src,dst,mbps\n"


class Recorder:
    """Each interval gets the mean of the rates that were seen in it."""

    def __init__(self) -> None:
        self._start: float | None = None
        self._seen_at = float("-inf")
        self._seen_s = 0.0
        self._megabits: dict[Pair, float] = defaultdict(float)
        self._file: Path | None = None
        self._fault: str | None = None

    def add(self, demands: Mapping[Pair, float], config: Config, now: float, report: CycleReport) -> None:
        """``now`` is calendar time. A failure to write is reported once, and stops nothing."""
        settings = config.record
        if settings is None or (config.dry_run and not settings.dry_run):
            return
        start = now - now % settings.interval_s
        since = now - min(max(now - self._seen_at, 0.0), config.interval_s + config.stale_after_s)
        since, self._seen_at = now if self._start is None else since, now
        if self._start is not None and start != self._start:
            self._count(demands, min(now, self._start + settings.interval_s) - since)
            if self._seen_s >= LEAST_SEEN * settings.interval_s:
                self._write(
                    settings.folder or config.state_dir / "demands", int(settings.max_mb * 1e6), report
                )
            self._megabits, self._seen_s = defaultdict(float), 0.0
        self._start = start
        self._count(demands, now - max(since, start))

    def _count(self, demands: Mapping[Pair, float], seconds: float) -> None:
        if seconds > 0:
            self._seen_s += seconds
            for pair, mbps in demands.items():
                self._megabits[pair] += mbps * seconds

    def _rows(self, moment: datetime) -> bytes:
        """An idle interval keeps one row, so that it is not taken for a gap."""
        busy = [pair for pair, megabits in self._megabits.items() if megabits] or list(self._megabits)[:1]
        text = io.StringIO()
        rows = ((moment.isoformat(), *pair, f"{self._megabits[pair] / self._seen_s:.6f}") for pair in busy)
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue().encode()

    def _write(self, folder: Path, most_bytes: int, report: CycleReport) -> None:
        assert self._start is not None
        moment = datetime.fromtimestamp(self._start, UTC)
        rows, fault = self._rows(moment), None
        try:
            if len(_HEADER) + len(rows) > most_bytes:
                fault = f"one interval's demands take {len(rows):,} bytes; raise record.max_mb"
            elif rows:
                folder.mkdir(parents=True, exist_ok=True)
                self._append(folder, folder / f"demands-{moment:%Y%m%d-%H%M%S}.csv", rows, most_bytes)
        except OSError as error:
            fault = f"cannot write in {folder}: {error.strerror}"
        if fault and fault != self._fault:
            report.warnings.append(f"demands are not recorded: {fault}")
        self._fault = fault

    def _append(self, folder: Path, new: Path, rows: bytes, most_bytes: int) -> None:
        sizes = {file: file.stat().st_size for file in sorted(folder.glob(_PATTERN))}
        if self._file not in sizes or sizes[self._file] + len(rows) > most_bytes / FILES:
            self._file, rows = new, (b"" if new in sizes else _HEADER) + rows
        for old in [file for file in sizes if file != self._file]:
            if sum(sizes.values()) + len(rows) > most_bytes:
                old.unlink()
                del sizes[old]
        assert self._file
        with self._file.open("ab", buffering=0) as file:
            before = file.tell()
            try:
                if file.write(rows) < len(rows):
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            except OSError:
                # Half a row would make the whole series unreadable.
                file.truncate(before)
                raise
