"""The steps that turn the ingress rules to their new paths."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from odl_green.forwarding.compiler import Ingress, Program
from odl_green.forwarding.rules import IPV4, Rule, Tables
from odl_green.forwarding.splits import CLOSE_ENOUGH, blend, read_split, split_rule
from odl_green.forwarding.staging import Loads, Move, Schedule, schedule
from odl_green.forwarding.steps import Step, Write
from odl_green.forwarding.walker import Walker, Wiring
from odl_green.model.fabric import Port
from odl_green.model.network import Arc, Pair


class Moves:
    def __init__(self, program: Program, tables: Tables) -> None:
        """``tables`` are those in force when the moves begin."""
        intent = program.layout.intent
        self._program = program
        self._tables = tables
        wiring = Wiring.of(intent.fabric, intent.draining)
        self._walker = Walker(tables, wiring, intent.max_depth, intent.depth_by_switch)
        self._arcs = {Port(arc.src, number): arc for arc, number in intent.fabric.ports.items()}
        demand = {(route.src, route.dst): route.mbps for route in intent.routes if route.mbps > 0}
        self._loaded: dict[Pair, list[Ingress]] = defaultdict(list)
        self._idle: list[Ingress] = []
        for each in program.ingress:
            pair = each.port.switch, each.destination.port.switch
            if each.destination.eth_type == IPV4 and pair in demand and pair in program.layout.ways:
                self._loaded[pair].append(each)
            else:
                self._idle.append(each)
        self._demand = {pair: demand[pair] for pair in self._loaded}

    def schedule(self, recheck: bool = False) -> Schedule:
        """With ``recheck``, traffic may change its path although its ingress rule stays."""
        intent = self._program.layout.intent
        loads: dict[Arc, float] = defaultdict(float, intent.background)
        moves = []
        for pair, entries in self._loaded.items():
            now = planned = self._planned(pair)
            if recheck or any(self._installed(each) != each.rule for each in entries):
                now, repair = self._traced(entries, self._demand[pair])
                change = {arc: planned.get(arc, 0) - now.get(arc, 0) for arc in (*planned, *now)}
                # The rounding of weights is no move, or a new label alone could be stuck behind a full link.
                least = CLOSE_ENOUGH * self._demand[pair]
                change = {arc: mbps for arc, mbps in change.items() if abs(mbps) > least}
                moves.append(Move(pair, change, repair))
            for arc, mbps in now.items():
                loads[arc] += mbps
        capacity = {arc: link.capacity_mbps for link in intent.fabric.network.links for arc in link.arcs}
        return schedule(moves, loads, capacity, intent.urgent)

    def steps(self, order: Schedule) -> list[Step]:
        """Each stage waits for the packets of the one before to leave the links that it needs."""
        stages = [self._rewrites(self._entries(stage)) for stage in order.stages]
        for before, reached in pairwise([{}, *order.slices]):
            moving = (pair for pair, done in reached.items() if done > before.get(pair, 0))
            stages.append([write for pair in moving for write in self._blends(pair, reached[pair])])
        first, *later = stages or [[]]
        stages = [writes for writes in (first + self._rewrites(self._idle), *later) if writes]
        steps = [
            Step(f"move traffic, stage {done + 1} of {len(stages)}", tuple(writes), settle=done > 0)
            for done, writes in enumerate(stages)
        ]
        return steps + self._additions(settle=bool(steps))

    def _installed(self, entry: Ingress) -> Rule | None:
        tables = self._tables.get(entry.port.switch)
        return tables.rules.get(entry.rule.key) if tables else None

    def _planned(self, pair: Pair) -> Loads:
        loads: dict[Arc, float] = defaultdict(float)
        for way in self._program.layout.ways[pair]:
            for arc in way.arcs:
                loads[arc] += way.share * self._demand[pair]
        return loads

    def _traced(self, entries: Iterable[Ingress], mbps: float) -> tuple[Loads, bool]:
        """The load that a pair puts on each link now, and whether every one of its rules needs repair.

        Only the pair's total is known, so any one of its rules may carry all of it.
        """
        worst: dict[Arc, float] = defaultdict(float)
        repair = True
        for entry in entries:
            traces = self._walker.walk(entry.port, entry.destination.probe)
            repair &= any(trace.backup or not trace.reaches(entry.destination.port) for trace in traces)
            loads: dict[Arc, float] = defaultdict(float)
            for trace in traces:
                for hop in trace.hops:
                    loads[self._arcs[hop.port]] += trace.share * mbps
            for arc, load in loads.items():
                worst[arc] = max(worst[arc], load)
        return worst, repair

    def _entries(self, moves: Iterable[Move]) -> list[Ingress]:
        return [each for move in moves for each in self._loaded[move.pair]]

    def _rewrites(self, entries: Iterable[Ingress]) -> list[Write]:
        return [
            Write(each.port.switch, each.rule)
            for each in entries
            if self._installed(each) not in (None, each.rule)
        ]

    def _blends(self, pair: Pair, done: float) -> list[Write]:
        entries = self._loaded[pair]
        if done == 1:
            return self._rewrites(entries)
        writes = []
        for (switch, _), _, rule in entries:
            tables = self._tables[switch]
            old, new = read_split(tables, rule.key), read_split(self._program.tables[switch], rule.key)
            if old and new and tables.rules[rule.key] != rule:
                groups = self._program.groups[switch]
                writes.append(
                    Write(switch, split_rule(rule.key, blend(old, new, done), groups, tables.rules))
                )
        return writes

    def _additions(self, settle: bool) -> list[Step]:
        """New rules only add load, so they go last; the innermost prefixes first, so that none is misled."""
        waves: dict[int, list[Write]] = defaultdict(list)
        for each in self._program.ingress:
            if self._installed(each) is None:
                waves[each.destination.nesting].append(Write(each.port.switch, each.rule))
        return [Step("admit traffic", tuple(waves[each]), settle) for each in sorted(waves, reverse=True)]
