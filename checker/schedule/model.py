"""A blocking job shop with alternative routes, and its solutions.

A job takes one path through an acyclic graph of operations. Each operation starts when the one
before it ends, so a job that waits keeps its resources: that is what *blocking* means.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

TOUCHING = 2e-6
"""By so much two uses of a resource may overlap, or a window be missed: it is only rounding."""
ANY_SETTING = -1
"""It differs from every setting, itself included."""


class Need(NamedTuple):
    """An operation has a resource to itself, from `claim` after its start to `release` after its
    end. Either offset may be negative."""

    resource: int
    claim: float = 0.0
    release: float = 0.0
    setting: int = 0
    """Between two uses with different settings, the resource needs its changeover time."""


class Operation(NamedTuple):
    least: float
    most: float
    """Its duration lies between these."""
    successors: tuple[int, ...]
    """The choices for the next one. They come later in the list. With none, the job is done."""
    milestone: int = -1
    """Which of the job's milestones its start is, if any. They are numbered along each path."""
    penalty: float = 0.0
    """It is taken only if it finishes the job this much sooner, at the same cost."""
    late: bool = False
    """At the same cost, it starts as late as it can."""


class Charge(NamedTuple):
    """A piecewise linear cost of a milestone's time t.

    It is `early * (threshold - t)` before the threshold, and `step + late * (t - threshold)` from
    there on. Only at a job's first milestone may a rate be negative, and a later one must make up
    for it.
    """

    threshold: float = 0.0
    late: float = 0.0
    early: float = 0.0
    step: float = 0.0


class Milestone(NamedTuple):
    earliest: float = 0.0
    latest: float = math.inf
    dwell: float = 0.0
    """The operation that starts here lasts this much longer at least."""
    charges: tuple[Charge, ...] = ()


@dataclass(frozen=True, eq=False)
class Routing:
    """Ways through the shop, for any number of jobs. Operation 0 begins each, at milestone 0."""

    operations: Sequence[Operation]
    needs: Sequence[Sequence[Need]]
    """For each operation."""


class Job(NamedTuple):
    routings: Sequence[Routing]
    """It takes a path of any one of them. They must agree on which milestones can be skipped."""
    milestones: Sequence[Milestone]
    absence: float = math.inf
    """The cost of leaving it out."""


class Lag(NamedTuple):
    """A milestone of one job comes at least `gap` after one of another, if both are placed."""

    first: int
    first_milestone: int
    then: int
    then_milestone: int
    gap: float


class Downtime(NamedTuple):
    resource: int
    start: float
    end: float


@dataclass(frozen=True)
class Shop:
    jobs: Sequence[Job]
    changeovers: Sequence[float]
    """One for each resource."""
    lags: Sequence[Lag] = ()
    downtimes: Sequence[Downtime] = ()
    period: float = 0.0
    """If there is one, every job and downtime repeats with it for ever."""
    worst: bool = False
    """The greatest cost of a job counts, and not their sum."""

    @property
    def routings(self) -> list[Routing]:
        """Each once."""
        return list(dict.fromkeys(own for job in self.jobs for own in job.routings))


class Placement(NamedTuple):
    """The operations that a job takes, from one of its routings."""

    routing: int
    operations: tuple[int, ...]
    starts: tuple[float, ...]
    """The last operation takes its least time."""


Solution: TypeAlias = Mapping[int, Placement]
"""For each job that is placed."""
