"""Random networks with random legal runs. Nothing here uses the search, only replay."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from random import Random

from checker import Result, Spec, parse, replay
from checker.witness.result import Halt, Journey


@dataclass
class World:
    """A spec whose requests are cut round a known legal run."""

    text: str
    spec: Spec
    run: Result


def network(random):
    """A line with loops, stations, speed limits and borders, and perhaps a balloon at its end."""
    lines, ttd, vss, stations, here = (
        [f"default min_block {random.choice([0, 10, 30])}"],
        [],
        [],
        [],
        "w",
    )

    # Round lengths put fronts and rears on borders at the same moment.
    odd = random.choice([[0], [0, 0, 0.37]])

    def track(a, b, lengths):
        length = random.choice(lengths) + random.choice(odd)
        speed = random.choice(["", "", f" speed {random.uniform(8, 35):.2f}"])
        lines.append(f"track {a} -- {b} {length}{speed}")
        if length > 250 and random.random() < 0.35:
            places = sorted(random.sample(range(30, int(length) - 30, 30), random.randint(1, 2)))
            vss.append(f"vss {a} -- {b} at {', '.join(map(str, places))}")

    for i in range(random.randint(1, 3)):
        track(here, here := f"a{i}", [60, 300, 700, 1500])
        ttd += [here] * (random.random() < 0.8)
        if random.random() < 0.5:
            ttd += [here, f"m{i}", f"n{i}", f"u{i}", f"v{i}", f"b{i}"]
            for a, b in [
                (here, f"p{i}"),
                (f"p{i}", f"m{i}"),
                (f"p{i}", f"u{i}"),
                (f"n{i}", f"q{i}"),
                (f"v{i}", f"q{i}"),
                (f"q{i}", f"b{i}"),
            ]:
                track(a, b, [5, 20, 40])
            track(f"m{i}", f"n{i}", [200, 320, 450])
            track(f"u{i}", f"v{i}", [200, 320])
            lines.append(f"turnout p{i}: {here} -> m{i} | u{i}\nturnout q{i}: b{i} -> n{i} | v{i}")
            stations.append(f"station S{i}: m{i} -- n{i}, u{i} -- v{i}")
        else:
            track(here, f"c{i}", [80, 100, 150])
            track(f"c{i}", f"b{i}", [100, 120, 300])
            ttd += [f"b{i}"] * (random.random() < 0.7) + [f"c{i}"] * (random.random() < 0.3)
            stations.append(f"station S{i}: {here} -- c{i} -- b{i}")
        here = f"b{i}"
    track(here, "e", [100, 500, 1200])
    borders = "w, e"
    if random.random() < 0.2:
        for pair in ("ex", "xy", "ye"):
            track(*pair, [150, 400])
        lines.append(f"turnout e: {here} -> x | y")
        borders, ttd = "w", [*ttd, "x", "y"]
    lines.append(f"border {borders} headway {random.choice([0, 0, 20, 60])}")
    return "\n".join([*lines, *stations, *vss, *(f"ttd {v}" for v in dict.fromkeys(ttd))]) + "\n"


def _route(random, spec, entry):
    edges = [next(edge for edge in spec.successors if edge[0] == entry)]
    while following := spec.successors[edges[-1]]:
        edges.append(random.choice(following))
    return [entry, *(end for _, end in edges)]


def _journey(random, spec, route, length, top, accel, decel):
    """Random speeds at many positions, cut down until the train can drive them."""
    tracks = [spec.track_between[edge] for edge in pairwise(route)]
    at = list(accumulate((track.length for track in tracks), initial=0.0))
    end, stops = at[-1] + length, {}
    for station in spec.stations.values():
        on = [i for i, edge in enumerate(pairwise(route)) if edge in station.edges]
        on = [i for n, i in enumerate(on) if i == on[0] + n]
        if on and at[on[-1] + 1] - at[on[0]] >= length and random.random() < 0.5:
            low, high = at[on[0]] + length, at[on[-1] + 1]
            stops[round(random.choice([low, high, random.uniform(low, high)]), 6)] = station.name
    places = {*at, *(x + length for x in at), *stops, *range(0, int(end), 23)}
    xs = sorted({round(x, 6) for x in places})
    caps = [
        min(
            top,
            *(
                t.speed
                for t, (a, b) in zip(tracks, pairwise(at))
                if a <= x + 1e-5 and x - 1e-5 <= b + length
            ),
        )
        for x in xs
    ]
    vs = [0.0 if x in stops else cap for x, cap in zip(xs, caps)]
    for i in (0, -1, *random.choices(range(len(xs)), k=random.choice([0, 0, 1, 3]))):
        vs[i] *= random.choice([1, 0.5, random.uniform(0.1, 1), float(i < 1)]) or 0.0
    for i in range(1, len(xs)):
        vs[i] = min(vs[i], math.sqrt(vs[i - 1] ** 2 + 2 * accel * (xs[i] - xs[i - 1])))
    for i in reversed(range(len(xs) - 1)):
        vs[i] = min(vs[i], math.sqrt(vs[i + 1] ** 2 + 2 * decel * (xs[i + 1] - xs[i])))
    run, halts = [(0.0, 0.0, vs[0])], []
    for x, v in zip(xs[1:], vs[1:]):
        t0, x0, v0 = run[-1]
        if v0 + v == 0:
            return None
        run.append((t0 + 2 * (x - x0) / (v0 + v), x, v))
        if x in stops:
            halts.append(Halt(stops[x], run[-1][0], run[-1][0] + random.choice([0, 20, 45, 150])))
            run.append((halts[-1].depart, x, 0.0))
    return Journey(tuple(route), tuple(run), tuple(halts))


def shifted(journey, seconds):
    return Journey(
        journey.route,
        tuple((t + seconds, x, v) for t, x, v in journey.run),
        tuple(Halt(h.station, h.arrive + seconds, h.depart + seconds) for h in journey.stops),
    )


def _request(name, stock, journey, window=lambda _: "..", speed=lambda _: "..", extra=""):
    (start, _, first), (end, _, last) = journey.run[0], journey.run[-1]
    stops = "".join(
        f"  stop {h.station} arrive {window(h.arrive)} depart {window(h.depart)}"
        f" dwell {math.floor(h.depart - h.arrive + 1e-6)}\n"
        for h in journey.stops
    )
    return (
        f"train {name} {{\n  {stock} {extra}\n"
        f"  enter {journey.route[0]} at {window(start)} speed {speed(first)}\n{stops}"
        f"  exit {journey.route[-1]} at {window(end)} speed {speed(last)}\n}}\n"
    )


def world(seed, moving_block=False, slack=(0.001, 0.001, 1, 20, 500), most=4):
    random = Random(seed)
    text = network(random)
    bare, stocks = parse(text), {}
    run, loose = Result("verify", "feasible", moving_block, trains={}), text
    gates = [name for name, vertex in bare.vertices.items() if vertex.border]
    start = random.choice([0, 86_300.123])
    for name in "ABCDEFGH"[: random.randint(1, most)]:
        values = (
            random.choice([40, 100, 150, 200]),
            random.choice([15, 27.7, 40]),
            random.choice([0.4, 1, 2]),
            random.choice([0.5, 0.9, 1.5]),
        )
        route = _route(random, bare, random.choice([gates[0], *gates]))
        if not (journey := _journey(random, bare, route, *values)):
            continue
        stocks[name] = "length {} speed {} accel {} decel {}".format(*values)
        stocks[name] += random.choice(["", "", "", " integrity no"])
        loose += _request(name, stocks[name], journey)
        run = _follow(parse(loose), run, name, journey, start)

    def window(time):
        early, late = random.choice(slack), random.choice(slack)
        return f"{max(time - early, 0):.4f}..{time + late:.4f}"

    def speed(value):
        return random.choice(["..", f"{max(value - 1e-4, 0):.6f}..{value + 1e-4:.6f}"])

    for name, journey in run.trains.items():
        extra = random.choice(
            ["", "", f"route {', '.join(journey.route)}", f"via {journey.route[-2]}"]
        )
        text += _request(name, stocks[name], journey, window, speed, extra)
    spec = parse(text)
    assert replay(spec, run) == []
    return World(text, spec, run)


def _follow(spec, run, name, journey, start):
    """Add a journey as early as is legal, which leaves it hardly any room."""

    def at(time):
        return replace(run, trains={**run.trains, name: shifted(journey, time)})

    low = high = start
    while replay(spec, at(high)):
        low, high = high, high + 40
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (middle, high) if replay(spec, at(middle)) else (low, middle)
    # Replay forgives a millimetre, which takes a slow train a while.
    later = at(high + 0.15)
    return _follow(spec, run, name, journey, high + 0.15) if replay(spec, later) else later
