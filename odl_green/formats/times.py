"""Moments as files write them."""

import re
from datetime import UTC, datetime

_DAY_FIRST = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})")
_PACKED = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?:[-_T ]?(\d\d)[-_:.]?(\d\d)(?:[-_:.]?(\d\d))?)?(?!\d)"
)


def parse_time(text: str) -> datetime:
    """ISO 8601 and its near relations, or seconds since 1970. Text with no zone gives a naive time."""
    text = re.sub(r" ?(UTC|GMT|z)$", "Z", text.strip())
    if _PACKED.fullmatch(text) and (moment := time_in_name(text)):
        return moment
    if re.fullmatch(r"\d{1,8}([.,]\d+)?", text):
        raise ValueError("could be seconds, a step or a spreadsheet's date; write it as 2024-01-31 08:00")
    if re.fullmatch(r"\d{9,10}(\.\d+)?|\d{13}", text):
        return datetime.fromtimestamp(float(text) / (1000 if float(text) > 1e11 else 1), UTC)
    if re.match(r"\d{1,2}[-/]\d{1,2}[-/]\d{2,4}", text):
        raise ValueError("could have the day or the month first; write it as 2024-01-31 08:00")
    if date := _DAY_FIRST.match(text):
        text = f"{date[3]}-{date[2]:0>2}-{date[1]:0>2}{text[date.end() :]}"
    elif date := _YEAR_FIRST.match(text):
        text = f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}{text[date.end() :]}"
    try:
        moment = datetime.fromisoformat(re.sub(r"(?<=[ T])(\d:)", r"0\1", text))
    except ValueError:
        moment = None
    if moment is None or not 1900 < moment.year < 9000:
        raise ValueError("should be a date and time such as 2024-01-31 08:00")
    return moment


def time_in_name(name: str) -> datetime | None:
    """The moment in a name such as ``tm-20040302-0005.xml``."""
    found = _PACKED.search(name)
    if not found:
        return None
    year, month, day, hour, minute, second = found.groups("00")
    try:
        return datetime.fromisoformat(f"{year}-{month}-{day}T{hour}:{minute}:{second}")
    except ValueError:
        return None
