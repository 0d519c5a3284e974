"""A route laid out along one axis, in metres from its entry vertex."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

from dsl.model import Edge, Spec


class Route:
    """Two or more vertices, each joined to the next by a track."""

    def __init__(self, spec: Spec, vertices: Sequence[str]) -> None:
        self.edges: list[Edge] = list(pairwise(vertices))
        self.tracks = [spec.track_between[edge] for edge in self.edges]
        self.offsets = list(accumulate((track.length for track in self.tracks), initial=0.0))
        """The position of each vertex."""
        self.length = self.offsets[-1]

    def edge_at(self, position: float) -> Edge:
        """The edge that ends at or runs through a position; off the route, the nearest one."""
        return self.edges[bisect_left(self.offsets, position, 1, len(self.edges)) - 1]

    def edges_between(self, start: float, end: float) -> list[Edge]:
        """The edges that meet the open range between two positions."""
        first = max(bisect_right(self.offsets, start) - 1, 0)
        return self.edges[first : bisect_left(self.offsets, end)]


def vertices_of(edges: Sequence[Edge]) -> tuple[str, ...]:
    """Of edges that follow each other."""
    return edges[0][0], *(end for _, end in edges)


def track_name(edge: Edge) -> str:
    return f"{edge[0]} -- {edge[1]}"
