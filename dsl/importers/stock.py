"""Turn rolling stock from railtoolkit or RailJSON into `stock` blocks."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from dsl.errors import did_you_mean, reject
from dsl.files import Field, PathLike, refuse
from dsl.importers.account import WIDTH, Account, checked, spec_text
from dsl.importers.data import label, picked, read_data
from dsl.model import GRAVITY, Curves, GammaBrakes, Points
from dsl.printer import metres, name
from dsl.reader import stock_in
from dsl.values import SMALLEST
from dsl.words import counted, listed, number, printable

_KMH = 1 / 3.6
_UNITS = ("traction unit", "multiple unit")
_HEADWIND = 15.0
"""Kilometres per hour, in railtoolkit's formulas for powered and for passenger vehicles."""
_BRAKING = {"passenger": 0.375, "freight": 0.225}
"""Metres per second squared, as TrainRuns.jl takes them where a file gives none."""
_UNUSED = {
    "startup_time": "the gentle start (`startup_time`, `startup_acceleration`)",
    "comfort_acceleration": "`comfort_acceleration`",
    "power_restrictions": "power restrictions",
    "raise_pantograph_time": "the times for pantographs and power",
    "loading_gauge": "the loading gauge",
    "supported_signaling_systems": "signalling systems",
}


@dataclass(frozen=True)
class _Stock:
    name: str
    length: float
    speed: float
    decel: float
    curves: Curves
    brake_data: GammaBrakes | None = None


def import_stock(path: PathLike, account: Account, called: str | None) -> str:
    """`called` picks one of several trains, or names the only one."""
    document = read_data(path)
    if called is not None and (not called.strip() or printable(called) != called):
        reject("--name", "must be a name on one line")
    if not isinstance(document.value, dict):
        refuse(path, "is neither railtoolkit rolling stock nor a RailJSON train")
    if document["effort_curves"] or document["rolling_resistance"]:
        stocks = [_railjson(document, account)]
    elif document["trains"] or document["vehicles"]:
        trains = _chosen(document, called, account)
        stocks = [_railtoolkit(train, document, account) for train in trains]
    else:
        kind = "has running paths: use `import path`" if document["paths"] else None
        refuse(path, kind or "has neither railtoolkit's `trains` nor RailJSON's `effort_curves`")
    stocks = [replace(stock, name=called or stock.name) for stock in stocks]
    account.read += [
        f"stock {s.name}, of {number(s.length, 1)} m, {number(s.curves.mass / 1000, 1)} t"
        f" and {number(s.speed / _KMH, 1)} km/h"
        for s in stocks
    ]
    text = spec_text(account, *map(_block, stocks))
    return checked(text, path, lambda text: stock_in(text, "<import>"))


def _chosen(document: Field, called: str | None, account: Account) -> list[Field]:
    if not (trains := document["trains"].items()):
        ids = ", ".join(label(vehicle["id"]) for vehicle in document["vehicles"].items()[:3])
        hint = f"add one: trains: [{{id: Mine, formation: [{ids}]}}]"
        document["vehicles"].refuse("are listed, but no train is formed of them", hint)
    if called is None or len(trains) == 1:
        return trains
    account.left_out.append(counted(len(trains) - 1, "other train"))
    return [picked(document["trains"], called, "train")]


