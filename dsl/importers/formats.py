"""Every import, by the name of its format. Each reader is loaded only when it is needed."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path

from dsl.errors import reject
from dsl.files import PathLike
from dsl.importers.account import Account, checked, clean, spec_text
from dsl.importers.timetables.builder import Builder
from dsl.importers.writing import WrittenNetwork
from dsl.printer import quoted
from dsl.reader import includes_of, parse
from dsl.saving import check_outputs, write_atomically
from dsl.words import counted, listed


@dataclass(frozen=True)
class Import:
    source: PathLike
    output: PathLike
    report: Callable[[str], None]
    name: str | None = None
    between: tuple[str, str] | None = None
    network: PathLike | None = None
    date: date | str | None = None
    stock: PathLike | None = None
    slack: float | None = None
    match: Mapping[str, str] | None = None
    signals: bool | None = None
    account: Account = field(default_factory=Account)

    def run(self, format: str) -> Account:
        if format not in _FORMATS:
            reject("format", f"must be {listed(_FORMATS, 'or')}")
        read, options = _FORMATS[format]
        for option in fields(self)[3:-1]:
            if getattr(self, option.name) is not None and option.name not in options:
                reject(option.name, f"is no option of the format {format}")
        check_outputs([self.output], [self.source, self.network, self.stock, *self._inside()])
        if self.stock is not None:
            check_outputs([self.output], includes_of(self.stock))
        write_atomically(self.output, read(self))
        return self.account

    def _inside(self) -> Iterator[Path]:
        """The files of a source that is a folder."""
        for pattern in ("*", "*/*") if os.path.isdir(self.source) else ():
            yield from (f for f in Path(self.source).glob(pattern) if f.suffix.lower() in _TABLES)


def _mtct(job: Import) -> str:
    from dsl.importers.mtct import import_mtct

    return import_mtct(job.source, job.account)


def _stock(job: Import) -> str:
    from dsl.importers.stock import import_stock

    return import_stock(job.source, job.account, job.name)


def _path(job: Import) -> str:
    from dsl.importers.path import import_path

    return import_path(job.source, job.account, job.output, job.name, job.stock)


def _railml(job: Import) -> str:
    from dsl.importers.networks.railml import read_railml

    return _network(job, read_railml(job.source, job.account, bool(job.signals)))


def _railjson(job: Import) -> str:
    from dsl.importers.networks.railjson import read_railjson

    return _network(job, read_railjson(job.source, job.account, bool(job.signals)))


def _osm(job: Import) -> str:
    from dsl.importers.networks.osm import read_osm

    if job.between is not None and (isinstance(job.between, str) or len(job.between) != 2):
        reject("between", "must be the names of two stations")
    options = job.between, bool(job.signals), job.report
    return _network(job, read_osm(job.source, job.account, *options))


def _network(job: Import, network: WrittenNetwork) -> str:
    if network.signals:
        job.account.read.append(counted(len(network.signals), "main signal"))
        job.account.assumed.append("no signal has an overlap: set one with `default overlap`")
    elif job.signals:
        job.account.assumed.append("every detector ends an authority, as no main signal was found")
    job.report(f"checking {len(network.tracks)} tracks")
    title = " to ".join(job.between or ()) or Path(job.source).stem.removesuffix(".osm")
    text = spec_text(job.account, [f"title {quoted(clean(title))}"], *network.blocks())
    return checked(text, job.source, parse)


def _gtfs(job: Import) -> str:
    from dsl.importers.timetables.calendar import date_of
    from dsl.importers.timetables.gtfs import Gtfs

    if not (day := date_of(str(job.date)[:10] if isinstance(job.date, date) else str(job.date))):
        reject("date", "must be a day such as 2019-03-12")
    builder = _builder(job)
    workings = Gtfs(job.source, day, job.account, job.report).workings(
        builder.ways, job.match or {}
    )
    job.report("finding each train's way")
    return builder.text(workings, f"{builder.spec.title} on {day}", job.source)


def _csv(job: Import) -> str:
    from dsl.importers.timetables.spreadsheet import Spreadsheet

    builder = _builder(job)
    workings = Spreadsheet(job.source, builder, job.match or {}).workings()
    return builder.text(workings, builder.spec.title, job.source)


def _builder(job: Import) -> Builder:
    slack = 60.0 if job.slack is None else job.slack
    if not isinstance(slack, int | float) or not 0 <= slack < math.inf:
        reject("slack", "must be a number of seconds, zero or more")
    if job.network is None:
        reject("network", "is needed: the spec that the trains run on")
    job.report("reading the network")
    builder = Builder(job.network, job.stock, slack, job.output, job.account)
    check_outputs([job.output], builder.spec.includes)
    return builder


_TABLES = (".json", ".graphml", ".txt", ".csv")
_TIMETABLE = ("network", "stock", "slack", "match")
_FORMATS: dict[str, tuple[Callable[[Import], str], tuple[str, ...]]] = {
    "railml": (_railml, ("signals",)),
    "railjson": (_railjson, ("signals",)),
    "osm": (_osm, ("between", "signals")),
    "gtfs": (_gtfs, ("date", *_TIMETABLE)),
    "csv": (_csv, _TIMETABLE),
    "stock": (_stock, ("name",)),
    "path": (_path, ("name", "stock")),
    "mtct": (_mtct, ()),
}
