"""What a network draws, given which cables are on."""

from collections.abc import Collection, Mapping

from pydantic import BaseModel, ConfigDict, Field

from odl_green.model.network import Arc, Network


class PowerProfile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str
    chassis_w: float = Field(ge=0, description="A switch that is on, with no card or port.")
    port_w: float = Field(ge=0, description="What one end of one cable saves by going down.")
    port_idle_w: float = Field(0, ge=0, description="What that end still draws then, such as its optics.")
    line_card_w: float = Field(0, ge=0, description="A line card with at least one link awake.")
    ports_per_card: int = Field(48, ge=1, description="Ports on a card, for links that name no card.")


PF5240 = PowerProfile(name="pf5240", chassis_w=118.30, port_w=0.52)


def line_cards(network: Network, profile: PowerProfile) -> dict[Arc, str]:
    """The card that each link end sits on, by the arc that leaves through it. Names are per node."""
    cards = {}
    for node, links in network.links_at.items():
        used = 0
        for link in links:
            card = link.card_a if node == link.a else link.card_b
            if card is None:
                card = f"#{used // profile.ports_per_card}"
                used += link.cables
            cards[Arc(link.id, node)] = card
    return cards


def watts(
    network: Network,
    profile: PowerProfile,
    cables_on: Mapping[str, int],
    *,
    nodes_off: Collection[str] = (),
    cards_sleep: bool = True,
    arcs_asleep: Collection[Arc] = (),
) -> float:
    """Modelled power. A direction that sleeps alone saves half of its link's ports."""
    total = profile.chassis_w * (len(network.nodes) - len(nodes_off))
    cards_on = set()
    for arc, card in line_cards(network, profile).items():
        if arc.src in nodes_off:
            continue
        on = cables_on.get(arc.link, 0)
        total += profile.port_idle_w * network.link_by_id[arc.link].cables
        if arc not in arcs_asleep:
            total += profile.port_w * on
        if on or not cards_sleep:
            cards_on.add((arc.src, card))
    return total + profile.line_card_w * len(cards_on)
