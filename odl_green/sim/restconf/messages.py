"""Requests, replies and refusals, apart from any socket."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

Json = dict[str, Any]

STATUS_BY_TAG = {
    "data-missing": 409,
    "data-exists": 409,
    "operation-failed": 500,
    "operation-not-supported": 501,
}


class Request(NamedTuple):
    method: str
    target: str
    """The path and query, still percent-encoded."""
    headers: Mapping[str, str]
    """By lower-case name."""
    body: bytes = b""


class Reply(NamedTuple):
    status: int
    text: str = ""
    content_type: str = "application/yang-data+json"
    delay_s: float = 0.0

    @property
    def headers(self) -> dict[str, str]:
        challenge = {"WWW-Authenticate": 'Basic realm="application"'} if self.status == 401 else {}
        return challenge | ({"Content-Type": self.content_type} if self.text else {})


class RefusedError(Exception):
    """Nothing listens."""


class NoReplyError(Exception):
    """The request was taken, and perhaps carried out, but is never answered."""


class RestconfError(Exception):
    def __init__(self, tag: str, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.tag = tag
        self.status = status or STATUS_BY_TAG.get(tag, 400)

    @property
    def document(self) -> Json:
        kind = "application" if self.status == 500 else "protocol"
        return {
            "errors": {"error": [{"error-type": kind, "error-tag": self.tag, "error-message": str(self)}]}
        }


def missing() -> RestconfError:
    return RestconfError(
        "data-missing",
        "Request could not be completed because the relevant data model content does not exist",
    )


def malformed(cause: object) -> RestconfError:
    return RestconfError("malformed-message", f"Error parsing input: {cause}")


def local(name: str) -> str:
    """A name without its module."""
    return name.rpartition(":")[2]


def only_member(document: object) -> tuple[str, Any]:
    """The local name and the value of the one member that a body holds."""
    if not isinstance(document, dict) or len(document) != 1:
        raise malformed("expected an object with exactly one member")
    ((name, value),) = document.items()
    return local(name), value


def body_of(request: Request) -> tuple[str, Any]:
    try:
        return only_member(json.loads(request.body))
    except (ValueError, RecursionError) as error:
        raise malformed(error) from None


def dumps(document: object) -> str:
    return json.dumps(document, separators=(",", ":"))
