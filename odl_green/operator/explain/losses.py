"""Adds to an explanation the causes of loss that our own rules do not show."""

from collections.abc import Iterable
from ipaddress import ip_network

from odl_green.config.schema import Config
from odl_green.forwarding.rules import LLDP
from odl_green.health.losses import ForeignRule, Loss
from odl_green.health.scope import scope_of
from odl_green.health.watch import AT_ONCE, Watch
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.odl.controller import Controller
from odl_green.odl.flows import ETH_TYPE
from odl_green.operator.explain.account import Account

LONGEST_S = 8.0


def losses_on_path(account: Account, config: Config, controller: Controller, clock: Clock) -> list[Loss]:
    """Asks the switches on a walked path. Its answers come back the same way, so both directions count."""
    facts = account.facts
    source = Port.parse(facts["src"])
    hops = [hop[end] for path in facts["paths"] for hop in path["hops"] for end in ("from", "to")]
    ports = {source, *map(Port.parse, (facts["dst"], *hops))}
    prefixes = [ip_network(facts["address"]), *(edge.prefix for edge in config.edges if edge.port == source)]
    losses = Watch(controller, clock, AT_ONCE).settle(scope_of(config, ()).along(ports, prefixes), LONGEST_S)
    return [
        each for each in losses if not (isinstance(each, ForeignRule) and each.flow.number(ETH_TYPE) == LLDP)
    ]


def add_losses(account: Account, losses: Iterable[Loss]) -> None:
    account.facts["losses"] = []
    for loss in losses:
        account.say(f"{'But' if loss.certain else 'Note that'} {loss}.", f"  Remedy: {loss.remedy}.")
        account.facts["losses"].append({"cause": str(loss), "remedy": loss.remedy, "certain": loss.certain})
        account.sound &= not loss.certain
