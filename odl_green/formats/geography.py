"""Delays from places on the Earth."""

from collections.abc import Collection
from math import asin, cos, radians, sin, sqrt

Position = tuple[float, float]

EARTH_RADIUS_KM = 6371.0
FIBRE_KM_PER_MS = 200.0
LEAST_DELAY_MS = 0.01
"""Two routers in one building are still some way apart."""


def fibre_delay_ms(km: float) -> float:
    return max(round(km / FIBRE_KM_PER_MS, 4), LEAST_DELAY_MS)


def distance_km(here: Position, there: Position) -> float:
    """Along the great circle between two points, each (longitude, latitude)."""
    lon_a, lat_a, lon_b, lat_b = map(radians, (*here, *there))
    haversine = sin((lat_b - lat_a) / 2) ** 2 + cos(lat_a) * cos(lat_b) * sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * asin(sqrt(min(haversine, 1.0)))


def on_earth(position: Position) -> bool:
    return abs(position[0]) <= 360 and abs(position[1]) <= 90


def look_like_degrees(positions: Collection[Position]) -> bool:
    """For formats that do not say. Pixels leave the range of degrees, or are all whole numbers."""
    return all(map(on_earth, positions)) and any(x % 1 or y % 1 for x, y in positions)
