"""Seeded fuzzing of the parser and the server.

python -m tests.dsl.server.fuzz --seeds 2000
"""

import argparse
import contextlib
import faulthandler
import io
import json
import re
import tempfile
import traceback
from pathlib import Path
from random import Random

from checker.cli.lsp import RailwayFacts
from dsl.errors import InputError
from dsl.formatter import format_text
from dsl.reader import parse
from dsl.server.connection import EditorLink, bodies
from dsl.server.parsing import Parsed
from dsl.server.text import Text
from dsl.syntax import KEYWORDS, Source, parse_tree
from tests.dsl.server.texts import INCLUDING, NETWORK, TRAINS, WHOLE
from tests.lines import ROOT, SPECS

MANUAL = "".join(page.read_text(encoding="utf-8") for page in sorted(ROOT.glob("docs/*.md")))
TEXTS = [
    *[WHOLE, INCLUDING, NETWORK, TRAINS] * 4,
    *(path.read_text(encoding="utf-8")[:3000] for path in sorted(SPECS.glob("*.rail"))),
    *re.findall(r"(?ms)^```rail\n(.*?)^```", MANUAL),
]
SCRAPS = [
    *(f" {word} " for word in sorted(KEYWORDS)),
    *'{}(){};:,.|"“”#\\\n\n\n\r\t\0\x0c\x1a\u2028\ufeff\ud83d🚆é',
    *("--", "->", "..", "<=", "\r\n", "0", "-1", "1e999", "25:61", "1,5", " km/h", "S1_2", '""'),
    *("(" * 300, "not " * 300, '\ninclude "day.rail"\n', '\ninclude "."\n', '\ninclude "\0"\n'),
]
JUNK = [None, True, -1, 0, 2**31, 1e99, "", "x", "\ud83d", "file://[", "file:///%00", [], [[]], {}]
ASKED = "hover completion definition references prepareRename rename documentSymbol formatting"
INITIALIZE = {"jsonrpc": "2.0", "id": 0, "method": "initialize", "params": {"capabilities": {}}}


def mutated(text, random):
    start = random.randint(0, len(text))
    end = min(start + random.choice([0, 1, 1, 3, 10, 80]), len(text))
    words, lines = re.split(r"(\W+)", text), text.splitlines(True) or [""]
    match random.randrange(8):
        case 0:
            return text[:start]
        case 1:
            return text[:start] + text[end:]
        case 2 | 3:
            words[random.randrange(0, len(words), 2)] = random.choice(words[::2])
            return "".join(words)
        case 4:
            lines[random.randrange(len(lines))] = random.choice(["", random.choice(lines)])
            return "".join(lines)
        case 5:
            line = random.randrange(len(lines))
            lines[line] = lines[line][: random.randint(0, len(lines[line]))] + "\n"
            return "".join(lines)
    return text[:start] + random.choice(SCRAPS) + text[end:]


def _shape(parsed):
    def places(unit):
        return [(t, t.start_pos, t.end_pos, t.line, t.column, t.end_line) for t in unit.tokens]

    return [(unit.start, unit.good, unit.tree, places(unit)) for unit in parsed.units]


def parser_faults(seed):
    """Reading only the change gives what reading it all does, and both agree with the parser."""
    random = Random(seed)
    text = original = random.choice(TEXTS)
    parsed = Parsed(Text(text))
    for _ in range(6):
        text = mutated(random.choice([text, text, original]), random)
        parsed = Parsed(Text(text), parsed)
        if _shape(parsed) != _shape(Parsed(Text(text))):
            yield f"reading the change differs from reading it all: {text!r}"
        source = Source("a.rail", parsed.text.plain.rstrip("\x1a"))
        try:
            expected = [], [node.tree for node in parse_tree(source).all()]
        except InputError as error:
            expected = list(error.diagnostics), None
        faults = parsed.faults(source)[:1]
        if (faults, None if faults else [u.tree for u in parsed.units if u.tree]) != expected:
            yield f"the server and the parser disagree: {text!r}"
        for read in (parse, format_text):
            with contextlib.suppress(InputError):
                read(text, str(ROOT / "nowhere" / "a.rail"))


