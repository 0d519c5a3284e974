from pathlib import Path

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.uris import to_fs_path

import checker
from dsl.formatter import format_text
from tests.dsl.server.texts import INCLUDING, NETWORK, WHOLE

VERTICES = {"west", "🚉a", "m", "b", "east"}
OPEN = 'train "🚆2": Regional {\r\n  '
OPTIONS = types.FormattingOptions(2, True)


def offered(editor, folder, typed):
    """What is offered at the end of a new piece of text in the midst of the spec."""
    path = folder / "a.rail"
    editor.type(path, WHOLE.replace("train S1", f"{typed}\r\ntrain S1"))
    return editor.ask("textDocument/completion", path, f"{typed}^\r\ntrain S1")


@pytest.mark.parametrize(
    ("typed", "labels"),
    [
        (OPEN + "stop ", {"Town"}),
        (OPEN + "dwell ?\r\n  may stop Town, T", {"Town"}),
        (OPEN + "enter ", {"west", "east"}),
        (OPEN + "via ", VERTICES),
        (OPEN + "integrity ", {"yes", "no"}),
        (OPEN + "stop Town dwell 3 ", {"s", "min", "h"}),
        (OPEN + "speed 80 km/", {"m/s", "km/h", "mph"}),
        (OPEN + "effort 0 km/h: 90k", {"N", "kN"}),
        ('train "🚆2": ', {"Regional"}),
        ("limit m -- b 10 for ", {"Regional"}),
        ("train ", set()),
        ("# stop ", set()),
        ('track "🚉a" -- ', VERTICES),
        ('assert "🚆" S1.exit < ', {"S1", "S1_1", "S1_2", "S1_3", "🚆1"}),
        ('assert "🚆1".', {"enter", "exit", "arrive", "depart", "pass", "via"}),
        ('assert "🚆" S1.arrive(', {"Town"}),
        ('assert "🚆" S1.pass(', VERTICES),
    ],
)
def test_completion_by_context(editor, folder, typed, labels):
    items = offered(editor, folder, typed)
    if typed.endswith("3 "):  # The number may also stand alone.
        items = [item for item in items if item.detail != "keyword"]
    assert {item.label for item in items} == labels


def test_keywords_depend_on_the_place(editor, folder):
    words = {"track", "stop", "gradient"}
    for typed, fitting in (
        ("tr", "track"),
        (OPEN + "st", "stop"),
        ("track x -- y 1 m g", "gradient"),
    ):
        assert {item.label for item in offered(editor, folder, typed)} & words == {fitting}


@pytest.mark.parametrize("typed", ["", '"🚉'])
def test_neighbours_come_first_and_get_their_quotes(editor, folder, typed):
    first = min(offered(editor, folder, f"closed west -- {typed}"), key=lambda item: item.sort_text)
    assert 'closed west -- "🚉a"\r\n' in editor.edited(folder / "a.rail", [first.text_edit])


def test_files_are_offered(editor, folder):
    (folder / "net.rail").touch()
    assert [item.text_edit.new_text for item in offered(editor, folder, 'include "n')] == [
        '"net.rail"'
    ]


@pytest.mark.parametrize("more", ["", "train X: Regional {\r\n  stop"])
@pytest.mark.parametrize(
    ("at", "said"),
    [
        ('"🚉a" -^- m 200', "track 🚉a -- m: 200 m, 72 km/h\nTTD section 🚉a -- b, 500 m"),
        ("m -^- b\r", "track m -- b: 300 m\nTTD section"),
        ("enter w^est", "border west, headway 1:00\nwest -- 🚉a: 1000 m"),
        ('"🚆1": ^Regional', "stock Regional\nlength 100 m\nspeed 72 km/h\naccel 1 m/s2"),
        ("depart(Town^)", "station Town, with stops of 1 train\n🚉a -- m"),
        # 2600 m at 20 m/s; and with 20 s lost in braking and starting, and 30 s of dwell.
        ('"🚆🚆" ^S1_2', "Fastest run: about 2:10"),
        ('>= "🚆^1"', "Fastest run: about 3:00"),
        ("train S^1", "series S1: 3 trains"),
    ],
)
def test_hover(editor, folder, more, at, said):
    editor.type(folder / "a.rail", WHOLE + more)
    assert said in editor.ask("textDocument/hover", folder / "a.rail", at).contents.value


def test_a_train_with_an_error_has_no_fastest_run(editor, folder):
    editor.type(folder / "a.rail", WHOLE.replace("stop Town", "stop Nowhere"))
    said = editor.ask("textDocument/hover", folder / "a.rail", 'train ^"🚆1"').contents.value
    assert said.startswith("train 🚆1") and "Fastest" not in said


@pytest.fixture
def day(editor, folder):
    """It is open, and its network is only on disk."""
    (folder / "net.rail").write_bytes(NETWORK.encode())
    editor.type(folder / "day.rail", INCLUDING)
    return folder / "day.rail"


def place(editor, location):
    path = Path(to_fs_path(location.uri))
    return path.name, location.range.start.line, editor.marked(path, location.range)


