"""What a replay powers down beyond ports: how long that takes to come back, and what each part saves."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from odl_green.model.power import line_cards, watts
from odl_green.model.problem import Problem
from odl_green.studies.replay.options import ReplayOptions


class Saved(NamedTuple):
    """Watts."""

    ports: float
    cards: float
    chassis: float
    """With the cards and idle optics of a chassis that is off, unless cards sleep by themselves."""


class Hardware:
    def __init__(self, problem: Problem, options: ReplayOptions) -> None:
        self._problem, self._wake_time_s = problem, options.wake_time_s
        network = problem.network
        self._chassis = {
            node: [link.id for link in links]
            for node, links in network.links_at.items()
            if problem.chassis_sleep and node not in problem.terminals and links
        }
        cards: dict[tuple[str, str], list[str]] = defaultdict(list)
        for arc, card in line_cards(network, problem.power).items() if problem.cards_sleep else ():
            cards[arc.src, card].append(arc.link)
        self._units: dict[str, list[tuple[list[str], float]]] = defaultdict(list)
        """By link: for each card and chassis under it, all their links and their boot time."""
        for units, boot_s in (
            (cards.values(), options.card_boot_s),
            (self._chassis.values(), options.chassis_boot_s),
        ):
            for links in units:
                for link in links:
                    self._units[link].append((links, boot_s))
        self.all_on_w = watts(network, problem.power, {link.id: link.cables for link in network.links})

    def up_at(self, link: str, now: float, powered: Mapping[str, float]) -> float:
        """When a link woken now carries traffic. ``powered`` has that time for the links that are on."""
        up = now + self._wake_time_s
        booted = (
            min((powered[each] for each in links if each in powered), default=up + boot_s)
            for links, boot_s in self._units[link]
        )
        return max((up, *booted))

    def saved(self, cables_on: Mapping[str, int]) -> Saved:
        network, power, cards_sleep = self._problem.network, self._problem.power, self._problem.cards_sleep
        off = [node for node, links in self._chassis.items() if not any(map(cables_on.get, links))]
        ports = watts(network, power, cables_on, cards_sleep=False)
        cards = watts(network, power, cables_on, cards_sleep=cards_sleep)
        chassis = watts(network, power, cables_on, cards_sleep=cards_sleep, nodes_off=off)
        return Saved(self.all_on_w - ports, ports - cards, cards - chassis)
