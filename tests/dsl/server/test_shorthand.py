import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

LINE = """\
line Main single 9 km from west to east {
  station Birch at 5 km platforms 2
}
line Other single 1 km from north to south
train Main { length 90 m  speed 20 m/s  accel 1  decel 1
  enter west
  stop Birch
  exit east
}
""".replace("\n", "\r\n")


@pytest.fixture
def path(editor, folder):
    assert editor.type(folder / "a.rail", LINE) == []
    return folder / "a.rail"


def test_a_generated_name_is_defined_by_its_clause(editor, path):
    found = editor.ask("textDocument/definition", path, "stop ^Birch")
    assert editor.marked(path, found.range) == "station Birch at 5 km platforms 2"
    for at in ("stop ^Birch", "station ^Birch"):
        assert editor.ask("textDocument/hover", path, at).contents.value.startswith("station Birch")


@pytest.mark.parametrize("at", ["stop ^Birch", "station ^Birch", "exit ^east", "line ^Main"])
def test_it_cannot_be_renamed(editor, path, at):
    with pytest.raises(JsonRpcException, match="because shorthand makes or uses it"):
        editor.ask("textDocument/rename", path, at, new_name="X")


def test_a_train_with_the_name_of_a_line_can(editor, path):
    edits = editor.ask("textDocument/rename", path, "train ^Main", new_name="X").changes
    assert editor.edited(path, edits[path.as_uri()]) == LINE.replace("train Main", "train X")


def test_lines_are_in_the_outline(editor, path):
    symbols = editor.ask("textDocument/documentSymbol", path)
    assert [(s.detail, s.name) for s in symbols[:2]] == [("line", "Main"), ("line", "Other")]


@pytest.mark.parametrize("clause", ["at 5 km", "at 50 km", "at"])
def test_completion_survives_an_error_in_shorthand(editor, path, clause):
    errors = editor.type(path, LINE.replace("at 5 km platforms 2", clause))
    assert len(errors) == (clause != "at 5 km")
    for at, labels in (("stop ^", {"Birch"}), ("enter ^", {"west", "east", "north", "south"})):
        assert {item.label for item in editor.ask("textDocument/completion", path, at)} == labels


def test_no_fix_replaces_a_whole_clause(editor, path):
    found = editor.type(path, LINE.replace("platforms 2", "platforms 2 speed 80"))
    context, line = (
        types.CodeActionContext(found),
        types.Range(*(types.Position(n, 0) for n in (1, 2))),
    )
    fixes = editor.ask("textDocument/codeAction", path, range=line, context=context)
    texts = [editor.edited(path, fix.edit.changes[path.as_uri()]) for fix in fixes]
    assert texts == [LINE.replace("platforms 2", "platforms 2 speed 80 km/h")]
