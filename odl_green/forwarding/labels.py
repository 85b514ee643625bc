"""Gives out labels. The switches are the only record of them, so each is found again by a hash."""

from collections.abc import Callable, Collection, Hashable, Iterable
from functools import lru_cache

from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.model.digest import digest

WINDOW = 16


@lru_cache(maxsize=1 << 16)
def window(name: Hashable, ids: range) -> range:
    """The few ids that a thing may take."""
    start = ids.start + digest(name) % (len(ids) - WINDOW)
    return range(start, start + WINDOW)


def _first(free: Iterable[int], labels: range) -> int:
    for label in free:
        return label
    raise RefusalError(Refusal("ids", f"labels {labels[0]} to {labels[-1]} are all in use"))


class Labels:
    """Labels that mean the same on every switch. A name keeps its label for as long as that is installed."""

    def __init__(
        self, span: range, installed: Iterable[tuple[Hashable, int]] = (), reserved: Collection[int] = ()
    ) -> None:
        self._span = span
        self._labels: dict[Hashable, int] = {}
        self._taken: set[int] = set()
        for name, label in installed:
            if label in window(name, span) and name not in self._labels and label not in self._taken:
                self._labels[name] = label
                self._taken.add(label)
        self._taken.update(reserved)

    def of(self, name: Hashable) -> int:
        if name not in self._labels:
            labels = window(name, self._span)
            self._labels[name] = _first((each for each in labels if each not in self._taken), labels)
            self._taken.add(self._labels[name])
        return self._labels[name]


class LocalLabels:
    """Labels that one switch alone reads. Each is named by what the switch does with it, which never changes.

    ``meaning`` tells that for an installed label, and is None for any other.
    """

    def __init__(
        self, span: range, meaning: Callable[[str, int], Hashable], reserved: Collection[tuple[str, int]]
    ) -> None:
        self._span, self._meaning = span, meaning
        self._labels: dict[tuple[str, Hashable], int] = {}
        self._taken = set(reserved)

    def of(self, switch: str, meaning: Hashable) -> int:
        if (switch, meaning) not in self._labels:
            label = self.installed(switch, meaning)
            if label is None:
                labels = window(meaning, self._span)
                label = _first((each for each in labels if self._is_free(switch, each)), labels)
            self._labels[switch, meaning] = label
            self._taken.add((switch, label))
        return self._labels[switch, meaning]

    def installed(self, switch: str, meaning: Hashable) -> int | None:
        labels = window(meaning, self._span)
        return next((each for each in labels if self._meaning(switch, each) == meaning), None)

    def _is_free(self, switch: str, label: int) -> bool:
        """A rule that we would not have put at this label was altered, and may be overwritten."""
        found = self._meaning(switch, label)
        return (switch, label) not in self._taken and (
            found is None or label not in window(found, self._span)
        )
