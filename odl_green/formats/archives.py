"""The files in a folder or a tar archive, read in memory and within limits. Nothing is unpacked to disk."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath

from odl_green.formats import limits
from odl_green.formats.notes import Note, fault
from odl_green.formats.text import read_bytes
from odl_green.text import listed

File = tuple[str, bytes]
"""A name for messages, and the content."""

_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
_NOT_DATA = re.compile(r"\.|readme|licen[cs]e|__macosx|thumbs\.db|desktop\.ini|~\$", re.I)
_CHUNK = 2**20


def files_in(path: Path, note: Note) -> Iterator[File]:
    """In the order of their names. Hidden files and files such as README are left out."""
    count, room = 0, limits.MAX_SERIES_BYTES
    skipped: list[str] = []
    for file in _walk(path, skipped) if os.path.isdir(path) else [path]:  # noqa: PTH112 (this one never raises)
        data = _unpacked(read_bytes(file, limits.MAX_SERIES_BYTES), str(file), room)
        room -= len(data)
        is_tar = data[257:262] == b"ustar"
        for source, content in _members(data, str(file), skipped) if is_tar else [(str(file), data)]:
            if (count := count + 1) > limits.MAX_SERIES_FILES:
                raise fault(str(path), None, f"has more than the limit of {limits.MAX_SERIES_FILES:,} files")
            if len(content) > limits.MAX_FILE_BYTES:
                raise fault(source, None, f"is larger than the limit of {limits.MAX_FILE_BYTES // 2**20} MiB")
            yield source, content
    if skipped:
        note(f"skipped what holds no matrix: {listed(skipped)}")


def _walk(folder: Path, skipped: list[str]) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise fault(error.filename, None, f"cannot be read: {error.strerror}")

    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not _NOT_DATA.match(name)]
        for name in names:
            file = Path(parent, name)
            if file.is_file() and not _NOT_DATA.match(name):
                found.append(file)
            else:
                skipped.append(name)
    return sorted(found, key=lambda file: _natural(str(file)))


def _unpacked(data: bytes, source: str, room: int) -> bytes:
    opener = next((opener for mark, opener in _OPENERS.items() if data.startswith(mark)), None)
    try:
        # Measured first and kept only then, so that a bomb takes no memory.
        size = len(data) if opener is None else _size(opener(io.BytesIO(data)), room)
        if size > room:
            raise fault(
                source,
                None,
                f"takes the series over the limit of {limits.MAX_SERIES_BYTES // 2**20:,} MiB unpacked",
            )
        return data if opener is None else opener(io.BytesIO(data)).read()
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise fault(source, None, f"is damaged or cut short: {error}") from None


def _size(stream: io.BufferedIOBase, most: int) -> int:
    size = 0
    while size <= most and (chunk := stream.read(_CHUNK)):
        size += len(chunk)
    return size


def _members(data: bytes, source: str, skipped: list[str]) -> Iterator[File]:
    members = []
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            for count, member in enumerate(archive):
                if count > limits.MAX_SERIES_FILES:
                    raise fault(source, None, f"has more than the limit of {limits.MAX_SERIES_FILES:,} files")
                hidden = any(_NOT_DATA.match(part) for part in PurePath(member.name).parts if part != "..")
                if member.isfile() and not member.issparse() and not hidden:
                    members.append(member)
                elif not member.isdir():
                    skipped.append(member.name)
            # tarfile takes a damaged header for the end of the archive.
            if data[archive.offset :].strip(b"\0") or archive.offset >= len(data):
                raise tarfile.ReadError("it does not end as an archive should")
    except (tarfile.TarError, ValueError, RecursionError, OverflowError) as error:
        raise fault(source, None, f"is damaged or cut short: {error}") from None
    for member in sorted(members, key=lambda member: _natural(member.name)):
        yield f"{source}/{member.name}", data[member.offset_data : member.offset_data + member.size]


def _natural(name: str) -> str:
    """Sorts tm2 before tm10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)
