"""Writing a file whole or not at all."""

import os
from pathlib import Path
from uuid import uuid4


def replace_file(path: Path, text: str, *, private: bool = False, sole_writer: bool = False) -> None:
    """Readers see the old content or the new, even after a power cut. Raises ``OSError``.

    A ``private`` file is readable by its owner alone from the first byte on; any other keeps its mode.
    A ``sole_writer`` always uses the same draft, so a process that is killed often leaves no pile of them.
    """
    target = path.resolve()
    draft = target.with_name(f"{target.name}.new" if sole_writer else f".odl-green-{uuid4().hex}")
    flags = os.O_WRONLY | os.O_CREAT | (os.O_TRUNC if sole_writer else os.O_EXCL)
    handle = os.open(draft, flags, 0o600 if private else 0o666)
    try:
        with os.fdopen(handle, "w", encoding="utf-8", errors="backslashreplace") as file:
            file.write(text)
            file.flush()
            os.fsync(handle)
        if not private and target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        if draft.is_file():
            draft.unlink()
    _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    """A folder that may be written but not read cannot be synced, and the file is whole all the same."""
    if os.access(folder, os.R_OK):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
