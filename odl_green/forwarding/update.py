"""The safe way from the installed rules to those that an intent calls for."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from odl_green.forwarding.compiler import Program
from odl_green.forwarding.frozen import sparing, without_frozen
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.layout import Layout
from odl_green.forwarding.moves import Moves
from odl_green.forwarding.pipeline import LLDP_RULE
from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.forwarding.room import make_room
from odl_green.forwarding.rules import Rule, SwitchTables, Tables
from odl_green.forwarding.sequence import prepare, retire
from odl_green.forwarding.steps import Step, Write, after
from odl_green.forwarding.walker import installed_routes
from odl_green.model.fabric import Edge, Fabric
from odl_green.model.graphs import components
from odl_green.model.network import Pair


class Update(NamedTuple):
    steps: tuple[Step, ...]
    target: Tables
    """What the switches hold after the steps."""
    refused: Refusal | None = None
    """Why the intent is not reached. The steps then do the part that is safe, such as a repair."""
    unreachable: tuple[Edge, ...] = ()
    """Edges that are cut off from most of the others."""
    unprotected: tuple[str, ...] = ()
    """The links in use that have no detour."""


class _NoRoomError(RefusalError):
    def __init__(self, refusal: Refusal, pairs: Collection[Pair], tables: Tables) -> None:
        super().__init__(refusal)
        self.pairs = pairs
        self.tables = tables


def plan_update(installed: Tables, intent: Intent) -> Update:
    """``installed`` may hold anything: it is the only memory, so a change that was cut short just goes on."""
    if intent.frozen:
        update = plan_update(installed, without_frozen(intent))
        steps = sparing(installed, intent, update.steps)
        return update._replace(
            steps=steps, target=_after(installed, steps), unreachable=cut_off_edges(intent.fabric)
        )
    try:
        return _reach(installed, intent)
    except _NoRoomError as error:
        reason = error.refusal
        lesser = [_holding(intent, error.tables, error.pairs), _holding(intent, installed)]
    except RefusalError as error:
        reason = error.refusal
        lesser = [_holding(intent, installed)]
    for each in lesser:
        with suppress(RefusalError):
            return _reach(installed, each)._replace(refused=reason)
    return Update((), installed, reason, cut_off_edges(intent.fabric))


def discovery_step(installed: Tables, switches: Iterable[str]) -> Step:
    """Without these rules the controller finds no links."""
    lacking = (
        switch
        for switch in switches
        if installed.get(switch, SwitchTables()).rules.get(LLDP_RULE.key) != LLDP_RULE
    )
    return Step("send LLDP to the controller", tuple(Write(switch, LLDP_RULE) for switch in lacking))


def _reach(installed: Tables, intent: Intent) -> Update:
    layout = Layout(intent)
    program = Program(layout, installed)
    program = _mended(installed, program) or program
    steps = make_room(installed, program)
    tables = _after(installed, steps)
    groups = {switch: wanted.groups for switch, wanted in program.tables.items()}
    moving = _moving(program, _after(tables, prepare(tables, program.tables, groups)))
    for switch, rule, _ in (write for step in moving for write in step.writes):
        if isinstance(rule, Rule) and rule != program.tables[switch].rules[rule.key]:
            groups[switch] = {**groups[switch], **program.groups[switch].used_by([rule])}
    steps += prepare(tables, program.tables, groups) + moving
    steps += retire(_after(installed, steps), program.tables)
    return Update(
        tuple(steps),
        {**installed, **program.tables},
        unreachable=cut_off_edges(intent.fabric),
        unprotected=tuple(sorted({arc.link for arc, detour in layout.detours.items() if not detour})),
    )


def _after(tables: Tables, steps: Sequence[Step]) -> Tables:
    return after(tables, (write for step in steps for write in step.writes))


def _moving(program: Program, prepared: Tables) -> list[Step]:
    moves = Moves(program, prepared)
    order = moves.schedule()
    if full := order.full:
        pairs = [move.pair for move in order.rest]
        src, dst = max(order.rest, key=lambda move: move.change.get(full, 0)).pair
        message = (
            f"moving the traffic from {src} to {dst} would take link {full.link} over capacity; "
            f"{len(pairs)} of the demands cannot move"
        )
        raise _NoRoomError(Refusal("capacity", message, link=full.link), pairs, prepared)
    return moves.steps(order)


def _mended(installed: Tables, program: Program) -> Program | None:
    """Where one switch alone has wrong rules, putting them right in place touches no other.

    A packet then takes its old path or its new one, which is safe if all traffic may move at once.
    """
    for suspect in sorted(program.suspects | _most_astray(installed, program.tables)):
        blank = SwitchTables(groups=installed[suspect].groups) if suspect in installed else SwitchTables()
        mended = Program(program.layout, {**installed, suspect: blank})
        if all(installed.get(each) == tables for each, tables in mended.tables.items() if each != suspect):
            order = Moves(mended, installed).schedule(recheck=True)
            if not order.rest and all(move.repair for stage in order.stages[1:] for move in stage):
                return mended
    return None


def _most_astray(installed: Tables, target: Tables) -> set[str]:
    """The switch with most of the missing rules, as one that comes back stale has. Its labels may mislead."""
    missing = Counter(
        switch
        for switch, wanted in target.items()
        if wanted != (have := installed.get(switch, SwitchTables()))
        for key, rule in wanted.rules.items()
        if have.rules.get(key) != rule
    )
    return {switch for switch, count in missing.items() if missing.total() > count >= missing.total() / 2}


def _holding(intent: Intent, tables: Tables, pairs: Collection[Pair] | None = None) -> Intent:
    """The intent with nothing drained, and these pairs, or all, left on their routes where those work."""
    network = intent.fabric.network
    fabric = replace(intent.fabric, network=replace(network, links=(*network.links, *intent.draining)))
    routes = {(route.src, route.dst): route for route in intent.routes}
    held = None if pairs is None else set(pairs)
    for route in installed_routes(tables, fabric):
        pair = route.src, route.dst
        if held is None or pair in held:
            routes[pair] = routes.get(pair, route)._replace(paths=route.paths)
    return replace(intent, fabric=fabric, routes=tuple(routes.values()), draining=())


def cut_off_edges(fabric: Fabric) -> tuple[Edge, ...]:
    """Those outside the part of the fabric that has the most edges."""
    part = components(fabric.network.node_by_id, fabric.network.links)
    sizes = Counter(part[edge.port.switch] for edge in fabric.edges if edge.port.switch in part)
    main = max(sizes, key=sizes.__getitem__, default=-1)
    return tuple(edge for edge in fabric.edges if part.get(edge.port.switch) != main)
