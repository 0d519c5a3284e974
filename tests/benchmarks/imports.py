"""Print the table of imports in docs/benchmarks.md.

python -m tests.benchmarks.imports DATA_FOLDER
"""

import json
import re
import sys
import zipfile
from pathlib import Path

from tests.benchmarks.run import main, measured, row, table

ENDS = "Erfurt Hbf", "Halle (Saale) Hauptbahnhof"


def osm_copies(text, count):
    """Copies that do not touch, each with its own ids and names."""
    start, end = text.index("<node"), text.rindex("</osm>")
    ids, names = re.compile(r'(?<= id=")|(?<= ref=")'), re.compile(r'(?<=k="name" v=")')
    copies = (names.sub(f"{i}", ids.sub(f"{i + 10}", text[start:end])) for i in range(count))
    return text[:start] + "".join(copies) + "</osm>"


def feed_copies(source, target, count):
    """Each trip that many times."""
    with zipfile.ZipFile(source) as feed, zipfile.ZipFile(target, "w") as larger:
        for name in feed.namelist():
            header, *rows = feed.read(name).decode().splitlines()
            if "trip_id" in (columns := header.split(",")):
                at = re.compile(rf"^(?:[^,]*,){{{columns.index('trip_id')}}}")
                rows = [at.sub(rf"\g<0>{i}-", line) for i in range(count) for line in rows]
            larger.writestr(name, "\n".join([header, *rows]))


class Imports:
    def __init__(self, data, work, beside):
        self.data, self.work = data, work
        self.program = Path(beside or sys.executable).with_name("railcheck")

    def case(self, label, *command, output="out.rail"):
        told, seconds, memory = measured(self.program, "import", *command, "-o", self.work / output)
        row(label, re.match(r"Read: ([^,]*?)(,|\.$)", told, re.M)[1], seconds, round(memory))

    def imports(self):
        table("Imports", "Case", "Outcome", "Total (s)", "MB")
        osm, feed, work = self.data / "osm", self.data / "gtfs/db-fernverkehr-2019.zip", self.work
        self.case("osm, Cologne", "osm", osm / "cologne-railway.osm.pbf")
        for count in (1, 10):
            text = osm_copies((osm / "erfurt-halle-rail.osm").read_text(encoding="utf-8"), count)
            (work / "copies.osm").write_text(text, encoding="utf-8")
            self.case(f"osm, Erfurt and Halle as XML × {count}", "osm", work / "copies.osm")
        line = osm / "erfurt-halle.osm.pbf", "--between", *ENDS
        self.case("osm, the line between them", "osm", *line, output="line.rail")
        (work / "ice.rail").write_text(
            "stock ICE { length 200 speed 300 km/h accel 0.5 decel 0.5 }"
        )
        options = "--network", work / "line.rail", "--stock", work / "ice.rail", "--slack", "5min"
        for count in (10, 1):
            feed_copies(feed, work / "feed.zip", count)
            self.case(
                f"gtfs on that line × {count}",
                "gtfs",
                work / "feed.zip",
                "--date",
                "2019-03-12",
                *options,
            )
        output, seconds, memory = measured(self.program, "verify", work / "out.rail", "--json")
        row("verify, that day", json.loads(output)["verdict"], seconds, round(memory))


if __name__ == "__main__":
    main(__doc__, Imports, "the folder that holds osm/ and gtfs/", ["imports"])
