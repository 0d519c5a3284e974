"""Bounds on borders where trains spend their slack along one section."""

from random import Random

import pytest

from checker import layout, optimize, parse
from checker.prove.block_counts import border_ranges
from checker.prove.orders import separate
from checker.prove.relaxation import Relaxation, Target
from checker.prove.time_windows import TimeWindows
from checker.railway.blocking.plan import Excerpt
from checker.railway.problem import problem_of
from checker.solvers.clock import Clock
from tests.lines import line


@pytest.mark.parametrize(("ends", "metres", "borders"), [("we", -4, 4), ("we", 4, 5), ("ew", 4, 5)])
def test_a_follower_shares_its_slack_among_the_borders(ends, metres, borders):
    # Braking for t seconds puts off a claim by t, and costs t² / 20 for all later ones. By
    # Lagrange, the best shares of a given slack fall as 1 / (c + k).
    dips = [10 / (2 + k) for k in range(4)]
    slack = sum(t * t / 20 for t in dips)
    won = sum(t + (3 - k) * t * t / 20 for k, t in enumerate(dips))
    length = round(1100 + 4 * 900 + 20 * won + metres, 2)
    running = (length + 100) / 20
    text = line(length) + "".join(
        f"train {name}: S {{ enter {ends[0]} at {start} speed 20"
        f" exit {ends[1]} at ..{start + running + spare:.4f} speed 20 }}\n"
        for name, start, spare in (("A", 0, 0), ("B", 60, slack))
    )
    objective = layout(parse(text), timeout=120).objective
    assert (objective.value, objective.bound) == (borders, borders)


def convoy(random):
    """A section of three tracks, and trains through it with a `?` for each entry and exit time."""
    one, other = random.sample("we", 2)
    text = "border w, e\nttd a, d\n" + "".join(
        f"track {a} -- {b} {random.choice(lengths)} speed {random.choice([15, 25, 40, 40])}\n"
        for a, b, lengths in zip("wabcd", "abcde", [(10, 300), *[(400, 900, 2000)] * 3, (10, 300)])
    )
    text += f"default release {random.choice([0, 0, 4])}\nstation P: b -- c\n"
    for i in range(random.choice([2, 3, 3])):
        stock = (
            f"length {random.choice([50, 200, 400])} speed {random.choice([20, 30, 40])}"
            f" accel {random.choice([0.3, 1, 2])} decel {random.choice([0.5, 1, 2])}"
        )
        extra = random.choice(["", "", "", "", "stop P dwell 10", "allowance 10 %"])
        text += f"train T{i} {{ {stock} enter {one} at ? {extra} exit {other} at ? }}\n"
    return text


def filled(text, windows):
    for window in windows:
        text = text.replace("?", window, 1)
    return parse(text)


@pytest.mark.parametrize("seed", range(3))
def test_the_ranges_hold_the_borders_of_a_schedule_with_nothing_to_spare(seed):
    random = Random(seed)
    text = convoy(random)
    free = filled(text, ["0", "0..", "30..", "0..", "60..", "0.."])
    best = optimize(free, max_vss=random.randint(1, 5), objective="delay", timeout=2)
    times = [best.trains[name].run[end][0] for name in free.trains for end in (0, -1)]
    tight = filled(text, (f"{max(t - 1e-4, 0):.6f}..{t + 1e-4:.6f}" for t in times))
    problem, clock = problem_of(tight, max_vss=len(best.added_vss)), Clock(600)
    with Relaxation(problem, clock) as relaxation:
        plan = relaxation.candidate(Target(), clock).plan
    sections = problem.network.sections
    number = max(range(len(sections)), key=lambda i: sections[i].length)
    offsets = {"a": 0.0}
    for track in tight.tracks[1:4]:
        offsets[track.end] = offsets[track.start] + track.length
    places = sorted(offsets[v.start] + v.at for v in best.added_vss if v.start in "abc")
    windows = TimeWindows(Excerpt.among(plan, plan.courses), clock.check)
    separate(windows, dict.fromkeys(range(len(sections)), 0.0), clock.check)
    assert not windows.settle()
    ranges = border_ranges(windows, number, len(places))
    assert len(ranges) == len(places) + 2
    assert all(low - 0.1 <= at <= high + 0.1 for at, (low, high) in zip(places, ranges[1:]))
