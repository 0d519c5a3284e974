"""Values that depend on the speed: tractive effort, decelerations and their factors."""

from __future__ import annotations

from itertools import pairwise

from dsl.model import Points
from dsl.syntax import Node
from dsl.values import Findings


def read_points(clause: Node, findings: Findings) -> Points:
    """A single value holds at every speed."""

    def value(node: Node) -> float:
        if clause.kind == "effort":
            return findings.value(node, "force")
        if clause.keyword in ("dry", "wet"):
            if (factor := findings.value(node, "number", positive="a factor")) > 1:
                findings.error("range", f"`{clause.keyword}` runs from 0 to 1", node)
            return factor
        return findings.value(node, "acceleration", positive="a train's deceleration")

    if single := clause.find("value"):
        return ((0.0, value(single)),)
    nodes = [point.all() for point in clause.all()]
    points = tuple((findings.value(speed, "speed"), value(node)) for speed, node in nodes)
    for ((low, _), (high, _)), (before, after) in zip(pairwise(points), pairwise(nodes)):
        if high <= low:
            message = f"the speeds must rise, but {after[0].text} follows {before[0].text}"
            findings.error("order", message, after[0])
    if clause.kind != "effort" and points[0][0] > 0:
        hint = "each value holds from its speed upward, so start with `0 km/h:`"
        message = f"`{clause.keyword}` has no value below {nodes[0][0].text}"
        findings.error("brake", message, nodes[0][0], hint)
    return points
