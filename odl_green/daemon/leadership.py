"""One daemon leads and any other stands by, agreed through records in the controller.

The leader is named by the highest term, which can be created only once. There is no heartbeat, so a lone
daemon writes nothing. A standby posts a challenge, the leader deletes it, and one that stays for too long
lets the standby open the next term.
"""

from collections.abc import Mapping
from uuid import uuid4

from odl_green.errors import OdlGreenError
from odl_green.model.clock import Clock
from odl_green.odl.controller import Controller

TERM = "term-"
CHALLENGE = "challenge"
VACANT = "nobody"


class NotLeaderError(OdlGreenError):
    """Another daemon took over while this one was busy."""


class StoppingError(OdlGreenError):
    """Ends a cycle between two steps, which is always safe."""


class Lease:
    def __init__(self, controller: Controller, identity: str, patience_s: float, clock: Clock) -> None:
        self._controller, self._identity, self._clock = controller, identity, clock
        self.patience_s = patience_s
        self.leader: str | None = None
        self.spell = 0
        """Counts the times that we took the lead, each after somebody else may have had it."""
        self._term = 0
        self._checked_at = self._challenged_at = float("-inf")
        self._unanswered: tuple[str, float] | None = None

    @property
    def leading(self) -> bool:
        return self.leader == self._identity

    @property
    def fresh_s(self) -> float:
        """No standby can have taken over so soon after we last looked."""
        return self.patience_s / 6

    def renew(self, records: Mapping[str, str]) -> bool:
        """Whether we lead, given records that were read just now."""
        now, led = self._clock.monotonic(), self._term if self.leading else -1
        self._read(records)
        if not self.leading and (self.leader is None or self._leader_is_gone(records.get(CHALLENGE), now)):
            self._controller.create_record(f"{TERM}{self._term + 1}", self._identity)
            records = self._controller.records()
            self._read(records)
        if self.leading:
            self.spell += self._term > led
            self._unanswered = None
            current = f"{TERM}{self._term}"
            if spent := [key for key in records if key == CHALLENGE or (_term(key) and key != current)]:
                self._controller.delete_records(spent)
            self._checked_at = now
        return self.leading

    def rival(self, records: Mapping[str, str] | None = None) -> str | None:
        """Another daemon that leads, by these records or else the last ones. This writes nothing."""
        if records is not None:
            self._read(records)
        return None if self.leading else self.leader

    def lost_sight(self) -> None:
        """The leader cannot answer a controller that is away, so that time does not count against it."""
        self._unanswered = None

    def check(self, spell: int | None) -> None:
        """Raises unless we have led without a break since ``spell`` began."""
        if self._clock.monotonic() - self._checked_at > self.fresh_s:
            self.renew(self._controller.records())
        if not self.leading:
            raise NotLeaderError(f"{self.leader} has taken over")
        if self.spell != spell:
            raise NotLeaderError("another daemon has led since this cycle began")

    def release(self) -> None:
        if self.leading:
            self._controller.put_records({f"{TERM}{self._term}": VACANT})
            self.leader = None

    def _read(self, records: Mapping[str, str]) -> None:
        self._term = max(map(_term, records), default=0)
        leader = records.get(f"{TERM}{self._term}", VACANT)
        self.leader = None if leader == VACANT else leader

    def _leader_is_gone(self, challenge: str | None, now: float) -> bool:
        if challenge is None:
            self._unanswered = None
            if now - self._challenged_at >= self.patience_s / 3:
                challenge, self._challenged_at = uuid4().hex, now
                if self._controller.create_record(CHALLENGE, challenge):
                    self._unanswered = f"{self._term} {challenge}", self._clock.monotonic()
            return False
        if self._unanswered is None or self._unanswered[0] != f"{self._term} {challenge}":
            self._unanswered = f"{self._term} {challenge}", now
        return now - self._unanswered[1] >= self.patience_s


class Guard:
    """The right to write: a daemon has it while it leads and has not been told to stop."""

    def __init__(self) -> None:
        self.lease: Lease | None = None
        self.spell: int | None = None
        """The spell as leader for which the writes are meant."""
        self.stopping = False

    def check(self) -> None:
        """Call before each write. It also answers a standby. With no lease, as in ``restore``, it passes."""
        if self.stopping:
            raise StoppingError
        if self.lease:
            self.lease.check(self.spell)


def _term(key: str) -> int:
    number = key.removeprefix(TERM)
    return int(number) if key.startswith(TERM) and number.isdecimal() else 0
