"""Distances and directions between latitudes and longitudes."""

import math

Place = tuple[float, float]
"""In degrees."""

_RADIUS = 6_371_008.8


def distance(one: Place, other: Place) -> float:
    """In metres, along a great circle."""
    (a, b), (c, d) = map(math.radians, one), map(math.radians, other)
    chord = math.sin((c - a) / 2) ** 2 + math.cos(a) * math.cos(c) * math.sin((d - b) / 2) ** 2
    return 2 * _RADIUS * math.asin(math.sqrt(min(max(chord, 0.0), 1.0)))


def bearing(one: Place, other: Place) -> float:
    """In degrees from north, to a place nearby."""
    east = (other[1] - one[1] + 180) % 360 - 180
    return math.degrees(math.atan2(east * math.cos(math.radians(one[0])), other[0] - one[0]))
