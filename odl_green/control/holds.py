"""Parts that keep refusing: who they are, why, and when to try each again."""

from collections.abc import Hashable, Iterator
from typing import Generic, NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)

REMEMBER_S = 3600.0
"""A part that refuses again within this time of its last pause goes on with a longer one."""


class Backoff(NamedTuple):
    first_s: float
    factor: float
    longest_s: float

    def after(self, pause_s: float) -> float:
        """The next pause, given the last one or 0."""
        return min(max(pause_s * self.factor, self.first_s), self.longest_s)


class Hold(NamedTuple):
    cause: str
    since: float
    tried_at: float
    pause_s: float
    over: bool = False
    """The part has worked since. The hold is kept for a while, in case it refuses again."""

    @property
    def until(self) -> float:
        return self.tried_at + self.pause_s


class Holds(Generic[Key]):
    def __init__(self, backoff: Backoff) -> None:
        self._backoff = backoff
        self._holds: dict[Key, Hold] = {}

    def __iter__(self) -> Iterator[Key]:
        """The parts that have not worked since they last refused."""
        return iter([key for key, hold in self._holds.items() if not hold.over])

    def __getitem__(self, key: Key) -> Hold:
        return self._holds[key]

    def refused(self, key: Key, cause: str, now: float) -> bool:
        """Returns whether this is news, so that the caller names each part once."""
        self.expire(now)
        last = self._holds.get(key)
        since = last.since if last and not last.over else now
        self._holds[key] = Hold(cause, since, now, self._backoff.after(last.pause_s if last else 0.0))
        return last is None

    def worked(self, key: Key) -> None:
        if key in self._holds:
            self._holds[key] = self._holds[key]._replace(over=True)

    def forget(self, key: Key) -> None:
        self._holds.pop(key, None)

    def is_due(self, key: Key, now: float) -> bool:
        """Whether the part may be tried now."""
        hold = self._holds.get(key)
        return hold is None or hold.over or now >= hold.until

    def expire(self, now: float) -> None:
        self._holds = {key: hold for key, hold in self._holds.items() if now < hold.until + REMEMBER_S}
