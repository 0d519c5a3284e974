"""A network for imported timetables: a line from west to east, with a spur to Dock."""

from pathlib import Path

NETWORK = """
border west, east
ttd a1, a2, b1, b2, c1, c2, d1, j1, j2, j3
track west -- a1 1 km
track a1 -- a2 300 m
track a2 -- b1 5 km
track b1 -- b2 300 m
track b2 -- j1 100 m
track j1 -- j 20 m
track j -- j2 20 m
track j -- j3 20 m
track j2 -- c1 5 km
track c1 -- c2 300 m
track c2 -- east 1 km
track j3 -- d1 2 km
track d1 -- d2 150 m
turnout j: j1 -> j2 | j3
station "Köln Hauptbahnhof": a1 -- a2
station "Brook (Nord)": b1 -- b2
station Carr: c1 -- c2
station Dock: d1 -- d2
"""


def on_the_network(text=NETWORK):
    Path("net.rail").write_text(text, encoding="utf-8")
    return {"network": "net.rail"}


def calls(train):
    """Each station's initial, with the middles of its windows in minutes, and R for a reversal."""

    def middle(window):
        return "" if window.high == float("inf") else f"{(window.low + window.high) / 120:g}"

    stops = (
        f"{s.station[0]}{middle(s.arrive)}-{middle(s.depart)}{'R' * s.reverse}" for s in train.stops
    )
    return " ".join(stops)
