"""The MTCT instances, with their referee as the judge."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from checker import Account, InputError, layout, parse, read_result, replay, verify
from dsl.formatter import format_text
from dsl.importers.mtct import import_mtct
from dsl.printer import with_borders


def imported(shared, name):
    (folder,) = (shared / "mtct").glob(f"*/{name}")
    return parse(import_mtct(folder, Account()))


def referee_accepts(shared, name, answer, tmp_path):
    (folder,) = (shared / "mtct").glob(f"*/{name}")
    (tmp_path / "r.json").write_text(json.dumps(answer.to_json()))
    command = [sys.executable, shared / "tools/referee.py", folder, tmp_path / "r.json"]
    return subprocess.run(command, capture_output=True).returncode == 0


def test_every_instance_imports_with_its_names_and_moves(shared):
    folders = [path for path in (shared / "mtct").glob("*/*") if path.is_dir()]
    assert len(folders) == 26
    for folder in folders:
        text = import_mtct(folder, account := Account())
        warnings = account.warnings
        spec = parse(text)
        assert format_text(text) == text
        assert len(warnings) == folder.name.startswith("Ras")
        assert list(spec.trains) == list(
            json.loads((folder / "timetable/schedules.json").read_text())
        )
        for key, following in json.loads(
            (folder / "network/successors_cpp.json").read_text()
        ).items():
            edge = tuple(re.findall("'(.*?)'", key))
            assert set(spec.successors[edge]) == set(map(tuple, following)) - {edge[::-1]}


@pytest.mark.parametrize(
    "name", ["Overtake", "SimpleStation", "SingleTrack", "Stammstrecke4Trains"]
)
def test_the_shared_witnesses_replay_and_their_layouts_verify(shared, name):
    spec, witness = imported(shared, name), read_result(shared / f"witnesses/{name}.json")
    assert replay(spec, witness) == []
    borders = [((border.start, border.end), border.at) for border in witness.added_vss]
    assert verify(parse(with_borders(spec, borders, "a.rail"))).verdict == "feasible"


@pytest.mark.parametrize(
    "name",
    [
        "SimpleStation",
        "SingleTrack",
        "SingleTrackWithStation",
        "Overtake",
        "HighSpeedTrack2Trains",
        "HighSpeedTrack5Trains",
        "SimpleNetwork",
    ],
)
def test_infeasible_as_they_are(shared, name):
    answer = verify(imported(shared, name))
    assert (answer.verdict, answer.conflict.minimal) == ("infeasible", True)


@pytest.mark.parametrize(
    ("name", "moving_block"),
    [
        ("Stammstrecke8Trains", False),
        ("RasToy", False),
        ("GeneralSimpleNetwork5Trains", False),
        ("GeneralStammstrecke10Trains", True),
    ],
)
def test_the_referee_accepts_the_witness(shared, tmp_path, name, moving_block):
    assert referee_accepts(
        shared, name, verify(imported(shared, name), moving_block=moving_block), tmp_path
    )


def test_single_track_needs_eight_borders(shared, tmp_path):
    answer = layout(imported(shared, "SingleTrack"))
    assert (answer.objective.value, answer.objective.optimal) == (8, True)
    assert referee_accepts(shared, "SingleTrack", answer, tmp_path)
    assert not referee_accepts(
        shared, "SingleTrack", replace(answer, added_vss=answer.added_vss[1:]), tmp_path
    )


@pytest.mark.parametrize(
    ("name", "verdict", "borders"), [("tr1", "feasible", 1), ("tr2", "infeasible", 0)]
)
def test_simple_station_without_integrity(shared, name, verdict, borders):
    spec = imported(shared, "SimpleStation")
    answer = layout(
        replace(spec, trains={**spec.trains, name: replace(spec.trains[name], integrity=False)})
    )
    assert (answer.verdict, len(answer.added_vss)) == (verdict, borders)


@pytest.fixture
def folder(shared, tmp_path):
    return shutil.copytree(
        shared / "mtct/exact/SimpleStation",
        tmp_path / "SimpleStation",
        copy_function=shutil.copyfile,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_resaved_folder_imports_the_same(folder, encoding):
    clean = import_mtct(folder, Account()).replace("Central", "Zürich")
    for path in folder.glob("*/*.*"):
        text = path.read_text().replace("Central", "Zürich").replace("\n", "\r\n")
        path.write_bytes(re.sub('"([^"]*)"', r"“\1”", text).encode(encoding))
    assert import_mtct(folder, Account()) == clean


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("timetable/trains.json", '"length"', '"len"', "trains.json: error: tr1.length is missing"),
        ("timetable/schedules.json", '"l0"', '"x"', "schedules.json: error: tr1.entry names x"),
        ("timetable/schedules.json", '"Central"', "3", "tr1.stops[0].station must be text"),
        ("network/tracks.graphml", ">500.0<", ">far<", "edge l0 -> l1.length must be a number"),
        ("network/tracks.graphml", "</graph>", "", "tracks.graphml: error: is not valid XML"),
        ("routes/routes.json", '["l1", "l2"],', "", "routes.json: error: tr1 has a gap"),
    ],
)
def test_a_broken_folder_names_its_file_and_field(folder, file, old, new, cause):
    (folder / file).write_text((folder / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=re.escape(cause)):
        import_mtct(folder, Account())
