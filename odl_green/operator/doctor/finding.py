"""The outcome of one check."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    level: Literal["ok", "warn", "fail"]
    check: str
    detail: str
    remedy: str | None = None


def ok(check: str, detail: str) -> Finding:
    return Finding("ok", check, detail)


def warn(check: str, detail: str, remedy: str) -> Finding:
    return Finding("warn", check, detail, remedy)


def fail(check: str, detail: str, remedy: str) -> Finding:
    return Finding("fail", check, detail, remedy)