def _railtoolkit(train: Field, document: Field, account: Account) -> _Stock:
    vehicles = _formation(train["formation"], document["vehicles"])
    kinds = [v["vehicle_type"].choice(*_UNITS, "passenger", "freight") for v in vehicles]
    units = [vehicle for vehicle, kind in zip(vehicles, kinds) if kind in _UNITS]
    wagons = [vehicle for vehicle, kind in zip(vehicles, kinds) if kind not in _UNITS]
    service = "passenger" if {"passenger", "multiple unit"} & {*kinds} else "freight"
    if not any(unit["tractive_effort"].items() for unit in units):
        train["formation"].refuse("has no traction unit or multiple unit with `tractive_effort`")
    if not (
        limits := [v["speed_limit"].amount(least=SMALLEST) for v in vehicles if v["speed_limit"]]
    ):
        train["formation"].refuse("has no vehicle with a `speed_limit`")

    account.assumed.append("every vehicle is fully loaded, and the wheels never slip")
    empty = [vehicle["mass"].amount(least=SMALLEST) for vehicle in vehicles]
    factors = [
        vehicle["rotation_mass"].amount(1.09 if kind in _UNITS else 1.06, least=1)
        for vehicle, kind in zip(vehicles, kinds)
    ]
    if not all(vehicle["rotation_mass"] for vehicle in vehicles):
        account.assumed.append("a missing `rotation_mass` is 1.09 if powered, and otherwise 1.06")
    brakes = [abs(unit["a_braking"].number()) for unit in units if unit["a_braking"]]
    if not brakes:
        account.assumed.append(f"a {service} train brakes at {_BRAKING[service]} m/s2")
    terms = [*map(_unit_resistance, units), _wagon_resistance(wagons, service)]
    curves = Curves(
        _summed(
            [_effort(unit["tractive_effort"]) for unit in units if unit["tractive_effort"].items()]
        ),
        1000 * _loaded(vehicles),
        sum(factor * mass for factor, mass in zip(factors, empty)) / sum(empty),
        tuple(GRAVITY * sum(term) / _KMH**power for power, term in enumerate(zip(*terms))),
    )
    length = sum(vehicle["length"].amount(least=SMALLEST) for vehicle in vehicles)
    decel = min(brakes, default=_BRAKING[service])
    return _Stock(label(train["id"] or train["name"]), length, min(limits) * _KMH, decel, curves)


def _formation(formation: Field, vehicles: Field) -> list[Field]:
    known: dict[str, Field] = {}
    for vehicle in vehicles.items():
        if known.setdefault(label(vehicle["id"]), vehicle) is not vehicle:
            vehicle["id"].refuse("is the id of an earlier vehicle too")
    for item in formation.items():
        if label(item) not in known:
            cause = f"is {label(item)}, but the file has no such vehicle"
            item.refuse(cause, did_you_mean(label(item), known))
    return [known[label(item)] for item in formation.items()]


def _loaded(vehicles: Iterable[Field]) -> float:
    """In tonnes."""
    return sum(vehicle["mass"].amount() + vehicle["load_limit"].amount(0.0) for vehicle in vehicles)


def _coefficients(vehicle: Field) -> list[float]:
    return [vehicle[f"{key}_resistance"].amount(0.0) for key in ("base", "rolling", "air")]


def _air(factor: float, wind: float) -> tuple[float, float, float]:
    """factor * ((u + wind) / 100)², by powers of u."""
    return factor * wind**2 / 1e4, factor * 2 * wind / 1e4, factor / 1e4


def _unit_resistance(unit: Field) -> tuple[float, float, float]:
    """In kilograms of force, by powers of the speed in km/h."""
    (base, rolling, air), mass = _coefficients(unit), unit["mass"].amount()
    driven = min(unit["mass_traction"].amount(mass), mass)
    a, b, c = _air(air * mass, _HEADWIND)
    return a + base * driven + rolling * (mass - driven), b, c


def _wagon_resistance(wagons: list[Field], service: str) -> tuple[float, float, float]:
    if not wagons:
        return 0.0, 0.0, 0.0
    means = (sum(values) / len(wagons) for values in zip(*map(_coefficients, wagons)))
    base, rolling, air = (mean * _loaded(wagons) for mean in means)
    a, b, c = _air(air, _HEADWIND * (service == "passenger"))
    return a + base, b + rolling / 100 * (service == "passenger"), c


def _effort(rows: Field) -> Points:
    return _points([row.items(2) for row in rows.items()], _KMH)


def _points(rows: Iterable[Sequence[Field]], unit: float) -> Points:
    points: list[tuple[float, float]] = []
    for speed, force in rows:
        points.append((speed.amount() * unit, force.amount()))
        if points[1:] and points[-1][0] <= points[-2][0]:
            speed.refuse("must be higher than the speed before it")
    return tuple(points)


def _summed(curves: list[Points]) -> Points:
    def force(curve: Points, speed: float) -> float:
        i = bisect_right(curve, speed, key=lambda point: point[0])
        (v0, f0), (v1, f1) = curve[max(i - 1, 0)], curve[min(i, len(curve) - 1)]
        return f0 + (f1 - f0) * (speed - v0) / (v1 - v0) if v1 > v0 else f0

    speeds = sorted({speed for curve in curves for speed, _ in curve})
    return tuple((speed, sum(force(curve, speed) for curve in curves)) for speed in speeds)


