"""The safe way from the installed rules to those that an intent calls for."""

from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from odl_green.forwarding.changes import Changes
from odl_green.forwarding.compiler import Program
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.moves import Moves
from odl_green.forwarding.pipeline import LLDP_RULE
from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.forwarding.room import within_limits
from odl_green.forwarding.rules import SwitchTables, Tables
from odl_green.forwarding.sequence import Sequencer
from odl_green.forwarding.steps import Step, Write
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
    def __init__(self, refusal: Refusal, pairs: Collection[Pair]) -> None:
        super().__init__(refusal)
        self.pairs = pairs


def plan_update(installed: Tables, intent: Intent) -> Update:
    """``installed`` may hold anything: it is the only memory, so a change that was cut short just goes on."""
    try:
        return _reach(installed, intent)
    except _NoRoomError as error:
        reason = error.refusal
        lesser = [_holding(intent, installed, error.pairs), _holding(intent, installed)]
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
    program = Program(intent, installed)
    changes = Changes(program)
    moves = Moves(program, changes)
    if full := moves.order.full:
        stuck = moves.order.rest
        src, dst = max(stuck, key=lambda move: move.change.get(full, 0)).pair
        message = (
            f"moving the traffic from {src} to {dst} would take link {full.link} over capacity; "
            f"{len(stuck)} of the demands cannot move"
        )
        raise _NoRoomError(Refusal("capacity", message, link=full.link), [move.pair for move in stuck])
    steps = within_limits(program, Sequencer(program, changes, moves).steps())
    target = {**installed, **program.tables}
    return Update(tuple(steps), target, None, cut_off_edges(intent.fabric), program.unprotected)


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
