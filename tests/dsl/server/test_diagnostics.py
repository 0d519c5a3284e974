import pytest
from lsprotocol import types

from dsl.reader import lint
from dsl.server.text import Text
from tests.dsl.server.texts import INCLUDING, NETWORK, TRAINS, WHOLE
from tests.editor import Editor
from tests.lines import SPECS


def marks(editor, path):
    return [(d.code, editor.marked(path, d.range)) for d in editor.diagnostics(path)]


def test_unsaved_text_is_checked_and_mended(editor, folder):
    path = folder / "never saved ü.rail"
    (error,) = editor.type(path, WHOLE.replace("depart(Town)", "depart(Twon)"))
    assert error.message == "there is no station called Twon\ndid you mean Town?"
    assert (error.severity, editor.marked(path, error.range)) == (1, "Twon")
    assert editor.type(path, WHOLE) == []


@pytest.mark.parametrize(("encoding", "units"), [("utf-8", 6), ("utf-16", 3), ("utf-32", 2)])
def test_positions(encoding, units):
    text = Text("a\r\n🚆éx\rb", encoding)
    assert text.position(4) == types.Position(1, units)
    places = [(1, units), (1, 99), (2, 0), (9, 0)]
    assert [text.offset(types.Position(*place)) for place in places] == [4, 5, 6, 7]


def test_another_encoding_is_negotiated(folder):
    editor, path = Editor("utf-8"), folder / "a.rail"
    try:
        assert editor.offered.position_encoding == "utf-8"
        editor.type(path, WHOLE.replace("S1_2.", "S1_7."))
        assert marks(editor, path) == [("unknown-name", "S1_7")]
        assert editor.marked(path, editor.ask("textDocument/hover", path, "(^Town").range) == "Town"
    finally:
        editor.quit()


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.rail")), ids=lambda path: path.name)
def test_it_agrees_with_lint(editor, path):
    shown = editor.type(path, path.read_text(encoding="utf-8"))
    own = [d for d in lint(path) if d.where.file == str(path)]
    assert sorted((d.range.start.line + 1, d.code) for d in shown) == sorted(
        (d.where.line, d.code) for d in own
    )


def test_warnings(editor, folder):
    (warning,) = editor.type(folder / "a.rail", WHOLE + "station Halt: b -- east")
    assert (warning.severity, warning.code) == (2, "unused-station")


def test_an_open_file_counts_in_place_of_the_saved_one(editor, folder):
    net, day = folder / "net.rail", folder / "day.rail"
    net.write_text(NETWORK, encoding="utf-8")
    assert editor.type(day, INCLUDING) == []
    editor.type(net, NETWORK.replace("Town", "City"))
    assert marks(editor, day) == [("unknown-name", "Town")] * 2
    editor.close(net)
    assert editor.type(day, INCLUDING) == []


def test_an_included_file_need_not_be_on_disk(editor, folder):
    assert [d.code for d in editor.type(folder / "day.rail", INCLUDING)] == ["include"]
    assert editor.type(folder / "net.rail", NETWORK) == []
    assert editor.diagnostics(folder / "day.rail") == []


def test_errors_in_a_closed_file_show_at_its_include_until_it_is_mended(editor, folder):
    net, day = folder / "net.rail", folder / "day.rail"
    net.write_bytes(NETWORK.replace("200 m", "200 s").encode())
    editor.type(day, INCLUDING)
    assert marks(editor, day) == [("include", '"net.rail"')]
    assert marks(editor, net) == [("unit", "200 s")]
    net.write_bytes(NETWORK.encode() + b"\n")
    assert editor.type(day, INCLUDING) == editor.diagnostics(net) == []


@pytest.mark.parametrize("saved", [False, True])
def test_trains_are_checked_with_the_spec_that_includes_them(editor, folder, saved):
    main, trains = NETWORK + 'include "trains.rail"', folder / "trains.rail"
    assert [d.code for d in editor.type(trains, TRAINS)] == ["empty"]
    if saved:
        (folder / "main.rail").write_text(main, encoding="utf-8")
    else:
        editor.type(folder / "main.rail", main)
    editor.type(trains, TRAINS.replace("exit east", "exit eats"))
    assert marks(editor, trains) == [("unknown-name", "eats")]


def test_a_shared_file_has_only_the_warnings_of_all_its_specs(editor, folder):
    editor.type(folder / "net.rail", NETWORK)
    editor.type(folder / "empty.rail", 'include "net.rail"')
    assert marks(editor, folder / "net.rail") == [("unused-station", "Town")]
    editor.type(folder / "day.rail", INCLUDING)
    assert marks(editor, folder / "net.rail") == []


def test_a_cycle_of_open_files(editor, folder):
    editor.type(folder / "day.rail", INCLUDING)
    (error,) = editor.type(folder / "net.rail", NETWORK + 'include "day.rail"')
    assert error.message.startswith("include cycle")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("track m -- b 300 m", "track m --"),
        ("stop Town dwell 30 s", "stop"),
        ("exit east\r\n}", "exit east"),
        ('train "🚆1": Regional {', 'train "🚆1": {'),
        ("length 100 m", "length"),
        ("station Town:", "staton Town:"),
    ],
)
def test_a_half_typed_line_has_one_error(editor, folder, old, new):
    assert [d.code for d in editor.type(folder / "a.rail", WHOLE.replace(old, new))] == ["syntax"]


def test_other_errors_stay_while_a_line_is_half_typed(editor, folder):
    text = WHOLE.replace("dwell 30 s", "dwell ?").replace("exit west", "exit wets") + "assert S1."
    codes = [d.code for d in editor.type(folder / "a.rail", text)]
    assert codes == ["syntax", "syntax", "unknown-name"]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("depart(Town)", "depart(Twon)"),
        ('"🚆1".depart', '"🚆11".depart'),
        ("station Town", "staton Town"),
        ("speed 72 km/h  accel", "speed 72  accel"),
    ],
)
def test_quick_fixes(editor, folder, right, wrong):
    path = folder / "a.rail"
    (found,) = editor.type(path, WHOLE.replace(right, wrong))
    context = types.CodeActionContext([found])
    (fix,) = editor.ask("textDocument/codeAction", path, range=found.range, context=context)
    assert editor.edited(path, fix.edit.changes[path.as_uri()]) == WHOLE
