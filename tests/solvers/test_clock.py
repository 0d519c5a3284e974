import threading

import pytest

from checker.solvers.clock import Clock, OutOfTime
from checker.solvers.threads import in_time


def test_a_part_spends_its_own_budget_and_that_of_the_whole():
    whole = Clock(1e9).part(work=10)
    part = whole.part(share=0.5)
    part.check(5)
    with pytest.raises(OutOfTime):
        part.check()
    assert (part.left, whole.done) == (0, 6) and whole.left
    with pytest.raises(OutOfTime):
        whole.part(work=100).check(5)


def test_a_call_that_outlasts_its_step_ends_only_itself():
    whole, release = Clock(600), threading.Event()
    with pytest.raises(OutOfTime):
        in_time(whole.step(100), lambda: release.wait(60))
    release.set()
    assert whole.left
