import ast
import re
from collections import defaultdict

import pytest

from tests.lines import ROOT

MAY_IMPORT = {
    "witness": "",
    "railway": "",
    "solvers": "",
    "schedule": "solvers",
    "encode": "railway solvers",
    "prove": "railway solvers encode",
    "find": "railway solvers schedule",
    "search": "railway solvers prove find witness",
    "explain": "railway solvers prove find search witness",
    "tasks": "railway solvers encode prove find search explain witness",
    "planning": "railway solvers find search witness",
    "delays": "railway solvers witness",
    "render": "witness solvers",
    "cli": "api tasks planning delays render witness solvers",
}
STEERED = {"prove", "find", "search", "explain", "tasks", "planning"}
"""These may read `checker/parameters.py`."""


def imports(folder):
    """The dotted names that a folder imports from railcheck, also inside functions."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = (stem + alias.name for alias in node.names)
                yield from (name for name in names if name.startswith(("dsl.", "checker.")))


def test_every_folder_has_a_rule():
    assert {path.parent.name for path in ROOT.glob("checker/*/*.py")} == MAY_IMPORT.keys()


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    used = {name.split(".")[1] for name in imports(f"checker/{layer}") if name[0] == "c"}
    used -= {"parameters"} if layer in STEERED else set()
    assert layer in used
    assert used <= {layer, *MAY_IMPORT[layer].split()}


def test_the_language_stands_alone():
    assert {name.split(".")[0] for name in imports("dsl")} == {"dsl"}


def test_the_solvers_know_no_railway():
    assert {n.split(".")[1] for n in imports("checker/solvers") if n[0] == "d"} == {"errors"}


@pytest.mark.parametrize("path", sorted(ROOT.glob("checker/prove/[a-z]*.py")), ids=lambda p: p.name)
def test_each_prover_says_why_it_admits_every_real_run(path):
    opening = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
    assert "every real run" in " ".join(opening.split())


def test_what_a_proof_rests_on_has_no_tolerance_of_its_own():
    paths = [
        p for layer in ("railway", "encode", "prove") for p in ROOT.glob(f"checker/{layer}/**/*.py")
    ]
    with_small_numbers = {
        path.name
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant)
        and isinstance(node.value, float)
        and 0 < node.value < 1e-4
    }
    assert with_small_numbers == {"tolerances.py"}


def sources(*folders):
    """The text of each file, by its name within `checker` or from the top."""
    paths = (path for folder in folders for path in sorted((ROOT / folder).rglob("*.py")))
    return {
        path.relative_to(ROOT).as_posix().removeprefix("checker/")[:-3]: path.read_text("utf-8")
        for path in paths
    }


def test_a_type_name_has_one_meaning():
    """`witness` derives everything a second time, under the same names."""
    places = defaultdict(list)
    for name, text in sources("checker", "dsl").items():
        for found in re.findall(r"(?m)^(?:class )?([A-Z][a-z]\w*)(?:[(:]| =)", text):
            if not name.startswith("witness/"):
                places[found].append(name)
    assert "Course" in places
    assert {name: files for name, files in places.items() if files[1:]} == {}


def test_no_finder_adds_to_a_formula():
    """`solvers` states questions, and `tasks` the whole formula for a file."""
    stating = re.compile(r"terms\.state\(|\.rule_out\(")
    layers = {
        name.split("/")[0] for name, text in sources("checker").items() if stating.search(text)
    }
    assert layers == {"solvers", "encode", "prove", "tasks"}


KNOW_OF = {
    r"\.curves\b|\.steady\b|Curved": """
        prove/passing_times prove/time_windows find/catalogue find/drive/driver find/itinerary
        find/retime/curve_rows find/retime/speed_profile""",
    r"\.period\b|\.lap\b": """
        encode/clashes encode/formula encode/period encode/separation encode/turnrounds
        prove/lemmas prove/loads prove/time_windows find/borders/reasons find/drive/copies
        find/mending find/planner search/lone_costs""",
    r"(train|visit|leader|follower|own|\])\.(starts|ends)\b|formed_from|\.forms\b": """
        encode/clashes encode/formula encode/holds encode/separation encode/sharing
        encode/system prove/busiest prove/cost_bounds prove/loads prove/orders
        prove/time_windows find/alone find/annealing find/drive/driver find/drive/following
        find/drive/pacer find/drive/smoothing find/duties find/itinerary find/retime/couplings
        find/retime/speed_profile find/services find/ways search/refinement search/witnesses
        tasks/alone tasks/optimize""",
}
"""The files of the search that know of curves, of periods and of terminals. Only take names off."""


@pytest.mark.parametrize("feature", KNOW_OF, ids=["curves", "periods", "terminals"])
def test_a_feature_spreads_no_further(feature):
    files = sources(*(f"checker/{name}" for name in ("encode", "prove", "find", "search", "tasks")))
    knowing = {name for name, text in files.items() if re.search(feature, text)}
    assert knowing == set(KNOW_OF[feature].split())
