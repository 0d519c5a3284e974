"""How far before an end of authority a supervised train must stay, and how fast it may be there.

Speeds are those of a train in slow motion. `replay` has its own derivation of the curves.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from checker.railway.caching import cached
from checker.railway.motion.curved import Profile
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import Corner
from checker.railway.motion.rates import Steps
from checker.railway.motion.run import Run
from checker.railway.motion.slopes import Slope, backward
from checker.railway.tolerances import CHORD, FEEBLE, INSTANT, SETTLED, TOUCH
from dsl.brake_model import brakes_of
from dsl.model import BrakeData, EtcsValues, Points, SimpleBrakes

_SAMPLED = 0.05
"""Metres per second. A braking run is looked at this often, which misses under a millimetre."""
_FAR = 1e9


class EndOfAuthority(NamedTuple):
    place: float
    overlap: float = 0.0


class Supervision:
    """Of one train on the gradients of its way. With a `uniform` one, that holds everywhere."""

    def __init__(
        self,
        data: BrakeData,
        values: EtcsValues,
        train: tuple[float, float, float],
        profile: Profile,
        uniform: float = 0.0,
    ) -> None:
        """`train` has its length, its top speed and its allowance."""
        self._data, self._values, self._train, self._profile = data, values, train, profile
        self._length, self.top, self._slower = train[0], train[1], 1 + train[2]
        self._uniform, self.release = uniform, values.release_speed / self._slower
        self._curve = lru_cache(1024)(self._curve_to)
        self._samples = WeakKeyDictionary[Run, tuple[list[float], list[float]]]()

    def _on(self, pick: Callable[[list[float]], float]) -> Supervision:
        gradient = pick([self._uniform, *(own for _, own in self._profile)])
        return supervision_of(self._data, self._values, self._train, (), gradient)

    @cached
    def at_best(self) -> Supervision:
        """With the longest overlap, no distance on this way is shorter than its."""
        return self._on(max)

    @cached
    def at_worst(self) -> Supervision:
        """With no overlap, no distance on this way is longer than its."""
        return self._on(min)

    def distance(self, end: EndOfAuthority, speed: float) -> float:
        """D(v). It is nothing at the release speed or below."""
        if speed <= self.release + SETTLED:
            return 0.0
        return self._curve(end if self._profile else (0.0, end.overlap))(speed * self._slower)

    def _curve_to(self, end: tuple[float, float]) -> Callable[[float], float]:
        data, values, (place, overlap) = self._data, self._values, end
        if isinstance(data, SimpleBrakes):
            return lambda speed: speed * (speed / (2 * data.decel) + data.reaction)
        brakes = brakes_of(data, self._length, values)
        emergency = self._stopping(brakes.safe, brakes.rotating, place + overlap)
        service = self._stopping(brakes.service, brakes.rotating, place)
        warned = 4 + brakes.service_time * values.service_brake
        if values.curve == "indication":
            warned += max(0.8 * brakes.service_time, 5) + 4

        def distance(speed: float) -> float:
            fastest = speed + (2 / 3.6 + max(speed - 30 / 3.6, 0) / 47) * values.speed_error
            intervenes = emergency(fastest) + fastest * brakes.emergency_time
            return max(service(speed), intervenes + values.accuracy - overlap) + speed * warned

        return distance

    def _stopping(
        self, steps: Points, rotating: float | None, target: float
    ) -> Callable[[float], float]:
        """The distance to a stand at a target, by the speed."""
        places, gradients = [x for x, _ in self._profile], [own for _, own in self._profile]
        marks = sorted(
            {x + rear for x in places for rear in (0, self._length) if x + rear < target}
        )

        def slopes() -> Iterator[Slope]:
            for end, start in pairwise([target, *reversed(marks), target - _FAR]):
                front = max((start + end) / 2, end - 1)
                under = slice(
                    bisect_right(places, front - self._length), bisect_right(places, front) + 1
                )
                lowest = min([self._uniform, *gradients][under])
                pull = 9.81 * lowest / (rotating or (1.15 if lowest > 0 else 1.02))
                rates = [max(rate + pull, FEEBLE) for _, rate in steps]
                yield Slope(start, end, Steps([*(v * v / 2 for v, _ in steps), math.inf], rates))

        xs, energies = zip(*backward(0.0, slopes()))

        def distance(speed: float) -> float:
            i = min(max(bisect_left(energies, energy := speed * speed / 2), 1), len(xs) - 1)
            share = (energy - energies[i - 1]) / (energies[i] - energies[i - 1])
            return float(target - xs[i - 1] + share * (xs[i - 1] - xs[i]))

        return distance

    def roof(self, end: EndOfAuthority, dynamics: Dynamics, side: int) -> list[Corner]:
        """The highest speed at each place with which an end of authority can be used.

        Its straight pieces lie just inside the curve if `side` is 1, and can be driven. If it is -1
        they lie just outside, and no run is faster.
        """

        def short(speed: float) -> float:
            return self.distance(end, max(speed, self.release + 2 * SETTLED))

        speeds, todo = [self.release], [max(self.top, self.release)]
        while todo:
            low, high = speeds[-1], todo[-1]
            middle = math.sqrt((low * low + high * high) / 2)
            bend = abs(short(middle) - (short(low) + short(high)) / 2)
            if high - low > 3.0 or (bend > CHORD / 2 and high - low > _SAMPLED / 10):
                todo.append(middle)
            else:
                speeds.append(todo.pop())
        corners = [(end.place, self.release)]
        for speed in speeds:
            (x, slower), place = corners[-1], end.place - short(speed) - side * CHORD
            rate, known = dynamics.decel, math.inf
            while rate < known:  # A longer piece may reach a gradient on which it brakes worse.
                place, known = min(place, x - (speed**2 - slower**2) / (2 * rate)), rate
                if side > 0 and not dynamics.steady_brakes:
                    rate = _weakest(dynamics, (place, x), (slower, speed))
            corners.append((place, speed))
        return corners[::-1]

    def _looks_at(self, run: Run) -> tuple[list[float], list[float]]:
        """Times between which a run cannot lose and regain an end of authority.

        With each comes a place up to which none can have been lost so far.
        """
        if run not in self._samples:
            times = [run.ts[0]]
            for (t0, v0), (t1, v1) in pairwise(zip(run.ts, run.vs)):
                floor = max(v1, self.release + 2 * SETTLED)
                count = math.ceil((v0 - floor) / _SAMPLED)
                shares = ((v0 - floor) * i / count / (v0 - v1) for i in range(1, count + 1))
                times += [*(t0 + (t1 - t0) * share for share in shares), t1]
            most, anywhere = self.at_worst.distance, EndOfAuthority(0.0)
            reach = (x + most(anywhere, speed) for x, speed in map(run.state, times))
            self._samples[run] = times, list(accumulate(reach, max))
        return self._samples[run]

    def loses(self, run: Run, end: EndOfAuthority, since: float, until: float) -> float:
        """When a run first is too near for its speed, or else `until`."""

        def lack(time: float) -> float:
            x, speed = run.state(time)
            return x + self.distance(end, speed) - end.place - TOUCH

        if until <= since or lack(since) > 0:
            return min(since, until)
        times, reach = self._looks_at(run)
        for i in range(max(bisect_right(reach, end.place), bisect_right(times, since)), len(times)):
            low, high = max(times[i - 1], since), min(times[i], until)
            if (beyond := lack(high)) > 0:
                return _root(lack, low, high, lack(low), beyond)
            if high == until:
                break
        return until


def _weakest(dynamics: Dynamics, places: tuple[float, float], speeds: tuple[float, float]) -> float:
    """The least deceleration between two places and two speeds."""
    marks = [places[0], *(x for x in dynamics.changes if places[0] < x < places[1]), places[1]]
    middles = np.array([(a + b) / 2 for a, b in pairwise(marks)])
    low, high = (np.full(len(middles), speed) for speed in speeds)
    return max(float(dynamics.limits(middles, low, high)[1].min()), FEEBLE)


def _root(
    value: Callable[[float], float], low: float, high: float, below: float, above: float
) -> float:
    """The last time before a value turns positive. It may do so by a jump."""
    for step in range(60):
        share = below / (below - above) if step % 3 < 2 else 0.5
        middle = low + (high - low) * min(max(share, 1e-3), 1 - 1e-3)
        if (here := value(middle)) > 0:
            high, above = middle, here
        else:
            low, below = middle, here
        if high - low < INSTANT or below > -TOUCH:
            break
    return low


supervision_of = lru_cache(4096)(Supervision)
