"""Runs and their least times, against closed forms."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from checker import parse
from checker.find.drive.driver import Waits, drive
from checker.railway.blocking.holds import Block, holds
from checker.railway.blocking.signalling import Signalling
from checker.railway.motion.blocking_time import least_blocking
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.time_bounds import time_bounds
from checker.railway.problem import problem_of
from tests.lines import line, platform, terminus

STOPPER = platform(400) + "train A: S { enter w speed 20  stop P dwell 30 s  exit e }"


def course_of(text):
    (course,) = problem_of(parse(text)).routes("A").few_courses
    return course


def test_a_limit_binds_until_the_rear_has_left_it():
    course = course_of(line(1000, "500 speed 10", 1000) + "train A: S { enter w exit e }")
    assert course.zones == [(0, 1000, 20), (1000, 1600, 10), (1600, 2600, 20)]
    # Braking and speeding up each take 10 s for 150 m.
    assert course.ceiling.time(2600) - course.ceiling.time(0) == pytest.approx(1700 / 20 + 20 + 60)


def test_a_train_stands_wholly_on_its_platform():
    assert course_of(STOPPER).stands == [(1100, 1400)]


def test_a_section_is_held_from_the_braking_distance_to_the_rear():
    trip = drive(course_of(line(1000, 600, 1000) + "train A: S { enter w exit e }"), Waits())
    section = trip.course.visits[1].section
    found = {
        own.resource: own[1:3]
        for own in holds(trip, Signalling(cuts={section: (200.0,)}), True, True)
    }
    assert found[Block(section, 0)] == pytest.approx((800 / 20, 1300 / 20))
    assert found[Block(section, 1)] == pytest.approx((1000 / 20, 1700 / 20))


def test_routes_leave_out_a_platform_that_is_too_short():
    text = terminus(300, 2).replace("p2 -- b2 300", "p2 -- b2 90") + "train A: S { enter w end T }"
    routes = problem_of(parse(text)).routes("A")
    assert [routes.network.links[berth[-1]].edge for berth in routes.berths[0]] == [("p1", "b1")]


@given(st.floats(0, 1), st.floats(0, 200), st.floats(0, 200))
def test_every_time_bound_admits_a_run_that_stops_anywhere(forward, first, second):
    course = course_of(STOPPER)
    trip = drive(course, Waits(signals={1000.0: first, 1400.0: second}), forward)
    for _, early, late, seconds, call in time_bounds(course, 20.0):
        lead = trip.at(late._replace(train="A")) - trip.at(early._replace(train="A"))
        assert lead >= seconds + (0 if call is None else 30) - 1e-3


def test_a_stop_costs_the_same_wherever_the_train_stands():
    """It loses 10 s in braking and 10 s in starting, and cannot skip the platform in between."""
    course = course_of(STOPPER)
    through = [
        own for own in time_bounds(course, 20.0) if own.call == 0 and own.first.kind != "claim"
    ]

    def position(moment):
        return course.offsets[moment.number] + 100 * (moment.kind == "clear")

    losses = [own.seconds - (position(own.then) - position(own.first)) / 20 for own in through]
    assert max(losses) == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize(
    ("metres", "from_entry", "seconds"),
    [
        # At 10 m/s it claims from 50 m, and needs 10 s and 150 m to reach 20 m/s.
        (2000, math.inf, 10 + (2050 - 150) / 20),
        (2000, 0, 2000 / 20),
    ],
)
def test_the_least_blocking_time(metres, from_entry, seconds):
    found = least_blocking(Dynamics(1.0, 1.0), metres, 20.0, 20.0, from_entry)
    assert seconds - 0.1 < found <= seconds + 1e-9
