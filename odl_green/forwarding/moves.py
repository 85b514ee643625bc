"""Keeps links within capacity while routes change.

Most changes fit whichever packets meet which next hops. Any other pair is first pinned to its
old paths, so that the trees can change under it, and is then moved on its own, in stages.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from odl_green.forwarding.changes import Changes
from odl_green.forwarding.compiler import Program
from odl_green.forwarding.edges import samples
from odl_green.forwarding.layout import Paths
from odl_green.forwarding.pipeline import is_ingress
from odl_green.forwarding.rules import Rule, RuleKey
from odl_green.forwarding.splits import CLOSE_ENOUGH, blend
from odl_green.forwarding.staging import SLACK, Loads, Move, Schedule, schedule
from odl_green.forwarding.steps import Step, Write
from odl_green.forwarding.trees import Tree
from odl_green.forwarding.walker import Course
from odl_green.model.network import Arc, Pair
from odl_green.model.plan import Path


class _Shift(NamedTuple):
    """What a change does to one pair's traffic, in Mbit/s on each direction."""

    course: Course
    change: Loads
    gain: Loads
    """The most that it adds at any moment, if the pair is not pinned."""


class Moves:
    def __init__(self, program: Program, changes: Changes) -> None:
        self._program, self._changes = program, changes
        intent, trees = program.intent, program.layout.trees
        self._demand: dict[str, dict[str, float]] = defaultdict(dict)
        for src, dst, mbps, _ in intent.routes:
            if mbps > 0 and dst in trees and src in trees[dst].next:
                self._demand[dst][src] = mbps
        self._unsettled: dict[str, set[str]] = defaultdict(set)
        """By destination, the switches whose next hop is about to change."""
        for node, writes in changes.next_hops.items():
            self._unsettled[program.trees[node].root].update(writes)
        self._reclassified = {
            switch
            for switch, rule in changes.classification
            if is_ingress(rule.key) and rule.key in program.installed.of(switch).rules
        }
        self._shifts = dict(self._find_shifts())
        courses = (each.course for each in self._shifts.values())
        self.hurried = intent.urgent or any(each.backup or not each.arrives for each in courses)
        """Traffic is being lost, or is on a detour."""
        self._pinned: dict[Pair, Paths] = {}
        self.order = (
            self._schedule() if any(each.gain for each in self._shifts.values()) else Schedule([], [])
        )

    def _find_shifts(self) -> Iterator[tuple[Pair, _Shift]]:
        program, changes = self._program, self._changes
        overridden: dict[str, set[str]] = defaultdict(set)
        for switch, key in changes.overrides:
            if key.match.mpls_label in program.trees:
                overridden[program.trees[key.match.mpls_label].root].add(switch)
        for src, dst in program.layout.off_tree:
            if self._unsettled[dst]:
                overridden[dst].add(src)
        for target, ports in samples(program.intent.fabric.edges) if program.installed.tables else ():
            if demand := self._demand.get(dst := target.port.switch):
                touched = _upstream(program.layout.trees[dst], self._unsettled[dst]) | overridden[dst]
                touched = (touched | self._reclassified).intersection(demand) - program.intent.frozen
                entries = [port for port in ports if port.switch in touched]
                for (src, _), course in zip(entries, program.tracer.courses(entries, target), strict=True):
                    yield (src, dst), self._shift(src, dst, course)

    def _shift(self, src: str, dst: str, course: Course) -> _Shift:
        """A packet follows its old path up to a switch that has changed, and the new tree from there."""
        tree, mbps = self._program.layout.trees[dst], self._demand[dst][src]
        now, planned = _shares(course.paths), _shares(self._program.layout.paths(src, dst))
        worst: dict[Arc, float] = defaultdict(float)
        for path in course.paths:
            arcs = list(path.arcs())
            most = _times(arcs)
            for at, node in enumerate(path.nodes):
                if node in self._unsettled[dst]:
                    for arc, times in _times([*arcs[:at], *tree.path(node).arcs()]).items():
                        most[arc] = max(times, most.get(arc, 0))
            for arc, times in most.items():
                worst[arc] += times * path.share
        # The rounding of weights is no move, or a new label alone could be stuck behind a full link.
        change, gain = {}, {}
        for arc in {*planned, *worst}:
            before, later = now.get(arc, 0.0), planned.get(arc, 0.0)
            if abs(later - before) > CLOSE_ENOUGH:
                change[arc] = (later - before) * mbps
            if (more := max(later, worst.get(arc, 0.0)) - before) > CLOSE_ENOUGH:
                gain[arc] = more * mbps
        return _Shift(course, change, gain)

    def _schedule(self) -> Schedule:
        intent = self._program.intent
        links = (*intent.fabric.network.links, *intent.draining)
        capacity = {arc: link.capacity_mbps for link in links for arc in link.arcs}
        loads = self._final_loads()
        worst = loads.copy()
        for _, change, gain in self._shifts.values():
            for arc in {*change, *gain}:
                worst[arc] += gain.get(arc, 0.0) - change.get(arc, 0.0)
        excess = {
            arc: worst[arc] - mbps * SLACK for arc, mbps in capacity.items() if worst[arc] > mbps * SLACK
        }
        # Traffic that is being lost waits for nothing.
        crowding = [
            pair
            for pair, (course, _, gain) in sorted(self._shifts.items())
            if course.arrives and not excess.keys().isdisjoint(gain) and self._can_pin(course.paths)
        ]
        # The pairs that go at once may take the room that the pinned ones need, and then all must wait.
        fewest = self._fewest(crowding, excess)
        if fewest != crowding and not (order := self._pin(fewest, loads, capacity, urgent=False)).rest:
            return order
        return self._pin(crowding, loads, capacity, intent.urgent)

    def _fewest(self, crowding: list[Pair], excess: Loads) -> list[Pair]:
        """The largest of these pairs, until there is room for all the others at once."""
        left, chosen = dict(excess), []
        for pair in sorted(crowding, key=lambda pair: -self._demand[pair[1]][pair[0]]):
            gain = self._shifts[pair].gain
            if any(left.get(arc, 0.0) > 0 for arc in gain):
                chosen.append(pair)
                left |= {arc: left[arc] - mbps for arc, mbps in gain.items() if arc in left}
        return sorted(chosen)

    def _pin(self, pairs: list[Pair], final: Loads, capacity: Loads, urgent: bool) -> Schedule:
        shifts, loads = self._shifts, defaultdict(float, final)
        self._pinned = {pair: shifts[pair].course.paths for pair in pairs}
        moves = [Move(pair, shifts[pair].change, repair=shifts[pair].course.backup) for pair in pairs]
        for move in moves:
            for arc, mbps in move.change.items():
                loads[arc] -= mbps
        return schedule(moves, loads, capacity, urgent)

    def _can_pin(self, paths: Paths) -> bool:
        return not self._program.intent.frozen or self._program.can_follow(
            paths, self._unsettled[paths[0].nodes[-1]]
        )

    def _final_loads(self) -> dict[Arc, float]:
        layout = self._program.layout
        loads: dict[tuple[str, str], float] = defaultdict(float)
        for dst, demand in self._demand.items():
            tree, passing = layout.trees[dst], dict(demand)
            for src in demand if layout.off_tree else ():
                if paths := layout.off_tree.get((src, dst)):
                    for arc, share in _shares(paths).items():
                        loads[arc] += share * demand[src]
                    del passing[src]
            for switch, onward in reversed(tree.next.items()):
                if mbps := passing.get(switch):
                    loads[tree.tails[switch][0], switch] += mbps
                    passing[onward] = passing.get(onward, 0.0) + mbps
        total: dict[Arc, float] = defaultdict(float, self._program.intent.background)
        for hop, mbps in loads.items():
            total[Arc(*hop)] += mbps
        return total

    def pins(self) -> list[Write]:
        """A pair needs none if no rule changes on its old paths."""
        return [
            write
            for (src, dst), paths in self._pinned.items()
            if src in self._reclassified
            or any(self._unsettled[dst].intersection(each.nodes) for each in paths)
            for write in self._partway((src, dst), 0)
            if self._is_new(write)
        ]

    def at_once(self) -> list[Write]:
        """The overrides of the pairs that are not pinned."""
        staged = {(pair[0], key) for pair in self._pinned for key in self._keys(pair)}
        return [write for place, write in self._changes.overrides.items() if place not in staged]

    def stages(self) -> list[Step]:
        """Each waits for the packets of the one before to leave the links that it needs."""
        stages = [
            [write for move in stage for write in self._partway(move.pair, 1)] for stage in self.order.stages
        ]
        for before, reached in pairwise([{}, *self.order.slices]):
            moving = (pair for pair, done in reached.items() if done > before.get(pair, 0))
            stages.append([write for pair in moving for write in self._partway(pair, reached[pair])])
        stages = [writes for writes in stages if writes]
        return [
            Step(f"move traffic, stage {done + 1} of {len(stages)}", tuple(writes), settle=True)
            for done, writes in enumerate(stages)
        ]

    def _is_new(self, write: Write) -> bool:
        return not (
            isinstance(write.entry, Rule) and self._program.installed.holds(write.switch, write.entry)
        )

    def _keys(self, pair: Pair) -> list[RuleKey]:
        return [self._program.override_key(pair[1], service) for service in self._program.services(*pair)]

    def _partway(self, pair: Pair, done: float) -> Iterator[Write]:
        """The pair's overrides once this much of its move is made, from 0 to 1."""
        program, (src, dst) = self._program, pair
        for service in program.services(src, dst):
            if done == 1:
                key = program.override_key(dst, service)
                final = program.tables[src].rules.get(key)
                yield Write(src, final or Rule(key), remove=final is None)
                continue
            split = program.split(service, self._pinned[pair], self._unsettled[dst])
            if done:
                split = blend(split, program.split(service, program.layout.paths(src, dst)), done)
            yield Write(src, program.override(pair, service, split))


def _upstream(tree: Tree, switches: set[str]) -> set[str]:
    """Those whose path in the tree meets one of these."""
    found = set(switches)
    for switch, onward in tree.next.items() if found else ():
        if onward in found:
            found.add(switch)
    return found


def _times(arcs: list[Arc]) -> dict[Arc, int]:
    once = dict.fromkeys(arcs, 1)
    return once if len(once) == len(arcs) else Counter(arcs)


def _shares(paths: Iterable[Path]) -> Mapping[Arc, float]:
    shares: dict[Arc, float] = defaultdict(float)
    for path in paths:
        for arc in path.arcs():
            shares[arc] += path.share
    return shares
