"""Where to draw each node: near its place on the earth, but clear of every other node's label."""

from functools import lru_cache

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from odl_green.model.network import Node

Points = NDArray[np.float64]
Size = tuple[float, float]

_ROUNDS = 300
_MOST_FOR_STRESS = 320
_EVENNESS = 0.55
"""How far crowded regions are stretched at the cost of empty ones."""


@lru_cache(maxsize=4)
def place(
    nodes: tuple[Node, ...], ends: tuple[tuple[str, str], ...], boxes: tuple[Size, ...], canvas: Size
) -> dict[str, tuple[float, float]]:
    """Centres on the canvas. ``boxes`` is the room that each node needs. The same input, the same places."""
    if not nodes:
        return {}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(node.id for node in nodes)
    graph.add_edges_from(ends)
    known = {node.id: node.position for node in nodes if node.position}
    points = _geographic(graph, known) if 2 * len(known) > len(nodes) else _abstract(graph)
    half = np.array(boxes) / 2
    margin = half.max(axis=0)
    points = margin + _unit_square(points) * (np.array(canvas) - 2 * margin)
    if half.any() and len(nodes) <= _MOST_FOR_STRESS:
        points = _apart(points, half, np.array(canvas))
    return {node.id: (float(x), float(y)) for node, (x, y) in zip(nodes, points, strict=True)}


def _geographic(graph: "nx.Graph[str]", known: dict[str, tuple[float, float]]) -> Points:
    at = {node: np.array(position) for node, position in known.items()}
    middle = np.mean(list(at.values()), axis=0)
    for node in graph:
        if node not in at:
            near = [at[other] for other in graph[node] if other in at]
            at[node] = np.mean(near, axis=0) if near else middle
    points = np.array([at[node] for node in graph], dtype=float)
    even = (rankdata(points, method="ordinal", axis=0) - 1) / max(len(points) - 1, 1)
    return np.asarray((1 - _EVENNESS) * _unit_square(points) + _EVENNESS * even)


def _abstract(graph: "nx.Graph[str]") -> Points:
    if len(graph) > _MOST_FOR_STRESS:
        at = nx.spring_layout(graph, seed=0, iterations=30)
    else:
        # Separate parts are laid out as if a long link joined them.
        joined = graph.copy()
        nx.add_path(joined, sorted(min(part) for part in nx.connected_components(graph)), weight=3)
        at = nx.kamada_kawai_layout(joined)
    return np.array([at[node] for node in graph], dtype=float)


def _unit_square(points: Points) -> Points:
    span = np.ptp(points, axis=0)
    return np.where(span > 1e-9, (points - points.min(axis=0)) / np.maximum(span, 1e-9), 0.5)


def _apart(points: Points, half: Points, canvas: Points) -> Points:
    """Pushes overlapping boxes away from each other."""
    points = points + np.random.default_rng(0).uniform(-0.5, 0.5, points.shape)
    reach = half[:, None] + half[None]
    for _ in range(_ROUNDS):
        offset = points[:, None] - points[None]
        depth = 1 - np.abs(offset / reach).max(axis=2)
        np.fill_diagonal(depth, 0)
        if depth.max() <= 0.01:
            break
        direction = offset / np.maximum(np.linalg.norm(offset, axis=2, keepdims=True), 1e-9)
        push = np.where(depth > 0, 0.5 + 8 * depth, 0)[..., None] * direction
        points = np.clip(points + push.sum(axis=1), half, canvas - half)
    return points
