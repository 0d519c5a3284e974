"""`import gtfs`."""

import zipfile
from datetime import date
from pathlib import Path

import pytest

from checker import InputError, verify
from tests.imports import imported
from tests.timetables import NETWORK, calls, on_the_network

STOPS = """stop_id,stop_name,stop_lat,stop_lon,parent_station
K,Koeln Hbf,0,0,
B,Brook(Nord),0,0.045,
B1,Platform 1,0,0.045,B
C,CARR,0,0.09,
C2,CARR,0,0.09,
D,Dock,0,0.06,
H,Halt,0,0.02,
X,Elsewhere,1,1,
"""
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"


def feed(*trips, **tables):
    """A trip is its id, route and service, then stop@minutes for each call."""
    rows, times = (
        ["trip_id,route_id,service_id"],
        ["trip_id,stop_sequence,stop_id,arrival_time,departure_time"],
    )
    for name, route, service, *visits in map(str.split, trips):
        rows.append(f"{name},{route},{service}")
        for i, (stop, _, minutes) in reversed(
            [*enumerate(visit.partition("@") for visit in visits)]
        ):
            time = minutes and f"{int(minutes) // 60}:{int(minutes) % 60:02}:00"
            times.append(f"{name},{i},{stop},{time},{time}")
    return {
        "stops": STOPS,
        "routes": "route_id,route_short_name,route_long_name,route_type\n"
        "r,,IC 1,2\nq,RE,,106\nbus,7,,3\nsev,,Bus 9,2\n",
        "calendar": WEEK
        + "week,1,1,1,1,1,0,0,20190101,20190630\nsunday,0,0,0,0,0,0,1,20190101,20190630\n",
        "trips": "\n".join(rows),
        "stop_times": "\n".join(times),
    } | tables


