"""The order of the writes: make what the new paths need, move the traffic, then break what it left."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from odl_green.forwarding.changes import Changes, lacking
from odl_green.forwarding.compiler import Program
from odl_green.forwarding.edges import destinations
from odl_green.forwarding.groups import layers
from odl_green.forwarding.moves import Moves
from odl_green.forwarding.pipeline import EXIT, FLOOD_START, is_ingress, is_override, label_kind
from odl_green.forwarding.retirement import hides, removals, retirement
from odl_green.forwarding.rules import Group, Rule, ToGroup
from odl_green.forwarding.steps import Step, Write, without_writes

Waves = dict[int, list[Write]]
_TURN = "move next hops, nearest to the destination first"


class Sequencer:
    """A write that takes effect on traffic at once needs only what earlier steps put in."""

    def __init__(self, program: Program, changes: Changes, moves: Moves) -> None:
        self._program, self._changes = program, changes
        # These come first, since they add the labels and groups that they need to the program.
        self._pins, self._stages = moves.pins(), moves.stages()
        self._hurried = moves.hurried
        self._groundwork: list[Write] = []
        self._detours: dict[int, dict[str, Write]] = defaultdict(dict)
        self._exits: list[Write] = []
        self._protection: list[Write] = []
        self._mended: list[Write] = []
        self._turns = moves.at_once()
        self._reclassified: list[Write] = []
        self._admitted: Waves = defaultdict(list)
        self._temporary: list[tuple[str, Rule]] = []
        """What is written for the moves alone."""
        self._sort_classification()
        for switch, rules in program.rules.items():
            for rule in lacking(program.installed.of(switch).rules, rules):
                self._sort(switch, rule)

    def steps(self) -> list[Step]:
        program = self._program
        needed = self._needed_groups()
        groups = self._missing(needed)
        detours = self._waves(self._detours, program.exits.onward)
        trees = self._waves(
            self._changes.next_hops, {node: each.next for node, each in program.trees.items()}
        )
        first = [*groups.pop(0, ()), *self._groundwork, *detours.pop(0, ()), *trees.pop(0, ())]
        strays: list[tuple[str, Rule]] = []
        old = [each for each in self._temporary if not self._is_held(*each)]
        for switch, rule in self._changes.unwanted:
            (strays if hides(rule.key, program.tables[switch].rules) else old).append((switch, rule))
        held = {switch: {**program.installed.of(switch).groups, **needed[switch]} for switch in needed}
        late = {
            write for write in (*self._exits, *self._protection, *removals(strays)) if self._can_wait(write)
        }
        # A detour has no rule for turning back, so packets must have left it before it is reversed.
        turning = [_step("turn detours", detours[wave], settle=wave > 1) for wave in sorted(detours)]
        exits = [
            _step("add exits to links", [*groups.pop(1, ()), *self._exits]),
            _step("turn exits to their new detours", [*groups.pop(2, ()), *self._protection]),
            *(_step("add groups", groups[height]) for height in sorted(groups)),
            _step("remove rules that hide ours", removals(strays)),
        ]
        before, later = [*turning, *exits], []
        if self._hurried:
            before = [*without_writes(exits, late.__contains__)]
            later = [*turning, *without_writes(exits, lambda write: write not in late)]
        steps = [
            _step("add groups, and rules that no packet meets yet", first),
            *before,
            _step("pin traffic that must wait to its old paths", self._pins),
            *(_step(_TURN, trees[wave], settle=bool(self._pins) and wave == 1) for wave in sorted(trees)),
            _step("mend paths", self._mended),
            _step("turn traffic where it enters", self._turns),
            _step("relabel traffic where it enters", self._reclassified),
            *self._stages,
            # New rules only add load, so they go last; the innermost prefixes first, so that none is misled.
            *(
                _step("admit traffic", self._admitted[nesting], settle=bool(self._stages))
                for nesting in sorted(self._admitted, reverse=True)
            ),
            *later,
            *retirement(old, held, program.tables),
        ]
        return [step for step in steps if step.writes]

    def _can_wait(self, write: Write) -> bool:
        """While traffic is lost, what only changes the protection of an exit that works comes last."""
        rule = write.entry
        if not (self._hurried and isinstance(rule, Rule) and rule.key.table == EXIT):
            return False
        installed = self._program.installed
        held = installed.of(write.switch).rules.get(rule.key)
        in_order = (
            held is None
            or rule.key.match.in_port is None
            or any(isinstance(each, ToGroup) for each in held.actions)
        )
        return in_order and installed.far_end(write.switch, rule.key.match.metadata) is not None

    def _is_held(self, switch: str, rule: Rule) -> bool:
        return rule.key in self._program.installed.of(switch).rules

    def _sort_classification(self) -> None:
        targets = destinations(self._program.intent.fabric.edges)
        nesting = {(each.service.code, each.prefix): each.nesting for each in targets if each.nesting}
        deepest = max(nesting.values(), default=0)
        for switch, rule in self._changes.classification:
            if not is_ingress(rule.key):
                writes = self._groundwork
            elif self._is_held(switch, rule):
                writes = self._reclassified
            elif nesting and rule.write_metadata:
                match = rule.key.match
                prefix = match.ipv4_dst or match.arp_target or match.ipv6_dst
                writes = self._admitted[nesting.get((rule.write_metadata, prefix), 0) if prefix else deepest]
            else:
                writes = self._admitted[0]
            writes.append(Write(switch, rule))

    def _sort(self, switch: str, rule: Rule) -> None:
        write, key, label = Write(switch, rule), rule.key, rule.key.match.mpls_label
        if label in self._program.trees or is_override(key):
            return
        if key not in self._program.tables[switch].rules:
            self._temporary.append((switch, rule))
        kind = None if label is None else label_kind(label)
        if label is not None and kind == "detour":
            self._detours[label][switch] = write
        elif label == FLOOD_START:
            self._turns.append(write)
        elif key.table == EXIT or kind == "flood":
            # A rule in use changes only once those for packets that must turn back are there.
            in_use = key.match.in_port is None and self._is_held(switch, rule)
            (self._protection if in_use else self._exits).append(write)
        elif kind == "binding" and self._is_held(switch, rule):
            self._mended.append(write)
        else:
            self._groundwork.append(write)

    def _needed_groups(self) -> Mapping[str, Mapping[int, Group]]:
        """The target's, and those of the moves."""
        moving: dict[str, list[Rule]] = defaultdict(list)
        staged = (write[:2] for step in self._stages for write in step.writes)
        for switch, entry in (*self._temporary, *(write[:2] for write in self._pins), *staged):
            moving[switch] += [entry] if isinstance(entry, Rule) else []
        return {
            switch: {**wanted.groups, **self._program.groups[switch].used_by(moving[switch])}
            for switch, wanted in self._program.tables.items()
        }

    def _missing(self, needed: Mapping[str, Mapping[int, Group]]) -> Waves:
        """By height. Only overrides use groups that chain to others, so those go along with later steps."""
        found: Waves = defaultdict(list)
        for switch, groups in needed.items():
            held = self._program.installed.of(switch).groups
            missing = {number: group for number, group in groups.items() if number not in held}
            for height, layer in enumerate(layers(missing, groups) if missing else ()):
                found[height] += (Write(switch, group) for group in layer)
        return found

    def _waves(
        self, writes: Mapping[int, Mapping[str, Write]], onward: Mapping[int, Mapping[str, str]]
    ) -> Waves:
        """Orders the new next hops of each label so that no packet loops or is dropped.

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


def _step(purpose: str, writes: Iterable[Write], settle: bool = False) -> Step:
    return Step(purpose, tuple(writes), settle)
