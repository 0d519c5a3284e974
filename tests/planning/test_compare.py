import csv
import json

from tests.lines import line

TEXT = (
    line(500, 2000, 500)
    + 'train "=<b>": S every 180 s count 4 { pace 100 % enter w at 0 exit e }\n'
)


def test_variants_stand_side_by_side(railcheck, tmp_path):
    """A border in the middle shortens the headway from 115 s to 65 s."""
    for name, text in (("a", TEXT), ("b", TEXT + "vss x1 -- x2 at 1000")):
        (tmp_path / f"{name}.rail").write_text(text, encoding="utf-8")
        result = railcheck("verify", f"{name}.rail", "--json").out
        (tmp_path / f"{name}.json").write_text(result, encoding="utf-8")
    files = "a.rail", "a.json", "b.rail", "b.json"
    found = json.loads(railcheck("compare", *files, "--json", "-o", "c.csv").out)["variants"]
    assert [own["occupancy, w to e (%)"] for own in found.values()] == [63.9, 36.1]
    with (tmp_path / "c.csv").open(encoding="utf-8") as file:
        rows = {row[0]: row[1:] for row in csv.reader(file)}
    assert rows["tightest gap, to spare (s)"] == ["65", "115"]
    assert rows["tightest gap"][0].startswith("'=<b>")
    assert {tuple(row) for label, row in rows.items() if "running" in label} == {("155", "155")}
    assert railcheck("compare", *files, "-o", "c.html").status == 0
    assert "=&lt;b&gt;" in (tmp_path / "c.html").read_text(encoding="utf-8")
    for wrong in (files[:3], (*files, "-o", "b.json"), (*files, "-o", "c.svg")):
        assert railcheck("compare", *wrong).status == 2
