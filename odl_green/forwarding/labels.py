"""Gives each segment a label, keeping the one that the switches already use for it.

A label keeps its meaning while it is installed. It may gain or lose switches, but where a switch would
have to send it another way, the segment gets another label.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.forwarding.rules import Push, Rule, Swap, Tables

Placed = Mapping[str, frozenset[Rule]]
"""The rules of one label, by switch."""


class Want(NamedTuple):
    labels: range
    """Those that it may take."""
    rules: Callable[[int], Placed]


class Labels:
    def __init__(self, installed: Tables) -> None:
        self._rules: dict[int, dict[str, frozenset[Rule]]] = defaultdict(lambda: defaultdict(frozenset))
        self._uses: Counter[int] = Counter()
        for switch, tables in installed.items():
            for rule in tables.rules.values():
                if rule.key.match.mpls_label is not None:
                    self._rules[rule.key.match.mpls_label][switch] |= {rule}
            self._uses.update(each.label for each in tables.actions() if isinstance(each, Push | Swap))
        self._known = self._rules.keys() | self._uses.keys()
        self._taken: set[int] = set()
        self.suspects: set[str] | None = None
        """The switches whose rules alone kept the first segments that lost their labels from keeping them."""

    def assign(self, wants: Sequence[Want]) -> list[int]:
        offers = [
            (fit, label, place)
            for place, want in enumerate(wants)
            for label in self._known.intersection(want.labels)
            if (fit := self._fit(label, want.rules(label)))
        ]
        chosen: dict[int, int] = {}
        for _, label, place in sorted(offers, reverse=True):
            if place not in chosen and label not in self._taken:
                chosen[place] = label
                self._taken.add(label)
        new = [want for place, want in enumerate(wants) if place not in chosen]
        if new and self.suspects is None:
            self.suspects = set.intersection(*map(self._lone_dissenters, new))
        return [
            chosen[place] if place in chosen else self.fresh(want.labels) for place, want in enumerate(wants)
        ]

    def _fit(self, label: int, wanted: Placed) -> tuple[bool, int] | None:
        """Whether it is in use as wanted, and about how many writes it saves. None if it cannot be kept."""
        installed = self._rules.get(label, {})
        shared = installed.keys() & wanted.keys()
        # A label that is pushed but has no rules at all lost them with a switch that restarted.
        if (installed and not shared) or any(not installed[switch] <= wanted[switch] for switch in shared):
            return None
        return installed == wanted and label in self._uses, len(shared) + self._uses[label]

    def _lone_dissenters(self, want: Want) -> set[str]:
        found: set[str] = set()
        for label in self._known.intersection(want.labels):
            installed = self._rules.get(label, {})
            differing = {
                switch for switch, rules in want.rules(label).items() if installed.get(switch) != rules
            }
            if len(differing) == 1:
                found |= differing
        return found

    def fresh(self, window: range) -> int:
        """The next after the one in use, so that a label rests for many changes before it is used again."""
        labels = list(window)
        current = max(labels, key=lambda label: (label not in self._taken) * self._uses[label])
        start = labels.index(current)
        for label in labels[start:] + labels[:start]:
            if label not in self._known and label not in self._taken:
                self._taken.add(label)
                return label
        raise RefusalError(Refusal("ids", f"labels {labels[0]} to {labels[-1]} are all in use"))
