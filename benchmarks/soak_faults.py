"""The faults of the soak, and what each takes away from the daemon or the network."""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import Literal, NamedTuple

from odl_green.forwarding import pipeline
from odl_green.forwarding.rules import CONTROLLER, Match, Output, Rule, RuleKey
from tests.scenarios.rig import Rig

FOREIGN_RULE = Rule(RuleKey(0, 0, Match()), (Output(CONTROLLER),))
SLOW_WAKE_S = 40


class Fault(NamedTuple):
    begin: Callable[[], object]
    end: Callable[[], object] = lambda: None
    effect: Literal["none", "hampers", "blinds", "disables"] = "none"
    """A daemon that is hampered or blind may fail to carry the traffic, and a disabled one can do nothing."""
    doubt: bool = False
    """No port may go down while it lasts."""
    links: frozenset[str] = frozenset()
    """Those that do not work while it lasts."""
    dead: str | None = None
    """A switch whose own traffic is lost."""
    unseen: bool = False
    """It destroys packets before the daemon can know, so even a sound write may move more onto the damage."""
    lingers_s: float = 0.0
    """For how long after it ends the daemon cannot be expected to know that it has."""


def plant_foreign_rule(rig: Rig, node: str) -> None:
    rig.faults.plant(node, FOREIGN_RULE, cookie=10)


def catalogue(rig: Rig, node: str, link: str, draw: Random) -> dict[str, Fault]:
    """Each fault, for this switch or link."""
    faults, network = rig.faults, rig.layout.network
    end = draw.choice(link_ends := (network.link_by_id[link].a, network.link_by_id[link].b))
    member, stale = draw.randrange(3), Rule(pipeline.label_key(123_456), (Output(2),))
    one, its_links = frozenset({link}), frozenset(each.id for each in network.links_at[node])

    def toggled(action: Callable[..., object], on: object, off: object, *given: object) -> tuple:
        return partial(action, *given, on), partial(action, *given, off)

    def paired(begin: Callable[..., object], finish: Callable[..., object], *given: object) -> tuple:
        return partial(begin, *given), partial(finish, *given)

    def seen(begin: Callable[[], object], **more: bool) -> Fault:
        return Fault(begin, faults.true_topology, "hampers", **more)

    return {
        "frozen counters": Fault(faults.freeze_counters, faults.thaw_counters, "blinds", doubt=True),
        "one frozen switch": Fault(partial(faults.freeze_counters, [node]), faults.thaw_counters, "blinds"),
        "reset counters": Fault(partial(faults.reset_counters, node)),
        "empty topology": seen(faults.empty_topology, doubt=True),
        "halved topology": seen(faults.halve_topology),
        "scrambled topology": seen(faults.scramble_topology),
        "no controller": Fault(faults.unreachable, faults.reachable, "disables", doubt=True),
        "401": Fault(partial(faults.deny_login, 20), effect="disables"),
        "slow replies": Fault(
            partial(faults.slow, draw.choice((0.3, 15)), 20), effect="disables", lingers_s=15
        ),
        "lost replies": Fault(*toggled(faults.lose_replies, 3, 0), "disables"),
        "controller restart": Fault(faults.restart, effect="disables"),
        "dead member": Fault(*paired(faults.kill_member, faults.revive_member, member), "disables"),
        "hung member": Fault(*paired(faults.hang_member, faults.revive_member, member), "disables"),
        "wiped switch": Fault(partial(faults.wipe, node), unseen=True),
        "dead switch": Fault(
            *toggled(faults.power, False, True, node), links=its_links, dead=node, unseen=True
        ),
        "stopped switch": Fault(
            *paired(faults.stop, faults.reconnect, node), links=its_links, dead=node, unseen=True
        ),
        "disconnected switch": Fault(*paired(faults.disconnect, faults.reconnect, node), "blinds"),
        "refused rules": Fault(*toggled(faults.refuse_rules, lambda entry: True, None, node), "hampers"),
        "stale rule": Fault(partial(faults.plant, node, stale)),
        "cut link": Fault(*paired(faults.cut, faults.mend, link), links=one),
        "silent link": Fault(
            *toggled(faults.lose_packets, True, False, link, draw.choice((None, *link_ends))),
            links=one,
            unseen=True,
        ),
        "flapping link": Fault(partial(faults.flap, link, 5, 4), links=one, unseen=True),
        "slow wake": Fault(
            *toggled(faults.slow_wake, SLOW_WAKE_S, 1, link), links=one, lingers_s=SLOW_WAKE_S
        ),
        "operator's port": Fault(*paired(faults.shut_port, faults.open_port, link, end), links=one),
        "foreign traffic": Fault(*toggled(faults.foreign_traffic, 5, 0, link, end)),
        "uneven hash": Fault(*toggled(faults.skew_hash, True, False), "hampers"),
    }