def day(tables, network=NETWORK, folder="", **options):
    with zipfile.ZipFile("feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in tables.items():
            if text is not None:
                archive.writestr(f"{folder}{name}.txt", text)
    return imported(
        "gtfs", Path("feed.zip"), **{"date": "2019-03-12"} | on_the_network(network) | options
    )


def trains(tables, **options):
    return {name: calls(train) for name, train in day(tables, **options)[0].trains.items()}


PLAIN = feed("t r week X@400 K@480 B1@490 C2@500 X@600")


def test_a_trip_that_crosses_the_network_runs_as_it_is():
    spec, account = day(PLAIN)
    assert {name: calls(train) for name, train in spec.trains.items()} == {
        "IC 1": "K-480 B490-490 C500-"
    }
    assert spec.trains["IC 1"].stops[0].depart.high == 481 * 60
    assert "Koeln Hbf as Köln Hauptbahnhof" in str(account) and "Elsewhere" in str(account)
    assert verify(spec).verdict == "feasible"


def test_a_feed_as_it_is_saved():
    expected = trains(PLAIN)
    odd = PLAIN | {
        "stops": "\ufeff" + STOPS.replace("Koeln", "Köln").replace("\n", "\r\n"),
        "notes": "\0",
    }
    assert trains(odd, folder="gtfs/") == expected
    assert trains(PLAIN | {"stops": STOPS.replace("Koeln", "Köln").encode("cp1252")}) == expected
    Path("folder").mkdir()
    for name, text in PLAIN.items():
        Path(f"folder/{name}.txt").write_text(text.replace(",", ", "), encoding="utf-16")
    spec, _ = imported("gtfs", Path("folder"), date=date(2019, 3, 12), network="net.rail")
    assert calls(spec.trains["IC 1"]) == expected["IC 1"]


def test_both_kinds_of_calendar():
    trips = "a r week K@480 C@500", "b q sunday K@600 C@620"
    swapped = "service_id,date,exception_type\nweek,20190312,2\nsunday,20190312,1\n"
    assert [*trains(feed(*trips))] == ["IC 1"]
    assert [*trains(feed(*trips, calendar_dates=swapped))] == ["RE"]
    assert [*trains(feed(*trips, calendar_dates=swapped, calendar=None))] == ["RE"]


def test_buses_are_left_out_even_with_the_type_of_a_train():
    tables = feed("a r week K@480 C@500", "b bus week K@500 C@520", "c sev week K@600 C@620")
    assert [*trains(tables)] == ["IC 1"]


def test_late_times_gaps_and_time_that_runs_backwards():
    tables = feed("a r week K@1430 B@ C@3460", "b q week K@500 C@450", "c r week K@480 K@482 C@500")
    assert trains(tables) == {"IC 1 08:00": "K-482 C500-", "IC 1 23:50": "K-1430 B- C3460-"}
    assert "time runs backwards: RE" in str(day(tables)[1])


def test_frequencies():
    repeats = "trip_id,start_time,end_time,headway_secs\na,06:00:00,07:00:00,1800\n"
    tables = feed("a r week X@0 K@10 C@30", frequencies=repeats)
    assert trains(tables) == {"IC 1_1": "K-370 C390-", "IC 1_2": "K-400 C420-"}


def test_a_train_reverses_where_it_must():
    tables = feed("a r week D@480 B@490 C@500 B@510 K@520")
    assert trains(tables) == {"IC 1": "D-480 B490-490R C500-500R B510-510 K520-"}
    assert verify(day(tables)[0]).verdict == "feasible"


def test_a_trip_is_cut_only_at_a_stop_that_cannot_be_on_the_way():
    assert trains(feed("a r week K@480 H@485 B@490 X@550 C@600")) == {"IC 1": "K-480 B490-"}


def test_an_ambiguous_stop_is_named_and_can_be_settled():
    network = NETWORK.replace("station Dock", 'station "Carr Bf"').replace(
        "station Carr", 'station "Carr Hbf"'
    )
    spec, account = day(PLAIN, network)
    assert calls(spec.trains["IC 1"]) == "K-480 B490-" and "CARR may be Carr Bf or Carr Hbf" in str(
        account
    )
    for stop in ("Carr", "C2"):
        spec, _ = day(PLAIN, network, match={stop: "Carr Hbf", "Brook (Nord)": ""})
        assert [stop.station for stop in spec.trains["IC 1"].stops] == [
            "Köln Hauptbahnhof",
            "Carr Hbf",
        ]


def test_two_stops_of_one_name_far_apart_are_not_guessed():
    tables = feed(
        "a r week K@480 B@490 C@500",
        "b q week X@600 K@700",
        stops=STOPS.replace("Elsewhere", "CARR"),
    )
    spec, account = day(tables)
    assert calls(spec.trains["IC 1"]) == "K-480 B490-" and "lie far apart" in str(account)
    assert trains(tables, match={"C": "Carr"}) == {"IC 1": "K-480 B490-490 C500-"}


def test_calls_with_no_times_and_places_that_are_only_passed():
    assert trains(feed("a r week X@470 K@ B@ X@500")) == {"IC 1": "K-480 B490-"}
    header, *rows = PLAIN["stop_times"].split("\n")
    closed = (row + ",1,1" * ("B1" in row) for row in rows)
    times = "\n".join([header + ",pickup_type,drop_off_type,,", *closed])
    assert trains(PLAIN | {"stop_times": times}) == {"IC 1": "K-480 C500-"}


def test_a_stop_in_town_is_not_taken_for_the_station():
    tables = feed(
        "a r week K@480 B@490", "b q week H@600 B@610", stops=STOPS.replace("Halt", "Köln")
    )
    assert [*trains(tables)] == ["IC 1"]


@pytest.mark.parametrize("more", ["", "track x -- y 9"])
def test_a_stock_from_another_file(more):
    Path("stock.rail").write_text("stock Long { length 250 speed 30 accel 1 decel 1 }" + more)
    spec, account = day(feed("a r week K@480 B@490 D@500"), stock="stock.rail", slack=0)
    assert (calls(spec.trains["IC 1"]), spec.trains["IC 1"].length) == ("K-480 B490-", 250)
    assert "at Dock, whose longest platform is 150 m" in str(account) and "x" not in spec.vertices


def test_stops_are_judged_by_the_stock_that_runs():
    stock = "stock Unit {{ length {} speed 30 accel 1 decel 1 }}"
    Path("stock.rail").write_text(stock.format(250) + " track x -- y 9")
    tables = feed("a r week K@480 B@490 D@500")
    spec, _ = day(tables, NETWORK + stock.format(100), stock="stock.rail")
    train = spec.trains["IC 1"]
    assert (train.length, train.stops[-1].station) == (100, "Dock")


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        (
            {},
            {"date": "2020-01-01"},
            "no train on 2020-01-01: the feed covers 2019-01-01 to 2019-06-30",
        ),
        ({}, {"date": "12.3.2019"}, "must be a day such as"),
        ({}, {"match": {"Dok": "Carr"}}, "did you mean Dock?"),
        ({}, {"match": {"CARR": "Car"}}, "no single station called Car"),
        ({}, {"between": ("a", "b")}, "is no option of the format gtfs"),
        ({"stop_times": None}, {}, "has no stop_times.txt"),
        ({"calendar": None}, {}, "has neither calendar.txt nor"),
        (
            {"stops": STOPS.replace("stop_name", "name")},
            {},
            "stops.txt:1:1: error: there is no column stop_name",
        ),
        (
            {"stops": STOPS.replace("C2", "C3")},
            {},
            "stop_times.txt:3:1: error: stop_id `C2` is not in stops.txt",
        ),
        ({"trips": PLAIN["trips"].replace("week", "odd")}, {}, "`odd` is not in the calendar"),
        (
            {"stop_times": PLAIN["stop_times"].replace("8:10:00", "soon")},
            {},
            "must be a time such as",
        ),
        ({"stop_times": " " * 2**25}, {}, "packed beyond the limit"),
        (feed("a r week X@1 K@2 X@3"), {}, "has no train with two calls on the network"),
    ],
    ids=range(13),
)
def test_bad_input_leaves_the_output_whole(tables, options, message):
    Path("gtfs.rail").write_text("kept")
    with pytest.raises(InputError) as error:
        day(PLAIN | tables, **options)
    assert message in str(error.value) and Path("gtfs.rail").read_text() == "kept"


def test_a_truncated_archive():
    day(PLAIN)
    with pytest.raises(InputError, match="is not a whole zip archive"):
        imported("gtfs", Path("feed.zip").read_bytes()[:300], date="2019-03-12", network="net.rail")
