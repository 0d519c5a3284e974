"""A train's times in the sections that it may use, and on the junctions that none protects."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from checker.encode.system import JointTimes, TrainSystem
from checker.railway.blocking.visit import Move
from checker.railway.course import Course
from checker.railway.motion.time_bounds import Overlap
from checker.railway.network import same_pass
from checker.railway.routes import Routes
from checker.railway.tolerances import floored
from checker.railway.trip import Moment
from checker.solvers.terms import Term
from dsl.model import Train


@dataclass(frozen=True, eq=False)
class SectionHold:
    """A train's time in a section. If it can come that way twice, its time on one link of it."""

    train: Train
    section: int
    used: Term
    claim: Term
    release: Term
    heading: int
    joints: tuple[JointTimes, ...]
    """Along a breakable section that it runs right through."""
    links: tuple[int, ...] = ()
    partial: bool = False
    """The section is breakable, and the train may start or end in it."""
    moves: Mapping[Move, Term] = field(default_factory=dict)


class Passing(NamedTuple):
    """A way over a junction that has a throw time and is itself a border."""

    move: Move
    used: Term
    claim: Term
    clear: Term


def holds_of(system: TrainSystem) -> Iterator[SectionHold]:
    twice, train = _revisited(system), system.train
    groups: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for link in system.steps:
        section, heading = system.links[link].section, system.links[link].heading
        # Along a line a route can only come back the other way, unless it starts and ends there.
        again = section in twice and (not heading or (train.starts and train.ends))
        groups[section, heading, link if again else -1].append(link)
    for (section, heading, single), links in groups.items():
        yield _hold(system, section, heading, links, single >= 0)


def boundary(
    system: TrainSystem, links: list[int] | tuple[int, ...]
) -> tuple[list[int], list[int]]:
    """Those of some links by which a route may come onto them, and those by which it may leave."""
    routes, inside = system.routes, set(links)
    firsts = [i for i in links if i in routes.entries or not inside.issuperset(system.before(i))]
    return firsts, [i for i in links if i in routes.exits or not inside.issuperset(routes.after[i])]


def _hold(
    system: TrainSystem, section: int, heading: int, links: list[int], single: bool
) -> SectionHold:
    terms, steps, inside, routes = system.terms, system.steps, set(links), system.routes
    firsts, lasts = boundary(system, links)
    terms.about("it holds", system.train.name, place=section)
    claim, release = steps[firsts[0]].start.claim, steps[lasts[0]].end.release
    if any(steps[i].start.claim != claim for i in firsts):
        claim = terms.real(f"hold.{len(terms.symbols)}.claim")
        claims = ((steps[i].taken, terms.gap(claim, steps[i].start.claim)) for i in firsts)
        terms.state(terms.implies(*pair) for pair in claims)
    lags = {i: report_lag(routes, i) for i in lasts}
    if any(steps[i].end.release != release or lags[i] for i in lasts):
        release = terms.real(f"hold.{len(terms.symbols)}.release")
        releases = (
            (steps[i].taken, terms.gap(steps[i].end.release, release, lags[i])) for i in lasts
        )
        terms.state(terms.implies(*pair) for pair in releases)
    terminals = routes.entries * system.train.starts + routes.exits * system.train.ends
    partial = bool(heading) and (single or not inside.isdisjoint(terminals))
    line = firsts[:1] if heading and not partial else []
    for link in line:
        line += [i for i in routes.after[link] if i in inside and i not in line]
    joints = (steps[line[0]].start, *(steps[i].end for i in line)) if line else ()
    ways: dict[Move, list[Term]] = defaultdict(list)
    for link, following, move in _moves(system, links):
        if not routes.network.is_open(move.junction):
            ways[move].append(system.follows((link, following)))
    moves = {move: terms.some(taken) for move, taken in ways.items()}
    used = terms.some(steps[i].taken for i in firsts)
    return SectionHold(
        system.train, section, used, claim, release, heading, joints, (*links,), partial, moves
    )


def overlap_hold(system: TrainSystem, course: Course, overlap: Overlap) -> SectionHold:
    """The part of a hold that every run has on the way to a stop."""
    terms, link = system.terms, system.links[overlap.link]
    arrival = system.times[Moment(system.train.name, "arrive", overlap.stop)]
    claim = terms.real(f"overlap.{len(terms.symbols)}.claim")
    terms.about("its overlap holds", system.train.name, place=link.section)
    terms.state([terms.gap(claim, arrival, overlap.seconds)])
    used = system.shares(course, overlap.scope)
    return SectionHold(system.train, link.section, used, claim, arrival, link.heading, ())


def report_lag(routes: Routes, link: int) -> float:
    """The least time from the rear's leaving a link to its release.

    That takes a position report, or the way to the next axle counter on any route.
    """
    train, network, top = routes.train, routes.network, routes.highest_speed
    values, links = network.spec.etcs, network.links
    most = values.report + values.accuracy / top
    if not (most and train.integrity):
        return 0.0
    if train.ends and any(
        links[i].ttd == links[link].ttd for own in routes.berths[-1] for i in own
    ):
        return 0.0  # It may be gone before either.
    ways = [(link, 0.0)]
    for here, seconds in ways:
        target = links[here].target
        if target and network.spec.vertices[target].separates == "ttd":
            most = min(most, seconds)
        elif seconds < most:
            ways += ((i, seconds + links[i].length / top) for i in routes.after[here])
    return floored(most)


def passings_of(system: TrainSystem) -> Iterator[Passing]:
    for link, following, move in _moves(system, list(system.steps)):
        if system.routes.network.is_open(move.junction):
            times = system.steps[following].start.claim, system.steps[link].end.rear
            yield Passing(move, system.follows((link, following)), *times)


def _moves(system: TrainSystem, links: list[int]) -> Iterator[tuple[int, int, Move]]:
    network = system.routes.network
    for link in links if network.throws else ():
        for following in system.routes.after[link]:
            if move := Move.between(network, link, following):
                yield link, following, move


def _revisited(system: TrainSystem) -> set[int]:
    """The sections that some route can leave and come back to, at once or later."""
    after, links = system.routes.after, system.links
    beyond = {link: 1 << links[link].section for link in after}
    order = sorted(after, key=lambda link: system.routes.remaining.get((link, 0), 0.0))
    changed = True
    while changed:
        changed = False
        for link in order:
            known = beyond[link]
            for following in after[link]:
                beyond[link] |= beyond[following]
            changed |= beyond[link] != known
    return {
        links[link].section
        for link, successors in after.items()
        for i in successors
        if not same_pass(links[link], links[i]) and beyond[i] >> links[link].section & 1
    }
