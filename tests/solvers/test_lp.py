from concurrent.futures import ThreadPoolExecutor

import highspy

from checker.solvers.clock import Clock
from checker.solvers.lp import Program


def test_highs_keeps_to_one_thread(monkeypatch):
    threads, run = [], highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda highs: threads.append(highs.getOptions().threads) or run(highs)
    )
    program = Program()
    program.cost(x := program.variable(0, 10), -1)
    program.at_most([(x, 2)], 7)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(program.solve, Clock(60)).result().steps == [3.5]
    assert threads == [1]
