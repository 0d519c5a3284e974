"""The whole problem as one formula. It admits every real run, so unsat is a proof."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise, zip_longest

from checker.encode.clashes import clashes
from checker.encode.motion import motion_facts
from checker.encode.period import Period, first_copies
from checker.encode.separation import Separation
from checker.encode.system import TrainSystem
from checker.encode.turnrounds import turnround_facts
from checker.railway.blocking.handover import Precedence, turnrounds
from checker.railway.blocking.plan import Excerpt, Plan
from checker.railway.course import Course
from checker.railway.motion.time_bounds import scope_of_legs
from checker.railway.objective import Cap, Cost
from checker.railway.parts import whole
from checker.railway.problem import Problem
from checker.railway.rules import (
    Before,
    Happens,
    Rule,
    Several,
    Takes,
    grounds,
    normal_form,
    request_moment,
)
from checker.railway.tolerances import RESOLUTION
from checker.railway.trip import Moment
from checker.solvers.terms import Term, Terms, Values, exact
from dsl.model import Event

_PER_FACT, _PER_TRAIN = 2.5, 40
"""The work that each counts for."""


class Formula:
    """It starts with each train on its own, and learns of meetings and rare courses on demand."""

    def __init__(self, problem: Problem, check: Callable[[float], None]) -> None:
        self.problem, self.terms, self._check = problem, Terms(), check
        self.systems: dict[str, TrainSystem] = {}
        self.period = Period(self.terms, problem.network)
        self.separation = Separation(self.terms, problem, self.systems, self.period)
        self._known: set[Course] = set()
        self._excesses: dict[Cost, Term] = {}
        for i, name in enumerate(problem.trains):
            check(_PER_TRAIN)
            self.systems[name] = TrainSystem(self.terms, problem.routes(name), f"train{i + 1}")
            self._state(self.systems[name].facts())
            self.separation.enrol(name)
            for course in problem.routes(name).few_courses:
                self.learn_motion(course)
        self._rule = normal_form(problem.condition)
        for rule, condition in zip_longest(problem.rules, problem.conditions):
            self.terms.about("required:" if rule else "a `via`", place=rule.name if rule else "")
            self._state([self._holds(normal_form(condition))])
        self._state(self._twins_in_order())
        for system in self.systems.values():
            if (source := system.train.formed_from) is not None and source in self.systems:
                self.terms.about("they have the same vehicles", source, system.train.name)
                self._state(turnround_facts(self.systems[source], system))
        if problem.network.period:
            self.terms.about("the earliest copy that keeps its requests counts as the first")
            self._state(first_copies(self.terms, problem, self.systems))
            for name in self.systems:
                self.separation.keep_apart(name, name, 1)

    def _state(self, facts: Iterable[Term]) -> None:
        for fact in facts:
            self._check(_PER_FACT)
            self.terms.state([fact])

    def _twins_in_order(self) -> Iterator[Term]:
        terms = self.terms
        for twins in self.problem.twins:
            for first, then in pairwise(self.systems[name] for name in twins):
                terms.about("they are alike, so may go in turn", first.train.name, then.train.name)
                in_turn = terms.every((first.runs, terms.gap(first.enter, then.enter)))
                yield terms.implies(then.runs, in_turn)

    def _holds(self, rule: Rule) -> Term:
        terms = self.terms
        match rule:
            case Happens(event, truth):
                happens = self._event(event)[0]
                return happens if truth else terms.negation(happens)
            case Takes(train, vertex, truth):
                takes = self.systems[train].takes(vertex) if train in self.systems else terms.false
                return takes if truth else terms.negation(takes)
            case Before(first, then, gap, strict):
                (one, early), (other, late) = self._event(first), self._event(then)
                return terms.every((one, other, terms.gap(early, late, gap, strict)))
            case Several(every, parts):
                return (terms.every if every else terms.some)(map(self._holds, parts))

    def _event(self, event: Event | None) -> tuple[Term, Term]:
        """Whether it happens, and when."""
        terms = self.terms
        if event is None or event.train not in self.systems:
            return terms.false if event else terms.true, terms.zero
        system = self.systems[event.train]
        if event.kind != "pass":
            moment = request_moment(event, system.train)
            return (system.runs, system.times[moment]) if moment else (terms.false, terms.zero)
        ways, first = system.passes[event.place], terms.real(f"pass.{len(terms.symbols)}")
        happens = terms.some(taken for taken, _ in ways)
        attained = terms.some(terms.every((taken, terms.gap(at, first))) for taken, at in ways)
        terms.state(terms.implies(taken, terms.gap(first, at)) for taken, at in ways)
        terms.state([terms.implies(happens, attained)])
        return happens, first

    def learn_motion(self, course: Course) -> bool:
        """State the bounds for a course, unless that has been done."""
        if course in self._known:
            return False
        self._known.add(course)
        self.terms.about("it can speed up, brake and run only so fast", course.train.name)
        self._state(motion_facts(self.systems[course.train.name], course, self.problem.divisible))
        if course.drivable and not course.tight_loop:
            self.separation.learn_overlaps(course)
        return True

    @property
    def known_courses(self) -> int:
        return len(self._known)

    def _courses_in(self, values: Values) -> dict[str, Course]:
        running = (item for item in self.systems.items() if self.terms.value(item[1].runs, values))
        return {name: system.course_in(values) for name, system in running}

    def courses_of(self, values: Values) -> Term:
        """The trains that run in a model keep their routes and berths."""
        return self.terms.every(
            self.systems[name].keeps_to(course, scope_of_legs(course, 0, len(course.berths)))
            for name, course in self._courses_in(values).items()
        )

    def plan_in(self, values: Values) -> Plan | None:
        """The plan of a model; None if it had to learn more first."""
        terms, courses = self.terms, self._courses_in(values)
        learnt = [self.learn_motion(course) for course in courses.values()]
        for meeting in clashes(self.separation, courses, values):
            self._check(_PER_TRAIN)
            learnt.append(self.separation.keep_apart(*meeting))
        if self.problem.network.period:
            learnt += self._learn_laps(courses, values)
        if any(learnt):
            return None

        def when(moment: Moment) -> float:
            return float(terms.value(self._time(moment, courses), values))

        def holds(precedence: Precedence) -> bool:
            first, then = (terms.value(self._time(m, courses), values) for m in precedence[:2])
            lead = then - first - exact(precedence.gap)
            return lead > 0 if precedence.strict else lead >= 0

        rules = grounds(self._rule, courses, holds) or ()
        return Plan.ordered(courses, when, rules, float(self.period.value(values)))

    def _learn_laps(self, courses: Mapping[str, Course], values: Values) -> Iterator[bool]:
        """Of the closures that a model runs into, and of its turnrounds."""
        for name, course in courses.items():
            yield self.separation.keep_out(name, course, values)
        for before, after in turnrounds(courses):
            times = self.systems[before].exit, self.systems[after].enter
            if fact := self.period.whole_periods(*times, values):
                self.terms.about("a turnround spans whole periods", before, after)
                self._state([self.terms.implies(self.systems[after].runs, fact)])
                yield True

    def _time(self, moment: Moment | None, courses: Mapping[str, Course]) -> Term:
        if moment is None:
            return self.terms.zero
        return self.systems[moment.train].time(courses[moment.train], moment)

    def follows(self, excerpt: Excerpt) -> Term:
        """It is true only of runs that keep to the excerpt."""
        courses, terms = excerpt.courses, self.terms
        scopes = {name: scope_of_legs(courses[name], *legs) for name, legs in excerpt.legs.items()}
        ways = (self.systems[name].keeps_to(courses[name], own) for name, own in scopes.items())
        orders = (self.separation.order(*pair, courses) for pair in excerpt.successions)
        precedences = (
            terms.gap(self._time(first, courses), self._time(then, courses), gap, strict)
            for first, then, gap, strict in excerpt.precedences
        )
        return terms.every((*ways, *orders, *precedences))

    def borders_at_most(self, count: float, sections: Iterable[int] | None = None) -> Term:
        """In all, or in some sections. Those count even if no train needs a border there."""
        separation = self.separation
        sections = separation.added if sections is None else sorted(sections)
        added = self.terms.sum((1, separation.borders_in(section)) for section in sections)
        return self.terms.gap(added, self.terms.zero, -count)

    def optional_at_least(self, count: int) -> Term:
        optional = [own.runs for name, own in self.systems.items() if name in self.problem.wanted]
        return self.terms.at_least(count, optional)

    def cost_at_most(self, cap: Cap, names: Iterable[str]) -> Term:
        groups: dict[str, list[Cost]] = defaultdict(list)
        for name in names:
            group = whole(name) if cap.objective.worst else ""
            groups[group] += cap.objective.costs(self.systems[name].train)
        # The limit is rounded, and must not be rounded down.
        return self.terms.every(
            self._within(own, cap.limit + RESOLUTION) for own in groups.values()
        )

    def _within(self, costs: list[Cost], limit: float) -> Term:
        terms, parts = self.terms, list[tuple[float, Term]]()
        for cost in costs:
            if cost.linear:
                first, then = self._ends_of(cost)
                parts += [(cost.weight, then), (-cost.weight, first)]
                limit += cost.weight * cost.free
            else:
                parts.append((cost.weight, self._excess(cost)))
        return terms.gap(terms.sum(p for p in parts if p[1] is not terms.zero), terms.zero, -limit)

    def _ends_of(self, cost: Cost) -> list[Term]:
        return [self.systems[m.train].times[m] if m else self.terms.zero for m in cost[:2]]

    def _excess(self, cost: Cost) -> Term:
        """At least the seconds that are charged. It is bounded from below only."""
        if cost not in self._excesses:
            terms, (first, then) = self.terms, self._ends_of(cost)
            excess = self._excesses[cost] = terms.real(f"excess.{len(terms.symbols)}")
            charged = terms.sum([(1, then), (-1, first)])
            terms.state([terms.gap(terms.zero, excess), terms.gap(charged, excess, -cost.free)])
        return self._excesses[cost]
