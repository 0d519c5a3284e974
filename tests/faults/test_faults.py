"""Specs that once got a wrong or poor answer. Their first comments say what is right."""

import json
import re
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def cases(pattern):
    return pytest.mark.parametrize("path", sorted(HERE.glob(pattern)), ids=lambda path: path.stem)


@cases("*.rail")
def test_the_answer_is_right(railcheck, path):
    header = dict(re.findall(r"(?m)^# (run|right): (.*)", path.read_text(encoding="utf-8")))
    command, *options = header["run"].split()
    options = [HERE / option if option.endswith(".json") else option for option in options]
    status, out, err = railcheck(command, path, *options, "--json")
    assert not err
    assert eval(header["right"], {"status": status, "r": json.loads(out)}), out


@cases("*.witness.json")
def test_the_run_that_shows_it_is_valid(railcheck, path):
    spec = path.with_name(path.name.replace(".witness.json", ".rail"))
    assert railcheck("replay", spec, path).out == "valid\n"
