"""An explanation may say little, but what it says is so."""

import pytest

from checker import parse, verify
from checker.explain import operations
from checker.prove.relaxation import Relaxation
from checker.search import refinement
from tests.lines import line, terminus

SHUTTLE = (
    "track a -- b 200\ntrack b -- c 2000\ntrack c -- d 200\nttd b, c\n"
    "station A: a -- b\nstation D: c -- d\nstock S { length 100 speed 20 accel 1 decel 1 }\n"
)
TURN = terminus() + (
    "period 20 min\ntrain In: S { enter w  end T arrive 600 }\n"
    "train Out: S { start T from In depart 750 dwell 5 min  exit w }\n"
)


def reasons(text):
    return " ".join(verify(parse(text)).conflict.reasons)


def test_a_train_that_must_come_earlier_is_not_sent_to_midnight():
    """B blocks the line for 55 s, and must be out of it when A enters."""
    trains = (
        "train A: S { enter w at 20:00 speed 20  exit e at ..20:00:55 }\n"
        "train B: S { enter w at 19:59:40..  exit e at ..20:00:35 }\n"
    )
    repair = verify(parse(line(1000) + trains)).conflict.repair
    assert 0 < sum(abs(widening.seconds) for widening in repair.widenings) <= 2 * 35


def test_the_time_to_turn_is_that_between_the_windows():
    assert reasons(TURN) == "Out, which starts from In, needs 5 min to turn at T and has 2:30."


def test_an_undecided_step_gives_no_time_to_turn(monkeypatch):
    quicker = operations._quicker

    def only_with_no_dwell(problem, before, after, share, clock):
        return None if share else quicker(problem, before, after, share, clock)

    monkeypatch.setattr(operations, "_quicker", only_with_no_dwell)
    assert reasons(TURN).endswith("needs 5 min to turn at T and has less.")


def test_a_train_that_takes_over_from_itself_names_its_turn():
    train = "start A from R depart 0:05 dwell 4 min  stop D reverse  end A arrive 0:13"
    text = reasons(f"{SHUTTLE}period 10 min\ntrain R: S {{ {train} }}")
    assert text == "R needs 4 min to turn at A and has 2 min."


def test_the_period_is_not_blamed_for_a_train_that_is_too_slow():
    train = "start A from R depart 600  stop D arrive ..650 reverse  end A"
    text = reasons(f"{SHUTTLE}period 1 h\ntrain R: S {{ {train} }}")
    assert "needs at least" in text
    assert "repeat" not in text


def test_a_train_that_stands_in_the_bay_meets_nobody_head_on():
    trains = (
        "train Out: S { start T depart 600 dwell 600  exit w }\n"
        "train In: S { enter w  stop T arrive ..300 reverse  exit w }\n"
    )
    text = reasons(terminus() + trains)
    assert "platform of T" in text
    assert "head-on" not in text


def test_a_train_with_no_earliest_time_runs_next_to_the_one_that_it_forms():
    trains = (
        "train Up: S { start A from Down  end D }\n"
        "train Down: S { start D from Up depart 9:00  end A }\n"
    )
    runs = verify(parse(f"{SHUTTLE}period 15 min\n{trains}")).trains
    assert runs["Up"].run[-1][0] == pytest.approx(runs["Down"].run[0][0], abs=1e-3)


@pytest.mark.parametrize(("shortfall", "cause"), [(0.01, "margin is too thin"), (90, "gave up")])
def test_a_thin_margin_is_blamed_only_if_the_runs_came_near(monkeypatch, shortfall, cause):
    schedule = refinement.Refinement._schedule

    def failing(*arguments):
        retimed = schedule(*arguments)
        retimed.kept, retimed.shortfall = False, shortfall
        return retimed

    monkeypatch.setattr(refinement.Refinement, "_schedule", failing)
    spec = parse(line(1000) + "train A: S { enter w  exit e }\nrequire A.exit > A.enter + 500")
    answer = verify(spec)
    assert answer.verdict == "unknown"
    assert cause in answer.notes[0]


def test_a_refuted_spec_that_has_a_run_is_a_bug_and_gets_no_empty_repair(railcheck, monkeypatch):
    """The formula is made to refute whatever has a deadline."""
    candidate = Relaxation.candidate

    def unsound(self, *arguments, **options):
        due = any(train.exit.time.high < 1e4 for train in self.problem.trains.values())
        return None if due else candidate(self, *arguments, **options)

    monkeypatch.setattr(Relaxation, "candidate", unsound)
    with open("a.rail", "w") as file:
        file.write(line(1000) + "train A: S { enter w at 0  exit e at ..5000 }\n")
        file.write("require A.exit > A.enter + 500\n")
    status, _, err = railcheck("verify", "a.rail")
    assert status == 70
    assert "refuted, and yet" in err