def _railjson(train: Field, account: Account) -> _Stock:
    modes, default = train["effort_curves"]["modes"], train["effort_curves"]["default_mode"]
    if (mode := modes.entries().get(default.text())) is None:
        default.refuse(f"is {default.text()}, which is not among the `modes`")
    speeds, forces = (mode["default_curve"][key] for key in ("speeds", "max_efforts"))
    if not speeds.items():
        speeds.refuse("must list some speeds")
    effort = _points(zip(speeds.items(), forces.items(len(speeds.items()))), 1.0)
    account.assumed.append(f"it draws on the default curve of the mode {default.text()}")
    if others := [key for key in modes.entries() if key != default.text()]:
        account.left_out.append(f"{counted(len(others), 'other mode')}, {listed(others)}")
    if special := len(mode["curves"].items()):
        account.left_out.append(f"{counted(special, 'curve')} for comfort and power supply")
    if unused := [words for key, words in _UNUSED.items() if train[key].value]:
        account.left_out.append(listed(unused))
    top = train["max_speed"].amount(least=SMALLEST)
    if effort[-1][0] < top:
        account.assumed.append(
            f"its effort stays level above {number(effort[-1][0] / _KMH, 1)} km/h"
        )
    gamma = train["gamma"]["value"] if train["gamma"] else train["const_gamma"]
    if train["gamma"]["type"].value not in (None, "CONST"):
        account.assumed.append("it brakes at `gamma` whatever the gradient and its resistance")
    curves = Curves(
        effort,
        train["mass"].amount(least=SMALLEST),
        train["inertia_coefficient"].amount(1.0, least=1),
        tuple(train["rolling_resistance"][key].amount() for key in "ABC"),
    )
    length, decel = train["length"].amount(least=SMALLEST), gamma.amount(least=SMALLEST)
    called = label(train["name"]) if train["name"] else "Stock"
    return _Stock(called, length, top, decel, curves, _brake_data(train, account))


def _brake_data(train: Field, account: Account) -> GammaBrakes | None:
    """Later versions of the format keep it with the signalling system."""
    systems = train["supported_signaling_systems"].items()
    blocks = [own["brake_params"] for own in systems if isinstance(own.value, dict)]
    if not (given := next(filter(None, (train["etcs_brake_params"], *blocks)), None)):
        return None

    def steps(key: str) -> Points:
        speeds = given[key]["boundaries"].items()
        first, *rest = given[key]["values"].items(len(speeds) + 1)
        points = _points(zip(speeds, rest), 1.0)
        return (0.0, first.amount(least=SMALLEST)), *points

    times = [given[key].amount() for key in ("t_bs1", "t_bs2")]
    account.read.append("its ETCS brake data, by which it is supervised")
    if times[0] != times[1]:
        account.assumed.append("the service brake takes the longer of `t_bs1` and `t_bs2`")
    account.left_out.append("the ETCS guidance curve, and the time to cut off traction")
    curves = map(steps, ("gamma_emergency", "gamma_service", "k_dry", "k_wet"))
    emergency, service, dry, wet = curves
    return GammaBrakes(emergency, service, dry, wet, given["t_be"].amount(), max(times))


def _block(stock: _Stock) -> Iterator[str]:
    curves = stock.curves
    yield f"stock {name(stock.name)} {{"
    yield (
        f"  length {metres(stock.length)}  speed {number(stock.speed / _KMH, 6)} km/h"
        f"  decel {number(stock.decel, 6)} m/s2"
    )
    yield f"  mass {number(curves.mass / 1000, 6)} t  rotating {number(curves.rotating, 6)}"
    yield f"  resistance {', '.join(number(factor, 5) for factor in curves.resistance)}"
    yield from _curve("effort", [(v, force / 1000) for v, force in curves.effort], " kN")
    if data := stock.brake_data:
        yield from _curve("emergency", data.emergency, " m/s2", 6)
        yield from _curve("service", data.service, " m/s2", 6)
        yield from _curve("dry", data.dry, "", 6)
        yield from _curve("wet", data.wet, "", 6)
        times = number(data.emergency_time, 6), number(data.service_time, 6)
        yield "  emergency_time {} s  service_time {} s".format(*times)
    yield "}"


def _curve(
    word: str, curve: Iterable[tuple[float, float]], unit: str, digits: int = 4
) -> Iterator[str]:
    points = [f"{number(v / _KMH, 4)} km/h: {number(value, digits)}{unit}" for v, value in curve]
    line = f"  {word} {points[0]}"
    for point in points[1:]:
        if len(line) + len(point) + 3 > WIDTH:
            yield f"{line},"
            line = f"    {point}"
        else:
            line += f", {point}"
    yield line
