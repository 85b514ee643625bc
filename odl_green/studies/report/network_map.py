"""The network map. Colour tells load; a link's state is told by its line as well."""

from collections import defaultdict
from collections.abc import Mapping
from math import hypot
from typing import Any, NamedTuple

from markupsafe import Markup
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from odl_green.model.network import Link, Network, Node
from odl_green.studies.report.figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, svg
from odl_green.studies.report.layout import Size, place
from odl_green.text import safe

MOST_LABELS = 160
LONGEST_LABEL = 16
_WIDTH, _FOOTER = 900.0, 52.0
_FONT_PT = 8.5
_LOAD = LinearSegmentedColormap.from_list("load", [SKY, BLUE, ORANGE, RED, "#7a1600"])

_LINES: dict[str, dict[str, Any]] = {
    "asleep": {"color": GREEN, "linestyle": (0, (1, 2.5)), "linewidth": 1.4},
    "draining": {"color": GREY, "linestyle": (0, (5, 2)), "linewidth": 1.8},
    "waking": {"color": BLUE, "linestyle": (0, (5, 2, 1, 2)), "linewidth": 1.8},
    "failed": {"color": RED, "linestyle": (0, (2, 1)), "linewidth": 3.0},
    "operator-down": {"color": PURPLE, "linestyle": (0, (8, 4)), "linewidth": 1.8},
}
_UNMEASURED: dict[str, Any] = {"color": GREY, "linewidth": 2.0}
_BOXES: dict[str, dict[str, Any]] = {
    "switch": {"facecolor": "white", "edgecolor": INK},
    "legacy router": {"facecolor": "#e4e7eb", "edgecolor": GREY},
    "switched off": {"facecolor": "#e3f5ee", "edgecolor": GREEN, "linestyle": ":"},
    "bought now": {"facecolor": "#ffe8b3", "edgecolor": ORANGE, "linewidth": 1.8},
}


class LinkLook(NamedTuple):
    state: str
    load: float | None = None
    """From 0 to 1, for a link that is awake; None where it is not known."""


def network_map(
    network: Network,
    links: Mapping[str, LinkLook],
    kinds: Mapping[str, str] | None = None,
    scale: str = "load, in the fuller direction",
) -> Markup:
    """``kinds`` marks nodes as one of the kinds of box; the others show whether they are SDN."""
    labelled = len(network.nodes) <= MOST_LABELS
    names = {node.id: _name(node) if labelled else "" for node in network.nodes}
    boxes = tuple((_FONT_PT * 0.66 * len(name) + 24, 36.0) if name else (9.0, 9.0) for name in names.values())
    room = sum(width * height for width, height in boxes)
    canvas: Size = (_WIDTH, min(max(3 * room / _WIDTH, 340.0 if len(names) < 16 else 600.0), 1500.0))
    at = place(network.nodes, tuple((link.a, link.b) for link in network.links), boxes, canvas)
    kind = {node.id: "switch" if node.sdn else "legacy router" for node in network.nodes} | dict(kinds or {})

    def draw(figure: Figure) -> None:
        height = canvas[1] + _FOOTER
        axes = figure.add_axes(
            (0, _FOOTER / height, 1, canvas[1] / height), xlim=(0, canvas[0]), ylim=(0, canvas[1])
        )
        axes.set_axis_off()
        key = _draw_links(axes, network, links, at, 1.0 if labelled else 0.45)
        key += _draw_nodes(axes, names, kind, at)
        figure.legend(handles=key, loc="lower left", ncols=5, handlelength=3)
        bar = figure.add_axes((0.76, 30 / height, 0.21, 8 / height))
        figure.colorbar(
            ScalarMappable(Normalize(0, 1), _LOAD),
            bar,
            orientation="horizontal",
            format=PercentFormatter(1),
            label=scale,
        )

    return svg(draw, canvas[0], canvas[1] + _FOOTER)


def _name(node: Node) -> str:
    name = safe(node.label or node.id)
    return name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 5]}…{name[-4:]}"


def _draw_links(
    axes: Axes, network: Network, looks: Mapping[str, LinkLook], at: Mapping[str, Size], weight: float
) -> list[Artist]:
    parallel: dict[frozenset[str], list[Link]] = defaultdict(list)
    for link in network.links:
        parallel[frozenset((link.a, link.b))].append(link)
    lines = {
        link.id: _line(at[min(ends)], at[max(ends)], 7 * (number - (len(links) - 1) / 2))
        for ends, links in parallel.items()
        for number, link in enumerate(links)
    }
    by_style: dict[str, list[str]] = defaultdict(list)
    for link_id in lines:
        state, load = looks.get(link_id, LinkLook("awake"))
        by_style["awake, not measured" if state == "awake" and load is None else state].append(link_id)
    key: list[Artist] = []
    for state, ids in sorted(by_style.items()):
        style = _LINES.get(state, _UNMEASURED)
        drawn = LineCollection(
            [lines[each] for each in ids], **{**style, "linewidth": style["linewidth"] * weight}
        )
        if state == "awake":
            loads = [min(looks[each].load or 0.0, 1.0) for each in ids]
            drawn.set(
                color=_LOAD(loads), linewidth=[weight * (1.8 + 3.5 * load) for load in loads], zorder=2.5
            )
            style = {"color": BLUE, "linewidth": 2.5}
        axes.add_collection(drawn)
        key.append(Line2D([], [], label=f"{state} ({len(ids):,})", **style))
    return key


def _line(one: Size, other: Size, bow: float) -> list[Size]:
    """Parallel links bow apart."""
    dx, dy = other[0] - one[0], other[1] - one[1]
    side = bow / (hypot(dx, dy) or 1)
    bends = [(one[0] + dx * t - dy * side, one[1] + dy * t + dx * side) for t in (0.2, 0.8)] if bow else []
    return [one, *bends, other]


def _draw_nodes(
    axes: Axes, names: Mapping[str, str], kind: Mapping[str, str], at: Mapping[str, Size]
) -> list[Artist]:
    for node, name in names.items():
        box = {"linewidth": 0.8} | _BOXES[kind[node]]
        if name:
            frame = {"boxstyle": "round,pad=0.3", **box}
            axes.text(*at[node], name, ha="center", va="center", size=_FONT_PT, color=INK, bbox=frame)
        else:
            axes.plot(*at[node], "o", markersize=4, color=box["edgecolor"], mfc=box["facecolor"], zorder=3)
    present = [each for each in _BOXES if each in kind.values()]
    return [Patch(label=each, **_BOXES[each]) for each in present if present != ["switch"]]
