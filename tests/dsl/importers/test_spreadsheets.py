"""`import csv`, on one timetable as people save it."""

import io
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from checker import InputError, verify
from tests.imports import imported
from tests.timetables import calls, on_the_network

HEADER = ["train", "station", "arrive", "depart", "dwell"]
ROWS = [
    [101, "Köln Hbf", None, 8 * 60, None],
    [101, "Brook (Nord)", 8 * 60 + 10, 8 * 60 + 12, 45],
    [101, "Carr", 8 * 60 + 22, None, None],
    ["Night; 2", "Carr", None, 23 * 60 + 50, None],
    ["Night; 2", "Köln Hbf", 24 * 60 + 10, None, None],
]
EXPECTED = {"101": "K-480 B490-492 C502-", "Night; 2": "C-1430 K1450-"}


def table(clock, header=HEADER):
    return [header, *([*row[:2], *(m and clock(m) for m in row[2:4]), row[4]] for row in ROWS)]


def plain(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


def text(rows, separator=",", quote=""):
    def cell(value):
        marks = '"' if separator in str(value) else quote
        return "" if value is None else f"{marks}{value}{marks}"

    return "".join(separator.join(map(cell, row)) + "\r\n" for row in rows)


def xlsx(rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Times")
    for row in (["Winter timetable"], [], *rows):
        sheet.append([None, *row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(rows, repeats=1):
    def cell(value):
        if isinstance(value, timedelta):
            hours, minutes = divmod(int(value.total_seconds()) // 60, 60)
            return f'office:value-type="time" office:time-value="PT{hours:02}H{minutes:02}M00S">'
        if isinstance(value, int):
            return f'office:value-type="float" office:value="{value}">'
        return ">" if value is None else f'office:value-type="string"><text:p>{value}</text:p>'

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}">'
        + "".join(f"<table:table-cell {cell(value)}</table:table-cell>" for value in row)
        + "</table:table-row>"
        for row in rows
    )
    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Times">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()


CLEAN = text(table(plain))
SAVED = {
    "clean": CLEAN,
    "semicolons, Windows-1252": text(table(plain), ";").encode("cp1252"),
    "MS-DOS": CLEAN.encode("cp850"),
    "Macintosh": CLEAN.replace("\n", "").encode("mac_roman"),
    "names on rows of their own": CLEAN.replace("\n101,K", "\n101\n,K").replace(
        "\nNight; 2,C", "\nNight; 2\n,C"
    ),
    "minutes and seconds": CLEAN.replace("dwell", "dwell (mm:ss)").replace(",45", ",00:45"),
    "with dates": text(table(lambda m: f"3/{1 + m // 1440}/2019 {plain(m % 1440)}")),
    "tabs, UTF-16": text(table(plain), "\t").encode("utf-16"),
    "quoted, with a mark": text(table(plain), quote='"').encode("utf-8-sig"),
    "a title and empty rows": "sep=,\nWinter; all trains\n,,,\n"
    + CLEAN.replace("\r\n", "\r\n,,,,\r\n"),
    "other headings": text(
        table(plain, [" Train No.", "STATION", "Arrival", "Departure time", "Dwell (s)"])
    ),
    "columns turned": text(row[::-1] for row in table(plain)),
    "merged cells": CLEAN.replace("\n101,B", "\n,B").replace("\n101,C", "\n,C"),
    "past midnight": text(table(lambda m: plain(m % 1440))),
    "with seconds": text(table(lambda m: f"{m // 60}:{m % 60:02}:00")),
    "twelve hours": text(table(lambda m: f"{time(m // 60 % 24, m % 60):%I:%M:%S %p}")),
    "shares of a day": text(table(lambda m: f"{m / 1440:.8f}".replace(".", ",")), ";"),
    "xlsx, text": xlsx(table(plain)),
    "xlsx, times": xlsx(table(lambda m: time(m // 60 % 24, m % 60))),
    "xlsx, durations": xlsx(table(lambda m: timedelta(minutes=m))),
    "xlsx, dates": xlsx(table(lambda m: datetime(2019, 3, 12) + timedelta(minutes=m))),
    "xlsx, numbers": xlsx(table(lambda m: m / 1440)),
    "ods, text": ods(table(plain)),
    "ods, times": ods(table(lambda m: timedelta(minutes=m))),
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_trains(way):
    spec, _ = imported("csv", SAVED[way], **on_the_network())
    assert {name: calls(train) for name, train in spec.trains.items()} == EXPECTED
    assert spec.trains["101"].stops[1].dwell == 45


@pytest.mark.parametrize("first", ["2019-03-12", "12.03.2019", "3/12/19"])
def test_a_train_of_the_next_day_is_known_by_its_date(first):
    second = first.replace("12", "13")
    rows = [
        f"A,Carr,,{first} 23:00",
        f"A,Köln,{first} 23:20",
        f"B,Carr,,{second} 00:00",
        f"B,Köln,{second} 0:20",
    ]
    spec, _ = imported("csv", "\n".join([",".join(HEADER), *rows]), **on_the_network())
    assert [calls(train) for train in spec.trains.values()] == ["C-1380 K1400-", "C-1440 K1460-"]


def test_borders_stock_and_platforms():
    Path("stock.rail").write_text(
        "stock A { length 90 speed 30 accel 1 decel 1 }\n"
        "stock B { length 50 speed 30 accel 1 decel 1 }"
    )
    rows = (
        "train,station,arrive,depart,stock,platform,remark\n"
        "'=1+1,west,,08:00,b\n'=1+1,Carr,08:15,08:16,,c1 -- c2\n'=1+1,east,08:18\n"
        "two,Carr,,09:00,,4\ntwo,Brook (Nord),09:10,09:15\ntwo,Dock,09:25\n"
    )
    spec, account = imported("csv", rows, stock="stock.rail", slack=30, **on_the_network())
    first, second = spec.trains["=1+1"], spec.trains["two"]
    assert (first.enter.vertex, first.exit.time.high, first.length, first.via) == (
        "west",
        29_910,
        50,
        ("c1", "c2"),
    )
    assert (second.length, calls(second)) == (90, "C-540 B550-555R D565-")
    assert "the columns remark" in str(account) and "the platforms at Carr" in str(account)
    assert verify(spec).verdict == "feasible"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2", "has no rows under a header"),
        (CLEAN.replace("depart", "leave"), "in:1:1: error: the header has no column depart"),
        (CLEAN.replace("08:12", "8.12"), "in:3:30: error: depart must be written like 08:05"),
        (CLEAN.replace("08:22", "08:02"), "101 goes back in time"),
        (CLEAN.replace("Carr,08", "Car,08"), "did you mean Carr?"),
        (CLEAN.replace("Brook (Nord)", "east"), "east is a border"),
        (
            CLEAN.replace("101,Köln Hbf", "101,Dock").replace("101,Brook (Nord)", "101,Carr"),
            "no way for 101 from Dock to Carr",
        ),
        (SAVED["xlsx, text"][:900], "is not a whole .xlsx or .ods file"),
        (xlsx([HEADER, [1, "Carr", "soon"]]), "in the sheet Times, arrive must be"),
        (xlsx([HEADER, [1, "Carr", "=1/3"]]), "has formulas with no results"),
        (ods(table(plain), repeats=10**6), "more than the limit"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ],
    ids=range(13),
)
def test_bad_input_leaves_the_output_whole(content, message):
    Path("csv.rail").write_text("kept")
    with pytest.raises(InputError) as error:
        imported("csv", content, **on_the_network())
    assert message in str(error.value) and Path("csv.rail").read_text() == "kept"


def test_the_command(railcheck):
    Path("in.csv").write_text(CLEAN.replace("Carr", "Karr"), encoding="utf-8")
    arguments = "import", "csv", "in.csv", "--network", on_the_network()["network"]
    assert railcheck(*arguments, "--match", "Karr=Carr", "-o", "net.rail").status == 2
    assert railcheck(*arguments, "--slack", "soon", "-o", "day.rail").status == 2
    outcome = railcheck(*arguments, "--match", "Karr = Carr", "--slack", "2min", "-o", "day.rail")
    assert (
        outcome.out.startswith("Read: 2 trains.") and "07:58..08:02" in Path("day.rail").read_text()
    )
    assert railcheck("info", "day.rail").out.splitlines()[-1].split() == ["trains", "2"]
