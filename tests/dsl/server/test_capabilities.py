"""An editor gets only what it has declared. The numbers of the kinds are those of LSP 3.17."""

import io
import json

import pytest

from checker.cli.lsp import RailwayFacts
from dsl.server.connection import EditorLink, bodies

TEXT = """\
border west, east
track west -- a 1 km
track a -- east 1 km
station "```Hill": a -- eastt
train A { length 100  speed 20  accel 1  decel 1  enter west  stop "```Hill"  exit east }
assert A.arrive("```Hill") < 100
junction a: west -- east
"""
HOVER = "border west\nwest -- a: 1000 m"
EVERYWHERE = {"start": {"line": 0, "character": 0}, "end": {"line": 9, "character": 0}}
LITERALS = {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": ["quickfix"]}}}


class Session:
    """With the text open, in an editor that has these capabilities for text documents."""

    def __init__(self, folder, text=TEXT, **declared):
        self.sink, self.document = io.BytesIO(), {"uri": (folder / "a.rail").as_uri()}
        self.connection = EditorLink(RailwayFacts(), self.sink)
        capabilities = {"textDocument": declared} if declared else {}
        reply = self.send(id=0, method="initialize", params={"capabilities": capabilities})
        self.offered = reply["result"]["capabilities"]
        item = {**self.document, "languageId": "rail", "version": 7, "text": text}
        self.published = self.send(method="textDocument/didOpen", params={"textDocument": item})

    def send(self, **message):
        """Gives the last message of the server."""
        self.connection.receive(json.dumps({"jsonrpc": "2.0", **message}).encode())
        self.connection.idle()
        return self.received()[-1]

    def received(self):
        return [json.loads(body) for body in bodies(io.BytesIO(self.sink.getvalue()))]

    def ask(self, method, line=0, character=0, **more):
        position = {"line": line, "character": character}
        params = {"textDocument": self.document, "position": position, **more}
        return self.send(id=1, method=f"textDocument/{method}", params=params)["result"]

    def fixes(self):
        return self.ask("codeAction", range=EVERYWHERE, context={"diagnostics": []})


def kinds(items):
    return {each.get("kind") for item in items for each in (item, *item.get("children", ()))}


@pytest.mark.parametrize("tree", [False, True])
@pytest.mark.parametrize("known", [None, [5, 12], [*range(1, 27)]], ids=str)
def test_symbol_kinds(folder, tree, known):
    declared = {"hierarchicalDocumentSymbolSupport": tree}
    if known:
        declared["symbolKind"] = {"valueSet": known}
    symbols = Session(folder, documentSymbol=declared).ask("documentSymbol")
    assert len(symbols) == 7
    assert kinds(symbols) <= set(known or range(1, 19))
    assert ({23, 24, 25} <= kinds(symbols)) == (24 in (known or ()))
    assert any("children" in symbol for symbol in symbols) == tree
    assert all("location" in symbol for symbol in symbols) != tree


@pytest.mark.parametrize(
    ("known", "train", "station"), [(None, 3, 9), ([14], None, None), ([*range(1, 26)], 23, 22)]
)
def test_completion_kinds(folder, known, train, station):
    session = Session(
        folder, completion={"completionItemKind": {"valueSet": known}} if known else {}
    )
    found = [*session.ask("completion", 5, 7), *session.ask("completion", 5, 16)]
    icons = {item["label"]: item.get("kind") for item in found}
    assert (icons["A"], icons["```Hill"]) == (train, station)
    assert kinds(found) <= {None, *(known or range(1, 19))}


def test_an_editor_with_no_literals_is_offered_no_fixes(folder):
    session = Session(folder)
    assert (session.offered["codeActionProvider"], session.fixes()) == (False, [])


@pytest.mark.parametrize(
    ("declared", "offered", "keys"),
    [
        ({"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}}, True, set()),
        (LITERALS, {"codeActionKinds": ["quickfix"]}, {"kind"}),
        (
            {**LITERALS, "isPreferredSupport": True},
            {"codeActionKinds": ["quickfix"]},
            {"kind", "isPreferred"},
        ),
    ],
)
def test_the_fields_of_a_fix(folder, declared, offered, keys):
    session = Session(folder, codeAction=declared)
    fix = session.fixes()[0]
    assert session.offered["codeActionProvider"] == offered
    assert fix.keys() == {"title", "diagnostics", "edit", *keys}
    assert fix["edit"].keys() == {"changes"}


@pytest.mark.parametrize(
    ("formats", "contents"),
    [
        (None, {"language": "text", "value": HOVER}),
        (["markdown", "plaintext"], {"kind": "plaintext", "value": HOVER}),
        (["markdown"], {"kind": "markdown", "value": f"```text\n{HOVER}\n```"}),
    ],
)
def test_hover_formats(folder, formats, contents):
    session = Session(folder, hover={"contentFormat": formats} if formats else {})
    assert session.ask("hover", 0, 8)["contents"] == contents


def test_no_name_ends_a_block_of_markdown(folder):
    session = Session(folder, TEXT.replace("eastt", "east"), hover={"contentFormat": ["markdown"]})
    first, said, *_, last = session.ask("hover", 3, 12)["contents"]["value"].split("\n")
    assert said.startswith("station ```Hill")
    assert (first, last) == ("``````text", "``````")


@pytest.mark.parametrize(("declared", "version"), [({}, None), ({"versionSupport": True}, 7)])
def test_diagnostics(folder, declared, version):
    published = Session(folder, publishDiagnostics=declared).published["params"]
    assert published.get("version") == version
    assert published["diagnostics"][0].keys() == {"range", "message", "severity", "code", "source"}


def test_an_editor_that_declares_nothing_gets_the_plainest_answers(folder):
    session = Session(folder)
    assert session.offered["renameProvider"] is True
    assert session.offered["positionEncoding"] == "utf-16"
    assert session.ask("definition", 1, 7).keys() == {"uri", "range"}
    assert session.ask("rename", 1, 7, newName="w").keys() == {"changes"}
    plain = {"label", "kind", "detail", "sortText", "filterText", "textEdit"}
    assert {key for item in session.ask("completion", 5, 7) for key in item} == plain
    methods = {message.get("method") for message in session.received()}
    assert methods == {None, "textDocument/publishDiagnostics"}
