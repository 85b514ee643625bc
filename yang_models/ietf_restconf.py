"""ietf-restconf: errors."""

from typing import Annotated

from yang_models.base import YangModel, named


class Error(YangModel):
    error_type: str | None = None
    error_tag: str
    error_path: str | None = None
    error_message: str | None = None


class Errors(YangModel):
    error: tuple[Error, ...] = ()


class ErrorsDocument(YangModel):
    errors: Annotated[Errors, named("errors", "ietf-restconf:errors")]
    """OpenDaylight leaves off the prefix that the RFC asks for."""
