"""A journey laid over the network, and how its faults are worded."""

from checker.witness.fault import Fault, instant
from checker.witness.motion import Motion
from checker.witness.result import Journey
from checker.witness.route import Route, track_name
from dsl.model import Edge, Spec, Train


class Trip:
    """The journey must be traceable."""

    def __init__(self, spec: Spec, train: Train, journey: Journey) -> None:
        self.spec, self.train, self.journey = spec, train, journey
        self.route = Route(spec, journey.route)
        self.motion = Motion(train, journey.run)

    def fault(self, rule: str, time: float, deed: str, why: str, edge: Edge | None = None) -> Fault:
        """Reads "<train> <deed> on <track> at <time>, <why>." By default, where the front is."""
        position = self.motion.front(time)
        edge = edge or self.route.edge_at(position)
        message = f"{self.train.name} {deed} on {track_name(edge)} at {instant(time)}, {why}."
        return Fault(rule, message, (self.train.name,), time, edge, position)
