"""Witnesses that a driver could drive."""

import pytest

from checker import parse, verify
from checker.find.drive.smoothing import drivable
from checker.railway.blocking.signalling import Signalling
from checker.railway.motion.run import Run
from checker.railway.problem import Schedule, problem_of
from checker.railway.trip import Trip
from checker.search.witnesses import witness
from checker.solvers.clock import Clock
from tests.days import longest_crawl
from tests.lines import line, platform


def test_a_crawl_becomes_a_wait():
    spec = parse(line(900) + "train A: S { enter w at 0 exit e at 1000 }")
    problem = problem_of(spec)
    (course,) = problem.routes("A").few_courses
    crawling = Trip(course, Run([0.0, 1000.0], [0.0, 1000.0], [1.0, 1.0], 1.0), [])
    smooth = drivable(problem, Schedule({"A": crawling}, Signalling()), Clock(60))
    assert longest_crawl(witness(spec, "verify", smooth).trains["A"].run) < 10


@pytest.mark.parametrize("windows", ["arrive 600..", "arrive 100.. depart 900..", "depart 300.."])
def test_arrive_and_depart_are_when_the_wheels_stop_and_start(windows):
    text = f"{platform(100)}train A: S {{ enter w at 0 stop P {windows} dwell 30 exit e }}"
    answer = verify(parse(text))
    journey = answer.trains["A"]
    standing = [time for time, x, speed in journey.run if x > 1099.99 and speed < 1e-6]
    (halt,) = journey.stops
    assert (halt.arrive, halt.depart) == pytest.approx((standing[0], standing[-1]), abs=0.01)
    assert not answer.notes and longest_crawl(journey.run) < 30


def test_a_note_tells_of_a_departure_that_cannot_be_true():
    """A fills the platform, and B holds the line beyond it until 400 s."""
    network = platform(100)
    trains = (
        "train A: S { enter w at 200 stop P depart ..280 exit e }\n"
        "train B: S { enter w at 0 exit e at 400 }"
    )
    (note,) = verify(parse(network + trains)).notes
    assert note.startswith("A moves off from P at 00:06:40 (depart 00:04:") and "`pace`" in note
