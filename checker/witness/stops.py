"""The rules for stops, and for trains that start, end, reverse or take over at one."""

from collections.abc import Iterator, Mapping

from checker.witness.fault import Fault, instant, missed_by
from checker.witness.motion import TOLERANCE
from checker.witness.result import Halt
from checker.witness.trip import Trip
from dsl.model import Edge, Spec, Stop
from dsl.words import counted, listed, number, periods_on


def stop_faults(trips: list[Trip]) -> Iterator[Fault]:
    train = trips[0].train
    made = [halt.station for trip in trips for halt in trip.halts if not halt.extra]
    wanted = [stop.station for stop in train.stops]
    if made != wanted:
        did, must = (f"at {listed(names)}" if names else "nowhere" for names in (made, wanted))
        yield Fault("stop", f"{train.name} stops {did}, but must stop {must}.", (train.name,))
        return
    if len(trips) != 1 + (reversals := sum(stop.reverse for stop in train.stops)):
        message = f"{train.name} makes {counted(len(trips) - 1, 'reversal')}, but must make"
        yield Fault("reverse", f"{message} {reversals}.", (train.name,))
        return
    ready, before = trips[0].motion.start, "it enters"
    requests = iter(train.stops)
    for trip, onward in zip(trips, [*trips[1:], None]):
        stop = None
        for halt in trip.halts:
            if halt.station not in trip.spec.stations:
                message = f"{train.name} stops at {halt.station}, which is no station."
                yield Fault("stop", message, (train.name,))
                return
            stop = Stop(halt.station) if halt.extra else next(requests)
            if halt.arrive < ready - TOLERANCE:
                yield trip.fault(
                    "stop", halt.arrive, f"arrives at {stop.station}", f"before {before}"
                )
            yield from _times(
                trip, halt, stop, (onward if stop.reverse and onward else trip).motion.end
            )
            yield from _standstill(trip, halt)
            ready, before = halt.depart, f"it leaves {stop.station}"
        if onward and stop and stop.reverse:
            yield from _reversal(trip, trip.halts[-1], onward)
        elif onward:
            yield trip.fault(
                "reverse", trip.motion.end, "reverses", "but not at a stop that says so"
            )
            return
    yield from _terminals(trips[0], trips[-1])


def _times(trip: Trip, halt: Halt, stop: Stop, end: float) -> Iterator[Fault]:
    leaves = f"leaves {stop.station}"
    if missed := missed_by(halt.arrive, stop.arrive, instant, "earliest", "latest"):
        yield trip.fault("arrive", halt.arrive, f"arrives at {stop.station}", missed)
    if missed := missed_by(halt.depart, stop.depart, instant, "earliest", "latest"):
        yield trip.fault("depart", halt.depart, leaves, missed)
    if (dwell := halt.depart - halt.arrive) < stop.dwell - TOLERANCE:
        why = f"after {number(dwell)} s, but must dwell {number(stop.dwell)} s"
        yield trip.fault("dwell", halt.depart, leaves, why)
    if halt.depart > end + TOLERANCE:
        yield trip.fault("stop", halt.depart, leaves, "after it has exited")


def _moving(trip: Trip, station: str, start: float, end: float) -> Iterator[Fault]:
    time, _, speed = trip.motion.fastest(start, end)
    if speed > TOLERANCE:
        why = f"but should be standing at {station}"
        yield trip.fault("stop", time, f"runs at {number(speed)} m/s", why)


def _standstill(trip: Trip, halt: Halt) -> Iterator[Fault]:
    motion, route = trip.motion, trip.route
    if faults := list(_moving(trip, halt.station, halt.arrive, halt.depart)):
        yield from faults
        return
    rear, front = motion.rear(halt.arrive) + TOLERANCE, motion.front(halt.depart) - TOLERANCE
    platform = _platform(trip, halt)
    outside = [edge for edge in route.edges_between(rear, front) if edge not in platform]
    if outside or rear < 0 or front > route.length:
        why = f"not wholly inside {halt.station}"
        yield trip.fault("platform", halt.arrive, "stands", why, next(iter(outside), None))


def _platform(trip: Trip, halt: Halt) -> frozenset[Edge]:
    """A train that takes over vehicles may face against the station's direction."""
    edges = trip.spec.stations[halt.station].edges
    turned = trip.train.formed_from is not None and not trip.before and halt is trip.halts[0]
    return edges | {(end, start) for start, end in edges} if turned else edges


