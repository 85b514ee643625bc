"""The one place where bytes become text."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

from odl_green.formats.limits import MAX_FILE_BYTES
from odl_green.formats.notes import Note, fault

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZIP = b"PK\x03\x04"
_NOT_TEXT = {
    _ZIP: "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted spreadsheet; save it as CSV or .xlsx",
    b"\x1f\x8b": "compressed; unpack it first (only a series of matrices is read from an archive)",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']((?:iso|windows|cp|latin)[\w-]+)""", re.I)


def read_text(path: str | Path, note: Note | None = None, sheets: Collection[str] = ()) -> str:
    return decode(read_bytes(path), str(path), note, sheets)


def read_bytes(path: str | Path, limit: int = MAX_FILE_BYTES) -> bytes:
    file = Path(path)
    try:
        size = file.stat().st_size
        with file.open("rb") as stream:
            # A pipe or a device reports no size, so the read itself is bounded.
            data = b"" if size > limit else stream.read(-1 if size else limit + 1)
    except OSError as error:
        raise fault(str(path), None, f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise fault(repr(str(path)), None, "is not a file name") from None
    if max(size, len(data)) > limit:
        raise fault(str(path), None, f"is larger than the limit of {limit // 2**20} MiB")
    return data


def decode(data: bytes, source: str, note: Note | None = None, sheets: Collection[str] = ()) -> str:
    """Text with no byte-order mark, and with line feeds for line ends.

    With a ``note`` to tell what it assumed, it also reads Windows-1252, and a workbook's sheet as CSV.
    """
    if note and data.startswith(_ZIP) and b"xl/workbook.xml" in data:
        from odl_green.formats.workbook import sheet_as_csv

        return sheet_as_csv(data, source, note, sheets)
    for mark, what in _NOT_TEXT.items():
        if data.startswith(mark):
            raise fault(source, None, f"is {what}")
    encoding = _unicode_form(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = _as_declared(data) or (_as_western(data, note) if note and encoding == "utf-8" else "")
        if not text:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            message = f"is not {encoding.upper()} text, and its code page cannot be told; save it as UTF-8"
            raise fault(source, line, message) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise fault(source, None, "is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unicode_form(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of its first character.
    if data[1:2] == b"\0" and data[0]:
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" and data[1:2].strip(b"\0") else "utf-8"


def _as_declared(data: bytes) -> str:
    """In the code page that an XML declaration names; empty if there is none or it does not fit."""
    declared = _DECLARED.match(data)
    try:
        return data.decode(declared[1].decode()) if declared else ""
    except (LookupError, UnicodeError):
        return ""


def _as_western(data: bytes, note: Note) -> str:
    """Empty for what is rather damaged UTF-8, or in another alphabet, whose words are all high bytes."""
    if not data.decode("utf-8", "ignore").isascii() or re.search(rb"[\x80-\xff]{4}", data):
        return ""
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return ""
    note("the text is not UTF-8: assumed Windows-1252")
    return text
