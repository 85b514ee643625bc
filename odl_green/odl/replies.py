"""From an HTTP answer to a payload, or to the error that says what is wrong with it."""

import gc
import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from http import HTTPStatus
from typing import Annotated, Generic, TypeVar

from pydantic import ValidationError
from pydantic_core import from_json

from odl_green.odl.errors import LoginError, NotJsonError, PayloadError, RejectedError, WrongRootError
from yang_models.base import YangModel, named
from yang_models.ietf_restconf import Error, ErrorsDocument
from yang_models.ietf_yang_patch import StatusDocument

ModelT = TypeVar("ModelT", bound=YangModel)

_LONGEST_REPORT = 1 << 20
_LONGEST_QUOTE = 300
_LARGE = 20_000
_PARSING = threading.Lock()


@contextmanager
def _uncollected() -> Iterator[None]:
    """One large answer at a time, with Python's collector paused.

    Parsed JSON has no cycles, and is gone by the end. At its usual rate, the collector adds half to the time.
    """
    with _PARSING:
        was_on = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if was_on:
                gc.enable()


class RpcOutput(YangModel, Generic[ModelT]):
    output: Annotated[
        ModelT, named("output", "opendaylight-direct-statistics:output", "sal-flat-batch:output")
    ]


@dataclass(frozen=True)
class Reply:
    request: str
    """The method and the URL, for messages."""
    status: int
    body: bytes
    content_type: str = ""
    secrets: tuple[str, ...] = ()
    """Struck from anything quoted, in case a server echoes the request."""

    def check(self) -> None:
        """Raises unless this is a success, both by its status and by its body."""
        if self.status == HTTPStatus.UNAUTHORIZED:
            raise LoginError(
                f"{self.request}: the login was refused (401); "
                "check controller.username and controller.password"
            )
        if errors := self._errors():
            first = errors[0]
            tag = self._quoted(first.error_tag)
            detail = f": {self._quoted(first.error_message)}" if first.error_message else ""
            message = f"{self.request}: failed with {self.status} {tag}{detail}"
            raise RejectedError(message, self.status, first.error_tag, first.error_message or "")
        if self.status == HTTPStatus.FORBIDDEN:
            raise LoginError(f"{self.request}: this user is not allowed to do that (403)")
        if self.status == HTTPStatus.NOT_FOUND or 300 <= self.status < 400:
            raise WrongRootError(
                f"{self.request}: no RESTCONF here ({self.status}); "
                "the controller is still starting, or controller.url or controller.root is wrong"
            )
        if not 200 <= self.status < 300:
            raise RejectedError(f"{self.request}: failed with HTTP status {self.status}", self.status)

    @property
    def is_bare_404(self) -> bool:
        return self.status == HTTPStatus.NOT_FOUND and not self._errors()

    def _errors(self) -> list[Error]:
        if len(self.body) > _LONGEST_REPORT or b'errors"' not in self.body or b"error-tag" not in self.body:
            return []
        try:
            if b"yang-patch-status" in self.body:
                return StatusDocument.model_validate_json(self.body).status.failures
            return list(ErrorsDocument.model_validate_json(self.body).errors.error)
        except ValidationError:
            return []

    def check_json(self) -> None:
        """An empty body passes. A login page served in place of the controller does not."""
        try:
            json.loads(self.body.strip() or b"{}")
        except (ValueError, RecursionError):
            raise self._not_json() from None

    def parse(self, model: type[ModelT]) -> ModelT:
        """In two passes, which for large answers takes less time than pydantic's one."""
        try:
            with _uncollected() if len(self.body) > _LARGE else nullcontext():
                return model.model_validate(from_json(self.body))
        except ValidationError as error:
            first = error.errors(include_input=False)[0]
        except ValueError:
            raise self._not_json() from None
        field = self._quoted("/".join(map(str, first["loc"])))
        if first["type"] == "missing":
            raise PayloadError(f"{self.request}: the answer lacks the field {field}")
        raise PayloadError(
            f"{self.request}: the answer has a bad value at {field or 'the top'}: {first['msg']}"
        )

    def _not_json(self) -> NotJsonError:
        kind = self._quoted(self.content_type) or "no content type"
        return NotJsonError(
            f"{self.request}: the answer is not JSON ({kind}, {len(self.body)} bytes); "
            "a proxy or another service may be answering in the controller's place"
        )

    def _quoted(self, text: str) -> str:
        for secret in filter(None, self.secrets):
            text = text.replace(secret, "***")
        plain = "".join(char if char.isprintable() else " " for char in text[:_LONGEST_QUOTE])
        return " ".join(plain.split())
