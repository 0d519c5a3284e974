"""The provers in a process of their own, which hears of better schedules and tells of bounds."""

from __future__ import annotations

import contextlib
import threading
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TypeAlias

from checker.railway.problem import Schedule
from checker.search.incumbent import Incumbent
from checker.solvers.clock import Clock, Undecided
from checker.solvers.garbage import seldom_collected
from checker.solvers.threads import detached, in_time
from checker.solvers.worker import Channel, to_parent, worker

Prover: TypeAlias = Callable[[Incumbent, Clock], None]
"""It raises the bound for as long as it can. It may offer the schedules that it comes across."""

_DONE = "done"


def prove_in_turn(best: Incumbent, provers: Sequence[Prover], clock: Clock) -> None:
    for prover in provers:
        with contextlib.suppress(Undecided):
            prover(best, clock)
        clock.check(0)


def prove_elsewhere(best: Incumbent, provers: Sequence[Prover], clock: Clock) -> bool:
    """False if the process has failed, so that the work is still to do."""
    try:
        with worker(__name__) as channel:
            return _converse(channel, best, provers, clock)
    except OSError:
        return False


def _converse(channel: Channel, best: Incumbent, provers: Sequence[Prover], clock: Clock) -> bool:
    known, changed = [best.schedule], best.changed

    def share_network() -> None:
        channel.common = best.problem.network

    def latest() -> Schedule | None:
        schedule = best.schedule
        fresh, known[0] = schedule is not known[0], schedule
        return schedule if fresh else None

    def pass_on(news: Schedule | float, source: str) -> None:
        changed(news, source)
        channel.send(latest)

    def listen() -> bool:
        for message in channel.messages():
            if isinstance(message, BaseException):
                raise message
            if message == _DONE:
                return True
            news, source = message
            if isinstance(news, Schedule):
                known[0] = news
                best.offer(news, source)
            else:
                best.prove(news, source)
        return False

    channel.send(lambda: best.problem.network)
    channel.send(share_network)
    task = best.problem, best.objective, best.schedule, best.bound, provers
    channel.send(lambda: (*task, clock.left))
    best.changed = pass_on
    try:
        return in_time(clock, listen, gives_way_after=0.0)
    finally:
        best.changed = changed


def _serve() -> None:
    channel = to_parent()
    messages = channel.messages()
    channel.common = next(messages)
    *start, provers, seconds = next(messages)
    best, clock = Incumbent(*start), Clock(seconds)

    def tell(news: Schedule | float, source: str) -> None:
        if threading.current_thread() is not listener:
            channel.send(lambda: (news, source))

    def listen() -> None:
        for schedule in messages:
            best.offer(schedule)
        clock.stop()

    best.changed, listener = tell, threading.Thread(target=listen, daemon=True)
    listener.start()
    work: Future[None] = detached(lambda: prove_in_turn(best, provers, clock))
    if error := work.exception():
        error.add_note("".join(traceback.format_tb(error.__traceback__)))
    channel.send(lambda: _DONE if error is None or isinstance(error, Undecided) else error)
    channel.close(wait=True)
    listener.join()


if __name__ == "__main__":
    with seldom_collected():
        _serve()