def _terminals(first: Trip, last: Trip) -> Iterator[Fault]:
    """The times of a start and an end are those of the run, and the route goes no further."""
    train, stations = first.train, first.spec.stations
    if train.starts:
        halt, edge = first.halts[0], first.route.edges[0]
        if halt.extra or abs(halt.arrive - first.motion.start) > TOLERANCE:
            why = f"but stands at {train.stops[0].station} only from {instant(halt.arrive)}"
            yield first.fault("start", first.motion.start, "appears", why)
        elif edge not in _platform(first, halt) or not _from_its_rear(first):
            why = "but its route must begin at the vertex behind its rear"
            yield first.fault("start", first.motion.start, "appears", why)
    if train.ends:
        halts, edge = last.halts[-1:], last.route.edges[-1]
        if not halts or halts[0].extra or abs(halts[0].depart - last.motion.end) > TOLERANCE:
            why = f"but not when its stop at {train.stops[-1].station} ends"
            yield last.fault("end", last.motion.end, "is gone", why)
        elif edge not in stations[halts[0].station].edges or not _to_its_front(last):
            why = "but its route must end at the vertex ahead of its front"
            yield last.fault("end", last.motion.end, "is gone", why)


def _from_its_rear(trip: Trip) -> bool:
    return -TOLERANCE <= trip.covered[0] <= trip.route.offsets[1] + TOLERANCE


def _to_its_front(trip: Trip) -> bool:
    return trip.covered[1] >= trip.route.offsets[-2] - TOLERANCE


def _reversal(trip: Trip, halt: Halt, onward: Trip) -> Iterator[Fault]:
    time = trip.motion.end
    yield from _moving(onward, halt.station, onward.motion.start, halt.depart)
    if not halt.arrive - TOLERANCE <= time <= halt.depart + TOLERANCE:
        yield trip.fault("reverse", time, "reverses", f"outside its stop at {halt.station}")
    elif abs(onward.motion.start - time) > TOLERANCE:
        yield trip.fault(
            "reverse", time, "reverses", f"but goes on at {instant(onward.motion.start)}"
        )
    elif not (
        _to_its_front(trip) and _from_its_rear(onward) and _takes_its_place(trip, onward, -1)
    ):
        yield trip.fault("reverse", time, "reverses", "but does not go back from where it stands")


def _takes_its_place(before: Trip, after: Trip, way: int) -> bool:
    """Whether one trip begins just where another ends, facing the same way (1) or back (-1)."""
    length = before.train.length
    left = _footprint(before, before.covered[1] - length, 1)
    taken = _footprint(after, after.covered[0], way)

    def agree(edge: Edge) -> bool:
        one, other = left.get(edge), taken.get(edge)
        if one and other:
            return all(abs(a - b) <= TOLERANCE for a, b in zip(one, other))
        start, end = one or other or (0.0, 0.0)
        return end - start <= TOLERANCE

    return all(map(agree, left.keys() | taken.keys()))


def _footprint(trip: Trip, rear: float, way: int) -> dict[Edge, tuple[float, float]]:
    """The part of each edge that a train covers; with -1, as seen from the other direction."""
    found = {}
    for edge, track, at in zip(trip.route.edges, trip.route.tracks, trip.route.offsets):
        start, end = max(rear - at, 0.0), min(rear + trip.train.length - at, track.length)
        if start < end and way > 0:
            found[edge] = start, end
        elif start < end:
            found[edge[1], edge[0]] = track.length - end, track.length - start
    return found


def turnround_faults(spec: Spec, journeys: Mapping[str, list[Trip]]) -> Iterator[Fault]:
    for name, train in spec.trains.items():
        if (source := train.formed_from) is None or source not in spec.trains:
            continue
        if name in journeys and source in journeys:
            before, after = journeys[source][-1], journeys[name][0]
            time = after.motion.start
            gone = before.motion.end
            laps = round((time - gone) / spec.period) if spec.period else 0
            if abs((gone := gone + laps * (spec.period or 0)) - time) > TOLERANCE:
                why = f"but {periods_on(source, laps)} is gone at {instant(gone)}"
                yield after.fault("turnround", time, "appears", why)
            elif not any(_takes_its_place(before, after, way) for way in (1, -1)):
                yield after.fault("turnround", time, "appears", f"but not where {source} stands")
        elif name in spec.optional and (name in journeys or source in journeys):
            message = f"{name} starts from {source}, but only one of them runs."
            yield Fault("turnround", message, (name, source))
