"""Every number that steers the search. None bears on whether an answer is right.

Work is counted in `SECOND`s of one core. The scheduling core, which stands alone, has its own
parameters in `schedule/tuning.py`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from checker.solvers.clock import SECOND

# What the planner offers to the scheduling core.


class Freedom(NamedTuple):
    detour: float
    """Seconds by which a leg's route may be longer than the fastest."""
    paths: int
    """How many of the fastest ways from one signal to the next it may take."""
    waits: bool = False
    """It may wait outside stations and beyond its stops or, if it has a pace, run slower."""
    slower: bool = False
    """It may run slower in any case."""


FREEDOMS = (
    Freedom(30.0, 1),
    Freedom(30.0, 1, waits=True),
    Freedom(60.0, 3, waits=True),
    Freedom(math.inf, 4, waits=True, slower=True),
)
"""A train starts with the first, and gets the next whenever it resists."""
AMPLE_FREEDOM = 2
"""The one that trains get at once for the sake of a cost."""
SLOWER_PACES = (0.2, 0.5, 1.0)
"""As shares of the way down from a train's fastest pace to its slowest."""
LONE_COURSES = 3
"""A train that no staircases suit is offered its own run on so many courses."""
SHORT_BLOCKS = (300.0, 120.0, 40.0)
"""Metres. Such blocks stand in for moving block, and a first layout is swept from them."""
ABSENCE = 1e6
"""The cost of leaving a train out, beside that of a second."""
PATIENCE = 30
"""Insertions with no further train placed that make a jam."""

# Deciding.

JAM_EFFORT = 25
"""A jam of n trains is given up after about this many times n² insertions."""
NEIGHBOURHOODS = (0, 2, 4, 7, 11, 16, 24, 36)
"""How many other trains may move to make room for one, at each try."""
MORE_DRIVEN = 8
"""For each train whose staircases are late, so many of the nearest are driven freely with it."""
WORTH_DRIVING = 400.0
"""Seconds by which staircases may be late on average, for free driving to be tried."""
WORTH_RETIMING = 60.0
"""Seconds by which greedy runs may be late in all, for a linear program to be tried."""
RETIMED_AT_ONCE = 6
"""Of more trains, retiming starts with just those in breach."""
LARGEST_FORMULA = 25_000
"""Links of all trains together. A formula or a linear program for more would fill the memory."""
EAGER_PAIRS = 70
"""The formula keeps up to this many pairs of trains apart from the start, not once they meet."""
LONGEST_CONVOY = 6
"""The positions of borders are narrowed for plans of this many trains at most."""
SPLIT_ROUNDS = (0.6 * SECOND, 3 * SECOND, 15 * SECOND, 100 * SECOND, math.inf)
"""The work for each way to divide platforms, closed sections and rings."""
REFUTATION_EFFORTS = (1, 8, 64)
"""How hard a plan's refutation is tried, on the first pass over the plans and on later ones."""
REVIEW = 0.3 * SECOND
"""The work for a try at refuting a plan while it is still being retimed."""

# Placing borders.

THINNING_TRIES = 12
"""Failures in each section after which none of its borders is tried again."""
MOST_RETIMED = 24
"""Trains in one linear program."""

# Improving and bounding.

WORTH_MORE_TURNS = 0.05
"""A move gets more turns if it gains this share of what is left down to the bound."""
WORTH_POLISHING = 0.05
"""A schedule from the core is retimed if it is within this share of the best."""
FRUITLESS_CYCLES = 4
"""Cycles of annealing with no gain, beyond one for every few trains, before it ends."""
FRUITLESS_LAYOUTS = 25
STEP_ROUNDS = (0.7 * SECOND, 3 * SECOND, 12 * SECOND, 50 * SECOND)
"""The work for each value of a period or a buffer that is tried, or for each further train."""
LONE_PRECISION = 0.1
"""Seconds to which the least times of a service are proved."""
LARGEST_GROUP = 16
"""Of the trains whose cost is bounded together, unless they are all."""
NEARLY_PROVED = 3
"""With no more borders than this above the bound, the prover first tries to close the whole gap."""
SHARED_CORE = 0.5
"""Seconds for which the prover shares the finders' core, before it gets a process of its own."""
STALEMATE = 0.4
"""With no move left, a prover gets this share of the time-out, and twice its time so far."""
FINISHING = 0.05
"""The share of the time-out that is kept for smoothing runs and rounding borders."""