def _spoilt(value, random):
    """With some part missing, or of another type."""
    if not isinstance(value, dict) or not value or random.random() < 0.1:
        return random.choice(JUNK)
    key = "params" if "params" in value and random.random() < 0.7 else random.choice(list(value))
    rest = {other: inner for other, inner in value.items() if other != key}
    return rest if random.random() < 0.2 else {**rest, key: _spoilt(value[key], random)}


def messages(seed, folder):
    """A session with no `initialize`, as the bodies of its messages."""
    random = Random(seed)
    uris = [(folder / name).as_uri() for name in ("day.rail", "net.rail")] + ["untitled:1"]
    texts = dict(zip(uris, (random.choice(TEXTS), NETWORK, random.choice(TEXTS))))

    def position():
        lines = Text(texts[uri]).lines
        line = random.randrange(len(lines))
        usual = {"line": line, "character": random.randint(0, len(lines[line]) + 1)}
        return {**usual, random.choice(list(usual)): 2**31 - 1} if random.random() < 0.05 else usual

    for step in range(40):
        uri = uris[step] if step < 2 else random.choice([*uris, *uris[:1] * 4])
        changes = ["didOpen", "didClose", "didSave", *["didChange"] * 4, "unheardOf"]
        name = (
            "didOpen"
            if step < 2
            else random.choice([*changes, *[*ASKED.split(), "codeAction"] * 2])
        )
        if name == "didChange":
            texts[uri] = mutated(texts[uri], random)
        within = {"start": position(), "end": position()}
        change = random.choice([{"text": texts[uri]}] * 4 + [{"text": "x\r\n", "range": within}])
        params = {
            "textDocument": {"uri": uri, "version": step, "languageId": "rail", "text": texts[uri]},
            "contentChanges": [change],
            "position": position(),
            "range": within,
            "newName": random.choice(SCRAPS),
            "context": {"includeDeclaration": True, "diagnostics": [], "triggerKind": 1},
            "options": {"tabSize": 2, "insertSpaces": True},
        }
        message = {"jsonrpc": "2.0", "method": f"textDocument/{name}", "params": params}
        if random.random() < 0.03:
            message = {**INITIALIZE, "method": random.choice(["initialize", "$/cancelRequest"])}
        if name.startswith("did") == (random.random() < 0.03):
            message["id"] = f"{seed}.{step}"
        body = json.dumps(_spoilt(message, random) if random.random() < 0.15 else message).encode()
        yield body[: random.randrange(len(body))] if random.random() < 0.03 else body


def replies_in(output):
    return [reply for reply in map(json.loads, bodies(io.BytesIO(output))) if "id" in reply]


def unanswered(sent, output):
    """Each request has one reply, and none is an internal error."""
    replies = replies_in(output)
    yield from (f"{r}" for r in replies if r.get("error", {}).get("code") == -32603)
    answered = [reply["id"] for reply in replies]
    for body in sent:
        with contextlib.suppress(ValueError, TypeError, KeyError):
            if "." in (request := json.loads(body)["id"]) and answered.count(request) != 1:
                yield f"{answered.count(request)} replies to {body}"


def server_faults(seeds, folder):
    output, log = io.BytesIO(), io.StringIO()
    connection = EditorLink(RailwayFacts(), output)
    connection.receive(json.dumps(INITIALIZE).encode())
    for seed in seeds:
        with contextlib.redirect_stderr(log):
            for body in (sent := list(messages(seed, folder))):
                connection.receive(body)
                connection.idle()
        faults = [*unanswered(sent, output.getvalue()), log.getvalue()]
        yield seed, [fault for fault in faults if fault]
        for stream in (output, log):
            stream.seek(0)
            stream.truncate()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=2000, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments, finds = parser.parse_args(), 0
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    with tempfile.TemporaryDirectory() as top:
        (folder := Path(top) / "specs").mkdir()
        for seed, faults in server_faults(seeds, folder):
            faulthandler.dump_traceback_later(30, exit=True)  # A hang shows where it is.
            try:
                faults += parser_faults(seed)
            except Exception:
                faults.append(traceback.format_exc())
            for fault in faults:
                finds += 1
                print(f"seed {seed}: {fault}", flush=True)
    print(f"{len(seeds)} seeds, {finds} finds")
    return bool(finds)


if __name__ == "__main__":
    raise SystemExit(main())
