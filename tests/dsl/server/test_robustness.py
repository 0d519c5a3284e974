import json
import subprocess
import sys

import pytest

from dsl.errors import InputError
from dsl.reader import parse
from dsl.server.parsing import Parsed
from dsl.server.text import Text
from tests.dsl.server import fuzz
from tests.dsl.server.texts import WHOLE
from tests.editor import ENVIRONMENT, PATIENCE, SERVER


def request(number, method, **more):
    return json.dumps({"jsonrpc": "2.0", "id": number, "method": method, **more}).encode()


def framed(*bodies):
    return b"".join(b"Content-Length: %d\r\n\r\n%s" % (len(body), body) for body in bodies)


def session(data):
    return subprocess.run(
        SERVER, input=data, capture_output=True, env=ENVIRONMENT, timeout=PATIENCE
    )


START = json.dumps(fuzz.INITIALIZE).encode()
EXIT = b'{"jsonrpc": "2.0", "method": "exit"}'


def test_mutated_texts_in_the_parser():
    assert [fault for seed in range(20) for fault in fuzz.parser_faults(seed)] == []


def test_mutated_sessions(folder):
    assert [found for found in fuzz.server_faults(range(10), folder) if found[1]] == []


def test_mutated_sessions_through_the_pipes(folder):
    sent = [body for seed in range(20, 24) for body in fuzz.messages(seed, folder)]
    # The editor dies in the midst of its last message, with no `shutdown`.
    ran = session(framed(*sent[:20], START, *sent[20:], START)[:-9])
    assert (ran.returncode, ran.stderr, list(fuzz.unanswered(sent, ran.stdout))) == (1, b"", [])


@pytest.mark.parametrize(
    ("more", "code"),
    [
        ("require 100.length", "syntax"),
        ("train S1_2: Regional { start Town from S1_1 exit east }", "duplicate"),
    ],
)
def test_what_fuzzing_found(editor, folder, more, code):
    with pytest.raises(InputError) as raised:
        parse(WHOLE + more)
    shown = editor.type(folder / "a.rail", WHOLE + more)
    assert [d.code for d in shown] == [d.code for d in raised.value.diagnostics] == [code]


def test_bad_and_untimely_messages_are_answered():
    ran = session(
        framed(request(1, "shutdown"), request(2, "initialize", params=5), START, START)
        + b"noise\r\nContent-Length: x\r\n\r\nContent-Length: 99999999999999999999\r\n\r\n"
        + framed(
            b"\xff{", b"[" * 100_000, b"[]", request(3, "what"), request(4, "textDocument/hover")
        )
        + framed(request(5, "shutdown"), request(6, "shutdown"), EXIT)
    )
    codes = [(r["id"], r.get("error", {}).get("code")) for r in fuzz.replies_in(ran.stdout)]
    assert codes == [
        *((1, -32002), (2, -32602), (0, None), (0, -32600)),
        *[(None, -32700)] * 3,
        *((None, -32600), (3, -32601), (4, -32602), (5, None), (6, -32600)),
    ]
    assert (ran.returncode, ran.stderr) == (0, b"")


@pytest.mark.parametrize("new", ["stop Town\r\n  via m", "stop"])
def test_declarations_away_from_a_change_are_not_parsed_again(new):
    before = Parsed(Text(WHOLE))
    first, last = before.units[1].tree, before.units[-1].tree
    after = Parsed(Text(WHOLE.replace("stop Town", new)), before)
    assert after.units[1].tree is first and after.units[-1].tree is last


def test_other_commands_do_not_load_pygls():
    code = "import sys, checker.cli; print('pygls' in sys.modules, 'lsprotocol' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT) == b"False False\n"
    )
