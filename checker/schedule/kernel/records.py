"""The tables of the kernel. Records refer to each other by index, and `NONE` is no record."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from checker.schedule.model import Charge, Need

NONE = -1
DOWNTIME = -2
"""The job of a booking that cannot be moved."""
MOST_LABELS = 200_000
"""A search that would need more fails."""
HASTE = 1e-4
"""The cost of finishing one unit of time later. It only breaks ties."""


class Arc(NamedTuple):
    """An operation."""

    least: float
    most: float
    penalty: float
    late: bool
    milestone: int
    node: int
    """Where it leads; none if it ends the job."""
    needs: int
    needs_end: int


class Fork(NamedTuple):
    """A choice between operations."""

    choices: int
    choices_end: int
    stage: int
    """The next milestone that lies on every path."""
    to_go: float
    """The least time up to it."""


class Checkpoint(NamedTuple):
    """A milestone of one job. `soonest`, `due` and `elapsed` are set if every path has it."""

    earliest: float
    latest: float
    dwell: float
    charges: int
    charges_end: int
    soonest: float
    due: float
    """No path that keeps all windows is here sooner, or later."""
    elapsed: float
    """The least time since the job began."""
    next_charged: int
    """The first such milestone from this one on that has a cost."""


class HalfLag(NamedTuple):
    """A lag, as one of its two jobs sees it."""

    stage: int
    partner: int
    their_stage: int
    gap: float
    leads: bool


class Task(NamedTuple):
    """A job, with the first index of its rows in each table."""

    node: int
    stages: int
    stages_end: int
    ties: int
    ties_end: int
    steps: int
    room: int
    """It has three paths of up to so many steps: the present one, the one before, and the best."""
    bookings: int
    absence: float


class Tables(NamedTuple):
    """A shop. Nothing in it changes."""

    arcs: list[Arc]
    nodes: list[Fork]
    choices: list[int]
    needs: list[Need]
    stages: list[Checkpoint]
    charges: list[Charge]
    ties: list[HalfLag]
    tasks: list[Task]
    changeovers: list[float]


@dataclass(slots=True)
class Booking:
    """A use of a resource, in a circular list in order of time.

    The booking with the resource's own index is the head of its list, and holds no use.
    """

    claim: float = 0.0
    release: float = 0.0
    job: int = 0
    setting: int = 0
    resource: int = 0
    before: int = 0
    after: int = 0
    shift: float = 0.0
    """In a periodic shop, from these times to those of the job's first copy."""


@dataclass(slots=True)
class Bookmark:
    """For one resource: where the last look at its list ended, and its latest new booking."""

    booking: int = 0
    own: int = 0


@dataclass(slots=True)
class PathStep:
    arc: int = 0
    start: float = 0.0


@dataclass(slots=True)
class Standing:
    """Of one job."""

    steps: int = 0
    """The length of its path. It is 0 if the job is not placed."""
    cost: float = 0.0
    slack: float = 0.0
    """For how long it could be held up at no cost."""
    bookings: int = 0
    alone: float = 0.0
    """Its cost with the shop to itself, once that is known."""
    since: float = 0.0
    """The time of the conflict for which it was evicted."""
    old_steps: int = 0
    old_cost: float = 0.0
    old_slack: float = 0.0
    best_steps: int = 0
    touched: bool = False
    """The present move has changed it."""
    unsaved: bool = False
    """It differs from the best solution."""
    chosen: bool = False
    resistance: int = 0
    epoch: int = 0
    """It has had to be placed so often in this epoch."""


@dataclass(slots=True)
class Label:
    """A job can be at a node at any time from `low` to `high`, at a cost that is linear in it."""

    node: int = 0
    low: float = 0.0
    high: float = 0.0
    cost: float = 0.0
    slope: float = 0.0
    parent: int = 0
    arc: int = 0
    """The operation that leads here from the parent."""
    first: float = 0.0
    last: float = 0.0
    trend: float = 0.0
    """The range of that operation's start, and the slope of the cost over it."""
    only: int = 0
    """If it evicts a job: the one operation that it does so for."""
    victim: int = 0
    evictions: int = 0
    """The nearest label on its path that has a victim."""
    sibling: int = 0
    """The label that was expanded at the same node before it."""


@dataclass(slots=True)
class QueueEntry:
    key: float = 0.0
    label: int = 0


@dataclass(slots=True)
class Expanded:
    """For one node: the last label that was expanded there, if it was in this search."""

    search: int = 0
    label: int = 0


@dataclass(slots=True)
class Registers:
    """The single values of a search."""

    period: float = 0.0
    horizon: float = 0.0
    """No booking that ends at all ends later."""
    random: int = 1
    work: int = 0
    """Operations tried so far."""
    # One search for a path.
    search: int = 0
    labels: int = 0
    queued: int = 0
    toll: float = 0.0
    """On operations drawn at random, so that a job also tries ways that are a little dearer."""
    price: float = 0.0
    """The cost of evicting a job. At 0, none is."""
    rate: float = 0.0
    """The further cost for each unit of time by which that job would have to wait."""
    limit: float = 0.0
    """No path that costs more is looked for."""
    ghost: bool = False
    """It sees no other job."""
    waits: int = 0
    # The lengths of the lists of jobs in the memory.
    waiting: int = 0
    touched: int = 0
    unsaved: int = 0
    # Placing all jobs. An epoch ends when fewer wait than ever before.
    epoch: int = 0
    fewest: int = 0
    stalled: int = 0
    """Insertions in this epoch."""
    patience: int = 0
    # Annealing.
    temperature: float = 0.0
    scale: float = 0.0
    """What a job that is hindered at all loses, on average."""
    lateness: float = 0.0
    """The usual cost of a unit of time."""
    dearest: float = 0.0
    """If the greatest cost is to be minimised: about that."""
    total: float = 0.0
    best: float = 0.0


class Memory(NamedTuple):
    """A solution, and the scratch space of the search for a better one."""

    registers: list[Registers]
    bookings: list[Booking]
    bookmarks: list[Bookmark]
    steps: list[PathStep]
    standings: list[Standing]
    times: list[float]
    """For each stage of a job that is placed."""
    labels: list[Label]
    queue: list[QueueEntry]
    expanded: list[Expanded]
    waiting: list[int]
    touched: list[int]
    unsaved: list[int]
    chosen: list[int]
