"""Why an intent cannot be carried out."""

from dataclasses import dataclass
from typing import Literal

from odl_green.errors import OdlGreenError


@dataclass(frozen=True)
class Refusal:
    kind: Literal["capacity", "rules", "depth", "ids"]
    """What is short: room on a link, room in a switch's tables, label depth, or free labels or group ids."""
    message: str
    switch: str | None = None
    link: str | None = None

    def __str__(self) -> str:
        return self.message


class RefusalError(OdlGreenError):
    """The switches cannot do what is asked within their limits."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal.message)
        self.refusal = refusal
