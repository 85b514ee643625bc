"""The order of the writes: make what the new paths need, move the traffic, then break what it left."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from odl_green.forwarding.changes import Changes, lacking
from odl_green.forwarding.compiler import Program
from odl_green.forwarding.edges import destinations
from odl_green.forwarding.groups import layers
from odl_green.forwarding.moves import Moves
from odl_green.forwarding.pipeline import (
    ENTRY,
    EXIT,
    FLOOD_START,
    STEERING,
    exit_key,
    is_ingress,
    is_override,
    label_key,
    label_kind,
)
from odl_green.forwarding.rules import MPLS, Group, Rule
from odl_green.forwarding.steps import Step, Write

Waves = dict[int, list[Write]]


class Sequencer:
    """A write that takes effect on traffic at once needs only what earlier steps put in."""

    def __init__(self, program: Program, changes: Changes, moves: Moves) -> None:
        self._program, self._changes = program, changes
        # These come first, since they add the labels and groups that they need to the program.
        self._pins, self._stages = moves.pins(), moves.stages()
        self._groundwork: list[Write] = []
        self._exits: list[Write] = []
        self._protection: list[Write] = []
        self._mended: list[Write] = []
        self._turns = moves.at_once()
        self._reclassified: list[Write] = []
        self._admitted: Waves = defaultdict(list)
        self._passing: list[Write] = []
        """What is added for the moves alone."""
        self._detours: dict[int, dict[str, Write]] = defaultdict(dict)
        self._sort_classification()
        for switch, rules in program.rules.items():
            for rule in lacking(program.installed.of(switch).rules, rules):
                self._sort(switch, rule)
        self._groups = self._missing_groups()

    def steps(self) -> list[Step]:
        program = self._program
        detours = self._waves(self._detours, program.exits.onward)
        trees = self._waves(
            self._changes.next_hops, {node: tree.next for node, tree in program.trees.items()}
        )
        first = [*self._groups.pop(0, ()), *self._groundwork, *detours.pop(0, ()), *trees.pop(0, ())]
        strays = [write for write in self._changes.unwanted if self._hides_ours(write)]
        steps = [
            _step("add groups, and rules that no packet meets yet", first),
            # A detour has no rule for turning back, so packets must have left it before it is reversed.
            *(_step("turn detours", detours[wave], settle=wave > 1) for wave in sorted(detours)),
            _step("add exits to links", [*self._groups.pop(1, ()), *self._exits]),
            _step("turn exits to their new detours", [*self._groups.pop(2, ()), *self._protection]),
            *(_step("add groups", self._groups[height]) for height in sorted(self._groups)),
            _step("remove rules that hide ours", strays),
            _step("pin traffic that must wait to its old paths", self._pins),
            *(
                _step(
                    "move next hops, nearest to the destination first",
                    trees[wave],
                    bool(self._pins) and wave == 1,
                )
                for wave in sorted(trees)
            ),
            _step("mend paths", self._mended),
            _step("turn traffic where it enters", self._turns),
            _step("relabel traffic where it enters", self._reclassified),
            *self._stages,
            # New rules only add load, so they go last; the innermost prefixes first, so that none is misled.
            *(
                _step("admit traffic", self._admitted[nesting], settle=bool(self._stages))
                for nesting in sorted(self._admitted, reverse=True)
            ),
            *self._retirement(set(strays)),
        ]
        return [step for step in steps if step.writes]

    def _is_held(self, write: Write) -> bool:
        return (
            isinstance(write.entry, Rule)
            and write.entry.key in self._program.installed.of(write.switch).rules
        )

    def _sort_classification(self) -> None:
        targets = destinations(self._program.intent.fabric.edges)
        nesting = {(each.service.code, each.prefix): each.nesting for each in targets if each.nesting}
        deepest = max(nesting.values(), default=0)
        for write in self._changes.classification:
            if not (isinstance(rule := write.entry, Rule) and is_ingress(rule.key)):
                self._groundwork.append(write)
            elif self._is_held(write):
                self._reclassified.append(write)
            elif nesting and rule.write_metadata:
                match = rule.key.match
                prefix = match.ipv4_dst or match.arp_target or match.ipv6_dst
                self._admitted[nesting.get((rule.write_metadata, prefix), 0) if prefix else deepest].append(
                    write
                )
            else:
                self._admitted[0].append(write)

    def _sort(self, switch: str, rule: Rule) -> None:
        write, key, label = Write(switch, rule), rule.key, rule.key.match.mpls_label
        if label in self._program.trees or is_override(key):
            return
        if key not in self._program.tables[switch].rules and not self._is_held(write):
            self._passing.append(write._replace(remove=True))
        kind = None if label is None else label_kind(label)
        if label is not None and kind == "detour":
            self._detours[label][switch] = write
        elif label == FLOOD_START:
            self._turns.append(write)
        elif key.table == EXIT or kind == "flood":
            # A rule in use changes only once those for packets that must turn back are there.
            in_use = key.match.in_port is None and self._is_held(write)
            (self._protection if in_use else self._exits).append(write)
        elif kind == "binding" and self._is_held(write):
            self._mended.append(write)
        else:
            self._groundwork.append(write)

    def _missing_groups(self) -> Waves:
        """By height: only overrides use groups that chain to others."""
        program = self._program
        found: Waves = defaultdict(list)
        moving: dict[str, list[Rule]] = defaultdict(list)
        for switch, entry, remove in (
            *self._pins,
            *(write for step in self._stages for write in step.writes),
        ):
            moving[switch] += [entry] if isinstance(entry, Rule) and not remove else []
        for switch, entry, _ in self._passing:
            moving[switch] += [entry] if isinstance(entry, Rule) else []
        for switch, wanted in program.tables.items():
            groups = {**wanted.groups, **program.groups[switch].used_by(moving[switch])}
            held = program.installed.of(switch).groups
            missing = {number: group for number, group in groups.items() if number not in held}
            for height, layer in enumerate(layers(missing, groups) if missing else ()):
                found[height] += (Write(switch, group) for group in layer)
        self._passing_groups = [write for layer in found.values() for write in layer]
        return found

    def _waves(
        self, writes: Mapping[int, Mapping[str, Write]], onward: Mapping[int, Mapping[str, str]]
    ) -> Waves:
        """Orders the new next hops of each label so that no packet loops or is dropped, as RFC 6976 does.

        A switch turns only once every switch on its new path has. One that has no rule yet drops the packets
        anyway, so it waits only for those that turn.
        """
        waves: Waves = defaultdict(list)
        for label, changed in writes.items():
            last: dict[str, tuple[int, int]] = {}
            for switch, next_hop in onward[label].items():
                written, turned = last.get(next_hop, (0, -1))
                if write := changed.get(switch):
                    turns = label in self._program.installed.steering[switch]
                    wave = written + 1 if turns else turned + 1
                    written, turned = max(written, wave), wave if turns else turned
                    waves[wave].append(write)
                last[switch] = written, turned
        return waves

    def _hides_ours(self, write: Write) -> bool:
        """Whether an unwanted rule could catch the packets of the new paths."""
        if not isinstance(write.entry, Rule):
            return False
        table, _, match = write.entry.key
        wanted = self._program.tables[write.switch].rules
        if table == EXIT:
            return match.metadata is None or exit_key(match.metadata) in wanted
        if table not in (ENTRY, STEERING) or match.eth_type not in (None, MPLS):
            return False
        if (label := match.mpls_label) is None:
            return True
        if table == ENTRY:
            return label_kind(label) is not None
        keys = (label_key(label, bottom) for bottom in (None, True, False))
        is_ours = (
            write.entry.key in [label_key(label, True), label_key(label, False)]
            and label_key(label) not in wanted
        )
        return label_kind(label) != "flood" and not is_ours and any(key in wanted for key in keys)

    def _retirement(self, gone: set[Write]) -> Iterator[Step]:
        """Removes what the switches still hold beyond the target: ingress rules, other rules, then groups."""
        rules = [write for write in self._changes.unwanted if write not in gone] + self._passing
        yield _step("remove old ingress rules", [each for each in rules if _admits(each)])
        yield _step("remove old paths", [each for each in rules if not _admits(each)], settle=True)
        held = {switch: dict(self._program.installed.of(switch).groups) for switch in self._program.tables}
        for switch, group, _ in self._passing_groups:
            held[switch] |= {group.id: group} if isinstance(group, Group) else {}
        by_height: Waves = defaultdict(list)
        for switch, wanted in self._program.tables.items():
            unwanted = {
                number: group for number, group in held[switch].items() if number not in wanted.groups
            }
            for height, layer in enumerate(layers(unwanted, {})):
                by_height[height] += (Write(switch, group, True) for group in layer)
        yield from (
            _step("remove old groups", by_height[height]) for height in sorted(by_height, reverse=True)
        )


def _admits(write: Write) -> bool:
    """The hybrid mode also has rules of that shape for packets in transit, which match any port."""
    return (
        isinstance(rule := write.entry, Rule) and is_ingress(rule.key) and rule.key.match.in_port is not None
    )


def _step(purpose: str, writes: Iterable[Write], settle: bool = False) -> Step:
    return Step(purpose, tuple(writes), settle)
