"""Moments as files write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

DEFAULT_STEP = timedelta(minutes=5)
"""For a series whose times do not show one."""
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_DAY_FIRST = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4})")
_EITHER_FIRST = re.compile(r"(\d{1,2})[-/](\d{1,2})[-/](\d{4}|\d\d)(?!\d),?")
_HALF_DAY = re.compile(r"(?<=[ T])(0?[1-9]|1[0-2])(:[\d:.]+)\s?([AP])M", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})")
_PACKED = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?:[-_T ]?(\d\d)[-_:.]?(\d\d)(?:[-_:.]?(\d\d))?)?(?!\d)"
)


def parse_time(text: str, day_first: bool | None = None) -> datetime:
    """ISO 8601 and its near relations, or seconds since 1970. Text with no zone gives a naive time."""
    text = re.sub(r" ?(UTC|GMT|z)$", "Z", text.strip())
    if _PACKED.fullmatch(text) and (moment := time_in_name(text)):
        return moment
    if re.fullmatch(r"\d{1,8}([.,]\d+)?", text):
        raise ValueError("could be seconds, a step or a spreadsheet's date; write it as 2024-01-31 08:00")
    if re.fullmatch(r"\d{9,10}(\.\d+)?|\d{13}", text):
        return datetime.fromtimestamp(float(text) / (1000 if float(text) > 1e11 else 1), UTC)
    if re.fullmatch(r"\d{16}|\d{19}", text):
        return datetime.fromtimestamp(int(text[:13]) / 1000, UTC)
    text = _HALF_DAY.sub(lambda at: f"{int(at[1]) % 12 + 12 * (at[3] in 'Pp')}{at[2]}", text)
    if date := _EITHER_FIRST.match(text):
        day_first = is_day_first([text]) if day_first is None else day_first
        if day_first is None and int(date[1]) != int(date[2]):
            raise ValueError("could have the day or the month first; write it as 2024-01-31 08:00")
        day, month = (date[1], date[2]) if day_first else (date[2], date[1])
        text = f"{'20' * (len(date[3]) == 2)}{date[3]}-{month:0>2}-{day:0>2}{text[date.end() :]}"
    elif date := _DAY_FIRST.match(text):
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


def is_day_first(texts: Iterable[str]) -> bool | None:
    """The order of dates such as 1/31/2024, from the first that shows it. 24/01/31 shows none."""
    dates = filter(None, map(_EITHER_FIRST.match, texts))
    for first, second, year in (map(int, date.groups()) for date in dates):
        if second > 12 or (first > 12 and year > 31):
            return first > 12
    return None


def in_utc(moment: datetime) -> datetime:
    """A time with no zone counts as UTC."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)


def looks_like_date(text: str) -> bool:
    """Seconds since 1970 do not: they could be a rate."""
    return any(form.match(text) for form in (_EITHER_FIRST, _DAY_FIRST, _YEAR_FIRST))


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
