"""What can go wrong between us and a controller. No message holds a credential."""

from odl_green.errors import OdlGreenError


class ControllerError(OdlGreenError):
    """The controller did not do what was asked."""


class UnreachableError(ControllerError):
    """No connection was made, so nothing was sent."""


class TlsError(UnreachableError):
    """The TLS handshake failed, or the certificate is not trusted."""


class NoAnswerError(ControllerError):
    """A request timed out or lost its connection. If it was a write, it may or may not have been made."""


class LoginError(ControllerError):
    """The user name or password was refused."""


class WrongRootError(ControllerError):
    """An HTTP server answered, but RESTCONF is not where we looked."""


class NotJsonError(ControllerError):
    """The body of an answer is not JSON."""


class PayloadError(ControllerError):
    """An answer is JSON, but a field that we need is missing or wrong."""


class RejectedError(ControllerError):
    """The controller reported a failure, by its status or in the body of a success."""

    def __init__(self, message: str, status: int, tag: str | None = None, words: str = "") -> None:
        super().__init__(message)
        self.status = status
        self.tag = tag
        """RESTCONF's error tag, such as ``data-missing``."""
        self.words = words
        """The controller's own message, to tell apart failures that share a tag. Not for showing."""


class RefusedError(RejectedError):
    """The controller listed changes that a switch did not take."""


class ReadOnlyError(ControllerError):
    """A write was asked of a client that was opened to read."""


class NotConnectedError(ControllerError):
    def __init__(self, switch: str) -> None:
        super().__init__(f"{switch} is not connected to the controller")
