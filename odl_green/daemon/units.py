"""Which chassis and line cards have nothing left to do."""

from collections.abc import Collection, Iterator

from odl_green.daemon.ledger import Unit
from odl_green.daemon.site import Site
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation


def idle_units(site: Site, observation: Observation, asleep: Collection[Port]) -> Iterator[Unit]:
    """``asleep`` holds both ends of each link that is asleep and not wanted."""
    hooks, options = site.config.hooks, site.config.planning
    if hooks is None:
        return
    chassis_sleep = hooks.chassis and not options.keep_switches and not options.controllers
    for switch, view in observation.switches.items():
        ports = {Port(switch, number): port for number, port in view.ports.items()}
        # A port with carrier has something on it that we may know nothing about.
        busy = {port for port, each in ports.items() if each.up}
        busy |= {port for port in site.edge_ports if port.switch == switch}
        if chassis_sleep and not busy and any(port in asleep for port in ports):
            yield Unit(switch)
        elif hooks.line_cards:
            cards = {port: card for port, card in site.cards.items() if port.switch == switch}
            needed = {card for port, card in cards.items() if port in busy}
            resting = {card for port, card in cards.items() if port in asleep}
            yield from (Unit(switch, card) for card in sorted(resting - needed))
