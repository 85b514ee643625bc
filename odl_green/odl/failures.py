"""Why a write was not confirmed."""

import re
from enum import Enum
from typing import NamedTuple

from odl_green.odl.errors import ControllerError, NotConnectedError, RefusedError, RejectedError

_DEVICE_ERROR = re.compile(r"Device reported error(?: type \w+ code (\w+))?")


class Cause(Enum):
    REFUSED = "refused"
    """The switch answered with an error."""
    FOREIGN_RULE = "foreign rule"
    """It would have replaced a rule that is not ours."""
    NOT_CONNECTED = "not connected"
    NO_ANSWER = "no answer"
    """The switch could not be asked."""
    LATE = "late"
    """The switch answers, but does not show it."""
    UNSENT = "unsent"
    """Time ran out before its turn."""


class Failure(NamedTuple):
    cause: Cause
    detail: str
    code: str | None = None
    """OpenFlow's name for a refusal, such as ``TABLEFULL``, where the controller passes it on."""

    def __str__(self) -> str:
        return self.detail


def failure_of(error: ControllerError) -> Failure:
    """The controller gives a switch's error only as a message."""
    if isinstance(error, NotConnectedError):
        return Failure(Cause.NOT_CONNECTED, str(error))
    if isinstance(error, RejectedError) and (found := _DEVICE_ERROR.search(error.words)):
        return Failure(Cause.REFUSED, str(error), found[1])
    return Failure(Cause.REFUSED if isinstance(error, RefusedError) else Cause.NO_ANSWER, str(error))
