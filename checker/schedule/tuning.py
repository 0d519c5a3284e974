"""The parameters of the scheduling core. They were chosen on DISPLIB, by random search.

Costs here are multiples of the *scale*: what a job that is hindered at all loses, on average.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    hottest: float = 2.0
    coldest: float = 0.1
    """The temperatures at the start and at the end of a cycle of annealing."""
    neighbours: float = 0.7
    """How many jobs are taken out with the first, on average."""
    evictions: float = 10.0
    """How many insertions of a move may evict other jobs, on average."""
    price: float = 0.5
    """For each job that is evicted."""
    rate: float = 1.1
    """For the time that a victim would have to wait, as a multiple of its usual cost."""
    spread: float = 3.0
    """Each move draws its price and its rate from a range with this natural logarithm."""
    leniency: float = 0.4
    """By how much a path may be dearer than the move can afford, since its prices are guesses."""
    detours: float = 0.6
    """The share of moves in which some operations have a toll, after a fruitless cycle."""
    toll: float = 0.5
    """The highest."""
    growth: float = 3.0
    """Each cycle has this many times the work of the one before."""


FILLING = Tuning(neighbours=1.5, price=3.0)
"""For a shop with more jobs than fit, where one that is evicted may find no other place."""
