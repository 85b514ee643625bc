"""An explanation, for people and for programs."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Account:
    lines: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    sound: bool = True
    """False when it shows something to be broken."""

    def say(self, *lines: str) -> None:
        self.lines += lines

    def to_json(self) -> dict[str, Any]:
        return {**self.facts, "explanation": self.lines}


def rate(mbps: float) -> str:
    return f"{mbps:,.0f} Mbit/s" if mbps >= 100 else f"{mbps:.3g} Mbit/s" if mbps >= 0.001 else "0 Mbit/s"
