"""Which member gets a request, and what happens when it fails."""

import threading
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from typing import NamedTuple, TypeVar

import httpx
from tenacity import Retrying, retry_if_exception, wait_exponential

from odl_green.model.clock import Clock
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import Dialect
from odl_green.odl.discovery import discover, is_served
from odl_green.odl.errors import (
    ControllerError,
    NoAnswerError,
    ReadOnlyError,
    RejectedError,
    UnreachableError,
    WrongRootError,
)
from odl_green.odl.replies import Reply
from odl_green.odl.settings import ControllerSettings
from odl_green.odl.transport import Transport

_T = TypeVar("_T")

_ATTEMPTS = 3
_SHUNNED_S = 60.0
_MAY_MISS = ("GET", "DELETE")
_PATCH_STATUS = "application/yang.patch-status+json"


class Request(NamedTuple):
    method: str
    url: str
    body: bytes | None = None
    content_type: str | None = None


def outcome_unknown(error: ControllerError) -> bool:
    """Whether a write that ended so may have been made. A commit that times out in the cluster gives 500."""
    return isinstance(error, NoAnswerError) or _is_server_error(error)


def _is_server_error(error: BaseException) -> bool:
    """A switch's refusal also comes as a 500, but that is an answer."""
    return (
        isinstance(error, RejectedError)
        and error.status >= HTTPStatus.INTERNAL_SERVER_ERROR
        and error.status != HTTPStatus.NOT_IMPLEMENTED
        and "Device reported error" not in error.words
    )


def _is_members_fault(error: BaseException) -> bool:
    """Whether another member, or another moment, might do better."""
    return _is_server_error(error) if isinstance(error, RejectedError) else isinstance(error, ControllerError)


class Cluster:
    """Stays with one member until it fails, then moves to the next. A lone controller is a cluster of one."""

    def __init__(
        self,
        settings: ControllerSettings,
        transport: httpx.BaseTransport | None,
        clock: Clock,
        read_only: bool,
    ) -> None:
        self.settings = settings
        self.clock = clock
        self.transport = Transport(settings, transport)
        self.member = settings.url[0]
        self.writes = 0
        self.read_only = read_only
        self._dialects: dict[str, Dialect] = {}
        self._silent_at: dict[str, float] = {}
        self._lock = threading.Lock()

    def deadline(self) -> Deadline:
        return Deadline(self.clock, self.settings.timeout_s)

    def dialect(self, deadline: Deadline) -> Dialect:
        """Of the member in use."""
        return self._run(lambda dialect, _: dialect, deadline)

    def send(
        self,
        build: Callable[[Dialect], Request],
        deadline: Deadline,
        *,
        changes: bool = False,
        repeat: bool = True,
    ) -> Reply:
        """The successful reply. Without ``repeat``, a request that may have arrived is not sent again."""
        if changes and self.read_only:
            raise ReadOnlyError("nothing is written to the controller in a dry run")
        sent = False

        def exchange(dialect: Dialect, limit: Deadline) -> Reply:
            nonlocal sent
            try:
                return self._exchange(build(dialect), dialect, limit, changes)
            except ControllerError as error:
                sent = not isinstance(error, UnreachableError | WrongRootError)
                raise

        return self._run(exchange, deadline, lambda: repeat or not sent)

    def _run(
        self,
        action: Callable[[Dialect, Deadline], _T],
        deadline: Deadline,
        allowed: Callable[[], bool] = lambda: True,
    ) -> _T:
        members = len(self.settings.url)
        backoff = wait_exponential(multiplier=0.1, max=1)
        retrying = Retrying(
            retry=retry_if_exception(lambda error: allowed() and _worth_retrying(error, members)),
            stop=lambda state: (
                deadline.left <= state.upcoming_sleep or state.attempt_number >= max(_ATTEMPTS, members)
            ),
            wait=lambda state: 0 if state.attempt_number < members else backoff(state),
            sleep=deadline.sleep,
            reraise=True,
        )
        failures: dict[str, str] = {}
        try:
            result: _T = retrying(self._on_member, action, deadline, failures)
        except ControllerError as error:
            if len(failures) > 1 and _is_members_fault(error):
                error.args = (f"{len(failures)} members failed: {' | '.join(failures.values())}",)
            raise
        return result

    def _on_member(
        self, action: Callable[[Dialect, Deadline], _T], deadline: Deadline, failures: dict[str, str]
    ) -> _T:
        """In a cluster a member gets half of the time, so that one that hangs leaves time for the next."""
        members, member = self.settings.url, self.member
        limit = deadline.sooner(min(deadline.left, self.settings.timeout_s) / min(2, len(members)))
        try:
            dialect = self._dialects.get(member) or discover(member, self.settings, self.transport, limit)
            self._dialects[member] = dialect
            result = action(dialect, limit)
        except ControllerError as error:
            failures[member] = str(error)
            self._note_failure(member, error)
            raise
        self._silent_at.pop(member, None)
        return result

    def _note_failure(self, member: str, error: ControllerError) -> None:
        """Moves on to the next member, passing over any that has lately not answered."""
        members, now = self.settings.url, self.clock.monotonic()
        with self._lock:
            if isinstance(error, WrongRootError):
                self._dialects.pop(member, None)
            if isinstance(error, UnreachableError | NoAnswerError):
                self._silent_at[member] = now
            if _is_members_fault(error) and self.member == member:
                place, forgiven = members.index(member), now - _SHUNNED_S
                self.member = min(
                    members[place + 1 :] + members[:place],
                    key=lambda other: max(self._silent_at.get(other, forgiven), forgiven),
                    default=member,
                )

    def _exchange(self, request: Request, dialect: Dialect, limit: Deadline, changes: bool) -> Reply:
        headers = {"Accept": dialect.media_type}
        if request.method == "PATCH":
            headers["Accept"] += f", {_PATCH_STATUS}"
        if request.body is not None:
            headers["Content-Type"] = request.content_type or dialect.media_type
        try:
            send = partial(self.transport.send, request.method, request.url, limit, headers, request.body)
            reply = send()
            if (
                reply.is_bare_404
                and request.method in _MAY_MISS
                and is_served(dialect, self.transport, limit)
            ):
                # Neon says no more of missing data. But so does a controller that had not finished starting.
                reply = send()
                if reply.is_bare_404:
                    raise RejectedError(
                        f"{reply.request}: there is no such data", reply.status, "data-missing"
                    )
            reply.check()
        except ControllerError as error:
            self._count(changes and outcome_unknown(error))
            raise
        if changes:
            reply.check_json()
        self._count(changes)
        return reply

    def _count(self, changed: bool) -> None:
        with self._lock:
            self.writes += changed


def _worth_retrying(error: BaseException, members: int) -> bool:
    """A wrong password or a wrong answer stays wrong, but another member may be in better shape."""
    if members > 1:
        return _is_members_fault(error)
    return isinstance(error, UnreachableError | NoAnswerError) or _is_server_error(error)