@pytest.mark.parametrize(
    ("at", "found"),
    [
        ("depart(^Town)", ("net.rail", 7, "Town")),
        ("pass(m^)", ("net.rail", 4, "m")),
        ('"🚆1": R^egional', ("day.rail", 1, "Regional")),
        ("S1_^2", ("day.rail", 7, "S1")),
        ('"net^.rail"', ("net.rail", 0, "")),
    ],
)
def test_definition(editor, day, at, found):
    assert place(editor, editor.ask("textDocument/definition", day, at)) == found


@pytest.mark.parametrize("declaration", [False, True])
def test_references(editor, day, declaration):
    context = types.ReferenceContext(declaration)
    found = editor.ask("textDocument/references", day, "stop ^Town", context=context)
    expected = [("day.rail", 4, "Town"), ("day.rail", 11, "Town"), ("net.rail", 7, "Town")]
    assert sorted(place(editor, location) for location in found) == expected[: 2 + declaration]


def renamed(editor, path, at, new):
    changes = editor.ask("textDocument/rename", path, at, new_name=new).changes
    paths = {Path(to_fs_path(uri)): edits for uri, edits in changes.items()}
    return {path.name: editor.edited(path, edits) for path, edits in paths.items()}


@pytest.mark.parametrize(
    ("new", "written"),
    [
        ("City", "City"),
        ("New 🏙", '"New 🏙"'),
        ('"A B"', '"A B"'),
        ("stop", '"stop"'),
        ('a"b', r'"a\"b"'),
        ("m", "m"),
    ],
)
def test_rename_across_includes(editor, day, new, written):
    assert renamed(editor, day, "depart(T^own)", new) == {
        "day.rail": INCLUDING.replace("Town", written),
        "net.rail": NETWORK.replace("Town", written),
    }


def test_rename_reaches_closed_specs_in_the_workspace(editor, folder):
    (far := folder / "x" / "y" / "far.rail").parent.mkdir(parents=True)
    far.write_bytes(INCLUDING.replace("net.rail", "../../net.rail").encode())
    (folder / "other.rail").write_bytes(WHOLE.encode())
    editor.type(folder / "net.rail", NETWORK)
    event = types.WorkspaceFoldersChangeEvent([types.WorkspaceFolder(folder.as_uri(), "specs")], [])
    params = types.DidChangeWorkspaceFoldersParams(event)
    editor.run(lambda: editor.client.workspace_did_change_workspace_folders(params))
    assert renamed(editor, folder / "net.rail", "^Town", "X").keys() == {"net.rail", "far.rail"}


@pytest.mark.parametrize(
    ("at", "new"), [("train ^S1", "S 2"), ("S1_^2", "S 2"), ("S1_^2", "S 2_2")]
)
def test_a_series_is_renamed_with_its_members(editor, day, at, new):
    assert editor.ask("textDocument/prepareRename", day, at).placeholder == "S1"
    text = renamed(editor, day, at, new)["day.rail"]
    assert text == INCLUDING.replace("S1_2", '"S 2_2"').replace("S1", '"S 2"')
    assert "S 2_3" in checker.parse(text, str(day)).trains


def test_a_train_with_the_name_of_a_series_comes_first(editor, day):
    text = INCLUDING + "train S1: Regional { enter west exit east }"
    editor.type(day, text)
    expected = text.replace("S1.", "X.").replace("S1: Regional {", "X: Regional {")
    assert renamed(editor, day, "^S1.pass", "X") == {"day.rail": expected}


@pytest.mark.parametrize(
    ("more", "at", "new", "why"),
    [
        ("", "pass(^m)", "b", "already a vertex called b"),
        ("", 'train ^"🚆1"', "S1_3", "already a train called S1_3"),
        ("train X_2: Regional {}", "train ^S1", "X", "already a train called X_2"),
        ("", "pass(^m)", " ", "one character or more"),
        ("", "pass(^m)", "a\nb", "on one line"),
        ("", '"net^.rail"', "x", "Only a vertex"),
        ("ttd zz", "^zz", "x", "no vertex called zz"),
        ("closed b ? m", "pass(^m)", "x", "may hide m on line 14 of day.rail"),
    ],
)
def test_renames_that_are_refused(editor, day, more, at, new, why):
    editor.type(day, INCLUDING + more)
    with pytest.raises(JsonRpcException, match=why):
        renamed(editor, day, at, new)


def test_outline_of_a_half_typed_text(editor, folder):
    path = folder / "a.rail"
    editor.type(path, WHOLE.replace("m -- b 300 m", "m --").replace("exit east\r\n}", "exit"))
    symbols = editor.ask("textDocument/documentSymbol", path)
    assert [symbol.name for symbol in symbols[3:]] == [
        *('west -- "🚉a"', '"🚉a" -- m', "b -- east"),
        *("Town", "Regional", "🚆1", "S1", "🚆🚆", "𝒜"),
    ]
    assert [call.detail for call in symbols[8].children] == ["enter", "stop"]
    assert editor.marked(path, symbols[8].selection_range) == '"🚆1"'


def test_formatting_keeps_the_line_ends(editor, folder):
    path, untidy = folder / "a.rail", WHOLE.replace("track ", "TRACK   ")
    editor.type(path, untidy)
    tidy = editor.edited(path, editor.ask("textDocument/formatting", path, options=OPTIONS))
    assert tidy == format_text(WHOLE).replace("\n", "\r\n") != untidy
    for text in (tidy, untidy + "track"):
        editor.type(path, text)
        assert not editor.ask("textDocument/formatting", path, options=OPTIONS)
