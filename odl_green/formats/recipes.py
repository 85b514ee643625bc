"""Generators named where a file could be: ``jellyfish:50,degree=4``, ``fat-tree:4`` and ``gravity``."""

import re

from odl_green.errors import InputError
from odl_green.formats.generators import GRAVITY_PEAK, fat_tree, gravity, jellyfish
from odl_green.formats.limits import MAX_QUANTITY
from odl_green.formats.links import DEFAULT_CAPACITY_MBPS
from odl_green.formats.notes import Note
from odl_green.model.network import DEFAULT_DELAY_MS, Demand, Network
from odl_green.text import counted

_USAGE = {
    "jellyfish": "jellyfish:SWITCHES or jellyfish:SWITCHES,degree=N",
    "fat-tree": "fat-tree:K",
    "gravity": "gravity, gravity:TOTAL_MBPS or gravity:TOTAL_MBPS,pairs=N",
}


def generated_network(recipe: str, capacity_mbps: float | None, seed: int, note: Note) -> Network | None:
    """None if ``recipe`` names no generator of networks."""
    capacity = capacity_mbps or DEFAULT_CAPACITY_MBPS
    kind = _kind(recipe)
    if kind == "jellyfish":
        given = _arguments(recipe, ("switches", "degree"), required=True)
        switches = int(given["switches"])
        degree = int(given.get("degree", min(6, switches - 1)))
        network = jellyfish(switches, degree, capacity_mbps=capacity, seed=seed)
    elif kind == "fat-tree":
        network = fat_tree(int(_arguments(recipe, ("k",), required=True)["k"]), capacity_mbps=capacity)
    else:
        return None
    note(
        f"generated {counted(len(network.links), 'link')} of {capacity:,.10g} Mbit/s and "
        f"{DEFAULT_DELAY_MS:g} ms"
    )
    return network


def generated_demands(recipe: str, network: Network, seed: int, note: Note) -> tuple[Demand, ...] | None:
    """None if ``recipe`` names no generator of demands."""
    if _kind(recipe) != "gravity":
        return None
    given = _arguments(recipe, ("mbps", "pairs"), required=False)
    pairs = int(given["pairs"]) if "pairs" in given else None
    hosts = [node for node in network.node_by_id if re.fullmatch(r"edge[0-9]+", node)]
    among = hosts if hosts and network.name.startswith("fat-tree-") else None
    demands = gravity(network, given.get("mbps"), pairs, seed=seed, among=among)
    total = f"{sum(demand.mbps for demand in demands):,.0f} Mbit/s in all"
    why = "" if "mbps" in given else f", at which paths of fewest hops peak at {GRAVITY_PEAK:.0%}"
    note(f"generated {counted(len(demands), 'gravity demand')} with seed {seed}: {total}{why}")
    return demands


def _kind(recipe: str) -> str:
    return re.sub(r"fat.?tree", "fat-tree", re.split(r"[:/]", recipe.lower(), maxsplit=1)[0])


def _arguments(recipe: str, keys: tuple[str, ...], *, required: bool) -> dict[str, float]:
    usage = InputError(f"{recipe}: write {_USAGE[_kind(recipe)]}")
    given: dict[str, float] = {}
    parts = re.split(r"[:/,]", recipe.lower())[1:]
    if len(parts) > len(keys):
        raise usage
    for position, part in zip(keys, parts, strict=False):
        key, _, text = part.rpartition("=")
        key = key.strip() or position
        number = r"[0-9]+(\.[0-9]+)?(e[0-9]+)?" if key == "mbps" else r"[0-9]+"
        if (
            key not in keys
            or key in given
            or not re.fullmatch(number, text.strip())
            or float(text) > MAX_QUANTITY
        ):
            raise usage
        given[key] = float(text)
    if required and keys[0] not in given:
        raise usage
    return given
